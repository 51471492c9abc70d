//! The covariance model, `½‖Y − S + D‖² + μ₀ tr(Y) + μ₁‖Y‖₁` over `Y ⪰ εI`, by the paper's
//! Algorithm 1. The floor `ε` is its bound on the spectrum. The penalties are linear on the
//! diagonal, so `Y − εI` solves the same problem for `S − εI`, with no floor.
//!
//! Where soft-thresholding `S − D − μ₀I` already gives a semidefinite matrix, that is the answer.
//! Otherwise every iteration costs an eigendecomposition. Dual [`ascent`] has the first ones, and
//! Anderson acceleration keeps the number of the rest small.

mod ascent;
pub(super) mod certificate;
mod iteration;
pub(super) mod problem;
mod scaled;
mod thresholding;

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::DouglasRachford;

use self::certificate::Candidate;
use self::iteration::iterate;
use self::problem::Problem;
use super::custom::CustomTerms;
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting, Solver};
use crate::data::{Data, Posed, Unit};
use crate::engine::{
    Block, Estimate, Family, Instance, Loss, Measure, ModelKind, NoiseSearch, Solution, Tuning,
    WarmStart,
};
use crate::numeric::{Scalar, gathered, is_definite, plus_diagonal, sort_by_number, symmetric_sum};

/// How many matrices of a block's size are held at the peak; most are the accelerator's memory.
const MATRICES_HELD: u64 = 46;
/// The relaxation of the paper's solver.
const PAPER_RELAXATION: f64 = 1.5;
/// The step of Douglas-Rachford before it is adapted.
const FIRST_STEP: f64 = 0.2;

/// A held-out loss is then right to about a hundredth of its change from one penalty to the next.
const RANKING_TOL: f64 = 1e-3;
/// An eigenvalue of the unit scale up to this counts as 0.
const SINGULAR: f64 = 1e-8;

pub(super) struct Covariance(pub(super) Option<CustomTerms>);

impl<T: Scalar> Family<T> for Covariance {
    fn kind(&self) -> ModelKind {
        ModelKind::Covariance
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        if let Some(custom) = &self.0 {
            custom.check_size(instance.data.variables())?;
        }
        if instance.terms.standardize {
            instance.refuse_constants()
        } else {
            Ok(())
        }
    }

    fn splits(&self) -> bool {
        self.0.is_none()
    }

    fn matrices_held(&self, _: &Instance<'_, T>, _: Solver) -> u64 {
        MATRICES_HELD
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&WarmStart<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let floor = instance.terms.min_eigenvalue;
        if floor > 0.0 && self.0.is_some() {
            return Err(Error::Unsupported(
                "a least eigenvalue cannot be combined with a penalty of your own",
            ));
        }
        by_decreasing_variance(instance, variables, self.0.is_none(), |variables| {
            let mut problem = Problem::new(instance, variables, self.0.as_ref(), run.par)?;
            problem.target.0 = plus_diagonal(problem.target.0, |_| -floor);
            let multiplier =
                warm.map(|warm| problem.spread.pose_covariance(&warm.multiplier(variables)));
            let mut best = minimize(&problem, multiplier, run)?;
            if floor > 0.0 {
                best.matrix.0 = plus_diagonal(best.matrix.0, |_| floor);
                let slope = |&i: &usize| problem.low_rank + instance.posed_penalty(i, i);
                best.measure.objective += floor * variables.iter().map(slope).sum::<f64>();
            }
            Ok(best)
        })
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        let correlation = instance.data.correlation.select(&block.variables, par);
        match &block.solution {
            Solution::Covariance {
                covariance,
                multiplier,
            } => Unit(&covariance.0 - correlation.0 - &multiplier.0),
            _ => correlation,
        }
    }

