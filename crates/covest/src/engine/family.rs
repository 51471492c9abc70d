//! What a model is, to the engine and to the selection.

use std::sync::Arc;

use faer::Par;

use super::blocks::Block;
use super::estimate::Estimate;
use super::instance::Instance;
use super::kind::ModelKind;
use super::measure::Measure;
use super::solution::Solution;
use super::warm_start::WarmStart;
use crate::control::{Diagnostic, Error, Run, Solver};
use crate::data::{Data, Gram, Unit};
use crate::numeric::Scalar;

/// A model, as a family of problems with one for each [`Instance`].
pub(crate) trait Family<T: Scalar>: Sync {
    /// The label of its estimates.
    fn kind(&self) -> ModelKind;

    /// Refuses an instance that plainly has no minimiser.
    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error>;

    /// Whether the connected parts of `|Sᵢⱼ| > penaltyᵢⱼ` can be solved apart.
    fn splits(&self) -> bool {
        true
    }

    /// Pairs that connect the variables into those parts, if the model can list them without
    /// [screening](super::screening). It must then keep each block within the memory limit itself,
    /// since it may need no dense matrix.
    fn links(&self, _instance: &Instance<'_, T>, _run: &Run<'_>) -> Option<Vec<[usize; 2]>> {
        None
    }

    /// The gradient between solved blocks, if that is not `±S`. Where it exceeds the penalty, the
    /// KKT conditions fail, and the blocks are merged.
    fn gradient_between_blocks(
        &self,
        _instance: &Instance<'_, T>,
        _blocks: &[Arc<Block<T>>],
        _par: Par,
    ) -> Option<Gram<T>> {
        None
    }

    /// The gradient of the smooth part of the objective, within a solved block.
    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T>;

    /// How many matrices of a block's size are held at the peak.
    fn matrices_held(&self, instance: &Instance<'_, T>, solver: Solver) -> u64;

    /// The bytes that those take, for a block of this many variables.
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
        warm: Option<&WarmStart<'_, T>>,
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
        Measure::total(blocks.iter().map(|block| block.measure))
    }

    /// How its parameters are chosen.
    fn tuning(&self) -> Tuning;

    /// A cheap guess at the held-out loss of each of the `penalties`, up to a constant, if the model
    /// has one. `train` has a penalty of 1.
    fn rough_losses(
        &self,
        _train: &Instance<'_, T>,
        _test: &Data<T>,
        _penalties: &[f64],
    ) -> Option<Vec<f64>> {
        None
    }

    /// What EBIC scores for this estimate, beside its edges: by default, its own deviance. A model
    /// with a [`refit`](Self::refit) scores that instead.
    fn ebic_terms(
        &self,
        _instance: &Instance<'_, T>,
        estimate: &Estimate<T>,
        _may_drop_factors: bool,
        _run: &Run<'_>,
    ) -> EbicTerms {
        EbicTerms {
            deviance: estimate.measure.deviance.unwrap_or(f64::INFINITY),
            parameters: 0,
        }
    }

    /// The maximum of the likelihood on the structure of `chosen`, if the model's criterion scores
    /// that and not the penalised fit. It `may_drop_factors` that it no longer needs.
    fn refit(
        &self,
        _instance: &Instance<'_, T>,
        _chosen: &Estimate<T>,
        _may_drop_factors: bool,
        _run: &mut Run<'_>,
    ) -> Option<Result<Estimate<T>, Error>> {
        None
    }

    /// What the model has to say of the estimate that a selection chose.
    fn advice(&self, _estimate: &Estimate<T>) -> Vec<Diagnostic> {
        Vec::new()
    }
}

/// A model's own terms in EBIC.
pub(crate) struct EbicTerms {
    /// That of one sample.
    pub(crate) deviance: f64,
    /// The number of its parameters other than the edges and the diagonal.
    pub(crate) parameters: usize,
}

/// How a family's parameters are chosen.
#[derive(Clone, Copy)]
pub(crate) struct Tuning {
    pub(crate) loss: Loss,
    pub(crate) noise: NoiseSearch,
    /// The low-rank penalties to try for variables of variance 1, and the power of the variance
    /// that scales them.
    pub(crate) low_rank_grid: &'static [f64],
    pub(crate) low_rank_power: i32,
    /// The limit on iterations for a resampled fit, whose score settles long before it converges.
    pub(crate) ranking_iterations: usize,
    /// Whether the `ℓ₁` and the low-rank penalty trade against each other, so that neither can be
    /// chosen alone.
    pub(crate) chooses_penalties_together: bool,
    /// For a model whose fits are costly: the tolerance of those that are only compared. Even EBIC
    /// then tries few.
    pub(crate) ranking_tol: Option<f64>,
}

/// How an estimate is scored on samples.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Loss {
    /// Minus the mean log-likelihood.
    Likelihood,
    /// The squared Frobenius error of the covariance, as posed.
    Frobenius,
}

/// How the noise level is chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoiseSearch {
    CrossValidation,
    /// From the median eigenvalue.
    Spectrum,
    /// It cannot be, for this reason.
    Unsupported(&'static str),
}
