//! When the iteration ends, and how it says so.

use crate::vector::norm;
use crate::{Error, Problem, State};

/// What counts as converged.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum StoppingRule {
    /// The two proxes are within this distance of each other, relative to the size of the iterates.
    Residual(f64),
    /// The objective changed by at most this fraction in one iteration. This is the paper's rule;
    /// it can stop far from the minimiser when progress is slow.
    ObjectiveChange(f64),
    /// Only the observer decides, by returning [`Control::Converged`].
    Observer,
}

/// An observer's answer after each iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Control {
    /// Go on.
    Continue,
    /// Stop, with [`Status::Converged`].
    Converged,
    /// Stop, with [`Status::Cancelled`].
    Cancel,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Status {
    /// The stopping rule was met.
    Converged,
    /// The iterations ran out first.
    IterationLimit,
    /// The observer cancelled.
    Cancelled,
}

/// A rule, with what it remembers during one solve.
pub(crate) struct Stopping {
    rule: StoppingRule,
    remembered: Option<f64>,
}

impl Stopping {
    pub(crate) fn new(rule: StoppingRule) -> Self {
        Self {
            rule,
            remembered: None,
        }
    }

    pub(crate) fn is_met<P: Problem>(
        &mut self,
        problem: &P,
        state: &State<P::Point>,
    ) -> Result<bool, Error> {
        Ok(match self.rule {
            StoppingRule::Residual(tolerance) => {
                // The first residual gives a scale where the iterates tend to 0.
                let floor = tolerance * *self.remembered.get_or_insert(state.residual());
                state.residual()
                    <= tolerance * norm(state.first()).max(norm(state.governing())).max(floor)
            }
            StoppingRule::ObjectiveChange(tolerance) => {
                let objective = problem.objective(state).ok_or(Error::NoObjective)?;
                let last = self
                    .remembered
                    .replace(objective)
                    .filter(|last| last.is_finite());
                last.is_some_and(|last| (objective - last).abs() <= tolerance * last.abs())
            }
            StoppingRule::Observer => false,
        })
    }
}
