//! `summary.json`. Keys may be added, but none is ever removed or changes its meaning.

use std::collections::BTreeMap;

use covest::{Criterion, Graph, Scalar, Status, Transformations};
use serde::{Deserialize, Serialize};

use super::results::Results;
use crate::choices::word;
use crate::settings::{CompareSettings, GraphSettings, ModelSettings, Settings};

/// The files that a run wrote, by name.
pub type Manifest = BTreeMap<String, FileEntry>;

/// What a later run recognises a file by.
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
    /// The covariates, and those of them that were taken as categories.
    adjusted: Vec<&'a str>,
    categorical: Vec<&'a str>,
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
    graph: Option<GraphKeys<'a>>,
    #[serde(flatten)]
    joint: Option<JointKeys>,
    #[serde(flatten)]
    groups: Option<GroupKeys<'a>>,
    #[serde(flatten)]
    comparison: Option<ComparisonKeys<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    refit: Option<bool>,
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
        if each.iter().all(|&sd| sd == each[0]) {
            Self::Equal(each[0])
        } else {
            Self::Each(each)
        }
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
struct JointKeys {
    share: f64,
    coupling: String,
}

/// The keys of `joint` and `compare`.
#[derive(Serialize)]
struct GroupKeys<'a> {
    groups: &'a [String],
    /// In a group's own folder, its name.
    group: Option<&'a str>,
}

/// The keys of `graph` alone.
#[derive(Serialize)]
struct GraphKeys<'a> {
    fdr: f64,
    min_strength: Option<f64>,
    #[serde(flatten)]
    transformations: TransformationKeys<'a>,
    noise: Option<LearntNoise>,
    time_series: bool,
    lags: usize,
    lagged_edges: usize,
    factors: usize,
    counts: bool,
}

/// The keys of `compare` alone.
#[derive(Serialize)]
struct ComparisonKeys<'a> {
    fdr: f64,
    permutations: usize,
    seed: u64,
    paired: Option<&'a str>,
    time_series: bool,
    p_value: Option<f64>,
    strength_p_value: Option<f64>,
    strengths: &'a [f64],
    differences: usize,
    #[serde(flatten)]
    transformations: TransformationKeys<'a>,
}

/// The keys of `graph` and `compare`.
#[derive(Serialize)]
struct TransformationKeys<'a> {
    normal_scores: Vec<&'a str>,
    clipped: Vec<&'a str>,
    ordinal: Vec<&'a str>,
    logarithms: Vec<&'a str>,
    tail_freedom: Option<f64>,
}

impl<'a> TransformationKeys<'a> {
    fn of(transformations: &Transformations, names: &'a [String]) -> Self {
        let named = |variables: &[usize]| {
            variables
                .iter()
                .map(|&variable| names[variable].as_str())
                .collect()
        };
        Self {
            normal_scores: named(&transformations.normal_scores),
            clipped: named(&transformations.clipped),
            ordinal: named(&transformations.ordinal),
            logarithms: named(&transformations.logarithms),
            tail_freedom: transformations.tail_freedom,
        }
    }
}

#[derive(Serialize)]
struct LearntNoise {
    share: f64,
    standard_error: Option<f64>,
    detected: bool,
}

