//! Arguments and tables, between Python and the shared job.

use std::collections::BTreeMap;

use covest::faer::MatRef;
use covest_job::{Call, Column, Frame};
use covest_table::{Array, Beside, Covariate, Labels, Spelling, Values};
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub(crate) fn to_array<'py>(py: Python<'py>, matrix: MatRef<'_, f64>) -> Bound<'py, PyArray2<f64>> {
    // It is symmetric, so the array's rows can be read from its columns.
    Array2::from_shape_fn(matrix.shape(), |(i, j)| matrix[(j, i)]).into_pyarray(py)
}

pub(crate) fn value_error(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("{error:#}"))
}

/// Read from the attributes of `covest._call.Labelled`.
#[derive(FromPyObject)]
struct Labelled<'py> {
    #[pyo3(attribute("aligned"))]
    values: PyReadonlyArray2<'py, f64>,
    names: Option<Vec<String>>,
    row_names: Option<Vec<String>>,
}

/// A copy, since the array may have any layout, and other threads may change it once the GIL is
/// released.
impl From<Labelled<'_>> for Array {
    fn from(
        Labelled {
            values,
            names,
            row_names,
        }: Labelled<'_>,
    ) -> Self {
        let view = values.as_array();
        Self {
            values: Values::new(
                view.nrows(),
                view.ncols(),
                view.t().iter().copied().collect(),
            ),
            names,
            row_names,
        }
    }
}

/// Read from the attributes of `covest._covariates.Covariate`.
#[derive(FromPyObject)]
struct GivenCovariate {
    name: String,
    is_categorical: bool,
    numbers: Option<Vec<f64>>,
    labels: Option<Vec<Option<String>>>,
}

impl From<GivenCovariate> for Covariate {
    fn from(given: GivenCovariate) -> Self {
        match given.numbers {
            Some(numbers) => Self::of_numbers(&given.name, numbers, given.is_categorical),
            None => Self::of_labels(&given.name, given.labels.unwrap_or_default()),
        }
    }
}

/// Read from the attributes of `covest._call.Call`.
#[derive(FromPyObject)]
pub(crate) struct Arguments<'py> {
    json: String,
    spelling: BTreeMap<String, String>,
    data: Labelled<'py>,
    labels: Option<Vec<Option<String>>>,
    covariates: Vec<GivenCovariate>,
    persons: Option<GivenCovariate>,
    weights: Option<Labelled<'py>>,
    known: Option<Labelled<'py>>,
    noise: Option<Labelled<'py>>,
}

impl Arguments<'_> {
    pub(crate) fn into_call(self) -> PyResult<Call> {
        Ok(Call {
            settings: serde_json::from_str(&self.json).map_err(value_error)?,
            spelling: Spelling {
                offered: Some(self.spelling),
                equals: Some("="),
            },
            data: self.data.into(),
            labels: self.labels.map(|labels| Labels::Given {
                labels,
                levels: Vec::new(),
            }),
            beside: Beside {
                covariates: self.covariates.into_iter().map(Into::into).collect(),
                persons: self.persons.map(Into::into),
                unused_labels: Vec::new(),
            },
            weights: self.weights.map(Into::into),
            known: self.known.map(Into::into),
            noise: self.noise.map(Into::into),
            has_ordinal: false,
            is_estimator: true,
        })
    }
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
