//! A fitted model, as a Python object that pickles.

use std::sync::Arc;

use covest::faer::Mat;
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::convert::{make_room, to_array, value_error};
use crate::interrupt;

#[pyclass(frozen, module = "covest._native")]
pub(crate) struct Estimate(Source);

enum Source {
    /// From a pickle of the first release, which holds no outcome.
    Alone(Box<covest::Estimate>),
    /// One group's estimate, which stays in its outcome since it may be large.
    Group(Arc<covest_job::Outcome>, usize),
}

impl Estimate {
    pub(crate) fn of(outcome: &Arc<covest_job::Outcome>, group: usize) -> Self {
        Self(Source::Group(Arc::clone(outcome), group))
    }

    fn get(&self) -> &covest::Estimate {
        match &self.0 {
            Source::Alone(estimate) => estimate,
            Source::Group(outcome, group) => &outcome.estimates[*group],
        }
    }
}

fn dense(
    py: Python<'_>,
    threads: usize,
    matrix: impl FnOnce() -> Result<Mat<f64>, covest::Error> + Send,
) -> PyResult<Bound<'_, PyArray2<f64>>> {
    Ok(to_array(
        py,
        interrupt::run(py, threads, |_| Ok(matrix()?))?.as_ref(),
    ))
}

#[pymethods]
impl Estimate {
    /// Loads the library's saved form, which later releases keep reading.
    #[new]
    fn load(py: Python<'_>, saved: &str) -> PyResult<Self> {
        interrupt::run(py, 1, |_| {
            Ok(Self(Source::Alone(serde_json::from_str(saved)?)))
        })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((
            py.get_type::<Self>(),
            (serde_json::to_string(self.get()).map_err(value_error)?,),
        ))
    }

    #[pyo3(signature = (threads = 1))]
    fn covariance<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, threads, || self.get().covariance())
    }

    #[pyo3(signature = (threads = 1))]
    fn precision<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, threads, || self.get().precision())
    }

    #[pyo3(signature = (threads = 1))]
    fn partial_correlation<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, threads, || self.get().partial_correlation())
    }

    #[pyo3(signature = (threads = 1))]
    fn low_rank_part<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, threads, || {
            Ok(self.get().low_rank_part().unwrap_or_else(Mat::new))
        })
    }

    #[pyo3(signature = (x, threads = 1))]
    fn log_likelihood(
        &self,
        py: Python<'_>,
        x: PyReadonlyArray2<'_, f64>,
        threads: usize,
    ) -> PyResult<f64> {
        let view = x.as_array();
        make_room(view.len())?;
        let x = Mat::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)]);
        interrupt::run(py, threads, |_| {
            Ok(self.get().log_likelihood_with_gaps(x.as_ref())?)
        })
    }

    fn diagonal(&self) -> Vec<f64> {
        self.get().diagonal()
    }

    /// The objective with the constant that scikit-learn's `costs_` include, and the duality gap.
    fn cost(&self) -> (f64, f64) {
        let constant = 2.0 * self.get().mean().len() as f64 * std::f64::consts::TAU.ln();
        (
            self.get().objective() + constant,
            self.get().duality_gap().unwrap_or(f64::INFINITY),
        )
    }

    #[getter]
    fn mean(&self) -> Vec<f64> {
        self.get().mean().to_vec()
    }

    #[getter]
    fn noise_sd(&self) -> Vec<f64> {
        self.get().noise_sd().to_vec()
    }

    #[getter]
    fn l1(&self) -> f64 {
        self.get().l1()
    }

    #[getter]
    fn low_rank(&self) -> f64 {
        self.get().low_rank()
    }

    #[getter]
    fn min_eigenvalue(&self) -> f64 {
        self.get().min_eigenvalue()
    }

    #[getter]
    fn rank(&self) -> usize {
        self.get().rank()
    }

    #[getter]
    fn objective(&self) -> f64 {
        self.get().objective()
    }

    #[getter]
    fn optimality(&self) -> f64 {
        self.get().optimality()
    }

    #[getter]
    fn iterations(&self) -> usize {
        self.get().iterations()
    }

    #[getter]
    fn converged(&self) -> bool {
        self.get().converged()
    }
}