impl<'a> GraphKeys<'a> {
    fn of(graph: &Graph, settings: &GraphSettings, names: &'a [String]) -> Self {
        Self {
            fdr: settings.fdr,
            min_strength: settings.min_strength,
            time_series: settings.lags().is_some(),
            lags: settings.lags().unwrap_or(0),
            lagged_edges: graph.lagged_edges().len(),
            factors: graph.estimate().rank(),
            counts: settings.counts,
            transformations: TransformationKeys::of(graph.transformations(), names),
            noise: graph.noise().map(|noise| LearntNoise {
                share: noise.share,
                standard_error: noise.standard_error,
                detected: noise.is_detected,
            }),
        }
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
        let mut summary = self.common_keys(files);
        match &self.request.model {
            ModelSettings::Graph(settings) => {
                summary.graph = self
                    .graph
                    .as_ref()
                    .map(|graph| GraphKeys::of(graph, settings, &self.names));
            }
            ModelSettings::Precision(_) | ModelSettings::Covariance(_) => {}
            ModelSettings::Latent(_) => {
                summary.rank = Some(self.estimate.rank());
                summary.refit = Some(self.is_refit);
            }
            ModelSettings::Joint(settings) => {
                summary.joint = self.groups.as_ref().map(|groups| JointKeys {
                    share: groups.share,
                    coupling: word(settings.coupling),
                });
                summary.refit = Some(self.is_refit);
            }
            ModelSettings::Compare(settings) => summary.comparison = self.comparison_keys(settings),
            ModelSettings::Nearest(settings) => {
                // An estimate of the second release does not hold it.
                summary.min_eigenvalue = Some(settings.min_eigenvalue).filter(|&floor| floor > 0.0);
            }
        }
        summary
    }

    fn comparison_keys(&self, settings: &CompareSettings) -> Option<ComparisonKeys<'_>> {
        let comparison = self.comparison.as_ref()?;
        Some(ComparisonKeys {
            fdr: settings.fdr,
            permutations: settings.permutations,
            seed: self.request.run.seed(),
            paired: self.paired.as_deref(),
            time_series: settings.time_series,
            p_value: comparison.p_value(),
            strength_p_value: comparison.strength_p_value(),
            strengths: comparison.strengths(),
            differences: comparison.differences().len(),
            transformations: TransformationKeys::of(comparison.transformations(), &self.names),
        })
    }

    /// The summary without the keys that only one model has.
    fn common_keys<'a>(&'a self, files: &'a Manifest) -> Summary<'a> {
        let request = &self.request;
        let estimate = self.estimate;
        let seed = request.run.seed();
        let categorical = self.adjusted.iter().filter(|one| one.levels.is_some());
        let selection = self.chosen_point().map(|chosen| Selection {
            criterion: criterion_name(chosen.criterion),
            score: chosen.score,
            noise_share: chosen.noise_share,
            settings_tried: self.path.len(),
            on_edge: self.is_on_edge,
            seed,
        });
        Summary {
            format_version: FORMAT_VERSION,
            model: request.profile().name,
            variables: self.names.len(),
            samples: self.sample_count(),
            l1: estimate.l1(),
            low_rank: estimate.low_rank(),
            min_eigenvalue: Some(estimate.min_eigenvalue()).filter(|&floor| floor > 0.0),
            noise_sd: NoiseSd::of(estimate.noise_sd()),
            standardize: request.conventions().standardize,
            assume_centered: request.data.assume_centered,
            penalize_diagonal: request.conventions().penalize_diagonal,
            correlation: word(request.correlation()),
            adjusted: self.adjusted.iter().map(|one| one.name.as_str()).collect(),
            categorical: categorical.map(|one| one.name.as_str()).collect(),
            solver: word(request.run.solver),
            tol: request.run.tol(),
            objective: estimate.objective(),
            converged: self.status == Status::Converged,
            status: status_name(self.status),
            optimality: estimate.optimality(),
            duality_gap: estimate.duality_gap(),
            iterations: estimate.iterations(),
            edges: self.edge_count(),
            solve_seconds: self.solve_seconds,
            selection,
            graph: None,
            joint: None,
            groups: self.groups.as_ref().map(|groups| GroupKeys {
                groups: &groups.names,
                group: self.group.map(|group| groups.names[group].as_str()),
            }),
            comparison: None,
            refit: None,
            penalty: request.penalty().map(word),
            rank: None,
            bootstrap: self.stabilities.first().map(|stability| Draws {
                draws: stability.draws(),
                seed,
            }),
            files,
            notes: &self.messages.notes,
            warnings: &self.messages.warnings,
        }
    }
}
