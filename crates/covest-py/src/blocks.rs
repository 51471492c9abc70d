//! Tables that are not in memory: passes over their blocks, and sums that grow.

use covest::faer::MatRef;
use covest::stream::{Pass, Tally};
use covest_job::blocks::Summing;
use covest_table::Reducer;
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyType;

use crate::convert::{to_values, value_error};
use crate::interrupt;

/// The tally of some consecutive `rows` in the pass that was `wanted`. Both are packed.
#[pyfunction]
pub(crate) fn tally(
    py: Python<'_>,
    wanted: &[u8],
    rows: PyReadonlyArray2<'_, f64>,
    first_row: usize,
) -> PyResult<Vec<u8>> {
    let values = to_values(&rows)?;
    interrupt::run(py, 1, |_| {
        let pass = Summing(postcard::from_bytes(wanted)?);
        Ok(postcard::to_stdvec(
            &pass.sum_in_blocks(&values, first_row)?,
        )?)
    })
}

/// The tally of all the rows of some consecutive `tallies`.
#[pyfunction]
pub(crate) fn merge(
    py: Python<'_>,
    wanted: &[u8],
    tallies: Vec<PyBackedBytes>,
) -> PyResult<Vec<u8>> {
    interrupt::run(py, 1, |_| {
        let pass = Summing(postcard::from_bytes::<Pass>(wanted)?);
        let mut total = None;
        for packed in &tallies {
            pass.add(&mut total, postcard::from_bytes::<Tally>(packed)?)?;
        }
        Ok(postcard::to_stdvec(&total.unwrap_or_default())?)
    })
}

/// The sums of the rows so far. It never changes, and it pickles.
#[pyclass(frozen, module = "covest._native")]
pub(crate) struct Moments(pub(crate) covest::Moments);

#[pymethods]
impl Moments {
    #[new]
    fn load(saved: &str) -> PyResult<Self> {
        serde_json::from_str(saved).map(Self).map_err(value_error)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        let saved = serde_json::to_string(&self.0).map_err(value_error)?;
        Ok((py.get_type::<Self>(), (saved,)))
    }

    /// No rows yet.
    #[staticmethod]
    fn empty(variables: usize) -> Self {
        Self(covest::Moments::new(variables))
    }

    /// The sums with these `rows` too.
    fn plus(
        &self,
        py: Python<'_>,
        rows: PyReadonlyArray2<'_, f64>,
        threads: usize,
    ) -> PyResult<Self> {
        let values = to_values(&rows)?;
        interrupt::run(py, threads, |_| {
            let (count, n) = values.shape();
            let mut moments = self.0.clone();
            moments.add(MatRef::from_column_major_slice(values.as_slice(), count, n))?;
            Ok(Self(moments))
        })
    }

    #[getter]
    fn samples(&self) -> usize {
        self.0.samples()
    }
}
