//! Arrays, tables and errors, between Python and Rust.

use covest::faer::MatRef;
use covest_job::room::{self, NoRoom};
use covest_job::{Column, Frame};
use covest_table::Values;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub(crate) fn to_array<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Bound<'py, PyArray2<f64>> {
    // It is symmetric, so the array's rows can be read from its columns.
    Array2::from_shape_fn(matrix.shape(), |(i, j)| matrix[(j, i)]).into_pyarray(py)
}

pyo3::create_exception!(
    covest._native,
    NotStreamed,
    PyValueError,
    "The table cannot be read in blocks, for this reason."
);

/// The exception for an error of a job.
pub(crate) fn raised(error: anyhow::Error) -> PyErr {
    match error.downcast() {
        Ok(covest_table::NotStreamed(reason)) => NotStreamed::new_err(reason),
        Err(other) if other.is::<NoRoom>() => PyMemoryError::new_err(format!("{other:#}")),
        Err(other) => value_error(other),
    }
}

/// Refuses to copy so many `numbers`, if there is no room for that.
pub(crate) fn make_room(numbers: usize) -> PyResult<()> {
    let remedy = "a tall table is read in blocks if it is given as `dask.array.from_array(X)`";
    room::check_copy(numbers, remedy).map_err(raised)
}

/// A copy, since the array may have any layout, and other threads may change it once the GIL is
/// released.
pub(crate) fn to_values(array: &PyReadonlyArray2<'_, f64>) -> PyResult<Values> {
    /// So many rows are copied at a time, so that those of a row-major array stay in the cache.
    const BAND: usize = 256;

    let view = array.as_array();
    let (rows, columns) = view.dim();
    make_room(rows * columns)?;
    let mut values = Values::new(rows, columns, vec![0.0; rows * columns]);
    for first in (0..rows).step_by(BAND) {
        for column in 0..columns {
            for row in first..rows.min(first + BAND) {
                values[(row, column)] = view[(row, column)];
            }
        }
    }
    Ok(values)
}

pub(crate) fn value_error(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{error:#}"))
}

/// Each column as an array, or as a list if it holds text. Variables are given by position.
pub(crate) fn to_columns(py: Python<'_>, frame: Frame) -> PyResult<Bound<'_, PyDict>> {
    let columns = PyDict::new(py);
    for (title, column) in frame {
        match column {
            Column::Variables(whole) | Column::Counts(whole) => columns.set_item(
                title,
                whole
                    .into_iter()
                    .map(|count| count as i64)
                    .collect::<Vec<_>>()
                    .into_pyarray(py),
            ),
            Column::Numbers(numbers) | Column::Entries(numbers) => {
                columns.set_item(title, numbers.into_pyarray(py))
            }
            Column::Flags(flags) => columns.set_item(title, flags.into_pyarray(py)),
            Column::Texts(texts) => columns.set_item(title, texts),
        }?;
    }
    Ok(columns)
}
