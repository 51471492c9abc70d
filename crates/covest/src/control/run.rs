//! The limits on a fit, as its solvers see them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use faer::Par;

use super::options::{Options, Progress};
use super::status::Stop;
use crate::numeric::sparse::Monitor;

/// What all the work of one call shares: the clock, and whether the observer has cancelled.
#[derive(Clone)]
pub(crate) struct Budget {
    pub(crate) options: Options,
    /// See [`Progress::draw`].
    pub(crate) draw: Option<(usize, usize)>,
    deadline: Option<Instant>,
    cancelled: Arc<AtomicBool>,
}

impl Budget {
    pub(crate) fn start(options: &Options) -> Self {
        let deadline = options
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        Self {
            options: options.clone(),
            draw: None,
            deadline,
            cancelled: Arc::default(),
        }
    }

    /// The same clock, for fits that are only compared with each other. They stop at `tol`, unless
    /// the caller set a tolerance.
    pub(crate) fn for_ranking(&self, tol: f64) -> Self {
        let mut budget = self.clone();
        if !budget.options.is_tol_given {
            budget.options.tol = tol;
        }
        budget
    }

    /// Whether the observer has cancelled, or the time has run out.
    pub(crate) fn interruption(&self) -> Option<Stop> {
        if self.cancelled.load(Ordering::Relaxed) {
            Some(Stop::Cancelled)
        } else {
            self.deadline
                .filter(|&deadline| Instant::now() >= deadline)
                .map(|_| Stop::TimeLimit)
        }
    }
}

/// The work on one block: its threads, its tolerance, and its count of iterations.
#[derive(Clone)]
pub(crate) struct Run<'a> {
    budget: &'a Budget,
    pub(crate) par: Par,
    pub(crate) tol: f64,
    max_iter: usize,
    progress: Progress,
}

impl<'a> Run<'a> {
    pub(crate) fn new(budget: &'a Budget, l1: f64, variables: usize, par: Par) -> Self {
        let progress = Progress {
            l1,
            variables,
            iterations: 0,
            optimality: None,
            objective: None,
            draw: budget.draw,
            pass: None,
        };
        Self {
            budget,
            par,
            tol: budget.options.tol,
            max_iter: budget.options.max_iter,
            progress,
        }
    }

    /// Starts the count at `iterations`, for work that was done on these variables before.
    pub(crate) fn after(self, iterations: usize) -> Self {
        Self {
            progress: Progress {
                iterations,
                ..self.progress
            },
            ..self
        }
    }

    /// A run for a preliminary problem, whose iterations are not counted.
    pub(crate) fn preliminary(&self, tol: f64, max_iter: usize) -> Self {
        Self {
            tol,
            max_iter,
            ..Self::new(
                self.budget,
                self.progress.l1,
                self.progress.variables,
                self.par,
            )
        }
    }

    /// Runs one stage of the work, to its own tolerance and for at most so many more iterations.
    pub(crate) fn stage<R>(
        &mut self,
        tol: f64,
        iterations: usize,
        work: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let whole_tol = self.tol;
        let whole_max_iter = self.max_iter;
        self.tol = tol.max(whole_tol);
        self.max_iter = self
            .iterations()
            .saturating_add(iterations)
            .min(whole_max_iter);
        let result = work(self);
        self.tol = whole_tol;
        self.max_iter = whole_max_iter;
        result
    }

    pub(crate) fn budget(&self) -> &'a Budget {
        self.budget
    }

    pub(crate) fn options(&self) -> &Options {
        &self.budget.options
    }

    pub(crate) fn iterations(&self) -> usize {
        self.progress.iterations
    }

    /// Records the latest certificate, for the observer.
    pub(crate) fn measured(&mut self, optimality: f64) {
        self.progress.optimality = Some(optimality);
    }

    /// Counts an iteration, and says whether it must be the last.
    pub(crate) fn end_iteration(&mut self, objective: Option<f64>) -> Option<Stop> {
        self.progress.iterations += 1;
        self.reached(objective)
    }

    /// Reports an objective to the observer without counting an iteration, and says whether the run
    /// is over.
    pub(crate) fn reached(&self, objective: Option<f64>) -> Option<Stop> {
        self.report(Progress {
            objective,
            ..self.progress
        });
        self.exhausted()
    }

    /// Within an iteration, says whether to stop at once.
    pub(crate) fn interruption(&self) -> Option<Stop> {
        self.report(self.progress);
        self.budget.interruption()
    }

    /// The limit that has been reached, if any.
    pub(crate) fn exhausted(&self) -> Option<Stop> {
        self.budget
            .interruption()
            .or((self.progress.iterations >= self.max_iter).then_some(Stop::IterationLimit))
    }

    /// Whether nothing is left to do for an iterate of this `optimality`: it meets the tolerance,
    /// or a limit has been reached.
    pub(crate) fn is_finished(&self, optimality: f64) -> bool {
        optimality <= self.tol || self.exhausted().is_some()
    }

    fn report(&self, progress: Progress) {
        if let Some(observer) = &self.budget.options.observer
            && observer.0(&progress).is_break()
        {
            self.budget.cancelled.store(true, Ordering::Relaxed);
        }
    }
}

impl Monitor for Run<'_> {
    fn par(&self) -> Par {
        self.par
    }

    fn should_continue(&self, pass: Option<f64>) -> bool {
        self.report(Progress {
            pass,
            ..self.progress
        });
        self.budget.interruption().is_none()
    }
}
