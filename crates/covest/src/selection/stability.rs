//! What a bootstrap found.

use std::collections::BTreeMap;

use crate::control::{Cause, Diagnostic, Error, Status, Stop, Verdict};
use crate::engine::Centrality;

/// How sure a graph's edges and centralities are: the outcome of a [`Bootstrap`](crate::Bootstrap).
#[derive(Clone, Debug)]
pub struct Stability {
    pub(crate) draws: usize,
    pub(crate) edges: Vec<EdgeStability>,
    pub(crate) centralities: Vec<(Centrality, Centrality)>,
    pub(crate) status: Status,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) part: Option<Part>,
}

/// What a part of a bootstrap keeps, so that it can be merged.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Part {
    /// Its index, and the number of parts.
    pub(super) place: (usize, usize),
    /// The number of its draws, certified or not.
    pub(super) tried: usize,
    pub(super) is_stopped: bool,
    pub(super) draws: Vec<Draw>,
}

/// A pair that was an edge in some draw.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct EdgeStability {
    /// The smaller of its two columns.
    pub source: usize,
    /// The larger.
    pub target: usize,
    /// The share of the draws in which it was an edge.
    pub selected: f64,
    /// The 2.5th and 97.5th percentiles of its [weight](crate::Edge::weight), which is 0 where it
    /// was none. They show how the estimate varies. A penalty shrinks that, so they are no
    /// confidence interval for the truth.
    pub interval: (f64, f64),
}

/// The graph of one draw: each edge's ends and weight, and the centralities.
pub(super) type Draw = (Vec<(usize, usize, f64)>, Vec<Centrality>);

impl Stability {
    /// The whole, from all its [parts](crate::Bootstrap::part) in any order. They must be of the
    /// same analysis and seed.
    ///
    /// # Errors
    /// If a part is missing or repeated, or they differ in their number of variables.
    pub fn merge(parts: &[Self]) -> Result<Self, Error> {
        let kept: Vec<&Part> = parts.iter().filter_map(|part| part.part.as_ref()).collect();
        let draws: Vec<Draw> = kept
            .iter()
            .flat_map(|part| part.draws.iter().cloned())
            .collect();
        let has_part = |index: usize| kept.iter().any(|part| part.place == (index, parts.len()));
        let is_complete = !parts.is_empty() && (0..parts.len()).all(has_part);
        let have_one_size = draws
            .iter()
            .all(|(_, centralities)| centralities.len() == draws[0].1.len());
        if !(is_complete && have_one_size) {
            return Err(Error::Unsupported(
                "these are not the parts of one bootstrap",
            ));
        }
        let stopped = parts.iter().zip(&kept).find(|(_, part)| part.is_stopped);
        let stop = stopped.and_then(|(stability, _)| Stop::of(stability.status));
        Ok(Self::new(
            &draws,
            kept.iter().map(|part| part.tried).sum(),
            stop,
        ))
    }

    /// Summarises the certified `draws`, out of `tried` in all. `stop` is what cut them short.
    pub(super) fn new(draws: &[Draw], tried: usize, stop: Option<Stop>) -> Self {
        let stop = stop.or(draws.is_empty().then_some(Stop::Stalled));
        let diagnostic = match stop {
            Some(stop) => Some(Diagnostic::stopped(Cause::BootstrapStopped, stop.into())),
            None => (draws.len() < tried)
                .then(|| Diagnostic::new(Cause::FailedDraws(tried - draws.len()), &[])),
        };
        // Every draw that counts has its own certificate.
        let status =
            Verdict::new(if stop.is_some() { f64::INFINITY } else { 0.0 }, 0.0, stop).status();

        let mut weights: BTreeMap<(usize, usize), Vec<f64>> = BTreeMap::new();
        for &(i, j, weight) in draws.iter().flat_map(|draw| &draw.0) {
            weights.entry((i, j)).or_default().push(weight);
        }
        let edge = |((source, target), mut weights): (_, Vec<f64>)| {
            let selected = weights.len() as f64 / draws.len() as f64;
            weights.resize(draws.len(), 0.0);
            EdgeStability {
                source,
                target,
                selected,
                interval: percentiles(weights),
            }
        };
        let variables = draws
            .first()
            .map_or(0, |(_, centralities)| centralities.len());
        let centralities = (0..variables)
            .map(|i| centrality_interval(draws, i))
            .collect();
        Self {
            draws: draws.len(),
            edges: weights.into_iter().map(edge).collect(),
            centralities,
            status,
            diagnostics: diagnostic.into_iter().collect(),
            part: None,
        }
    }

    /// The number of draws that had a certified result, and that the figures are from.
    pub fn draws(&self) -> usize {
        self.draws
    }

    /// Every pair that was an edge in some draw, by its first column and then its second.
    pub fn edges(&self) -> &[EdgeStability] {
        &self.edges
    }

    /// That of the pair `source < target`, even if it was an edge in no draw.
    pub fn edge(&self, source: usize, target: usize) -> EdgeStability {
        let at = self
            .edges
            .binary_search_by_key(&(source, target), |edge| (edge.source, edge.target));
        at.map_or(
            EdgeStability {
                source,
                target,
                selected: 0.0,
                interval: (0.0, 0.0),
            },
            |at| self.edges[at],
        )
    }

    /// For each variable, the 2.5th and the 97.5th percentile of each centrality. It is empty if
    /// there was no draw.
    pub fn centralities(&self) -> &[(Centrality, Centrality)] {
        &self.centralities
    }

    /// [`Status::Converged`], unless it was cut short or no draw was certified.
    pub fn status(&self) -> Status {
        self.status
    }

    /// That draws failed, or that it was cut short. They are not saved.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// The lower and the upper percentile of each centrality of one variable.
fn centrality_interval(draws: &[Draw], variable: usize) -> (Centrality, Centrality) {
    let each = || draws.iter().map(|(_, centralities)| centralities[variable]);
    let strength = percentiles(each().map(|drawn| drawn.strength).collect());
    let influence = percentiles(each().map(|drawn| drawn.expected_influence).collect());
    let closeness = each()
        .map(|drawn| drawn.closeness)
        .collect::<Option<_>>()
        .map(percentiles);
    let betweenness = each()
        .map(|drawn| drawn.betweenness)
        .collect::<Option<_>>()
        .map(percentiles);
    let at = |end: fn((f64, f64)) -> f64| Centrality {
        strength: end(strength),
        expected_influence: end(influence),
        closeness: closeness.map(end),
        betweenness: betweenness.map(end),
    };
    (at(|(lower, _)| lower), at(|(_, upper)| upper))
}

/// The 2.5th and the 97.5th percentile, interpolated between order statistics as in R and NumPy
/// (Hyndman and Fan's type 7).
fn percentiles(mut values: Vec<f64>) -> (f64, f64) {
    values.sort_unstable_by(f64::total_cmp);
    let quantile = |probability: f64| {
        let rank = probability * (values.len() - 1) as f64;
        let below = values[rank.floor() as usize];
        let above = values[rank.ceil() as usize];
        below + rank.fract() * (above - below)
    };
    (quantile(0.025), quantile(0.975))
}
