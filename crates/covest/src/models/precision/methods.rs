//! The one place that chooses among the precision model's methods.
//!
//! | Problem | Method |
//! |---|---|
//! | one variable, or no penalty at all | a formula |
//! | a large graphical lasso, with noise or without, most of whose correlations are below the penalty | [`large`](super::large), and where that stalls, as below |
//! | the graphical lasso | [`descent`], then [`newton`] if that is slow |
//! | the same, with a nearly full graph | [`majorize`], accelerated |
//! | with noise or a low-rank penalty | a rough [`descent`] for a start, then [`newton`] |
//! | the same, where that is stuck or slow on a small problem | [`support`] |
//! | complex data, a user's terms, or wherever Newton's method is stuck | [`majorize`], accelerated |
//! | `Solver::Paper` | [`majorize`], as printed |

use faer::Mat;

use super::columns::SweepsEnd;
use super::descent::{self, DenseWarmStart, Sweeps};
use super::problem::{Point, Problem, keep_better};
use super::{existence, majorize, newton, support};
use crate::control::{Error, Run};
use crate::numeric::{Cholesky, lower_triangle, plus_diagonal};

/// The sweeps, and the tolerance, of the graphical lasso that starts Newton's method on another
/// model.
const STARTING_SWEEPS: usize = 60;
const STARTING_TOL: f64 = 1e-2;
/// Its ridge, as a share of the noise.
const STARTING_RIDGE: f64 = 0.05;
/// The sweeps before each trial of Newton's method, and the steps of a trial.
const SWEEP_STAGES: [usize; 3] = [60, 400, 4_000];
const TRIAL_STEPS: usize = 4;
/// Splitting solves a well-conditioned dense graphical lasso in about 50 iterations. After this
/// many, descent resumes.
const DENSE_ITERATIONS: usize = 250;
/// Up to this many variables, steps with the whole Hessian take over from conjugate gradients, if
/// two steps of those leave more than [`FAST_SHARE`] of the residual.
const SUPPORT_SIZE: usize = 150;
const FAST_SHARE: f64 = 0.6;
/// A support with more entries is first thinned by splitting, for at most [`CLEARING_ITERATIONS`].
const LARGE_SUPPORT: usize = 1_000;
const CLEARING_ITERATIONS: usize = 2_000;
/// Splitting hands back to Newton's method at this share of the residual at which that got stuck.
const HANDBACK_SHARE: f64 = 0.03;
/// How many matrices splitting holds. Most are the memory of Anderson acceleration.
pub(super) const SPLITTING_MATRICES: u64 = 56;

/// The best point found, or `None` to stand for the best diagonal matrix.
pub(super) fn solve_real(
    problem: &Problem<f64>,
    warm: Option<DenseWarmStart>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    if problem.size() == 1 {
        return Ok(None);
    }
    if run.exhausted().is_some() {
        return Ok(warm.and_then(|warm| problem.evaluate(warm.precision, run.par)));
    }
    let best = if problem.is_unpenalized() && !problem.has_low_rank() {
        existence::check(problem, run)?;
        let signal = Cholesky::new(
            plus_diagonal(problem.correlation.clone(), |i| -problem.noise[i]),
            run.par,
        );
        signal.and_then(|signal| problem.evaluate(signal.into_inverse(), run.par))
    } else if problem.is_graphical_lasso() {
        graphical_lasso(problem, warm.as_ref(), run)?
    } else {
        existence::check(problem, run)?;
        let start = warm
            .map(|warm| warm.precision)
            .or_else(|| cold_start(problem, run));
        start.and_then(|start| problem.evaluate(start, run.par))
    };
    improve(problem, best, run)
}

/// A start for the noisy model: the graphical lasso, solved just well enough to have its support. A
/// ridge keeps its precision from the large values at which the noisy objective is flat.
fn cold_start(problem: &Problem<f64>, run: &Run<'_>) -> Option<Mat<f64>> {
    let n = problem.size();
    let mut plain = problem.graphical_lasso();
    for i in 0..n {
        plain.penalty[(i, i)] += STARTING_RIDGE * problem.noise[i];
    }
    let least = lower_triangle(n)
        .filter(|&(i, j)| i != j && plain.penalty[(i, j)] > 0.0)
        .map(|at| plain.penalty[at])
        .fold(f64::INFINITY, f64::min);
    let run = &mut run.preliminary(STARTING_TOL.min(0.3 * least).max(run.tol), STARTING_SWEEPS);
    // With noise, an indefinite matrix still has an estimate, but its graphical lasso may have
    // none.
    graphical_lasso(&plain, None, run)
        .ok()
        .flatten()
        .map(|start| start.matrix)
}

