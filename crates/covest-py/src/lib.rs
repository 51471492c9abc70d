//! `covest._native`: what the Python estimators call. It is private to the package.

mod estimate;
mod interrupt;
mod refine;
mod settings;

use covest::faer::Mat;
use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::estimate::Estimate;
use crate::settings::Settings;

/// The penalties, the noise's share, the number of edges and the score of one setting that was tried.
type PathRow = (f64, f64, Option<f64>, usize, f64);

fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A copy, since the array may have any layout, and other threads may change it once the GIL is released.
fn to_matrix(array: &PyReadonlyArray2<'_, f64>) -> Mat<f64> {
    let view = array.as_array();
    Mat::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

/// Fits a model, choosing what the settings leave open. Gives the estimate and the path.
#[pyfunction]
fn fit(
    py: Python<'_>,
    x: PyReadonlyArray2<'_, f64>,
    settings: Settings,
) -> PyResult<(Estimate, Vec<PathRow>)> {
    let x = to_matrix(&x);
    let selected = interrupt::run(py, |options| {
        settings.selection()?.fit(&settings.model(options)?, &settings.data(x.as_ref())?)
    })?;
    let path = selected
        .path()
        .iter()
        .map(|point| (point.l1, point.low_rank, point.noise_share, point.edges, point.score));
    Ok((Estimate(selected.estimate().clone()), path.collect()))
}

/// Cross-validates the graphical lasso as scikit-learn does. Gives each penalty with its score on each split, from large
/// to small.
#[pyfunction]
fn cross_validate(
    py: Python<'_>,
    x: PyReadonlyArray2<'_, f64>,
    settings: Settings,
    splits: Vec<refine::Split>,
    refinements: usize,
) -> PyResult<Vec<refine::Scores>> {
    let x = to_matrix(&x);
    interrupt::run(py, |options| refine::search(&x, &settings, options, &splits, refinements))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Estimate>()?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(cross_validate, module)?)
}
