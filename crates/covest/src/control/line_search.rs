//! Backtracking line search with Armijo's condition (Nocedal and Wright, 2006, Algorithm 3.1).
//!
//! A step of length `t` along a direction `p` gives *sufficient decrease* if
//! `f(x + tp) − f(x) ≤ c·t·∇fᵀp`, with `c = 10⁻⁴`.
//!
//! Near a minimum that change is smaller than the rounding error of `f`, and the test says nothing.
//! Such a step is *inconclusive*, and the caller judges it by the gradient instead, as in the
//! approximate Wolfe conditions of Hager and Zhang (2005).

use super::run::Run;

/// Armijo's constant `c`.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// A search along one direction.
pub(crate) struct LineSearch {
    /// The directional derivative `∇fᵀp`.
    pub(crate) slope: f64,
    /// A bound on the rounding error of `f`.
    pub(crate) rounding: f64,
    pub(crate) first_length: f64,
    /// What the length is multiplied by after each rejected step.
    pub(crate) contraction: f64,
    pub(crate) max_trials: usize,
}

/// What the objective says of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decrease {
    Sufficient,
    /// It is not shown to be sufficient, but the objective rose by no more than its rounding.
    Inconclusive,
    /// The objective rose.
    None,
}

impl LineSearch {
    /// Tries the lengths 1, ½, ¼, …
    pub(crate) fn halving(slope: f64, rounding: f64, max_trials: usize) -> Self {
        Self {
            slope,
            rounding,
            first_length: 1.0,
            contraction: 0.5,
            max_trials,
        }
    }

    /// Judges a step of this `length`, which changes the objective by `change`.
    pub(crate) fn decrease(&self, length: f64, change: f64) -> Decrease {
        let is_measurable = -self.slope > self.rounding;
        if is_measurable && change <= SUFFICIENT_DECREASE * length * self.slope {
            Decrease::Sufficient
        } else if change <= self.rounding {
            Decrease::Inconclusive
        } else {
            Decrease::None
        }
    }

    /// Calls `try_length` with ever shorter steps, and gives its first result. Gives `None` if the
    /// trials run out, or the run is interrupted.
    pub(crate) fn backtrack<R>(
        &self,
        run: &Run<'_>,
        mut try_length: impl FnMut(f64) -> Option<R>,
    ) -> Option<R> {
        let mut length = self.first_length;
        for _ in 0..self.max_trials {
            if run.interruption().is_some() {
                break;
            }
            if let Some(accepted) = try_length(length) {
                return Some(accepted);
            }
            length *= self.contraction;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use faer::Par;

    use super::{Decrease, LineSearch};
    use crate::control::{Budget, Options, Run};

    #[test]
    fn a_step_that_overshoots_is_halved_until_it_pays() {
        // From x = 1 along −8, f = x² has the slope −16, and its minimum at the length 1/8.
        let search = LineSearch::halving(-16.0, 1e-15, 12);
        let budget = Budget::start(&Options::new());
        let length = search.backtrack(&Run::new(&budget, 0.0, 1, Par::Seq), |length| {
            let change = (1.0 - 8.0 * length).powi(2) - 1.0;
            (search.decrease(length, change) == Decrease::Sufficient).then_some(length)
        });
        assert_eq!(length, Some(0.125));
    }

    #[test]
    fn a_decrease_below_rounding_proves_nothing() {
        let search = LineSearch::halving(-1e-17, 1e-15, 12);
        assert_eq!(search.decrease(1.0, -1e-16), Decrease::Inconclusive);
        assert_eq!(search.decrease(1.0, 1e-14), Decrease::None);
        assert_eq!(search.decrease(1.0, f64::NAN), Decrease::None);
    }
}
