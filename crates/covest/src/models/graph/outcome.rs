//! What a search for the graph found.

use faer::{Mat, MatRef};

use crate::control::{Diagnostic, Status, Stop};
use crate::engine::Estimate;

/// The outcome of a [`GraphSearch`](crate::GraphSearch).
///
/// With the feature `serde` it can be saved, but for its [correlations](Self::correlation) and its
/// [diagnostics](Self::diagnostics).
#[derive(Clone, Debug)]
pub struct Graph {
    pub(crate) estimate: Estimate,
    pub(crate) edges: Vec<TestedEdge>,
    pub(crate) lagged: Vec<LaggedEdge>,
    pub(crate) correlation: Option<Mat<f64>>,
    pub(crate) noise: Option<LearntNoise>,
    pub(crate) transformations: Transformations,
    pub(crate) interruption: Option<Stop>,
    pub(crate) diagnostics: Vec<Diagnostic>,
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
    /// The correlation of the two, given all other variables. Under a
    /// [least strength](crate::GraphSearch::min_strength) it is not that of the estimate.
    pub partial_correlation: f64,
    /// That of the partial correlation, if the graph is right.
    pub standard_error: f64,
    /// A 95% interval for the partial correlation. Being taken after the selection, it flatters a
    /// weak edge.
    pub interval: (f64, f64),
    /// The least false discovery rate at which the edge is selected. A forced edge has none.
    pub q_value: Option<f64>,
}

/// The effect of one variable on a later value of another, or of itself.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LaggedEdge {
    /// The column of the earlier value.
    pub source: usize,
    /// That of the later one.
    pub target: usize,
    /// The number of steps between them.
    pub lag: usize,
    /// The slope of the target on the source, in the data's units.
    pub coefficient: f64,
    /// That of the coefficient.
    pub standard_error: f64,
    /// A 95% interval for the coefficient. Being taken after the selection, it flatters a weak
    /// edge.
    pub interval: (f64, f64),
    /// The least false discovery rate at which the edge is selected.
    pub q_value: f64,
}

/// The noise that was learnt with a graph.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LearntNoise {
    /// Its share of each variable's variance or, with [equal
    /// noise](crate::GraphSearch::equal_noise), of the smallest.
    pub share: f64,
    /// The standard error of the share, or `None` if the data cannot identify it.
    pub standard_error: Option<f64>,
    /// Whether it can be told from 0. If not, the graph was found and fitted without noise.
    pub is_detected: bool,
}

/// What a [robust](crate::GraphSearch::robust) search did to samples that were not Gaussian.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Transformations {
    /// The columns that were replaced by the normal scores of their ranks.
    pub normal_scores: Vec<usize>,
    /// The columns whose outliers were clipped.
    pub clipped: Vec<usize>,
    /// The columns that were taken as coarse views of a normal variable, such as ordinal answers or
    /// measurements with a floor. Their correlations are polychoric or polyserial.
    #[cfg_attr(feature = "serde", serde(default))]
    pub ordinal: Vec<usize>,
    /// The columns whose logarithms were regressed on the covariates or the past. They were given
    /// the standard deviations of the values.
    #[cfg_attr(feature = "serde", serde(default))]
    pub logarithms: Vec<usize>,
    /// If the rows were weighted for heavy tails: the degrees of freedom of the fitted t
    /// distribution.
    pub tail_freedom: Option<f64>,
}

impl Graph {
    /// The maximum-likelihood estimate on the graph. Its [optimality](Estimate::optimality) is the
    /// largest entry of the gradient on the edges and the diagonal, scaled as the KKT residual is.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    /// The edges, in the order of [`Estimate::edges`].
    pub fn edges(&self) -> &[TestedEdge] {
        &self.edges
    }

    /// The directed edges, if [lags](crate::GraphSearch::lags) were asked for, by source, target
    /// and lag. The rate holds apart for those between two variables, and for those of a variable
    /// on itself.
    pub fn lagged_edges(&self) -> &[LaggedEdge] {
        &self.lagged
    }

    /// The correlations that were fitted, which are without any factors. `None` if they are too
    /// many to be stored.
    pub fn correlation(&self) -> Option<MatRef<'_, f64>> {
        self.correlation.as_ref().map(Mat::as_ref)
    }

    /// The noise, if it was to be learnt. [`Estimate::noise_sd`] has it in the data's units.
    pub fn noise(&self) -> Option<LearntNoise> {
        self.noise
    }

    /// What was done to the samples before their correlations were taken.
    pub fn transformations(&self) -> &Transformations {
        &self.transformations
    }

    /// The estimate's status, unless the search itself was cut short.
    pub fn status(&self) -> Status {
        self.interruption
            .map_or(self.estimate.status(), Status::from)
    }

    /// What was done to the data, and what the user should know about the result.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
