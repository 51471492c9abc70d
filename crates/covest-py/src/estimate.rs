//! A fitted model, as a Python object that pickles.

use covest::faer::Mat;

use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::convert::{Vocabulary, to_array, to_matrix, value_error};

#[pyclass(frozen, module = "covest._native")]
pub(crate) struct Estimate(pub(crate) covest::Estimate);

fn dense(py: Python<'_>, matrix: Result<Mat<f64>, covest::Error>) -> PyResult<Bound<'_, PyArray2<f64>>> {
    Ok(to_array(py, matrix.map_err(value_error)?.as_ref()))
}

#[pymethods]
impl Estimate {
    /// Loads the library's saved form, which later releases keep reading.
    #[new]
    fn load(saved: &str) -> PyResult<Self> {
        serde_json::from_str(saved).map(Self).map_err(value_error)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        Ok((py.get_type::<Self>(), (serde_json::to_string(&self.0).map_err(value_error)?,)))
    }

    fn covariance<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, self.0.covariance())
    }

    fn precision<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, self.0.precision())
    }

    fn partial_correlation<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray2<f64>>> {
        dense(py, self.0.partial_correlation())
    }

    fn log_likelihood(&self, py: Python<'_>, x: PyReadonlyArray2<'_, f64>) -> PyResult<f64> {
        let x = to_matrix(&x);
        crate::interrupt::run(py, &Vocabulary::default(), |_| Ok(self.0.log_likelihood(x.as_ref())?))
    }

    /// The objective with the constant that scikit-learn's `costs_` include, and the duality gap.
    fn cost(&self) -> (f64, f64) {
        let constant = 2.0 * self.0.mean().len() as f64 * std::f64::consts::TAU.ln();
        (self.0.objective() + constant, self.0.duality_gap().unwrap_or(f64::INFINITY))
    }

    #[getter]
    fn mean(&self) -> Vec<f64> {
        self.0.mean().to_vec()
    }

    #[getter]
    fn noise_sd(&self) -> Vec<f64> {
        self.0.noise_sd().to_vec()
    }

    #[getter]
    fn l1(&self) -> f64 {
        self.0.l1()
    }

    #[getter]
    fn low_rank(&self) -> f64 {
        self.0.low_rank()
    }

    #[getter]
    fn objective(&self) -> f64 {
        self.0.objective()
    }

    #[getter]
    fn optimality(&self) -> f64 {
        self.0.optimality()
    }

    #[getter]
    fn iterations(&self) -> usize {
        self.0.iterations()
    }

    #[getter]
    fn converged(&self) -> bool {
        self.0.converged()
    }
}
