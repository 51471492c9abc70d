//! What the R package calls. It is private to the package.

mod arguments;
mod value;

use anyhow::Result;
use covest::{Estimate, ModelKind, Options};
use covest_job::{Manifest, Outcome, Results};
use savvy::{FunctionArgs, FunctionSexp, ListSexp, Sexp, savvy};

use crate::value::Value;

/// Above this many variables, a result has no dense matrix.
const MAX_DENSE: usize = 5_000;

/// Gives a list with the `value` of `work`, or its `error`. `poll` lets R act on an interrupt, which savvy carries past the Rust
/// frames, once the work has stopped.
fn run(
    threads: i32,
    poll: &FunctionSexp,
    work: impl FnOnce(Options) -> Result<Value> + Send,
) -> savvy::Result<Sexp> {
    let outcome =
        covest_job::watched(threads.max(1) as usize, || poll.call(FunctionArgs::new()).map(drop), work)?;
    let entry = outcome.map_or_else(|error| ("error", format!("{error:#}").into()), |value| ("value", value));
    Value::list([entry]).into_r()
}

/// Fits a model. The result `is_bare` for the drop-ins, which need only its summary and its matrices.
#[savvy]
fn covest_fit(call: ListSexp, is_bare: bool, threads: i32, poll: FunctionSexp) -> savvy::Result<Sexp> {
    let call = arguments::call(&call)?;
    run(threads, &poll, |options| {
        let mut job = call.into_job(options)?;
        job.wants_likelihood = !is_bare;
        let outcome = job.fit()?;
        let whole = Results::new(&outcome, None);
        let mut entries = vec![
            ("summary", Value::Json(serde_json::to_value(whole.summary(&Manifest::new()))?)),
            ("variables", Value::Texts(outcome.names.clone())),
            ("stops", Value::Counts(outcome.messages.stops.clone())),
        ];
        let part = |(at, estimate): (usize, &Estimate)| {
            let mut entries = if is_bare || outcome.names.len() <= MAX_DENSE {
                matrices(&outcome, estimate)?
            } else {
                Vec::new()
            };
            if !is_bare {
                let results = Results::new(&outcome, Some(at));
                entries.extend(
                    results
                        .correlation()
                        .map(|matrix| ("input_correlation", Value::Matrix(matrix.to_owned()))),
                );
                entries.push(("diagonal", Value::Numbers(estimate.diagonal())));
                entries.extend(tables(&results, &["edges", "nodes", "loadings"])?);
            }
            Ok(Value::list(entries))
        };
        entries.push((
            "parts",
            Value::Unnamed(outcome.estimates.iter().enumerate().map(part).collect::<Result<_>>()?),
        ));
        if !is_bare {
            entries.extend(tables(&whole, &["edges", "path", "bootstrap", "differences"])?);
            entries.push(("log_likelihood", Value::Json(outcome.log_likelihood.into())));
            entries.extend([("text", whole.readable().into()), ("saved", outcome.save()?.into())]);
        }
        Ok(Value::list(entries))
    })
}

/// From a saved result: the report of the whole or of a `group` from 1, or else what to draw. `colors` may be `NULL`.
#[savvy]
fn covest_show(
    saved: &str,
    is_report: bool,
    group: i32,
    colors: Sexp,
    poll: FunctionSexp,
) -> savvy::Result<Sexp> {
    let colors = arguments::labels(Some(colors))?;
    run(1, &poll, |_| {
        let outcome = Outcome::load(saved)?;
        let mut results = Results::new(&outcome, usize::try_from(group - 1).ok());
        results.colors = colors.as_deref();
        Ok(if is_report {
            results.report().into()
        } else {
            Value::list(
                ["nodes", "edges"]
                    .into_iter()
                    .zip(results.drawing().map(|frame| Value::frame(frame, &outcome.names))),
            )
        })
    })
}

fn matrices(outcome: &Outcome, estimate: &Estimate) -> Result<Vec<(&'static str, Value)>> {
    let mut matrices = vec![("covariance", estimate.covariance()?)];
    if outcome.request.is_inverse() {
        matrices.extend([
            ("precision", estimate.precision()?),
            ("partial_correlation", estimate.partial_correlation()?),
        ]);
    }
    if estimate.kind() == ModelKind::Latent {
        matrices.extend(estimate.low_rank_part().map(|part| ("low_rank_part", part)));
    }
    Ok(matrices.into_iter().map(|(name, matrix)| (name, Value::Matrix(matrix))).collect())
}

/// Those of these that there are.
fn tables(results: &Results<'_>, sheets: &[&'static str]) -> Result<Vec<(&'static str, Value)>> {
    let table = |&sheet: &&'static str| {
        Ok(results.frame(sheet.parse()?)?.map(|frame| (sheet, Value::frame(frame, &results.names))))
    };
    sheets.iter().filter_map(|sheet| table(sheet).transpose()).collect()
}
