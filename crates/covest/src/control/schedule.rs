//! When to pay for a certificate, and when to give up.

use splitting::{Control, DouglasRachford, Problem, State, StoppingRule};

use super::error::Error;
use super::run::Run;

/// Runs `method` until an iterate is certified, the run ends or progress does. `certify` gives an iterate's optimality,
/// and is told whether it is the last; the last iterate always goes to it.
pub(crate) fn split_until_certified<P: Problem<Error = splitting::Error>>(
    method: DouglasRachford,
    problem: &mut P,
    start: P::Point,
    run: &mut Run<'_>,
    mut certify: impl FnMut(&State<P::Point>, bool, &mut Run<'_>) -> Result<f64, Error>,
) -> Result<State<P::Point>, Error> {
    let mut schedule = Schedule::new(run.tol, f64::INFINITY, 8);
    // On mixed scales the residual reaches the rounding of the large entries while the small ones still improve.
    let (mut residuals, mut optimalities, mut latest) =
        (Stagnation::new(2_000), Stagnation::new(2_000), f64::INFINITY);
    let mut failure = None;
    let observer = |_: &P, state: &State<P::Point>| {
        let is_stuck = residuals.is_stuck(state.iterations(), state.residual())
            & optimalities.is_stuck(state.iterations(), latest);
        let is_last = run.end_iteration(None).is_some() || is_stuck;
        if !(schedule.is_due(state.residual()) || is_last) {
            return Control::Continue;
        }
        match certify(state, is_last, run) {
            Ok(optimality) => {
                latest = optimality;
                schedule.record(state.residual(), optimality);
                if optimality <= run.tol || is_last { Control::Cancel } else { Control::Continue }
            }
            Err(error) => {
                failure = Some(error);
                Control::Cancel
            }
        }
    };
    let mut state = State::new(start);
    method
        .stopping_rule(StoppingRule::Observer)?
        .max_iter(usize::MAX)
        .resume(problem, &mut state, observer)?;
    failure.map_or(Ok(state), Err)
}

/// A certificate costs about as much as an iteration, so it is taken only when a cheap signal, which shrinks in
/// proportion to it, predicts success; or now and then, to keep that proportion up to date.
pub(crate) struct Schedule {
    tol: f64,
    /// The optimality per unit of signal, as last measured.
    ratio: f64,
    iterations: usize,
    next_routine: usize,
}

impl Schedule {
    pub(crate) fn new(tol: f64, ratio: f64, first_routine: usize) -> Self {
        Self { tol, ratio, iterations: 0, next_routine: first_routine }
    }

    /// Counts an iteration, and says whether to certify it.
    pub(crate) fn is_due(&mut self, signal: f64) -> bool {
        self.iterations += 1;
        signal * self.ratio <= self.tol || self.iterations >= self.next_routine
    }

    pub(crate) fn record(&mut self, signal: f64, optimality: f64) {
        self.ratio = if optimality.is_finite() { optimality / signal } else { 2.0 * self.tol / signal };
        self.next_routine = self.iterations + 8 + self.iterations / 3;
    }
}

/// Notices that a measure has stopped falling.
pub(crate) struct Stagnation {
    best: f64,
    best_at: usize,
    patience: usize,
}

impl Stagnation {
    /// Allows `patience` iterations without progress, or as many as came before, if that is more.
    pub(crate) fn new(patience: usize) -> Self {
        Self { best: f64::INFINITY, best_at: 0, patience }
    }

    pub(crate) fn is_stuck(&mut self, iteration: usize, measure: f64) -> bool {
        if measure < 0.9 * self.best {
            (self.best, self.best_at) = (measure, iteration);
        }
        iteration - self.best_at > self.patience.max(self.best_at)
    }
}
