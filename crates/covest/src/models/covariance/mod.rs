//! The covariance model, by the paper's Algorithm 1.
//!
//! Where thresholding the target already gives a semidefinite matrix, that is the answer. Otherwise every iteration
//! costs an eigendecomposition, and `splitting`'s acceleration keeps their number small.

pub(super) mod certificate;
mod graded;
pub(super) mod problem;

use std::marker::PhantomData;
use std::sync::Arc;

use faer::{Mat, Par};
use splitting::DouglasRachford;

use self::certificate::Candidate;
use self::graded::{Graded, OnGraded};
use self::problem::Problem;
use super::custom::CustomTerms;
use crate::control::{Error, Run, Solver, split_until_certified};
use crate::data::{Posed, Unit};
use crate::engine::{Block, Family, Instance, Loss, Measure, ModelKind, NoiseSearch, Solution, Tuning, Warm};
use crate::numeric::{Scalar, gathered, largest, plus_diagonal, symmetric_sum};

/// How many matrices of a block's size are held at the peak; most are the accelerator's memory.
const MATRICES_HELD: u64 = 46;
const PAPER_RELAXATION: f64 = 1.5;
const FIRST_STEP: f64 = 0.2;
/// Variables whose standard deviations differ by more than this are of mixed scale.
const MIXED: f64 = 30.0;
/// Their residual has reached the rounding of the large ones at so many units in the last place of the target's norm.
const ROUNDING: f64 = 1e3;

pub(super) struct Covariance(pub(super) Option<CustomTerms>);

impl<T: Scalar> Family<T> for Covariance {
    fn kind(&self) -> ModelKind {
        ModelKind::Covariance
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        if let Some(custom) = &self.0 {
            custom.check_size(instance.data.variables())?;
        }
        if instance.terms.standardize { instance.refuse_constants() } else { Ok(()) }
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
        warm: Option<&Warm<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        in_graded_order(instance, variables, self.0.is_none(), |variables| {
            let problem = Problem::new(instance, variables, self.0.as_ref(), run.par)?;
            minimize(
                &problem,
                warm.map(|warm| problem.spread.pose_covariance(&warm.multiplier(variables))),
                run,
            )
        })
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        let correlation = instance.data.correlation.select(&block.variables, par);
        match &block.solution {
            Solution::Covariance { covariance, multiplier } => {
                Unit(&covariance.0 - correlation.0 - &multiplier.0)
            }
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
            let part = instance.spread_of(&block.variables).pose_covariance(&correlation);
            symmetric_sum(part.nrows(), |i, j| if i == j { 0.0 } else { part[(i, j)].inner(part[(i, j)]) })
        };
        // Between the blocks the estimate is zero, which leaves a constant.
        let between = (squares - blocks.iter().map(within).sum::<f64>()).max(0.0);
        let total = Measure::total(blocks);
        Measure { objective: 0.5 * between + total.objective, ..total }
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            loss: Loss::Frobenius,
            noise: NoiseSearch::Spectrum,
            low_ranks: &[0.03, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2],
            low_rank_power: 1,
            ranking_iterations: usize::MAX,
            is_two_way: false,
            rough_tol: None,
        }
    }
}

/// Has `solve` work on the variables from the largest to the smallest, if they `may_move`. Only in that order does an
/// eigendecomposition keep the small ones' digits.
pub(super) fn in_graded_order<T: Scalar>(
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
    let unit = |matrix| Unit(gathered(&instance.spread_of(&graded).unpose_covariance(matrix), &places));
    Ok((
        Solution::Covariance { covariance: unit(&best.matrix), multiplier: unit(&best.multiplier) },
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
        return iterate(problem, DouglasRachford::plain().relaxation(PAPER_RELAXATION)?, start, run);
    }
    match problem.custom {
        Some(custom) if !custom.is_convex() => {
            return iterate(problem, DouglasRachford::plain(), problem.target.0.clone(), run);
        }
        Some(_) => {}
        None => {
            let direct = problem.thresholded(run.par)?;
            if direct.measure.optimality <= run.tol || run.exhausted().is_some() {
                return Ok(direct);
            }
        }
    }
    let n = problem.spread.len();
    let start = problem.governing_point(&multiplier.unwrap_or_else(|| Posed(Mat::zeros(n, n))), FIRST_STEP);
    iterate(problem, DouglasRachford::new().step(FIRST_STEP)?, start, run)
}

/// Runs `method` until an iterate is certified or the run ends, and gives the best that was measured.
fn iterate<T: Scalar>(
    problem: &Problem<'_, T>,
    method: DouglasRachford,
    start: Mat<T>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    let weights: Vec<f64> = problem.spread.iter().map(|spread| spread.powi(-2)).collect();
    let heaviest = largest(weights.iter().copied());
    let is_mixed = problem.spread.iter().any(|spread| spread * spread * heaviest > MIXED * MIXED);
    let rounding = ROUNDING * f64::EPSILON * problem.target.norm_l2();
    let (mut best, mut proxes) = (None::<Candidate<T>>, OnGraded(problem.splitting(run.par)?, PhantomData));
    let mut first_met = None;
    let mut stage = |method, start, floor: f64, run: &mut Run<'_>| {
        let state = split_until_certified(method, &mut proxes, start, run, |state, _, run| {
            let candidate = problem.certify(state, run.par)?;
            let optimality = candidate.measure.optimality;
            run.measured(optimality);
            if !best.as_ref().is_some_and(|best| best.measure.optimality < optimality) {
                best = Some(candidate);
            }
            // What needs a second stage is so degenerate that an entry's error can be far above its residual. So that stage
            // goes on to a thirtieth of the tolerance, if twice its iterations get it there.
            let is_ahead = state.first().1.is_some() && (optimality <= run.tol || first_met.is_some());
            let is_ahead = is_ahead && state.iterations() < 2 * *first_met.get_or_insert(state.iterations());
            Ok(match () {
                () if is_ahead => 30.0 * optimality,
                () if state.residual() < floor || first_met.is_some() => 0.0,
                () => optimality,
            })
        })?;
        let is_over =
            best.as_ref().is_some_and(|best| best.measure.optimality <= run.tol) || run.exhausted().is_some();
        Ok::<_, Error>((state, is_over))
    };
    let has_second_stage = is_mixed && run.options().solver == Solver::Auto;
    let (mut state, is_over) =
        stage(method, Graded(start, None), if has_second_stage { rounding } else { 0.0 }, run)?;
    if has_second_stage && !is_over {
        state =
            stage(method.step(state.step())?, Graded(state.governing().0.clone(), Some(&weights)), 0.0, run)?
                .0;
    }
    best.map_or_else(|| problem.certify(&state, run.par), Ok)
}
