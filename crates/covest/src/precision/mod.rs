//! The precision model. This file is the one place that chooses among its methods.
//!
//! | Problem | Method |
//! |---|---|
//! | one variable, or no penalty at all | a formula |
//! | the graphical lasso | [`descent`], then [`newton`] if that crawls |
//! | the same, with a nearly full graph | [`majorize`], accelerated |
//! | with noise or a low-rank penalty | a few sweeps of [`descent`] for a start, then [`newton`] |
//! | complex data, a user's terms, or wherever Newton's method is stuck | [`majorize`], accelerated |
//! | `Solver::Paper` | [`majorize`], as printed |

mod columns;
mod descent;
mod existence;
mod face;
mod hessian;
mod lasso;
mod majorize;
mod newton;
mod problem;

use std::any::Any;
use std::sync::Arc;

use faer::{Mat, Par};

use self::descent::{Outcome, Sweeps};
use self::problem::{Point, Problem, filter, keep_better};
use crate::data::Gram;
use crate::estimate::{Block, Certificate, Solution};
use crate::linalg::{Cholesky, plus_diagonal, product};
use crate::model::CustomTerms;
use crate::run::Run;
use crate::scaled::Scaled;
use crate::{Error, NoMinimizer, Scalar, Solver};

/// The sweeps, and the tolerance, of the graphical lasso that starts Newton's method on another model.
const STARTING_SWEEPS: usize = 4;
const STARTING_TOL: f64 = 1e-2;
/// The sweeps before each trial of Newton's method, and the steps of a trial.
const SWEEP_STAGES: [usize; 3] = [60, 400, 4_000];
const TRIAL_STEPS: usize = 4;
/// Splitting solves a well-conditioned dense graphical lasso in about 50 iterations. After this many, descent resumes.
const DENSE_ITERATIONS: usize = 250;
/// Splitting hands back to Newton's method at this share of the residual at which that got stuck.
const HANDBACK_SHARE: f64 = 0.03;
/// Most of them are the accelerator's memory.
const SPLITTING_MATRICES: u64 = 56;

/// How many matrices of a block's size are held at the peak.
pub(crate) fn matrices_held<T: Scalar>(scaled: &Scaled<'_, T>, solver: Solver) -> u64 {
    if solver == Solver::Paper || !T::IS_REAL || scaled.model.custom.any() {
        SPLITTING_MATRICES
    } else if scaled.is_noisy_precision() || scaled.model.low_rank > 0.0 {
        28
    } else {
        16
    }
}

pub(crate) fn solve<T: Scalar>(
    scaled: &Scaled<'_, T>,
    variables: Vec<usize>,
    warm: Option<Solution<T>>,
    run: &mut Run<'_>,
) -> Result<Block<T>, Error> {
    let problem = Problem::new(scaled, &variables, run.par);
    let custom = &scaled.model.custom;
    if T::IS_REAL && run.options().solver == Solver::Auto && !custom.any() {
        let problem = problem.cast::<f64>();
        let warm = warm.map(|warm| Solution { matrix: cast(warm.matrix), dual: cast(warm.dual) });
        let best = solve_real(&problem, warm, run)?;
        let (solution, certificate) = finish(&problem, best, true, run)?;
        return Ok(Block {
            variables,
            solution: Solution { matrix: cast(solution.matrix), dual: cast(solution.dual) },
            certificate,
        });
    }
    let best = if custom.any() {
        majorize::solve(&problem, custom, None, run)?
    } else if run.options().solver == Solver::Auto && problem.size() == 1 {
        None
    } else {
        existence::check(&problem, run)?;
        majorize::solve(&problem, custom, warm.map(|warm| warm.matrix), run)?
    };
    let (solution, certificate) = finish(&problem, best, !custom.any(), run)?;
    Ok(Block { variables, solution, certificate })
}

