//! What the R package calls. It is private to the package.

mod arguments;
mod value;

use anyhow::Result;
use covest::{Estimate, Options};
use covest_job::{Manifest, Outcome, Results};
use savvy::{FunctionArgs, FunctionSexp, ListSexp, Sexp, savvy};

use crate::value::Value;

/// Gives a list with the `value` of `work`, or its `error`. `poll` lets R act on an interrupt,
/// which savvy carries past the Rust frames, once the work has stopped.
fn run(
    threads: i32,
    poll: &FunctionSexp,
    work: impl FnOnce(Options) -> Result<Value> + Send,
) -> savvy::Result<Sexp> {
    let outcome = covest_job::watched(
        threads.max(1) as usize,
        || poll.call(FunctionArgs::new()).map(drop),
        work,
    )?;
    let entry = outcome.map_or_else(
        |error| ("error", format!("{error:#}").into()),
        |value| ("value", value),
    );
    Value::list([entry]).into_r()
}

/// Fits a model. The result `is_bare` for the drop-ins, which need only its summary and its
/// matrices.
#[savvy]
fn covest_fit(
    call: ListSexp,
    is_bare: bool,
    threads: i32,
    poll: FunctionSexp,
) -> savvy::Result<Sexp> {
    let call = arguments::call(&call)?;
    run(threads, &poll, |options| {
        let mut job = call.into_job(options)?;
        job.wants_likelihood = !is_bare;
        let outcome = job.fit()?;
        let whole = Results::new(&outcome, None);
        let mut entries = vec![
            (
                "summary",
                Value::Json(serde_json::to_value(whole.summary(&Manifest::new()))?),
            ),
            ("variables", Value::Texts(outcome.names.clone())),
            ("stops", Value::Counts(outcome.messages.stops.clone())),
        ];
        let parts = (0..outcome.estimates.len()).map(|group| part(&whole, group, is_bare));
        entries.push(("parts", Value::Unnamed(parts.collect::<Result<_>>()?)));
        if !is_bare {
            entries.extend(tables(
                &whole,
                &["edges", "lagged_edges", "path", "bootstrap", "differences"],
            )?);
            entries.push(("log_likelihood", Value::Json(outcome.log_likelihood.into())));
            entries.extend([
                ("text", whole.readable().into()),
                ("saved", outcome.save()?.into()),
            ]);
        }
        Ok(Value::list(entries))
    })
}

/// From a saved result: the report of the whole or of a `group` from 1, or else what to draw.
/// `colors` may be `NULL`.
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
                ["nodes", "edges"].into_iter().zip(
                    results
                        .drawing()
                        .map(|frame| Value::frame(frame, &outcome.names)),
                ),
            )
        })
    })
}

/// The matrices and the tables of one group, or of the only estimate.
fn part(whole: &Results<'_>, group: usize, is_bare: bool) -> Result<Value> {
    let results = whole.of_group(group);
    let mut entries = Vec::new();
    if is_bare || results.is_dense() {
        entries.extend(matrices(&results, results.estimate)?);
    }
    if !is_bare {
        if let Some(correlation) = results.correlation() {
            entries.push(("input_correlation", Value::Matrix(correlation)));
        }
        entries.push(("diagonal", Value::Numbers(results.estimate.diagonal())));
        // A single estimate's edges and bootstrap are those of the whole.
        if results.estimates.len() > 1 {
            entries.extend(tables(&results, &["edges", "bootstrap"])?);
        }
        entries.extend(tables(&results, &["nodes", "loadings"])?);
    }
    Ok(Value::list(entries))
}

fn matrices(outcome: &Outcome, estimate: &Estimate) -> Result<Vec<(&'static str, Value)>> {
    let mut matrices = vec![("covariance", estimate.covariance()?)];
    if outcome.request.profile().is_inverse {
        matrices.extend([
            ("precision", estimate.precision()?),
            ("partial_correlation", estimate.partial_correlation()?),
        ]);
    }
    if outcome.request.profile().has_factors {
        matrices.extend(estimate.low_rank_part().map(|part| ("low_rank_part", part)));
    }
    Ok(matrices
        .into_iter()
        .map(|(name, matrix)| (name, Value::Matrix(matrix)))
        .collect())
}

/// The tables among `sheets` that the run has.
fn tables(results: &Results<'_>, sheets: &[&'static str]) -> Result<Vec<(&'static str, Value)>> {
    let table = |&sheet: &&'static str| {
        Ok(results
            .frame(sheet.parse()?)?
            .map(|frame| (sheet, Value::frame(frame, &results.names))))
    };
    sheets
        .iter()
        .filter_map(|sheet| table(sheet).transpose())
        .collect()
}
