//! One Newton step on the current signs, by preconditioned conjugate gradients, for dense and for sparse matrices alike.
//!
//! Entries that the step would carry across zero are fixed there, and the rest is solved again: merely clipping them
//! ruins the step on correlated data.

use splitting::Vector;

use crate::control::Run;

/// A zero entry joins the step if its violation is at least this share of the largest. Most others fade unaided.
const ADMITTED_SHARE: f64 = 0.15;
/// The most of its gradient that a step may leave.
pub(super) const FORCING: f64 = 0.1;
const MAX_ROUNDS: usize = 10;
const MAX_CONJUGATE_STEPS: usize = 100;
const MAX_HALVINGS: usize = 12;
const SUFFICIENT_DECREASE: f64 = 1e-4;

pub(super) trait Curvature {
    /// Gives `None` if it was interrupted.
    fn hessian(&mut self, delta: &[f64], out: &mut [f64]) -> Option<()>;

    /// Multiplies by something near the Hessian's inverse.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]);
}

/// An entry of the precision matrix, with the gradient of the smooth part there.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) value: f64,
    pub(super) gradient: f64,
    pub(super) penalty: f64,
    pub(super) is_diagonal: bool,
}

impl Entry {
    #[inline]
    pub(super) fn may_move(self, optimality: f64) -> bool {
        self.value != 0.0 || self.gradient.abs() > self.penalty + ADMITTED_SHARE * optimality
    }

    fn sign(self) -> f64 {
        if self.value == 0.0 { -self.gradient.signum() } else { self.value.signum() }
    }

    /// The least subgradient of the whole objective.
    pub(super) fn residual(self) -> f64 {
        let slope = self.gradient + self.penalty * self.sign();
        if self.value == 0.0 && self.gradient.abs() <= self.penalty { 0.0 } else { slope }
    }
}

/// The linear part of the objective's quadratic model, on a pattern.
#[derive(Default)]
pub(super) struct Orthant {
    values: Vec<f64>,
    /// The sign that each entry must keep, or 0 where it is free to change.
    signs: Vec<f64>,
    /// The gradient of the whole objective, given those signs.
    slope: Vec<f64>,
    /// 1 for an entry that may move, and else 0.
    free: Vec<f64>,
}

/// A step in the making.
struct Search {
    step: Vec<f64>,
    /// Minus the model's gradient at `step`.
    residual: Vec<f64>,
    /// 1 for an entry that may move, and 0 for one that is fixed at zero.
    free: Vec<f64>,
    /// The preconditioned residual's energy at which to stop.
    goal: Option<f64>,
}

impl Orthant {
    pub(super) fn new(entries: impl Iterator<Item = Entry>, optimality: f64) -> Self {
        let mut orthant = Self::default();
        for entry in entries {
            let is_smooth = entry.is_diagonal || entry.penalty == 0.0;
            orthant.values.push(entry.value);
            orthant.signs.push(if is_smooth { 0.0 } else { entry.sign() });
            orthant.slope.push(entry.gradient + entry.penalty * entry.sign());
            orthant.free.push(f64::from(is_smooth || entry.may_move(optimality)));
        }
        orthant
    }

    pub(super) fn slope_along(&self, step: &Vec<f64>) -> f64 {
        self.slope.dot(step)
    }

