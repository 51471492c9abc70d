//! Accelerated ascent on the dual of the covariance model (Beck and Teboulle, 2009).
//!
//! At the multiplier `Z ⪰ 0`, the Lagrangian's minimiser `Y` is a soft threshold, and the dual has
//! the gradient `−Y`, with a Lipschitz constant of 1. So a projected step is `Z ← (Z − Y)₊`.
//!
//! Each step costs an eigendecomposition, as one of splitting does. But it needs no step size and no
//! memory, and on most tables it takes fewer. Splitting takes over where it is slow.

use faer::Mat;
use spectral_prox::Workspace;
use splitting::Vector;

use super::certificate::{Candidate, make_semidefinite};
use super::problem::Problem;
use crate::control::{Error, Run, Schedule};
use crate::numeric::{Scalar, symmetric_max};

const MAX_STEPS: usize = 30;
/// A first guess at the optimality, over the largest entry of a step.
const FIRST_RATIO: f64 = 1.5;

/// Goes from the multiplier `start`, and gives the last iterate.
pub(super) fn ascend<T: Scalar>(
    problem: &Problem<'_, T>,
    start: Mat<T>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    let n = start.nrows();
    let spread = &problem.spread;
    let mut workspace = Workspace::new(n, run.par);
    let mut schedule = Schedule::new(run.tol, FIRST_RATIO, MAX_STEPS);
    let mut extrapolated = start.clone();
    let mut last = start;
    let mut momentum = 1.0_f64;
    let mut steps = 0;
    loop {
        let mut stepped = problem.lagrangian_minimizer(&extrapolated);
        stepped.combine(-1.0, 1.0, &extrapolated);
        let mut multiplier = Mat::zeros(n, n);
        workspace.map_eigenvalues(stepped.as_ref(), multiplier.as_mut(), |values| {
            values.iter_mut().for_each(|value| *value = value.max(0.0));
            Ok(())
        })?;
        steps += 1;
        let is_last = run.end_iteration(None).is_some() || steps == MAX_STEPS;

        let mut step = extrapolated;
        step.combine(-1.0, 1.0, &multiplier);
        let signal = symmetric_max(n, |i, j| step[(i, j)].modulus() / (spread[i] * spread[j]));
        if schedule.is_due(signal) || is_last {
            // What the projection cut off is complementary to the multiplier.
            stepped.combine(-1.0, 1.0, &multiplier);
            let sparse = problem.lagrangian_minimizer(&multiplier);
            let matrix = make_semidefinite(sparse, spread, run.par)?;
            let candidate = problem.measure(matrix, &stepped, multiplier.clone());
            let optimality = candidate.measure.optimality;
            run.measured(optimality);
            if is_last || optimality <= run.tol {
                return Ok(candidate);
            }
            schedule.record(signal, optimality);
        }

        // The momentum starts afresh once it opposes the step (O'Donoghue and Candès, 2015).
        let mut moved = last;
        moved.combine(-1.0, 1.0, &multiplier);
        if moved.dot(&step) < 0.0 {
            momentum = 1.0;
        }
        let next_momentum = 0.5 + (0.25 + momentum * momentum).sqrt();
        extrapolated = moved;
        extrapolated.combine((momentum - 1.0) / next_momentum, 1.0, &multiplier);
        momentum = next_momentum;
        last = multiplier;
    }
}
