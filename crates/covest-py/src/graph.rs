//! The search behind `DependencyGraph`.

use covest::{Data, Error, Graph, GraphSearch, Options};
use numpy::{PyArray2, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::convert::{Vocabulary, Warning, to_array, to_matrix};
use crate::estimate::Estimate;
use crate::interrupt;
use crate::settings::Settings;

/// Read from the attributes of `covest._graph.Tests`.
#[derive(FromPyObject)]
pub(crate) struct Tests {
    fdr: f64,
    robust: bool,
    equal_noise: bool,
    forced: Vec<(usize, usize)>,
    forbidden: Vec<(usize, usize)>,
}

/// The two ends, the partial correlation, its standard error and interval, and the q-value.
type EdgeRow = (usize, usize, f64, f64, f64, f64, Option<f64>);

#[derive(IntoPyObject)]
pub(crate) struct Found<'py> {
    estimate: Estimate,
    edges: Vec<EdgeRow>,
    correlation: Option<Bound<'py, PyArray2<f64>>>,
    noise: Option<(f64, Option<f64>)>,
    notes: Vec<String>,
    warnings: Vec<Warning>,
}

fn search(tests: Tests, settings: &Settings, options: Options, data: &Data) -> Result<Graph, Error> {
    let search =
        GraphSearch::new().fdr(tests.fdr)?.robust(tests.robust).force(tests.forced).forbid(tests.forbidden);
    let search = match settings.noise_sd.as_deref() {
        None => search.auto_noise(true).equal_noise(tests.equal_noise),
        Some(&[equal]) => search.noise_sd(equal)?,
        Some(each) => search.noise_sd_each(each)?,
    };
    search.options(options).fit(data)
}

#[pyfunction]
pub(crate) fn find_graph<'py>(
    py: Python<'py>,
    x: PyReadonlyArray2<'_, f64>,
    request: Bound<'_, PyAny>,
    tests: Tests,
) -> PyResult<Found<'py>> {
    let (x, settings, vocabulary): (_, Settings, Vocabulary) =
        (to_matrix(&x), request.extract()?, request.extract()?);
    let graph = interrupt::run(py, &vocabulary, |options| {
        settings.on_data(x.as_ref(), options, |data, options| search(tests, &settings, options, data))
    })?;
    let edges = graph.edges().iter().map(|edge| {
        let (lower, upper) = edge.interval;
        (edge.source, edge.target, edge.partial_correlation, edge.standard_error, lower, upper, edge.q_value)
    });
    Ok(Found {
        estimate: Estimate(graph.estimate().clone()),
        edges: edges.collect(),
        correlation: graph.correlation().map(|matrix| to_array(py, matrix)),
        noise: graph.noise().map(|noise| (noise.share, noise.standard_error)),
        notes: vocabulary.notes(graph.diagnostics()),
        warnings: vocabulary.warnings(graph.diagnostics()),
    })
}
