//! The settings, and the loop that drives the step.

use crate::anderson::Anderson;
use crate::balance::Balance;
use crate::error::{nonnegative, require};
use crate::stopping::Stopping;
use crate::{Control, Error, Problem, State, Status, StoppingRule};

/// The Douglas-Rachford method.
///
/// | Setting | Range | [`new`](Self::new) | [`plain`](Self::plain) |
/// |---|---|---|---|
/// | [`step`](Self::step) | above 0 | 1 | 1 |
/// | [`relaxation`](Self::relaxation) | above 0, at most 2 | 1.5 | 1 |
/// | [`adaptive_step`](Self::adaptive_step) | | on | off |
/// | [`anderson_memory`](Self::anderson_memory) | 0 to 100 | 10 | 0 |
/// | [`stopping_rule`](Self::stopping_rule) | | residual 1e-9 | residual 1e-9 |
/// | [`max_iter`](Self::max_iter) | any | 10,000 | 10,000 |
///
/// For convex functions whose sum has a minimiser, and a relaxation below 2, the iteration
/// converges. It also runs on non-convex functions, but **no convergence is guaranteed there**, and
/// a fixed point need not be a global minimiser. Use `plain` with a small step for those.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DouglasRachford {
    pub(crate) step: f64,
    pub(crate) relaxation: f64,
    pub(crate) adaptive_step: bool,
    pub(crate) anderson_memory: usize,
    pub(crate) stopping_rule: StoppingRule,
    pub(crate) max_iter: usize,
}

impl Default for DouglasRachford {
    fn default() -> Self {
        Self::new()
    }
}

impl DouglasRachford {
    /// The accelerated method, which needs no tuning.
    pub fn new() -> Self {
        Self {
            relaxation: 1.5,
            adaptive_step: true,
            anderson_memory: 10,
            ..Self::plain()
        }
    }

    /// The method with all extras off. Its iterates are exactly those of the paper's Algorithm 1.
    pub fn plain() -> Self {
        Self {
            step: 1.0,
            relaxation: 1.0,
            adaptive_step: false,
            anderson_memory: 0,
            stopping_rule: StoppingRule::Residual(1e-9),
            max_iter: 10_000,
        }
    }

    /// Sets the step of a fresh state, the paper's `γ`. A resumed state keeps its own.
    ///
    /// # Errors
    /// Unless it is finite and above 0.
    pub fn step(self, step: f64) -> Result<Self, Error> {
        Ok(Self {
            step: require(
                "step",
                step,
                step > 0.0 && step.is_finite(),
                "finite and above 0",
            )?,
            ..self
        })
    }

    /// Sets the relaxation, the paper's `α`.
    ///
    /// # Errors
    /// Unless it is above 0 and at most 2.
    pub fn relaxation(self, relaxation: f64) -> Result<Self, Error> {
        require(
            "relaxation",
            relaxation,
            relaxation > 0.0 && relaxation <= 2.0,
            "above 0 and at most 2",
        )?;
        Ok(Self { relaxation, ..self })
    }

    /// Lets the solver change the step, to balance its progress on the point against that on the
    /// subgradient.
    #[must_use]
    pub fn adaptive_step(self, adaptive_step: bool) -> Self {
        Self {
            adaptive_step,
            ..self
        }
    }

    /// Sets how many past iterations Anderson acceleration combines; 0 turns it off. Each costs two
    /// stored points.
    ///
    /// # Errors
    /// Above 100.
    pub fn anderson_memory(self, anderson_memory: usize) -> Result<Self, Error> {
        require(
            "anderson_memory",
            anderson_memory as f64,
            anderson_memory <= 100,
            "at most 100",
        )?;
        Ok(Self {
            anderson_memory,
            ..self
        })
    }

    /// Sets what counts as converged.
    ///
    /// # Errors
    /// Unless the rule's tolerance is finite and at least 0.
    pub fn stopping_rule(self, stopping_rule: StoppingRule) -> Result<Self, Error> {
        if let StoppingRule::Residual(tolerance) | StoppingRule::ObjectiveChange(tolerance) =
            stopping_rule
        {
            nonnegative("tolerance", tolerance)?;
        }
        Ok(Self {
            stopping_rule,
            ..self
        })
    }

    /// Sets the most iterations that one solve may take.
    #[must_use]
    pub fn max_iter(self, max_iter: usize) -> Self {
        Self { max_iter, ..self }
    }

    /// Minimises `problem` from `start`. Check the result's [`status`](State::status).
    ///
    /// # Errors
    /// If a prox fails, or the iterate stops being finite.
    pub fn solve<P: Problem>(
        &self,
        problem: &mut P,
        start: P::Point,
    ) -> Result<State<P::Point>, P::Error> {
        let mut state = State::new(start);
        self.resume(problem, &mut state, |_, _| Control::Continue)?;
        Ok(state)
    }

    /// Continues from `state`, which may be new or come from a nearby problem, and calls `observer`
    /// after every iteration. All memory is allocated before the first.
    ///
    /// # Errors
    /// If a prox fails, or the iterate stops being finite.
    pub fn resume<P: Problem>(
        &self,
        problem: &mut P,
        state: &mut State<P::Point>,
        mut observer: impl FnMut(&P, &State<P::Point>) -> Control,
    ) -> Result<Status, P::Error> {
        state.step.get_or_insert(self.step);
        state.status = Status::IterationLimit;
        let mut stopping = Stopping::new(self.stopping_rule);
        let mut balance = self.adaptive_step.then(|| Balance::new(state));
        let mut anderson = (self.anderson_memory > 0)
            .then(|| Anderson::new(self.anderson_memory, &state.governing));

        for iteration in 1..=self.max_iter {
            state.evaluate(problem)?;
            let control = observer(problem, state);
            if control == Control::Converged || stopping.is_met(problem, state)? {
                state.status = Status::Converged;
            } else if control == Control::Cancel {
                state.status = Status::Cancelled;
            }
            // The governing point stays where the proxes were last taken.
            if state.status != Status::IterationLimit || iteration == self.max_iter {
                break;
            }
            let residual = state.residual();
            if anderson
                .as_mut()
                .is_some_and(|anderson| anderson.undo_if_worse(&mut state.governing, residual))
            {
                continue;
            }
            if let Some(factor) = balance
                .as_mut()
                .and_then(|balance| balance.step_factor(state))
            {
                state.rescale(factor);
                if let Some(anderson) = &mut anderson {
                    anderson.restart();
                }
                continue;
            }
            state.advance(self.relaxation);
            if let Some(anderson) = &mut anderson {
                anderson.extrapolate(&mut state.governing, &state.gap, residual);
            }
        }
        Ok(state.status)
    }
}
