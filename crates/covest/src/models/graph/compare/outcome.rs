//! What a comparison of groups found.

use crate::control::{Diagnostic, Status, Stop};
use crate::engine::Estimate;
use crate::models::graph::outcome::Transformations;

/// The outcome of a [`GraphComparison`](crate::GraphComparison).
///
/// With the feature `serde` it can be saved, but for its [diagnostics](Self::diagnostics).
#[derive(Clone, Debug)]
pub struct Comparison {
    pub(crate) estimates: Vec<Estimate>,
    pub(crate) p_value: Option<f64>,
    pub(crate) strength_p_value: Option<f64>,
    pub(crate) strengths: Vec<f64>,
    pub(crate) differences: Vec<TestedDifference>,
    pub(crate) transformations: Transformations,
    pub(crate) interruption: Option<Stop>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// A pair of variables whose partial correlation was found to differ between groups.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TestedDifference {
    /// The smaller of its two columns.
    pub source: usize,
    /// The larger.
    pub target: usize,
    /// The least false discovery rate at which it is selected.
    pub q_value: f64,
    /// One for each group.
    pub partial_correlations: Vec<f64>,
    /// The two groups that differ most surely, in increasing order.
    pub groups: (usize, usize),
    /// The partial correlation in the first of those, less that in the second.
    pub difference: f64,
    /// A 95% interval for the difference, which allows for the choice of the two groups. Being
    /// taken after the selection of the pair, it flatters a small difference.
    pub interval: (f64, f64),
}

impl Comparison {
    /// Each group's maximum-likelihood estimate. All are on the same graph, so that a small group
    /// has no fewer edges: that of the pooled groups, with the [differences](Self::differences)
    /// added. The objective and the certificate of each are those of the whole.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// The permutation p-value of all groups having the same partial correlations. `None` if the
    /// work was stopped first.
    pub fn p_value(&self) -> Option<f64> {
        self.p_value
    }

    /// That of all groups having the same [total strength](Self::strengths).
    pub fn strength_p_value(&self) -> Option<f64> {
        self.strength_p_value
    }

    /// Each group's total strength: the sum of its partial correlations on the pooled graph, each
    /// times its sign there. Unlike a sum of moduli, it does not grow with the sampling error.
    pub fn strengths(&self) -> &[f64] {
        &self.strengths
    }

    /// The pairs that differ at the stated rate, the surest first.
    pub fn differences(&self) -> &[TestedDifference] {
        &self.differences
    }

    /// What was done to the samples before their correlations were taken.
    pub fn transformations(&self) -> &Transformations {
        &self.transformations
    }

    /// The estimates' status, unless the comparison itself was cut short.
    pub fn status(&self) -> Status {
        self.interruption
            .map_or(self.estimates[0].status(), Status::from)
    }

    /// What was done to the data, and what the user should know about the result.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
