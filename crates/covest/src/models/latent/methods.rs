//! The one place that chooses among the latent model's methods.
//!
//! 1. Real data of some size go to the [`reduced`](super::reduced) problem, for as long as the
//!    factors are few and progress is quick.
//! 2. Douglas-Rachford splitting takes the rest.
//! 3. That can stall on singular data with a tiny penalty, where the precision matrix is huge.
//!    Newton steps with the reduced problem's whole [`hessian`](super::hessian) do not depend on
//!    that scale.

use std::any::Any;

use faer::Mat;

use super::problem::{Point, Problem};
use super::proxes::{self, Proxes};
use super::reduced::Reduced;
use crate::control::{Error, Run, Solver, Stagnation, split_equilibrated};
use crate::models::precision::proximal_newton;
use crate::numeric::{Scalar, cast};

/// Below this many variables, an eigendecomposition costs little more than a reduced step.
const REDUCED_SIZE: usize = 60;
/// The reduced problem is given up after this many rounds in all, or this many without progress.
const MAX_ROUNDS: usize = 20;
const PATIENCE: usize = 2;

/// The best point that is found from `sparse` and `factors`.
pub(super) fn solve<T: Scalar>(
    problem: &Problem<T>,
    sparse: Mat<T>,
    factors: Mat<T>,
    run: &mut Run<'_>,
) -> Result<Point<T>, Error> {
    let start = || {
        let point = problem.evaluate_factors(sparse.clone(), factors.clone())?;
        point.ok_or(Error::SingularEstimate)
    };
    // With no factors, the start may be the answer. With some, it is that of another problem, and
    // need not be measured.
    let mut best = (factors.ncols() == 0).then(start).transpose()?;
    let is_finished = best
        .as_ref()
        .is_some_and(|best| run.is_finished(best.optimality));
    if !is_finished && problem.size() >= REDUCED_SIZE {
        best = reduce(problem, &sparse, run)?.or(best);
    }
    let mut best = best.map_or_else(start, Ok)?;

    if !run.is_finished(best.optimality) {
        split(problem, &mut best, run)?;
    }
    if !run.is_finished(best.optimality)
        && let Some(point) = finish_by_newton(problem, &best.sparse, run)?
        && point.optimality < best.optimality
    {
        best = point;
    }
    Ok(best)
}

/// The reduced problem, unless the data are complex or the paper's solver is asked for.
fn reduced<'a, T: Scalar>(problem: &'a Problem<T>, run: &Run<'_>) -> Option<Reduced<'a>> {
    let real = (problem as &dyn Any).downcast_ref()?;
    (run.options().solver == Solver::Auto).then(|| Reduced::new(real))
}

/// Solves the reduced problem from `start`, by L-BFGS. Gives `None` if that does not apply.
fn reduce<T: Scalar>(
    problem: &Problem<T>,
    start: &Mat<T>,
    run: &mut Run<'_>,
) -> Result<Option<Point<T>>, Error> {
    let Some(reduced) = reduced(problem, run) else {
        return Ok(None);
    };
    let mut stagnation = Stagnation::new(PATIENCE);
    let mut next = reduced.evaluate(cast(start.clone()), None);
    let mut round = 0;
    while let Some(point) = next {
        let residual = reduced.residual(&point);
        run.measured(residual);
        let is_last = round == MAX_ROUNDS
            || stagnation.is_stuck(round, residual)
            || run.exhausted().is_some()
            || (round > 0 && !point.has_few_factors());
        round += 1;
        if residual > run.tol && !is_last {
            next = Some(reduced.round(point, residual, run));
            continue;
        }

        let sparse = cast(point.sparse.clone());
        let measured = problem.evaluate_factors(sparse, cast(point.factors()))?;
        if is_last || (measured.as_ref()).is_none_or(|found| found.optimality <= run.tol) {
            return Ok(measured);
        }
        // The eigenvectors were not yet accurate enough.
        next = reduced.evaluate(point.sparse, None);
    }
    Ok(None)
}

/// The same by proximal Newton steps.
fn finish_by_newton<T: Scalar>(
    problem: &Problem<T>,
    start: &Mat<T>,
    run: &mut Run<'_>,
) -> Result<Option<Point<T>>, Error> {
    let Some(reduced) = reduced(problem, run) else {
        return Ok(None);
    };
    let Some(start) = reduced.evaluate(cast(start.clone()), None) else {
        return Ok(None);
    };
    let point = proximal_newton(&reduced, start, run);
    let factors = cast(point.factors());
    problem.evaluate_factors(cast(point.sparse), factors)
}

/// Improves on `best` by Douglas-Rachford splitting.
fn split<T: Scalar>(
    problem: &Problem<T>,
    best: &mut Point<T>,
    run: &mut Run<'_>,
) -> Result<(), Error> {
    let start = proxes::start(problem, best);
    split_equilibrated(&mut Proxes::new(problem), start, run, |pair| {
        let (sparse, hidden) = proxes::parts(&pair);
        let Some(point) = problem.evaluate(sparse, hidden)? else {
            return Ok(f64::INFINITY);
        };
        let optimality = point.optimality;
        if optimality < best.optimality {
            *best = point;
        }
        problem.check_bounded(best)?;
        Ok(optimality)
    })
}
