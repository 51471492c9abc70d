//! The Douglas-Rachford step: the paper's Algorithm 1, in any space.

use crate::vector::norm;
use crate::{Error, Problem, Status, Vector};

/// Where the iteration stands. It is both the result of a solve and the warm start of the next.
///
/// [`first`](Self::first) and [`second`](Self::second) converge to the same minimiser. Each lies in
/// the domain of its own function and has that function's structure, such as low rank or exact
/// zeros.
#[derive(Clone, Debug)]
pub struct State<V> {
    pub(crate) governing: V,
    first: V,
    second: V,
    /// `second − first`, the direction of the next move.
    pub(crate) gap: V,
    residual: f64,
    pub(crate) step: Option<f64>,
    iterations: usize,
    pub(crate) status: Status,
}

impl<V: Vector> State<V> {
    /// A state that has made no iteration yet.
    pub fn new(start: V) -> Self {
        Self {
            first: start.clone(),
            second: start.clone(),
            gap: start.clone(),
            governing: start,
            residual: f64::INFINITY,
            step: None,
            iterations: 0,
            status: Status::IterationLimit,
        }
    }

    /// Takes both proxes at the governing point.
    pub(crate) fn evaluate<P: Problem<Point = V>>(
        &mut self,
        problem: &mut P,
    ) -> Result<(), P::Error> {
        let step = self.step();
        problem.prox_first(&self.governing, step, &mut self.first)?;
        self.second.assign(&self.first);
        self.second.combine(2.0, -1.0, &self.governing);
        problem.prox_second(&mut self.second, step)?;
        self.gap.assign(&self.second);
        self.gap.combine(1.0, -1.0, &self.first);

        self.iterations += 1;
        self.residual = norm(&self.gap);
        if self.residual.is_finite() {
            Ok(())
        } else {
            Err(Error::NotFinite {
                iteration: self.iterations,
            }
            .into())
        }
    }

    /// Moves the governing point.
    pub(crate) fn advance(&mut self, relaxation: f64) {
        self.governing.combine(1.0, relaxation, &self.gap);
    }

    /// Changes the step, and the governing point with it, so that `first` and its subgradient stay
    /// as they are.
    pub(crate) fn rescale(&mut self, factor: f64) {
        self.governing.combine(factor, 1.0 - factor, &self.first);
        self.step = Some(self.step() * factor);
    }

    /// The sequence that drives the iteration, the paper's `C⁽ᵏ⁾`. It does not converge to the
    /// minimiser, but `(governing − first)/step` is a subgradient of the first function at `first`.
    pub fn governing(&self) -> &V {
        &self.governing
    }

    /// The latest output of the first prox, the paper's `C⁽ᵏ⁺½⁾`.
    pub fn first(&self) -> &V {
        &self.first
    }

    /// The latest output of the second prox.
    pub fn second(&self) -> &V {
        &self.second
    }

    /// The distance between `first` and `second`.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The step in use, the paper's `γ`.
    pub fn step(&self) -> f64 {
        self.step.unwrap_or(1.0)
    }

    /// How many times each prox has been taken, over all solves of this state.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// How the latest solve ended.
    pub fn status(&self) -> Status {
        self.status
    }
}
