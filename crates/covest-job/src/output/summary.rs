//! `summary.json`. Keys may be added, but none is ever removed or changes its meaning.

use std::collections::BTreeMap;

use covest::{Criterion, ModelKind, Scalar, Status};
use serde::{Deserialize, Serialize};

use super::results::Results;
use crate::choices::word;
use crate::outcome;

/// The files that a run wrote, by name.
pub type Manifest = BTreeMap<String, FileEntry>;

/// By these a later run knows a file.
#[derive(Deserialize, Serialize)]
pub struct FileEntry {
    /// Its length.
    pub bytes: u64,
    /// Its checksum.
    pub crc32: u32,
}

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize)]
struct Summary<'a> {
    format_version: u32,
    model: String,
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
struct Search<'a> {
    fdr: f64,
    normal_scores: Vec<&'a str>,
    clipped: Vec<&'a str>,
    tail_freedom: Option<f64>,
    noise: Option<LearntNoise>,
}

#[derive(Serialize)]
struct LearntNoise {
    share: f64,
    standard_error: Option<f64>,
    detected: bool,
}

impl<'a> Search<'a> {
    fn of(search: &outcome::Search, fdr: f64, names: &'a [String]) -> Self {
        let noise = search.noise.map(|noise| LearntNoise {
            share: noise.share,
            standard_error: noise.standard_error,
            detected: noise.is_detected,
        });
        let [normal_scores, clipped] = [&search.normal_scores, &search.clipped]
            .map(|variables| variables.iter().map(|&at| names[at].as_str()).collect());
        Self { fdr, normal_scores, clipped, tail_freedom: search.tail_freedom, noise }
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

impl<T: Scalar> Results<'_, T> {
    /// What `summary.json` holds, given the other `files` that were written.
    pub fn summary<'a>(&'a self, files: &'a Manifest) -> impl Serialize + 'a {
        let (request, estimate) = (&self.request, self.estimate);
        Summary {
            format_version: FORMAT_VERSION,
            model: request.name(),
            variables: self.names.len(),
            samples: self.sample_count(),
            l1: estimate.l1(),
            low_rank: estimate.low_rank(),
            min_eigenvalue: (request.min_eigenvalue > 0.0).then_some(request.min_eigenvalue),
            noise_sd: NoiseSd::of(estimate.noise_sd()),
            standardize: request.standardize,
            assume_centered: request.assume_centered,
            penalize_diagonal: request.penalize_diagonal,
            correlation: word(request.correlation()),
            solver: word(request.solver),
            tol: request.tol(),
            objective: estimate.objective(),
            converged: self.status == Status::Converged,
            status: status_name(self.status),
            optimality: estimate.optimality(),
            duality_gap: estimate.duality_gap(),
            iterations: estimate.iterations(),
            edges: self.edges.len(),
            solve_seconds: self.solve_seconds,
            selection: self.chosen_point().map(|chosen| Selection {
                criterion: criterion_name(chosen.criterion),
                score: chosen.score,
                noise_share: chosen.noise_share,
                settings_tried: self.path.len(),
                on_edge: self.is_on_edge,
                seed: request.seed.unwrap_or(0),
            }),
            search: self.search.as_ref().map(|search| Search::of(search, request.fdr, &self.names)),
            groups: self.groups.as_ref().map(|grouped| Groups {
                share: grouped.share,
                coupling: word(request.coupling),
                groups: &grouped.names,
                group: self.own.map(|own| grouped.names[own].as_str()),
            }),
            penalty: request.penalty.map(word),
            rank: (request.model == ModelKind::Latent).then(|| estimate.rank()),
            bootstrap: self
                .stability
                .as_ref()
                .map(|stability| Draws { draws: stability.draws(), seed: request.seed.unwrap_or(0) }),
            files,
            notes: &self.messages.notes,
            warnings: &self.messages.warnings,
        }
    }
}
