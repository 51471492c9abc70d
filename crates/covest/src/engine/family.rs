//! What a model is, to the engine and to the selection.

use std::sync::Arc;

use faer::Par;

use super::instance::Instance;
use super::solution::{Block, Measure, Solution, Warm};
use crate::control::{Error, Run, Solver};
use crate::data::{Gram, Unit};
use crate::numeric::Scalar;

/// Which matrix a [`Model`](crate::Model) estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum ModelKind {
    /// A sparse inverse covariance.
    Precision,
    /// A sparse, low-rank covariance.
    Covariance,
    /// The nearest valid covariance with the same diagonal.
    Nearest,
    /// An inverse covariance on the graph that a [`GraphSearch`](crate::GraphSearch) found.
    Graph,
    /// A sparse inverse covariance, once a few hidden factors are taken out.
    Latent,
    /// One group's sparse inverse covariance, from a [`JointModel`](crate::JointModel).
    Joint,
}

/// A family of problems, one for each [`Instance`].
pub(crate) trait Family<T: Scalar>: Sync {
    /// The label of its estimates.
    fn kind(&self) -> ModelKind;

    /// Refuses an instance that plainly has no minimiser.
    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error>;

    /// Whether the connected parts of `|Sᵢⱼ| > penaltyᵢⱼ` can be solved apart.
    fn splits(&self) -> bool {
        true
    }

    /// Pairs that join the variables into those parts, if the family can list them without [screening](super::screening).
    /// It then also keeps each block within the memory limit itself, as it may have no need of dense matrices.
    fn links(&self, _instance: &Instance<'_, T>, _run: &Run<'_>) -> Option<Vec<[usize; 2]>> {
        None
    }

    /// The gradient between solved blocks, if that is not `±S`. Where it exceeds the penalty, the blocks are merged.
    fn coupling(&self, _instance: &Instance<'_, T>, _blocks: &[Arc<Block<T>>], _par: Par) -> Option<Gram<T>> {
        None
    }

    /// The gradient of all but the `ℓ₁` penalty, within a solved block. Where the estimate is zero, the penalty holds it.
    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T>;

    /// How many matrices of a block's size are held at the peak.
    fn matrices_held(&self, instance: &Instance<'_, T>, solver: Solver) -> u64;

    /// The bytes that those take, for a block of so many variables.
    fn dense_bytes(&self, instance: &Instance<'_, T>, variables: usize, solver: Solver) -> u64 {
        (variables as u64)
            .saturating_pow(2)
            .saturating_mul(self.matrices_held(instance, solver) * size_of::<T>() as u64)
    }

    /// Solves one block, and measures the matrix that it returns.
    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&Warm<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error>;

    /// Measures the whole. `squares` sums the squared entries of `S` off its diagonal, as posed.
    fn certify(
        &self,
        _instance: &Instance<'_, T>,
        blocks: &[Arc<Block<T>>],
        _squares: f64,
        _par: Par,
    ) -> Measure {
        Measure::total(blocks)
    }

    fn tuning(&self) -> Tuning;
}

/// How a family's parameters are chosen.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub(crate) loss: Loss,
    pub(crate) noise: NoiseSearch,
    /// The low-rank penalties to try for variables of variance 1, and the power of the variance that scales them.
    pub(crate) low_ranks: &'static [f64],
    pub(crate) low_rank_power: i32,
    /// The iterations after which a fit that is only ranked has settled.
    pub(crate) ranking_iterations: usize,
    /// Whether the two penalties trade against each other, and so are chosen together.
    pub(crate) is_two_way: bool,
    /// Where a fit costs so much that even EBIC should rank few, and roughly: the tolerance for that.
    pub(crate) rough_tol: Option<f64>,
}

/// How an estimate is scored on samples.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loss {
    /// Minus the mean log-likelihood.
    Likelihood,
    /// The squared Frobenius error of the covariance, as posed.
    Frobenius,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoiseSearch {
    CrossValidation,
    Spectrum,
}
