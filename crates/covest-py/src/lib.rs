//! `covest._native`: what the Python estimators call. It is private to the package.

mod convert;
mod estimate;
mod graph;
mod interrupt;

mod settings;

use covest::Resampling;
use numpy::PyReadonlyArray2;

use pyo3::prelude::*;

use crate::convert::{Vocabulary, Warning, to_matrix};
use crate::estimate::Estimate;
use crate::settings::Settings;

/// The penalties, the noise's share, the number of edges and the score of one setting that was tried.
type PathRow = (f64, f64, Option<f64>, usize, f64);

/// Fits a model, choosing what the settings leave open. Gives the estimate, the path and the warnings.
#[pyfunction]
fn fit(
    py: Python<'_>,
    x: PyReadonlyArray2<'_, f64>,
    request: Bound<'_, PyAny>,
) -> PyResult<(Estimate, Vec<PathRow>, Vec<Warning>)> {
    let (x, settings, vocabulary): (_, Settings, Vocabulary) =
        (to_matrix(&x), request.extract()?, request.extract()?);
    let selected = interrupt::run(py, &vocabulary, |options| {
        settings.on_data(x.as_ref(), options, |data, options| {
            settings.selection()?.fit(&settings.model(options)?, data)
        })
    })?;
    let path = selected
        .path()
        .iter()
        .map(|point| (point.l1, point.low_rank, point.noise_share, point.edges, point.score));
    Ok((Estimate(selected.estimate().clone()), path.collect(), vocabulary.warnings(selected.diagnostics())))
}

/// The least penalty that leaves no edge.
#[pyfunction]
fn largest_l1(py: Python<'_>, x: PyReadonlyArray2<'_, f64>, request: Bound<'_, PyAny>) -> PyResult<f64> {
    let (x, settings): (_, Settings) = (to_matrix(&x), request.extract()?);
    interrupt::run(py, &request.extract()?, |options| {
        settings.on_data(x.as_ref(), options, |data, options| settings.model(options)?.largest_l1(data))
    })
}

/// For each split, the held-out loss at each penalty of the settings' grid.
#[pyfunction]
fn held_out_losses(
    py: Python<'_>,
    x: PyReadonlyArray2<'_, f64>,
    request: Bound<'_, PyAny>,
    splits: Vec<(Vec<usize>, Vec<usize>)>,
    center_held_out: bool,
) -> PyResult<Vec<Vec<f64>>> {
    let (x, settings): (_, Settings) = (to_matrix(&x), request.extract()?);
    let resampling = Resampling::splits(splits).center_held_out(center_held_out);
    interrupt::run(py, &request.extract()?, |options| {
        let grid = settings.grid.as_deref().unwrap_or(&[]);
        settings.on_data(x.as_ref(), options, |data, options| {
            settings.model(options)?.held_out_losses(data, &resampling, grid)
        })
    })
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Estimate>()?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(graph::find_graph, module)?)?;
    module.add_function(wrap_pyfunction!(largest_l1, module)?)?;
    module.add_function(wrap_pyfunction!(held_out_losses, module)?)
}
