//! The objective and the certificate of a matrix.

use crate::numeric::largest;

/// How good a matrix is, as computed from the matrix itself.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub(crate) objective: f64,
    /// Where the objective is a penalised likelihood, its value without the penalties.
    pub(crate) deviance: Option<f64>,
    /// See [`Estimate::optimality`](crate::Estimate::optimality).
    pub(crate) optimality: f64,
    pub(crate) duality_gap: Option<f64>,
}

impl Measure {
    pub(crate) const UNKNOWN: Self = Self {
        objective: f64::INFINITY,
        deviance: None,
        optimality: f64::INFINITY,
        duality_gap: None,
    };

    /// That of the whole, from those of its blocks: the objectives and the gaps add up, and the
    /// optimality is the worst.
    pub(crate) fn total(blocks: impl Iterator<Item = Self> + Clone) -> Self {
        Self {
            objective: blocks.clone().map(|block| block.objective).sum(),
            deviance: blocks.clone().map(|block| block.deviance).sum(),
            optimality: largest(blocks.clone().map(|block| block.optimality)),
            duality_gap: blocks.map(|block| block.duality_gap).sum(),
        }
    }
}
