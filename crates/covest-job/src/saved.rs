//! The saved form of an [`Outcome`], as JSON. Python's pickles and R's results hold it, so every
//! version stays readable.
//!
//! | Version | Its graph | Its request |
//! |---|---|---|
//! | 1 | an estimate, and the tests beside it as `search` | every setting of every model |
//! | 2 | the library's saved [`Graph`] | the settings of its own model |

use std::borrow::Cow;

use anyhow::{Context, Result, bail, ensure};
use covest::{Comparison, Estimate, Graph, PathPoint, Stability, Status};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::messages::Messages;
use crate::outcome::{Adjusted, Groups, Outcome};
use crate::request::Request;

const FORMAT_VERSION: u32 = 2;
const NOT_A_RESULT: &str = "this is not a saved result of covest";

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedOutcome<'a> {
    format_version: u32,
    request: SavedRequest,
    names: Cow<'a, [String]>,
    is_weighted: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_known: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    adjusted: Vec<Adjusted>,
    /// Empty if there is a `graph` or a `comparison`, which holds its own.
    estimates: Cow<'a, [Estimate]>,
    samples: Vec<Option<usize>>,
    graph: Option<Cow<'a, Graph>>,
    groups: Option<Cow<'a, Groups>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    comparison: Option<Cow<'a, Comparison>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    paired: Option<String>,
    #[serde(default)]
    is_refit: bool,
    path: Vec<SavedPoint>,
    chosen: Option<usize>,
    is_on_edge: bool,
    /// That of the first estimate, and those of any others.
    stability: Option<Cow<'a, Stability>>,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    further_stabilities: Cow<'a, [Stability]>,
    log_likelihood: Option<f64>,
    status: Status,
    solve_seconds: f64,
    messages: Messages,
}

/// The settings by the names of their flags. One that is absent or `null` has its default.
#[derive(Serialize, Deserialize)]
struct SavedRequest(Map<String, Value>);

impl SavedRequest {
    fn load(mut self) -> Result<Request> {
        self.0.retain(|_, value| !value.is_null());
        Ok(Request::from_map(self.0)?)
    }
}

/// A point of the path. A setting that has no estimate scores infinity, which JSON cannot hold.
#[derive(Serialize, Deserialize)]
struct SavedPoint {
    point: PathPoint,
    has_score: bool,
}

impl SavedPoint {
    fn of(mut point: PathPoint) -> Self {
        let has_score = point.score.is_finite();
        if !has_score {
            point.score = 0.0;
        }
        Self { point, has_score }
    }

    fn load(mut self) -> PathPoint {
        if !self.has_score {
            self.point.score = f64::INFINITY;
        }
        self.point
    }
}

impl Outcome {
    /// The outcome as JSON.
    pub fn save(&self) -> Result<String> {
        let estimates = if self.graph.is_some() || self.comparison.is_some() {
            &[][..]
        } else {
            &self.estimates
        };
        let saved = SavedOutcome {
            format_version: FORMAT_VERSION,
            request: SavedRequest(self.request.to_map()?),
            names: Cow::Borrowed(&self.names),
            is_weighted: self.is_weighted,
            has_known: self.has_known,
            adjusted: self.adjusted.clone(),
            estimates: Cow::Borrowed(estimates),
            samples: self.samples.clone(),
            graph: self.graph.as_ref().map(Cow::Borrowed),
            groups: self.groups.as_ref().map(Cow::Borrowed),
            comparison: self.comparison.as_ref().map(Cow::Borrowed),
            paired: self.paired.clone(),
            is_refit: self.is_refit,
            path: self.path.iter().copied().map(SavedPoint::of).collect(),
            chosen: self.chosen,
            is_on_edge: self.is_on_edge,
            stability: self.stabilities.first().map(Cow::Borrowed),
            further_stabilities: Cow::Borrowed(self.stabilities.get(1..).unwrap_or_default()),
            log_likelihood: self.log_likelihood,
            status: self.status,
            solve_seconds: self.solve_seconds,
            messages: self.messages.clone(),
        };
        Ok(serde_json::to_string(&saved)?)
    }

    /// From what this release or an earlier one [saved](Self::save).
    pub fn load(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format_version: u32,
        }
        let Version { format_version } = serde_json::from_str(text).context(NOT_A_RESULT)?;
        let saved: serde_json::Result<SavedOutcome<'_>> = match format_version {
            1 => serde_json::from_str(text)
                .map(from_version_1)
                .and_then(serde_json::from_value),
            FORMAT_VERSION => serde_json::from_str(text),
            _ => bail!(
                "format_version {format_version} is unknown; a later release of covest may \
                        read it"
            ),
        };
        saved.context(NOT_A_RESULT)?.load().context(NOT_A_RESULT)
    }
}

impl SavedOutcome<'_> {
    fn load(self) -> Result<Outcome> {
        let graph = self.graph.map(Cow::into_owned);
        let comparison = self.comparison.map(Cow::into_owned);
        let estimates = match (&graph, &comparison) {
            (Some(graph), _) => vec![graph.estimate().clone()],
            (None, Some(comparison)) => comparison.estimates().to_vec(),
            (None, None) => self.estimates.into_owned(),
        };
        let mut stabilities = Vec::from_iter(self.stability.map(Cow::into_owned));
        stabilities.extend(self.further_stabilities.into_owned());
        let groups = self.groups.as_ref().map_or(1, |groups| groups.names.len());
        ensure!(
            estimates.len() == groups,
            "it does not have one estimate for each group"
        );
        let variables = self.names.len();
        ensure!(
            estimates
                .iter()
                .all(|estimate| estimate.mean().len() == variables),
            "it does not have one name for each variable"
        );
        Ok(Outcome {
            request: self.request.load()?,
            names: self.names.into_owned(),
            is_weighted: self.is_weighted,
            has_known: self.has_known,
            adjusted: self.adjusted,
            estimates,
            samples: self.samples,
            correlations: Vec::new(),
            graph,
            groups: self.groups.map(Cow::into_owned),
            comparison,
            paired: self.paired,
            is_refit: self.is_refit,
            path: self.path.into_iter().map(SavedPoint::load).collect(),
            chosen: self.chosen,
            is_on_edge: self.is_on_edge,
            stabilities,
            log_likelihood: self.log_likelihood,
            status: self.status,
            solve_seconds: self.solve_seconds,
            messages: self.messages,
        })
    }
}

/// Joins the `search` and the estimate of version 1 into a saved graph. The request needs no
/// change, since a model ignores the settings of the others.
fn from_version_1(mut outcome: Map<String, Value>) -> Value {
    let search = outcome.remove("search").unwrap_or_default();
    let mut outcome = Value::Object(outcome);
    if search.is_object() {
        let estimates = std::mem::replace(&mut outcome["estimates"], json!([]));
        outcome["graph"] = json!({
            "format_version": 1,
            "estimate": estimates[0],
            "edges": search["tests"],
            "noise": search["noise"],
            "transformations": {
                "normal_scores": search["normal_scores"],
                "clipped": search["clipped"],
                "tail_freedom": search["tail_freedom"],
            },
            "status": outcome["status"],
        });
    }
    outcome
}
