//! What a search for the graph found.

use faer::{Mat, MatRef};

use crate::control::{Diagnostic, Status, Stop};
use crate::engine::Estimate;

/// The outcome of a [`GraphSearch`](crate::GraphSearch).
#[derive(Clone, Debug)]
pub struct Graph {
    pub(super) estimate: Estimate,
    pub(super) edges: Vec<TestedEdge>,
    pub(super) correlation: Option<Mat<f64>>,
    pub(super) noise: Option<LearntNoise>,
    pub(super) interruption: Option<Stop>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

/// An edge, with how sure it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TestedEdge {
    /// The smaller of its two columns.
    pub source: usize,
    /// The larger.
    pub target: usize,
    /// The correlation of the two, given all other variables.
    pub partial_correlation: f64,
    /// That of the partial correlation, if the graph is right.
    pub standard_error: f64,
    /// A 95% interval for the partial correlation. Being taken after the selection, it flatters a weak edge.
    pub interval: (f64, f64),
    /// The least false discovery rate at which the edge is selected. A forced edge has none.
    pub q_value: Option<f64>,
}

/// The noise that was learnt with a graph.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LearntNoise {
    /// Its share of each variable's variance or, with [equal noise](crate::GraphSearch::equal_noise), of the smallest.
    pub share: f64,
    /// The standard error of the share, or `None` if the data cannot identify it.
    pub standard_error: Option<f64>,
    /// Whether it can be told from 0. If not, the graph was found and fitted without noise.
    pub is_detected: bool,
}

impl Graph {
    /// The maximum-likelihood estimate on the graph. Its [optimality](Estimate::optimality) is the largest entry of
    /// the gradient on the edges and the diagonal, scaled as the KKT residual is.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The edges, in the order of [`Estimate::edges`].
    pub fn edges(&self) -> &[TestedEdge] {
        &self.edges
    }

    /// The correlations that were fitted. `None` if they are too many to be stored.
    pub fn correlation(&self) -> Option<MatRef<'_, f64>> {
        self.correlation.as_ref().map(Mat::as_ref)
    }

    /// The noise, if it was to be learnt. [`Estimate::noise_sd`] has it in the data's units.
    pub fn noise(&self) -> Option<LearntNoise> {
        self.noise
    }

    /// The estimate's status, unless the search itself was cut short.
    pub fn status(&self) -> Status {
        self.interruption.map_or(self.estimate.status(), Status::from)
    }

    /// What was done to the data, and what the user should know about the result.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