/// Newton's method is fast once the signs are nearly right. Where it gets stuck, splitting brings
/// them closer.
pub(super) fn improve(
    problem: &Problem<f64>,
    mut best: Option<Point<f64>>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    if problem.size() <= SUPPORT_SIZE && !problem.is_graphical_lasso() && !is_done(&best, run) {
        solve_small(problem, &mut best, run)?;
    }
    while !is_done(&best, run) {
        let Some(start) = best.or_else(|| problem.evaluate(problem.diagonal_solution(), run.par))
        else {
            return Ok(None);
        };
        let point = newton::solve(problem, start, run);
        let goal = HANDBACK_SHARE * point.optimality;
        let is_at_rounding = newton::is_at_rounding(&point);
        best = Some(point);
        if is_at_rounding || is_done(&best, run) {
            break;
        }
        run.stage(goal, usize::MAX, |run| split(problem, &mut best, run))?;
        if best.as_ref().is_some_and(|best| best.optimality > goal) {
            break;
        }
    }
    Ok(best)
}

/// Solves one of a series of similar problems from the last one's solution, without coordinate
/// descent, which was slow on that.
pub(super) fn solve_nearby(
    problem: &Problem<f64>,
    start: Mat<f64>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    let is_small = problem.size() <= SUPPORT_SIZE && support::size(&start) <= 2 * LARGE_SUPPORT;
    let mut best = problem.evaluate(start, run.par);
    if is_small {
        best = best.map(|start| support::solve(problem, start, run));
    }
    improve(problem, best, run)
}

/// Takes Newton-CG steps for as long as they cut the residual well, and then steps with the whole
/// Hessian.
fn solve_small(
    problem: &Problem<f64>,
    best: &mut Option<Point<f64>>,
    run: &mut Run<'_>,
) -> Result<(), Error> {
    while let Some(start) = best
        .take()
        .or_else(|| problem.evaluate(problem.diagonal_solution(), run.par))
    {
        let before = start.matrix.clone();
        let goal = FAST_SHARE * start.optimality;
        let point = best.insert(run.stage(0.0, 2, |run| newton::solve(problem, start, run)));
        let is_slow = point.optimality > goal;
        let has_more_entries = support::size(&point.matrix) > support::size(&before);
        if is_done(best, run) {
            return Ok(());
        }
        if is_slow {
            // Steps that failed leave many small entries behind, so they are undone.
            if has_more_entries && let Some(earlier) = problem.evaluate(before, run.par) {
                *best = Some(earlier);
            }
            break;
        }
    }
    // Splitting clears a large support far more cheaply.
    if best
        .as_ref()
        .is_some_and(|best| support::size(&best.matrix) > LARGE_SUPPORT)
    {
        run.stage(0.0, CLEARING_ITERATIONS, |run| split(problem, best, run))?;
    }
    *best = best.take().map(|start| support::solve(problem, start, run));
    Ok(())
}

fn graphical_lasso(
    problem: &Problem<f64>,
    warm: Option<&DenseWarmStart>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    let Some(start) = descent::Start::new(problem, warm, run)? else {
        return Ok(None);
    };
    let mut best = None;
    // A nearly full graph makes each column a large linear system, and an eigendecomposition
    // cheaper than a sweep.
    let dense_degree = (100.0 * (problem.size() as f64).powi(2)).cbrt();
    let sweeps = Sweeps::new(problem, &start, dense_degree, run.tol);
    if sweep(problem, sweeps, &mut best, run) == SweepsEnd::TooDense {
        best = warm.and_then(|warm| problem.evaluate(warm.precision.clone(), run.par));
        run.stage(0.0, DENSE_ITERATIONS, |run| split(problem, &mut best, run))?;
        if !is_done(&best, run) {
            sweep(
                problem,
                Sweeps::new(problem, &start, f64::INFINITY, run.tol),
                &mut best,
                run,
            );
        }
    }
    Ok(best)
}

/// Runs the sweeps in stages. Slow sweeps have often found the signs already, so after each stage
/// Newton's method gets a few steps.
fn sweep(
    problem: &Problem<f64>,
    mut sweeps: Sweeps<'_>,
    best: &mut Option<Point<f64>>,
    run: &mut Run<'_>,
) -> SweepsEnd {
    for stage in SWEEP_STAGES {
        let outcome = run.stage(0.0, stage, |run| sweeps.resume(best, run));
        if outcome != SweepsEnd::Ended || is_done(best, run) {
            return outcome;
        }
        *best = best
            .take()
            .map(|point| run.stage(0.0, TRIAL_STEPS, |run| newton::solve(problem, point, run)));
        if is_done(best, run) {
            return SweepsEnd::Ended;
        }
    }
    SweepsEnd::Stuck
}

/// Improves on `best` by accelerated splitting, if that fits in memory.
fn split(
    problem: &Problem<f64>,
    best: &mut Option<Point<f64>>,
    run: &mut Run<'_>,
) -> Result<(), Error> {
    if SPLITTING_MATRICES * (problem.size().pow(2) * size_of::<f64>()) as u64
        > run.options().memory_limit
    {
        return Ok(());
    }
    let start = best.as_ref().map(|best| best.matrix.clone());
    if let Some(point) = majorize::solve(problem, None, start, run)? {
        keep_better(best, point, run.tol);
    }
    Ok(())
}

fn is_done(best: &Option<Point<f64>>, run: &Run<'_>) -> bool {
    best.as_ref().is_some_and(|best| best.optimality <= run.tol) || run.exhausted().is_some()
}