    /// A descent direction that keeps the signs, or `None` if there is negative curvature or none was found.
    pub(super) fn minimize(
        &self,
        curvature: &mut dyn Curvature,
        optimality: f64,
        most_forcing: f64,
        run: &Run<'_>,
    ) -> Option<Vec<f64>> {
        let size = self.values.len();
        let residual = self.slope.iter().map(|slope| -slope).collect();
        let mut search = Search { step: vec![0.0; size], residual, free: self.free.clone(), goal: None };
        // Tighter as the end nears, for superlinear convergence, but no tighter than the tolerance needs.
        let forcing = optimality.sqrt().min(most_forcing).max(0.1 * run.tol / optimality);
        let (mut moved, mut curved) = (vec![0.0; size], vec![0.0; size]);
        let (mut lowest, mut best) = (0.0, None);
        for _ in 0..=MAX_ROUNDS {
            Self::conjugate_gradients(&mut search, curvature, forcing, run)?;
            let Search { step, residual, free, .. } = &mut search;
            moved.fill(0.0);
            for k in 0..size {
                if (self.values[k] + step[k]) * self.signs[k] < 0.0 {
                    (moved[k], step[k], free[k]) = (-self.values[k] - step[k], -self.values[k], 0.0);
                }
            }
            let has_crossed = moved.iter().any(|&moved| moved != 0.0);
            if has_crossed {
                curvature.hessian(&moved, &mut curved)?;
                residual.combine(1.0, -1.0, &curved);
            }
            // Fixing an entry wrongly can undo the gain, so the round that promises most is kept.
            let slope = self.slope.dot(step);
            let bend = -slope - residual.dot(step);
            let length = if bend > 0.0 { (-slope / bend).min(1.0) } else { 1.0 };
            let value = length * (slope + 0.5 * length * bend);
            if slope < 0.0 && value < lowest {
                (lowest, best) = (value, Some(step.clone()));
            }
            if !has_crossed {
                break;
            }
        }
        best
    }

    /// Minimises over the free entries. Gives `None` on negative curvature, or if interrupted.
    fn conjugate_gradients(
        search: &mut Search,
        curvature: &mut dyn Curvature,
        forcing: f64,
        run: &Run<'_>,
    ) -> Option<()> {
        let Search { step, residual, free, goal } = search;
        let mask =
            |vector: &mut Vec<f64>| vector.iter_mut().zip(&*free).for_each(|(entry, free)| *entry *= free);
        let zeros = || vec![0.0; free.len()];
        let (mut direction, mut scaled, mut work) = (zeros(), zeros(), zeros());
        let mut last_energy = f64::INFINITY;
        for _ in 0..MAX_CONJUGATE_STEPS {
            work.assign(residual);
            mask(&mut work);
            curvature.precondition(&work, &mut scaled);
            mask(&mut scaled);
            let energy = residual.dot(&scaled);
            if energy <= *goal.get_or_insert(forcing * forcing * energy) {
                break;
            }
            direction.combine(energy / last_energy, 1.0, &scaled);
            curvature.hessian(&direction, &mut work)?;
            let length = energy / direction.dot(&work);
            if !(length > 0.0 && length.is_finite()) || run.interruption().is_some() {
                return None;
            }
            step.combine(1.0, length, &direction);
            residual.combine(1.0, -length, &work);
            last_energy = energy;
        }
        Some(())
    }
}

/// The rules of a line search.
pub(super) struct Steps {
    slope: f64,
    rounding: f64,
}

impl Steps {
    /// `size` is the sum of the moduli of what the objective is made of.
    pub(super) fn new(slope: f64, size: f64) -> Self {
        Self { slope, rounding: f64::EPSILON * size }
    }

    /// 1, ½, ¼, …
    pub(super) fn lengths(run: &Run<'_>) -> impl Iterator<Item = f64> {
        let lengths = std::iter::successors(Some(1.0), |length| Some(0.5 * length));
        lengths.take(MAX_HALVINGS).take_while(|_| run.interruption().is_none())
    }

    /// Near the end the decrease drowns in the objective's rounding, and the residual is the judge.
    fn is_resolved(&self) -> bool {
        -self.slope > self.rounding
    }

    /// Whether a step may change the objective so.
    pub(super) fn allows(&self, length: f64, change: f64) -> bool {
        change <= if self.is_resolved() { SUFFICIENT_DECREASE * length * self.slope } else { self.rounding }
    }

    /// Whether a step that is allowed may change the residual so.
    pub(super) fn accepts(&self, before: f64, after: f64) -> bool {
        self.is_resolved() || after < before
    }
}