/// The best point found, or `None` to stand for the best diagonal matrix.
fn solve_real(
    problem: &Problem<f64>,
    warm: Option<Solution<f64>>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    if problem.size() == 1 {
        return Ok(None);
    }
    if run.exhausted().is_some() {
        return Ok(warm.and_then(|warm| problem.evaluate(warm.matrix, run.par)));
    }
    let mut best = if problem.is_unpenalized() && !problem.has_low_rank() {
        existence::check(problem, run)?;
        let signal =
            Cholesky::new(plus_diagonal(problem.correlation.clone(), |i| -problem.noise[i]), run.par);
        signal.and_then(|signal| problem.evaluate(signal.into_inverse(), run.par))
    } else if problem.is_graphical_lasso() {
        graphical_lasso(problem, warm.as_ref(), run)?
    } else {
        existence::check(problem, run)?;
        let start = warm.map(|warm| warm.matrix).or_else(|| {
            // With noise, an indefinite matrix still has an estimate, but its graphical lasso may have none.
            let start = graphical_lasso(
                &problem.graphical_lasso(),
                None,
                &mut run.preliminary(STARTING_TOL, STARTING_SWEEPS),
            );
            start.ok().flatten().map(|start| start.matrix)
        });
        start.and_then(|start| problem.evaluate(start, run.par))
    };
    // Newton's method is fast once the signs are nearly right. Where it gets stuck, splitting brings them closer.
    while !is_done(&best, run) {
        let Some(start) = best.or_else(|| problem.evaluate(problem.diagonal_solution(), run.par)) else {
            return Ok(None);
        };
        let point = newton::solve(problem, start, run);
        let (goal, is_at_rounding) = (HANDBACK_SHARE * point.optimality, newton::is_at_rounding(&point));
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

fn graphical_lasso(
    problem: &Problem<f64>,
    warm: Option<&Solution<f64>>,
    run: &mut Run<'_>,
) -> Result<Option<Point<f64>>, Error> {
    let Some(start) = descent::Start::new(problem, warm, run)? else { return Ok(None) };
    let mut best = None;
    // A nearly full graph makes each column a large linear system, and an eigendecomposition cheaper than a sweep.
    let dense_degree = (100.0 * (problem.size() as f64).powi(2)).cbrt();
    if sweep(problem, Sweeps::new(problem, &start, dense_degree, run.tol), &mut best, run)
        == Outcome::TooDense
    {
        best = warm.and_then(|warm| problem.evaluate(warm.matrix.clone(), run.par));
        run.stage(0.0, DENSE_ITERATIONS, |run| split(problem, &mut best, run))?;
        if !is_done(&best, run) {
            sweep(problem, Sweeps::new(problem, &start, f64::INFINITY, run.tol), &mut best, run);
        }
    }
    Ok(best)
}

/// Sweeps that crawl have often found the signs already, so between their stages Newton's method gets a few steps.
fn sweep(
    problem: &Problem<f64>,
    mut sweeps: Sweeps<'_>,
    best: &mut Option<Point<f64>>,
    run: &mut Run<'_>,
) -> Outcome {
    for stage in SWEEP_STAGES {
        let outcome = run.stage(0.0, stage, |run| sweeps.resume(best, run));
        if outcome != Outcome::Ended || is_done(best, run) {
            return outcome;
        }
        *best =
            best.take().map(|point| run.stage(0.0, TRIAL_STEPS, |run| newton::solve(problem, point, run)));
        if is_done(best, run) {
            return Outcome::Ended;
        }
    }
    Outcome::Stuck
}

/// Improves on `best` by accelerated splitting, if that fits in memory.
fn split(problem: &Problem<f64>, best: &mut Option<Point<f64>>, run: &mut Run<'_>) -> Result<(), Error> {
    if SPLITTING_MATRICES * (problem.size().pow(2) * size_of::<f64>()) as u64 > run.options().memory_limit {
        return Ok(());
    }
    let start = best.as_ref().map(|best| best.matrix.clone());
    if let Some(point) = majorize::solve(problem, &CustomTerms::default(), start, run)? {
        keep_better(best, point, run.tol);
    }
    Ok(())
}

fn is_done(best: &Option<Point<f64>>, run: &Run<'_>) -> bool {
    best.as_ref().is_some_and(|best| best.optimality <= run.tol) || run.exhausted().is_some()
}

fn finish<T: Scalar>(
    problem: &Problem<T>,
    best: Option<Point<T>>,
    has_default_terms: bool,
    run: &Run<'_>,
) -> Result<(Solution<T>, Certificate), Error> {
    let point = best
        .or_else(|| problem.evaluate(problem.diagonal_solution(), run.par))
        .ok_or(NoMinimizer::Unbounded)?;
    let certificate = Certificate {
        status: run.status(point.optimality),
        objective: point.objective + problem.objective_offset(),
        deviance: point.objective + problem.objective_offset()
            - problem.penalties(&point.matrix, &point.inverse),
        optimality: point.optimality,
        duality_gap: (has_default_terms && problem.is_graphical_lasso())
            .then(|| problem.duality_gap(&point, run.par))
            .flatten(),
        iterations: run.iterations(),
    };
    Ok((Solution { matrix: point.matrix, dual: point.inverse }, certificate))
}

/// Changes the type of the entries, without a copy when it is the same.
fn cast<T: Scalar, U: Scalar>(mut matrix: Mat<T>) -> Mat<U> {
    match (&mut matrix as &mut dyn Any).downcast_mut::<Mat<U>>() {
        Some(same) => std::mem::replace(same, Mat::new()),
        None => {
            Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| U::from_complex(matrix[(i, j)].to_complex()))
        }
    }
}

/// The certificate of the whole.
pub(crate) fn combine<T: Scalar>(blocks: &[Arc<Block<T>>]) -> Certificate {
    let certificates = || blocks.iter().map(|block| block.certificate);
    Certificate {
        objective: certificates().map(|certificate| certificate.objective).sum(),
        deviance: certificates().map(|certificate| certificate.deviance).sum(),
        optimality: certificates().map(|certificate| certificate.optimality).fold(0.0, f64::max),
        duality_gap: certificates().map(|certificate| certificate.duality_gap).sum(),
        ..Default::default()
    }
}

/// `BSBᴴ`, which between the blocks is the noisy model's gradient.
pub(crate) fn gradient_between_blocks<T: Scalar>(
    scaled: &Scaled<'_, T>,
    blocks: &[Arc<Block<T>>],
    par: Par,
) -> Gram<T> {
    let filters: Vec<Mat<T>> = blocks
        .iter()
        .map(|block| {
            let noise: Vec<f64> = block.variables.iter().map(|&i| scaled.noise[i]).collect();
            let observed = Cholesky::new(plus_diagonal(block.solution.dual.clone(), |i| noise[i]), par);
            filter(&observed.map_or_else(|| block.solution.matrix.clone(), Cholesky::into_inverse), &noise)
        })
        .collect();
    let times_filter = |mut matrix: Mat<T>| {
        for (block, filter) in blocks.iter().zip(&filters) {
            let columns =
                Mat::from_fn(matrix.nrows(), filter.nrows(), |i, j| matrix[(i, block.variables[j])]);
            let filtered = product(columns.as_ref(), filter.adjoint(), par);
            block
                .variables
                .iter()
                .zip(filtered.col_iter())
                .for_each(|(&j, column)| matrix.col_mut(j).copy_from(column));
        }
        matrix
    };
    match &scaled.data.correlation {
        Gram::Stored(matrix) => Gram::Stored(times_filter(times_filter(matrix.clone()).adjoint().to_owned())),
        Gram::Factored(factor) => Gram::Factored(times_filter(factor.clone())),
    }
}
