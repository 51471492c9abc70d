//! `covest._native`: what the Python estimators call. It is private to the package.

mod arguments;
mod blocks;
mod convert;
mod estimate;
mod interrupt;
mod outcome;

use std::ffi::OsString;
use std::sync::Arc;

use covest::Resampling;
use covest_job::Job;
use pyo3::prelude::*;

use crate::arguments::Arguments;
use crate::estimate::Estimate;
use crate::outcome::Outcome;

fn with_job<R: Send>(
    py: Python<'_>,
    call: Arguments<'_>,
    threads: usize,
    work: impl FnOnce(Job) -> anyhow::Result<R> + Send,
) -> PyResult<R> {
    let recorded = call.recorded()?;
    let call = call.into_call(recorded)?;
    interrupt::run(py, threads, |options| work(call.into_job(options)?))
}

/// Fits a model, choosing what the settings leave open. `parts` are those of its bootstrap, if they
/// were drawn elsewhere.
#[pyfunction]
fn fit(
    py: Python<'_>,
    call: Arguments<'_>,
    threads: usize,
    parts: Vec<String>,
) -> PyResult<Outcome> {
    with_job(py, call, threads, |mut job| {
        job.parts = parts
            .iter()
            .map(|part| serde_json::from_str(part))
            .collect::<Result<_, _>>()?;
        Ok(Outcome::from(job.fit()?))
    })
}

/// How far a fit gets with the tallies that it has been given.
#[derive(IntoPyObject)]
enum Step {
    Done(Outcome),
    /// The pass that it needs next, packed.
    Wants(Vec<u8>),
}

/// Runs the fit of a table whose passes are made elsewhere.
#[pyfunction]
fn advance(py: Python<'_>, call: Arguments<'_>, threads: usize) -> PyResult<Step> {
    let recorded = call.recorded()?;
    let call = call.into_call(Arc::clone(&recorded))?;
    interrupt::run(py, threads, |options| {
        let outcome = call.into_job(options).and_then(Job::fit);
        match recorded.wanted() {
            Some(pass) => Ok(Step::Wants(postcard::to_stdvec(&pass)?)),
            None => Ok(Step::Done(outcome?.into())),
        }
    })
}

/// One of so many parts of the bootstrap, in its saved form.
#[pyfunction]
fn draw(
    py: Python<'_>,
    call: Arguments<'_>,
    threads: usize,
    part: usize,
    parts: usize,
) -> PyResult<String> {
    with_job(py, call, threads, |job| {
        Ok(serde_json::to_string(&job.draw(part, parts)?)?)
    })
}

/// The least penalty that leaves no edge.
#[pyfunction]
fn largest_l1(py: Python<'_>, call: Arguments<'_>, threads: usize) -> PyResult<f64> {
    with_job(py, call, threads, Job::largest_l1)
}

/// For each split, the held-out loss at each penalty.
#[pyfunction]
fn held_out_losses(
    py: Python<'_>,
    call: Arguments<'_>,
    threads: usize,
    l1: Vec<f64>,
    splits: Vec<(Vec<usize>, Vec<usize>)>,
    center_held_out: bool,
) -> PyResult<Vec<Vec<f64>>> {
    let resampling = Resampling::splits(splits).center_held_out(center_held_out);
    with_job(py, call, threads, |job| {
        job.held_out_losses(&resampling, &l1)
    })
}

/// The library's defaults by the names of their settings, as JSON.
#[pyfunction]
fn defaults() -> String {
    covest_job::settings::defaults().to_string()
}

/// Runs the `covest` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| covest_cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Estimate>()?;
    module.add_class::<Outcome>()?;
    module.add_class::<blocks::Moments>()?;
    module.add(
        "NotStreamed",
        module.py().get_type::<convert::NotStreamed>(),
    )?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(advance, module)?)?;
    module.add_function(wrap_pyfunction!(blocks::tally, module)?)?;
    module.add_function(wrap_pyfunction!(blocks::merge, module)?)?;
    module.add_function(wrap_pyfunction!(draw, module)?)?;
    module.add_function(wrap_pyfunction!(largest_l1, module)?)?;
    module.add_function(wrap_pyfunction!(held_out_losses, module)?)?;
    module.add_function(wrap_pyfunction!(defaults, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
