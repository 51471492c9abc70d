//! Adapts the step.
//!
//! The governing point is a primal point plus `step` times a subgradient. With too small a step the
//! primal point is the one that lags, and with too large a step the subgradient. So the step is
//! moved towards the ratio of the distances that the two have lately travelled, as PDLP moves its
//! primal weight (Applegate et al., 2021). Distances over a window stay meaningful under
//! extrapolation, where those of single iterations do not.

use crate::vector::norm;
use crate::{State, Vector};

const FIRST_WINDOW: usize = 4;
/// A change clears the accelerator's memory, so a small one is not worth making.
const LEAST_CHANGE: f64 = 1.5;
const MOST_CHANGE: f64 = 5.0;
/// After this many changes the step stays fixed, and the plain method's convergence theorem
/// applies.
const MAX_CHANGES: usize = 40;
/// The step stays within this factor of where it began.
const RANGE: f64 = 1e8;

pub(crate) struct Balance<V> {
    /// The second prox's output and its subgradient, at the start of the window.
    point: V,
    subgradient: V,
    seen: usize,
    next_check: usize,
    changes: usize,
    first_step: f64,
}

impl<V: Vector> Balance<V> {
    pub(crate) fn new(state: &State<V>) -> Self {
        let blank = || state.governing().clone();
        Self {
            point: blank(),
            subgradient: blank(),
            seen: 0,
            next_check: 1,
            changes: 0,
            first_step: state.step(),
        }
    }

    /// Looks at one more iteration, and gives the factor to change the step by, if any.
    pub(crate) fn step_factor(&mut self, state: &State<V>) -> Option<f64> {
        self.seen += 1;
        if self.seen < self.next_check || self.changes >= MAX_CHANGES {
            return None;
        }
        self.next_check = self.seen + FIRST_WINDOW + self.seen / 4;
        let step = state.step();
        self.point.combine(-1.0, 1.0, state.second());
        self.add_subgradient(-1.0, state);
        let ratio = norm(&self.point) / (step * norm(&self.subgradient));
        self.point.assign(state.second());
        self.add_subgradient(0.0, state);

        let factor = ratio.sqrt().clamp(MOST_CHANGE.recip(), MOST_CHANGE);
        let within_range = (step * factor / self.first_step).ln().abs() <= RANGE.ln();
        (self.seen > 1 && factor.ln().abs() >= LEAST_CHANGE.ln() && within_range).then(|| {
            self.changes += 1;
            factor
        })
    }

    /// `subgradient ← keep·subgradient + (2·first − governing − second)/step`.
    fn add_subgradient(&mut self, keep: f64, state: &State<V>) {
        let weight = state.step().recip();
        self.subgradient.combine(keep, weight, state.first());
        self.subgradient.combine(1.0, -weight, state.governing());
        self.subgradient.combine(1.0, -weight, &state.gap);
    }
}
