//! The one place that chooses among the latent model's methods.
//!
//! 1. Real data of some size go to the [`reduced`](super::reduced) problem, for as long as the
//!    factors are few and progress is quick.
//! 2. Douglas-Rachford splitting takes the rest.
//! 3. That stalls on singular data with a tiny penalty, where the precision matrix is huge. The
//!    reduced problem's steps follow the scale of that matrix, so it gets a longer turn.

use std::any::Any;

use faer::Mat;

use super::problem::{Point, Problem};
use super::proxes::{self, Proxes};
use super::reduced::Reduced;
use crate::control::{
    Error, Next, Run, Solver, Stagnation, split_until_certified, splitting_method,
};
use crate::numeric::{Scalar, cast};

/// Below this many variables, an eigendecomposition costs little more than a reduced step.
const REDUCED_SIZE: usize = 60;

/// When the reduced problem is given up.
struct Turn {
    /// After this many rounds in all, or this many without progress.
    rounds: usize,
    patience: usize,
    needs_few_factors: bool,
}

const FIRST_TURN: Turn = Turn {
    rounds: 20,
    patience: 2,
    needs_few_factors: true,
};
const LAST_TURN: Turn = Turn {
    rounds: 400,
    patience: 50,
    needs_few_factors: false,
};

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
        best = reduce(problem, &sparse, FIRST_TURN, run)?.or(best);
    }
    let mut best = best.map_or_else(start, Ok)?;

    if !run.is_finished(best.optimality) {
        split(problem, &mut best, run)?;
    }
    if !run.is_finished(best.optimality)
        && let Some(point) = reduce(problem, &best.sparse, LAST_TURN, run)?
        && point.optimality < best.optimality
    {
        best = point;
    }
    Ok(best)
}

/// Solves the reduced problem from `start`. Gives `None` if that method does not apply.
fn reduce<T: Scalar>(
    problem: &Problem<T>,
    start: &Mat<T>,
    turn: Turn,
    run: &mut Run<'_>,
) -> Result<Option<Point<T>>, Error> {
    let real = (problem as &dyn Any).downcast_ref::<Problem<f64>>();
    let Some(real) = real.filter(|_| run.options().solver == Solver::Auto) else {
        return Ok(None);
    };
    let reduced = Reduced::new(real);
    let mut stagnation = Stagnation::new(turn.patience);
    let mut next = reduced.evaluate(cast(start.clone()), None);
    let mut round = 0;
    while let Some(point) = next {
        let residual = reduced.residual(&point);
        run.measured(residual);
        let is_last = round == turn.rounds
            || stagnation.is_stuck(round, residual)
            || run.exhausted().is_some()
            || (turn.needs_few_factors && round > 0 && !point.has_few_factors());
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

/// Improves on `best` by Douglas-Rachford splitting.
fn split<T: Scalar>(
    problem: &Problem<T>,
    best: &mut Point<T>,
    run: &mut Run<'_>,
) -> Result<(), Error> {
    let method = splitting_method(run.options().solver);
    let start = proxes::governing_point(problem, best);
    split_until_certified(
        method,
        &mut Proxes::new(problem),
        start,
        run,
        |state, _, run| {
            let (sparse, hidden) = proxes::parts(state.second());
            let Some(point) = problem.evaluate(sparse, hidden)? else {
                return Ok(Next::until(f64::INFINITY, run.tol));
            };
            let optimality = point.optimality;
            run.measured(optimality);
            if optimality < best.optimality {
                *best = point;
            }
            problem.check_bounded(best)?;
            Ok(Next::until(optimality, run.tol))
        },
    )?;
    Ok(())
}
