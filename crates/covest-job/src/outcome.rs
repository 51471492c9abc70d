//! All that a run found. Its saved form is what a Python pickle and an R result keep, so it must stay readable.

use anyhow::{Context, Result, ensure};
use covest::faer::Mat;
use covest::{Cause, Estimate, Graph, Joint, LearntNoise, PathPoint, Scalar, Stability, Status, TestedEdge};
use serde::{Deserialize, Serialize};

use crate::messages::Messages;
use crate::request::Request;

const FORMAT_VERSION: u32 = 1;

/// What a [`Job`](crate::Job) found.
#[derive(Serialize, Deserialize)]
#[serde(bound = "", deny_unknown_fields)]
pub struct Outcome<T: Scalar = f64> {
    format_version: u32,
    /// What was asked.
    pub request: Request,
    /// Those of the variables.
    pub names: Vec<String>,
    pub(crate) is_weighted: bool,
    /// One for each group, or only one.
    pub estimates: Vec<Estimate<T>>,
    /// The samples behind each.
    pub(crate) samples: Vec<Option<usize>>,
    /// The correlations that each was fitted to, where they were prepared and are stored. They are not saved.
    #[serde(skip)]
    pub correlations: Vec<Option<Mat<T>>>,
    pub(crate) search: Option<Search>,
    pub(crate) groups: Option<Groups>,
    /// The settings that were tried, and the one that was chosen.
    pub(crate) path: Vec<Tried>,
    pub(crate) chosen: Option<usize>,
    pub(crate) is_on_edge: bool,
    pub(crate) stability: Option<Stability>,
    /// That of all the samples, if it was wanted and there is one.
    pub log_likelihood: Option<f64>,
    /// That of the whole run.
    pub status: Status,
    pub(crate) solve_seconds: f64,
    /// What the user should know.
    pub messages: Messages,
}

/// A point of the path. JSON has no infinity, which is the score of a setting that has no estimate.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Tried {
    point: PathPoint,
    has_score: bool,
}

impl Tried {
    pub(crate) fn point(mut self) -> PathPoint {
        if !self.has_score {
            self.point.score = f64::INFINITY;
        }
        self.point
    }
}

/// What a search for the graph adds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub(crate) tests: Vec<TestedEdge>,
    pub(crate) noise: Option<LearntNoise>,
    pub(crate) normal_scores: Vec<usize>,
    pub(crate) clipped: Vec<usize>,
    pub(crate) tail_freedom: Option<f64>,
}

/// What a joint fit adds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Groups {
    pub(crate) names: Vec<String>,
    pub(crate) share: f64,
    /// The widest first.
    pub(crate) differences: Vec<Difference>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Difference {
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) range: f64,
    pub(crate) partial_correlations: Vec<f64>,
}

impl Search {
    pub(crate) fn of(graph: &Graph) -> Self {
        let (normal_scores, clipped) = Default::default();
        let mut search = Self {
            tests: graph.edges().to_vec(),
            noise: graph.noise(),
            normal_scores,
            clipped,
            tail_freedom: None,
        };
        for diagnostic in graph.diagnostics() {
            let variables = diagnostic.variables().iter().map(|variable| variable.index);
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

impl Groups {
    pub(crate) fn of(joint: &Joint, names: Vec<String>) -> Self {
        let kept = |pair: covest::Difference| Difference {
            source: pair.source,
            target: pair.target,
            range: pair.range(),
            partial_correlations: pair.partial_correlations,
        };
        Self { names, share: joint.share(), differences: joint.differences().into_iter().map(kept).collect() }
    }
}

impl<T: Scalar> Outcome<T> {
    pub(crate) fn new(
        request: Request,
        names: Vec<String>,
        estimates: Vec<Estimate<T>>,
        status: Status,
    ) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            request,
            names,
            is_weighted: false,
            estimates,
            samples: Vec::new(),
            correlations: Vec::new(),
            search: None,
            groups: None,
            path: Vec::new(),
            chosen: None,
            is_on_edge: false,
            stability: None,
            log_likelihood: None,
            status,
            solve_seconds: 0.0,
            messages: Messages::default(),
        }
    }

    /// Whether any setting was tried.
    pub fn has_path(&self) -> bool {
        !self.path.is_empty()
    }

    pub(crate) fn with_path(self, path: &[PathPoint], chosen: Option<&PathPoint>) -> Self {
        let tried = |&(mut point): &PathPoint| {
            let has_score = point.score.is_finite();
            point.score = if has_score { point.score } else { 0.0 };
            Tried { point, has_score }
        };
        let chosen = chosen.and_then(|chosen| path.iter().position(|point| std::ptr::eq(point, chosen)));
        Self { path: path.iter().map(tried).collect(), chosen, ..self }
    }
}

impl Outcome {
    /// As JSON.
    pub fn save(&self) -> Result<String> {
        Ok(serde_json::to_string(self)?)
    }

    /// From what this release or an earlier one [saved](Self::save).
    pub fn load(saved: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u32,
        }
        let failed = "this is not a saved result of covest";
        let Version { format_version } = serde_json::from_str(saved).context(failed)?;
        ensure!(
            format_version <= FORMAT_VERSION,
            "format_version {format_version} is unknown; a later release of covest may read it"
        );
        let outcome: Self = serde_json::from_str(saved).context(failed)?;
        let count = outcome.groups.as_ref().map_or(1, |groups| groups.names.len());
        let is_whole = |estimate: &Estimate| estimate.mean().len() == outcome.names.len();
        ensure!(outcome.estimates.len() == count && outcome.estimates.iter().all(is_whole), "{failed}");
        Ok(outcome)
    }
}