    fn certify(
        &self,
        instance: &Instance<'_, T>,
        blocks: &[Arc<Block<T>>],
        squares: f64,
        par: Par,
    ) -> Measure {
        if let [only] = blocks {
            return only.measure;
        }
        let within = |block: &Arc<Block<T>>| {
            let correlation = instance.data.correlation.select(&block.variables, par);
            let part = instance
                .spread_of(&block.variables)
                .pose_covariance(&correlation);
            symmetric_sum(part.nrows(), |i, j| {
                if i == j {
                    0.0
                } else {
                    part[(i, j)].inner(part[(i, j)])
                }
            })
        };
        // Between the blocks the estimate is zero, so the objective has ½ΣSᵢⱼ² there.
        let between = (squares - blocks.iter().map(within).sum::<f64>()).max(0.0);
        let total = Measure::total(blocks.iter().map(|block| block.measure));
        Measure {
            objective: 0.5 * between + total.objective,
            ..total
        }
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            loss: Loss::Frobenius,
            noise: NoiseSearch::Spectrum,
            low_rank_grid: &[0.03, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2],
            low_rank_power: 1,
            ranking_iterations: usize::MAX,
            chooses_penalties_together: false,
            ranking_tol: self.0.is_none().then_some(RANKING_TOL),
        }
    }

    fn rough_losses(
        &self,
        train: &Instance<'_, T>,
        test: &Data<T>,
        penalties: &[f64],
    ) -> Option<Vec<f64>> {
        if self.0.is_some() {
            return None;
        }
        thresholding::losses(train, test, penalties)
    }

    fn advice(&self, estimate: &Estimate<T>) -> Vec<Diagnostic> {
        // A low rank was asked for, or a penalty of the user's decides it.
        let may_be_singular = estimate.low_rank() > 0.0 || self.0.is_some();
        // The residual bounds each entry's error, and n times that bounds an eigenvalue's.
        let margin = |block: &Block<T>| {
            let multiplied = block.variables.len() as f64 * block.measure.optimality;
            multiplied.max(SINGULAR)
        };
        let is_singular = |block: &Arc<Block<T>>| {
            !is_definite(&block.solution.covariance().0, margin(block), Par::Seq)
        };
        if may_be_singular
            || estimate.min_eigenvalue() > 0.0
            || !estimate.blocks.iter().any(is_singular)
        {
            return Vec::new();
        }
        let remedies = [Setting::AUTO_MIN_EIGENVALUE, Setting::PRECISION_BY_CV];
        vec![Diagnostic::new(Cause::Singular, &remedies.map(Remedy::Use))]
    }
}

/// Has `solve` work on the variables sorted by decreasing variance, if they `may_move`, and puts
/// the result back in order. An eigendecomposition keeps the small variables' digits only in such a
/// *graded* matrix.
pub(super) fn by_decreasing_variance<T: Scalar>(
    instance: &Instance<'_, T>,
    variables: &[usize],
    may_move: bool,
    solve: impl FnOnce(&[usize]) -> Result<Candidate<T>, Error>,
) -> Result<(Solution<T>, Measure), Error> {
    let mut graded = variables.to_vec();
    if may_move {
        sort_by_number(&mut graded, |&variable| -instance.spread[variable]);
    }
    let best = solve(&graded)?;
    let mut places: Vec<usize> = (0..graded.len()).collect();
    sort_by_number(&mut places, |&place| graded[place] as f64);
    let unit = |matrix| {
        Unit(gathered(
            &instance.spread_of(&graded).unpose_covariance(matrix),
            &places,
        ))
    };
    Ok((
        Solution::Covariance {
            covariance: unit(&best.matrix),
            multiplier: unit(&best.multiplier),
        },
        best.measure,
    ))
}

/// Chooses the method. `multiplier` is a guess at that of `Y ⪰ 0`.
pub(super) fn minimize<T: Scalar>(
    problem: &Problem<'_, T>,
    multiplier: Option<Posed<T>>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    if run.options().solver == Solver::Paper {
        let start = plus_diagonal(problem.target.0.clone(), |i| 1.0 + problem.noise[i]);
        return iterate(
            problem,
            DouglasRachford::plain().relaxation(PAPER_RELAXATION)?,
            start,
            run,
        );
    }
    if problem.custom.is_some_and(|custom| !custom.is_convex()) {
        let start = problem.target.0.clone();
        return iterate(problem, DouglasRachford::plain(), start, run);
    }
    let n = problem.spread.len();
    let mut multiplier = multiplier.unwrap_or_else(|| Posed(Mat::zeros(n, n)));
    if problem.custom.is_none()
        && let Some(direct) = problem.thresholded(run)?
        && run.is_finished(direct.measure.optimality)
    {
        return Ok(direct);
    }
    // The ascent's steps would serve only the largest of variables of mixed scale.
    if problem.custom.is_none() && !problem.is_mixed() {
        let ascended = ascent::ascend(problem, multiplier.0, run)?;
        if run.is_finished(ascended.measure.optimality) {
            return Ok(ascended);
        }
        multiplier = ascended.multiplier;
    }
    let start = problem.governing_point(&multiplier, FIRST_STEP);
    iterate(
        problem,
        DouglasRachford::new().step(FIRST_STEP)?,
        start,
        run,
    )
}
