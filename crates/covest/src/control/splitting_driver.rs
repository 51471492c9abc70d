//! Runs Douglas-Rachford splitting under a model's own certificate.

use splitting::{Control, DouglasRachford, Problem, State, StoppingRule};

use super::error::Error;
use super::options::Solver;
use super::run::Run;
use super::schedule::{Schedule, Stagnation};

/// The first certificate is taken after this many iterations.
const FIRST_CHECK: usize = 8;
/// The iteration is given up after this many steps without progress.
const PATIENCE: usize = 2_000;

/// What a model tells the driver, once it has measured an iterate.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Next {
    Stop,
    /// Go on. The iterate had this `optimality`; measure again when `goal` should have been
    /// reached.
    Continue {
        optimality: f64,
        goal: f64,
    },
}

impl Next {
    /// Stops if `optimality` has reached `goal`.
    pub(crate) fn until(optimality: f64, goal: f64) -> Self {
        if optimality <= goal {
            Self::Stop
        } else {
            Self::Continue { optimality, goal }
        }
    }
}

/// The paper's Algorithm 1 as printed, or with acceleration and an adaptive step.
pub(crate) fn splitting_method(solver: Solver) -> DouglasRachford {
    match solver {
        Solver::Paper => DouglasRachford::plain(),
        Solver::Auto => DouglasRachford::new(),
    }
}

/// Runs `method` until `certify` stops it, the run reaches a limit, or progress ends.
///
/// `certify` gets an iterate whenever the [`Schedule`] expects success, and always the last one.
/// Its second argument says whether this is the last.
pub(crate) fn split_until_certified<P: Problem<Error = splitting::Error>>(
    method: DouglasRachford,
    problem: &mut P,
    start: P::Point,
    run: &mut Run<'_>,
    mut certify: impl FnMut(&State<P::Point>, bool, &mut Run<'_>) -> Result<Next, Error>,
) -> Result<State<P::Point>, Error> {
    let mut schedule = Schedule::new(run.tol, f64::INFINITY, FIRST_CHECK);
    // Both measures must stall. On mixed scales the residual stops at the rounding of the large
    // entries, while the small ones still improve.
    let mut residuals = Stagnation::new(PATIENCE);
    let mut optimalities = Stagnation::new(PATIENCE);
    let mut latest_optimality = f64::INFINITY;
    let mut failure = None;

    let observer = |_: &P, state: &State<P::Point>| {
        let is_residual_stuck = residuals.is_stuck(state.iterations(), state.residual());
        let is_optimality_stuck = optimalities.is_stuck(state.iterations(), latest_optimality);
        let is_last =
            run.end_iteration(None).is_some() || (is_residual_stuck && is_optimality_stuck);
        if !(schedule.is_due(state.residual()) || is_last) {
            return Control::Continue;
        }
        match certify(state, is_last, run) {
            Ok(Next::Continue { optimality, goal }) if !is_last => {
                latest_optimality = optimality;
                schedule.goal = goal;
                schedule.record(state.residual(), optimality);
                Control::Continue
            }
            Ok(_) => Control::Cancel,
            Err(error) => {
                failure = Some(error);
                Control::Cancel
            }
        }
    };
    let mut state = State::new(start);
    let method = method
        .stopping_rule(StoppingRule::Observer)?
        .max_iter(usize::MAX);
    method.resume(problem, &mut state, observer)?;
    failure.map_or(Ok(state), Err)
}
