//! Runs the splitting of the covariance model, in one stage or two.
//!
//! The first stage uses the plain inner product. On variables of mixed scale it ends at the
//! rounding of the large ones, and a second stage goes on with the inner product of
//! [`scaled`](super::scaled).

use std::marker::PhantomData;
use std::sync::Arc;

use faer::Mat;
use splitting::{DouglasRachford, EntrywisePenalty, MatrixProblem, State};

use super::certificate::Candidate;
use super::problem::Problem;
use super::scaled::{OnScaledMatrices, ScaledMatrix};
use crate::control::{Error, Next, Run, Solver, split_until_certified};
use crate::numeric::Scalar;

/// The residual has reached rounding at this many units in the last place of the target's norm.
const ROUNDING_ULPS: f64 = 1e3;
/// A problem that needs the second stage is so degenerate that an entry's error can be far above
/// its residual. So that stage aims at the tolerance divided by this, for at most twice the
/// iterations that it took to meet the tolerance.
const EXTRA_ACCURACY: f64 = 30.0;

/// Runs `method` until an iterate is certified or the run ends, and gives the best that was
/// measured.
pub(super) fn iterate<T: Scalar>(
    problem: &Problem<'_, T>,
    method: DouglasRachford,
    start: Mat<T>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    let weights: Vec<f64> = problem
        .spread
        .iter()
        .map(|spread| spread.powi(-2))
        .collect();
    let has_second_stage = problem.is_mixed() && run.options().solver == Solver::Auto;
    let rounding = ROUNDING_ULPS * f64::EPSILON * problem.target.norm_l2();

    let mut proxes: Proxes<'_, T> = OnScaledMatrices(problem.splitting(run.par)?, PhantomData);
    let mut best = None;
    let start = ScaledMatrix {
        matrix: start,
        weights: None,
    };
    let mut state = split_until_certified(method, &mut proxes, start, run, |state, _, run| {
        let optimality = keep_best(problem, state, &mut best, run)?;
        if has_second_stage && state.residual() < rounding {
            return Ok(Next::Stop);
        }
        Ok(Next::until(optimality, run.tol))
    })?;

    let best_optimality = best
        .as_ref()
        .map_or(f64::INFINITY, |best| best.measure.optimality);
    if has_second_stage && !run.is_finished(best_optimality) {
        let start = ScaledMatrix {
            matrix: state.governing().matrix.clone(),
            weights: Some(&weights),
        };
        let mut first_certified_at = None;
        state = split_until_certified(
            method.step(state.step())?,
            &mut proxes,
            start,
            run,
            |state, _, run| {
                let optimality = keep_best(problem, state, &mut best, run)?;
                if optimality <= run.tol {
                    first_certified_at.get_or_insert(state.iterations());
                }
                Ok(match first_certified_at {
                    None => Next::Continue {
                        optimality,
                        goal: run.tol,
                    },
                    Some(first) if state.iterations() < 2 * first => {
                        Next::until(optimality, run.tol / EXTRA_ACCURACY)
                    }
                    Some(_) => Next::Stop,
                })
            },
        )?;
    }
    best.map_or_else(|| problem.certify(&state, run.par), Ok)
}

type Proxes<'a, T> = OnScaledMatrices<'a, MatrixProblem<T, Arc<dyn EntrywisePenalty>>>;

/// Measures an iterate, keeps it if it is the best so far, and gives its optimality.
fn keep_best<T: Scalar>(
    problem: &Problem<'_, T>,
    state: &State<ScaledMatrix<'_, T>>,
    best: &mut Option<Candidate<T>>,
    run: &mut Run<'_>,
) -> Result<f64, Error> {
    let candidate = problem.certify(state, run.par)?;
    let optimality = candidate.measure.optimality;
    run.measured(optimality);
    if best
        .as_ref()
        .is_none_or(|best| optimality <= best.measure.optimality)
    {
        *best = Some(candidate);
    }
    Ok(optimality)
}
