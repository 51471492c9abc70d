//! `summary.json`. Keys may be added, but none is ever removed or changes its meaning.

use anyhow::Result;
use covest::{Cause, Criterion, Graph, ModelKind, Scalar, Selected, Status};
use serde::Serialize;

use super::manifest::Manifest;
use super::results::{Found, Results};
use crate::choices::word;

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
struct Summary<'a> {
    format_version: u32,
    model: &'static str,
    variables: usize,
    samples: Option<usize>,
    l1: f64,
    low_rank: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_eigenvalue: Option<f64>,
    noise_sd: NoiseSd<'a>,
    standardize: bool,
    assume_centered: bool,
    penalize_diagonal: bool,
    correlation: String,
    solver: String,
    tol: f64,
    objective: f64,
    converged: bool,
    status: &'static str,
    optimality: f64,
    duality_gap: Option<f64>,
    iterations: usize,
    edges: usize,
    solve_seconds: f64,
    selection: Option<Selection>,
    #[serde(flatten)]
    search: Option<Search<'a>>,
    #[serde(flatten)]
    groups: Option<Groups<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    penalty: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rank: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bootstrap: Option<Draws>,
    #[serde(skip_serializing_if = "Manifest::is_empty")]
    files: &'a Manifest,
    notes: &'a [String],
    warnings: &'a [String],
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum NoiseSd<'a> {
    Equal(f64),
    Each(&'a [f64]),
}

impl<'a> NoiseSd<'a> {
    pub(super) fn of(each: &'a [f64]) -> Self {
        if each.iter().all(|&sd| sd == each[0]) { Self::Equal(each[0]) } else { Self::Each(each) }
    }
}

#[derive(Serialize)]
struct Selection {
    criterion: &'static str,
    score: f64,
    noise_share: Option<f64>,
    settings_tried: usize,
    on_edge: bool,
    seed: u64,
}

#[derive(Serialize)]
struct Draws {
    draws: usize,
    seed: u64,
}

/// The keys of `joint` alone.
#[derive(Serialize)]
struct Groups<'a> {
    share: f64,
    coupling: String,
    groups: &'a [String],
    /// In a group's own folder, its name.
    group: Option<&'a str>,
}

/// The keys of `graph` alone.
#[derive(Serialize)]
pub(super) struct Search<'a> {
    fdr: f64,
    pub(super) normal_scores: Vec<&'a str>,
    pub(super) clipped: Vec<&'a str>,
    pub(super) tail_freedom: Option<f64>,
    noise: Option<LearntNoise>,
}

#[derive(Serialize)]
struct LearntNoise {
    share: f64,
    standard_error: Option<f64>,
    detected: bool,
}

impl<'a> Search<'a> {
    pub(super) fn of(graph: &Graph, fdr: f64, names: &'a [String]) -> Self {
        let noise = graph.noise().map(|noise| LearntNoise {
            share: noise.share,
            standard_error: noise.standard_error,
            detected: noise.is_detected,
        });
        let mut search =
            Self { fdr, normal_scores: Vec::new(), clipped: Vec::new(), tail_freedom: None, noise };
        for diagnostic in graph.diagnostics() {
            let variables = diagnostic.variables().iter().map(|variable| names[variable.index].as_str());
            match *diagnostic.cause() {
                Cause::NormalScores => search.normal_scores.extend(variables),
                Cause::Clipped => search.clipped.extend(variables),
                Cause::RowsWeighted(freedom) => search.tail_freedom = Some(freedom),
                _ => {}
            }
        }
        search
    }
}

pub(super) fn criterion_name(criterion: Criterion) -> &'static str {
    match criterion {
        Criterion::Ebic => "ebic",
        Criterion::Stars => "stars",
        _ => "cv",
    }
}

pub(super) fn status_name(status: Status) -> &'static str {
    match status {
        Status::Converged => "converged",
        Status::IterationLimit => "iteration-limit",
        Status::TimeLimit => "time-limit",
        Status::Cancelled => "cancelled",
        _ => "stalled",
    }
}

pub(crate) fn json<T: Scalar>(results: &Results<'_, T>) -> Result<String> {
    let (request, Found { estimate, selected, graph, grouped, stability, samples, path, chosen, status, .. }) =
        (results.request, &results.found);
    let summary = Summary {
        format_version: FORMAT_VERSION,
        model: request.name(),
        variables: results.names.len(),
        samples: *samples,
        l1: estimate.l1(),
        low_rank: estimate.low_rank(),
        min_eigenvalue: (request.min_eigenvalue > 0.0).then_some(request.min_eigenvalue),
        noise_sd: NoiseSd::of(estimate.noise_sd()),
        standardize: !request.model.conventions.no_standardize,
        assume_centered: request.data.assume_centered,
        penalize_diagonal: request.model.conventions.penalize_diagonal,
        correlation: word(request.correlation()),
        solver: word(request.run.solver),
        tol: request.run.tol(),
        objective: estimate.objective(),
        converged: *status == Status::Converged,
        status: status_name(*status),
        optimality: estimate.optimality(),
        duality_gap: estimate.duality_gap(),
        iterations: estimate.iterations(),
        edges: results.edges.len(),
        solve_seconds: results.solve_seconds,
        selection: chosen.map(|chosen| Selection {
            criterion: criterion_name(chosen.criterion),
            score: chosen.score,
            noise_share: chosen.noise_share,
            settings_tried: path.len(),
            on_edge: selected.is_some_and(Selected::is_on_edge),
            seed: request.run.seed.unwrap_or(0),
        }),
        search: graph.map(|graph| Search::of(graph, request.tests.fdr, results.names)),
        groups: grouped.map(|grouped| Groups {
            share: grouped.joint.share(),
            coupling: word(request.grouping.coupling),
            groups: grouped.names,
            group: grouped.own.map(|own| grouped.names[own].as_str()),
        }),
        penalty: request.model.penalty.map(word),
        rank: (request.kind == ModelKind::Latent).then(|| estimate.rank()),
        bootstrap: stability
            .map(|stability| Draws { draws: stability.draws(), seed: request.run.seed.unwrap_or(0) }),
        files: &results.files,
        notes: &results.messages.notes,
        warnings: &results.messages.warnings,
    };
    Ok(serde_json::to_string_pretty(&summary)? + "\n")
}
