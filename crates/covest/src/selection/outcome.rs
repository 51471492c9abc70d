//! What a selection found.

use crate::control::{Cause, Diagnostic, Error, Status, Stop};
use crate::engine::{Estimate, PathPoint};
use crate::numeric::Scalar;

/// The outcome of a [`Selection`](crate::Selection).
#[derive(Clone, Debug)]
pub struct Selected<T: Scalar = f64> {
    pub(super) estimate: Estimate<T>,
    pub(super) path: Vec<PathPoint>,
    pub(super) chosen: Option<usize>,
    pub(super) is_on_edge: bool,
    pub(super) is_refit: bool,
    pub(super) interruption: Option<Stop>,
    pub(super) diagnostics: Vec<Diagnostic>,
}

impl<T: Scalar> Selected<T> {
    /// Takes the model's `refit`, if it made one and that is certified. `stop` is what may have
    /// cut it short.
    pub(super) fn take_refit(
        &mut self,
        refit: Option<Result<Estimate<T>, Error>>,
        stop: Option<Stop>,
    ) {
        match refit {
            None => {}
            Some(Ok(estimate)) if estimate.converged() => {
                self.estimate = estimate;
                self.is_refit = true;
            }
            Some(_) if stop.is_some() => self.interruption = stop,
            Some(_) => self.diagnostics.push(Diagnostic::new(Cause::NoRefit, &[])),
        }
    }

    /// The fit of all the data with the chosen parameters.
    pub fn estimate(&self) -> &Estimate<T> {
        &self.estimate
    }

    /// Whether that is [the fit without shrinkage](crate::Selection::refit).
    pub fn is_refit(&self) -> bool {
        self.is_refit
    }

    /// Every setting that was scored, in the order of the search.
    pub fn path(&self) -> &[PathPoint] {
        &self.path
    }

    /// The chosen setting. There is none if nothing had to be scored.
    pub fn chosen(&self) -> Option<&PathPoint> {
        self.chosen.map(|index| &self.path[index])
    }

    /// Whether the chosen penalty is the largest or the smallest that could be tried, so that a
    /// better one may lie beyond.
    pub fn is_on_edge(&self) -> bool {
        self.is_on_edge
    }

    /// The estimate's status, unless the search itself was cut short.
    pub fn status(&self) -> Status {
        self.interruption
            .map_or(self.estimate.status(), Status::from)
    }

    /// What the user should know about the data, the search and the estimate.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
