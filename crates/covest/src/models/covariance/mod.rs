//! The covariance model, `½‖Y − S + D‖² + μ₀ tr(Y) + μ₁‖Y‖₁` over `Y ⪰ 0`, by the paper's
//! Algorithm 1.
//!
//! Where soft-thresholding `S − D − μ₀I` already gives a semidefinite matrix, that is the answer.
//! Otherwise every iteration costs an eigendecomposition, and Anderson acceleration keeps their
//! number small.

pub(super) mod certificate;
mod iteration;
pub(super) mod problem;
mod scaled;

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::DouglasRachford;

use self::certificate::Candidate;
use self::iteration::iterate;
use self::problem::Problem;
use super::custom::CustomTerms;
use crate::control::{Error, Run, Solver};
use crate::data::{Posed, Unit};
use crate::engine::{
    Block, Family, Instance, Loss, Measure, ModelKind, NoiseSearch, Solution, Tuning, WarmStart,
};
use crate::numeric::{Scalar, gathered, plus_diagonal, symmetric_sum};

/// How many matrices of a block's size are held at the peak; most are the accelerator's memory.
const MATRICES_HELD: u64 = 46;
/// The relaxation of the paper's solver.
const PAPER_RELAXATION: f64 = 1.5;
/// The step of Douglas-Rachford before it is adapted.
const FIRST_STEP: f64 = 0.2;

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
        by_decreasing_variance(instance, variables, self.0.is_none(), |variables| {
            let problem = Problem::new(instance, variables, self.0.as_ref(), run.par)?;
            let multiplier =
                warm.map(|warm| problem.spread.pose_covariance(&warm.multiplier(variables)));
            minimize(&problem, multiplier, run)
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
            ranking_tol: None,
        }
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
        graded.sort_by(|&a, &b| instance.spread[b].total_cmp(&instance.spread[a]));
    }
    let best = solve(&graded)?;
    let mut places: Vec<usize> = (0..graded.len()).collect();
    places.sort_by_key(|&place| graded[place]);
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
    match problem.custom {
        Some(custom) if !custom.is_convex() => {
            return iterate(
                problem,
                DouglasRachford::plain(),
                problem.target.0.clone(),
                run,
            );
        }
        Some(_) => {}
        None => {
            let direct = problem.thresholded(run.par)?;
            if run.is_finished(direct.measure.optimality) {
                return Ok(direct);
            }
        }
    }
    let n = problem.spread.len();
    let start = problem.governing_point(
        &multiplier.unwrap_or_else(|| Posed(Mat::zeros(n, n))),
        FIRST_STEP,
    );
    iterate(
        problem,
        DouglasRachford::new().step(FIRST_STEP)?,
        start,
        run,
    )
}
