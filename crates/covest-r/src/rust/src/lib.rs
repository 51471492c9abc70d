//! What the R package calls. It is private to the package.

mod arguments;
mod value;

use anyhow::Result;
use covest::{Estimate, Options};
use covest_job::{Call, Manifest, Messages, Outcome, Results};
use covest_table::NotStreamed;
use savvy::{FunctionArgs, FunctionSexp, ListSexp, Sexp, savvy};

use crate::value::Value;

/// Up to this many variables, a bare fit is over too soon to be worth a thread, or an interrupt.
const BRIEF_SIZE: usize = 64;

/// Gives a list with the `value` of `work`, its `error`, or why it is `not_streamed`. `poll` lets R
/// act on an interrupt, which savvy carries past the Rust frames, once the work has stopped.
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
    reply(outcome)
}

fn reply(outcome: Result<Value>) -> savvy::Result<Sexp> {
    let entry = match outcome.map_err(anyhow::Error::downcast) {
        Ok(value) => ("value", value),
        Err(Ok(NotStreamed(reason))) => ("not_streamed", reason.into()),
        Err(Err(error)) => ("error", format!("{error:#}").into()),
    };
    Value::list([entry]).into_r()
}

/// Fits a model. The result `is_bare` for the functions that give only matrices.
#[savvy]
fn covest_fit(
    call: ListSexp,
    is_bare: bool,
    threads: i32,
    poll: FunctionSexp,
) -> savvy::Result<Sexp> {
    let call = arguments::call(&call)?;
    if !is_bare {
        run(threads, &poll, |options| whole_fit(call, options))
    } else if call.data.values.shape().1 <= BRIEF_SIZE {
        reply(covest_job::unwatched(|options| bare_fit(call, options)))
    } else {
        run(threads, &poll, |options| bare_fit(call, options))
    }
}

fn whole_fit(call: Call, options: Options) -> Result<Value> {
    let mut job = call.into_job(options)?;
    job.wants_likelihood = true;
    let outcome = job.fit()?;
    let whole = Results::new(&outcome, None);
    let summary = serde_json::to_value(whole.summary(&Manifest::new()))?;
    let parts = (0..outcome.estimates.len()).map(|group| part(&whole, group));
    let mut entries = vec![
        ("summary", Value::Json(summary)),
        ("variables", Value::Texts(outcome.names.clone())),
        ("stops", Value::Counts(outcome.messages.stops.clone())),
        ("parts", Value::Unnamed(parts.collect::<Result<_>>()?)),
    ];
    entries.extend(tables(
        &whole,
        &["edges", "lagged_edges", "path", "bootstrap", "differences"],
    )?);
    entries.extend([
        ("log_likelihood", Value::Json(outcome.log_likelihood.into())),
        ("text", whole.readable().into()),
        ("saved", outcome.save()?.into()),
    ]);
    Ok(Value::list(entries))
}

/// Only what those functions need, since bootstraps call them thousands of times.
fn bare_fit(call: Call, options: Options) -> Result<Value> {
    let outcome = call.into_job(options)?.fit()?;
    let estimate = &outcome.estimates[0];
    let number = |value: f64| Value::Json(value.into());
    let mut entries = vec![
        ("covariance", Value::Matrix(estimate.covariance()?)),
        ("l1", number(estimate.l1())),
        ("objective", number(estimate.objective())),
        ("optimality", number(estimate.optimality())),
        ("iterations", Value::Counts(vec![estimate.iterations()])),
        ("converged", Value::Flags(vec![estimate.converged()])),
    ];
    if outcome.request.profile().is_inverse {
        entries.push(("precision", Value::Matrix(estimate.precision()?)));
    }
    let Messages {
        notes,
        warnings,
        stops,
    } = outcome.messages;
    if !notes.is_empty() {
        entries.push(("notes", Value::Texts(notes)));
    }
    if !warnings.is_empty() {
        entries.extend([
            ("warnings", Value::Texts(warnings)),
            ("stops", Value::Counts(stops)),
        ]);
    }
    Ok(Value::list(entries))
}

/// From a saved result: the report of the whole or of a `group` from 1, or else what to draw.
#[savvy]
fn covest_show(
    saved: &str,
    is_report: bool,
    group: i32,
    appearance: ListSexp,
    poll: FunctionSexp,
) -> savvy::Result<Sexp> {
    let appearance = arguments::appearance(&appearance)?;
    run(1, &poll, |_| {
        let outcome = Outcome::load(saved)?;
        let group = usize::try_from(group - 1).ok();
        let results = Results::with_appearance(&outcome, group, &appearance)?;
        if is_report {
            return Ok(results.report().into());
        }
        let table = |(name, frame)| (name, Value::frame(frame, &outcome.names));
        Ok(Value::list(results.drawing().map(table)))
    })
}

/// The matrices and the tables of one group, or of the only estimate.
fn part(whole: &Results<'_>, group: usize) -> Result<Value> {
    let results = whole.of_group(group);
    let mut entries = Vec::new();
    if results.is_dense() {
        entries.extend(matrices(&results, results.estimate)?);
    }
    if let Some(correlation) = results.correlation() {
        entries.push(("input_correlation", Value::Matrix(correlation)));
    }
    entries.push(("diagonal", Value::Numbers(results.estimate.diagonal())));
    // A single estimate's edges and bootstrap are those of the whole.
    if results.estimates.len() > 1 {
        entries.extend(tables(&results, &["edges", "bootstrap"])?);
    }
    entries.extend(tables(&results, &["nodes", "loadings"])?);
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
