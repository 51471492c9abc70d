//! One Newton step within an orthant, for dense and for sparse matrices alike.
//!
//! While no entry changes its sign, the `ℓ₁` penalty is linear, and the objective is smooth. The
//! step minimises its quadratic model `gᵀΔ + ½ΔᵀHΔ`, with `g = gradient + penalty·sign`, by
//! conjugate gradients.
//!
//! Entries that the step would carry across zero are fixed there, and the rest is solved again.
//! Merely clipping them ruins the step on correlated data.

use splitting::Vector;

use crate::control::{Decrease, LineSearch, Run};
use crate::numeric::conjugate_gradient::{self, LinearSystem, Termination};

/// A zero entry joins the step if its KKT violation is at least this share of the largest. Most of
/// the others then stop violating.
const ADMITTED_SHARE: f64 = 0.15;
/// The largest forcing term of the inexact Newton method: the share of its gradient that a step may
/// leave.
pub(super) const FORCING: f64 = 0.1;
const MAX_ROUNDS: usize = 10;
const MAX_CONJUGATE_STEPS: usize = 100;
const MAX_HALVINGS: usize = 12;

/// The Hessian of the smooth part, on a pattern.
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
        if self.value == 0.0 {
            -self.gradient.signum()
        } else {
            self.value.signum()
        }
    }

    /// The minimum-norm subgradient of the whole objective.
    pub(super) fn residual(self) -> f64 {
        let slope = self.gradient + self.penalty * self.sign();
        if self.value == 0.0 && self.gradient.abs() <= self.penalty {
            0.0
        } else {
            slope
        }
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

/// Newton's equations in the entries that are free to move.
struct FreeSystem<'a> {
    curvature: &'a mut dyn Curvature,
    /// 1 for an entry that may move, and 0 for one that is fixed at zero.
    free: Vec<f64>,
    /// The residual is to shrink by this factor.
    forcing: f64,
    /// The squared norm at which it has, once the first is known.
    goal: Option<f64>,
    scratch: Vec<f64>,
    run: &'a Run<'a>,
}

impl LinearSystem for FreeSystem<'_> {
    fn multiply(&mut self, vector: &[f64], out: &mut [f64]) -> Option<()> {
        self.curvature.hessian(vector, out)?;
        self.run.interruption().is_none().then_some(())
    }

    /// Its result is zero at the fixed entries, and so is every search direction.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        for ((masked, entry), free) in self.scratch.iter_mut().zip(residual).zip(&self.free) {
            *masked = entry * free;
        }
        self.curvature.precondition(&self.scratch, out);
        for (entry, free) in out.iter_mut().zip(&self.free) {
            *entry *= free;
        }
    }

    fn is_solved(&mut self, _: &[f64], squared_norm: f64) -> bool {
        squared_norm
            <= *self
                .goal
                .get_or_insert(self.forcing * self.forcing * squared_norm)
    }
}

impl Orthant {
    pub(super) fn new(entries: impl Iterator<Item = Entry>, optimality: f64) -> Self {
        let mut orthant = Self::default();
        for entry in entries {
            let is_smooth = entry.is_diagonal || entry.penalty == 0.0;
            orthant.values.push(entry.value);
            orthant
                .signs
                .push(if is_smooth { 0.0 } else { entry.sign() });
            orthant
                .slope
                .push(entry.gradient + entry.penalty * entry.sign());
            orthant
                .free
                .push(f64::from(is_smooth || entry.may_move(optimality)));
        }
        orthant
    }

    pub(super) fn slope_along(&self, step: &Vec<f64>) -> f64 {
        self.slope.dot(step)
    }

    /// A descent direction that keeps the signs, or `None` if there is negative curvature or none
    /// was found.
    pub(super) fn minimize(
        &self,
        curvature: &mut dyn Curvature,
        optimality: f64,
        max_forcing: f64,
        run: &Run<'_>,
    ) -> Option<Vec<f64>> {
        let size = self.values.len();
        // Tighter as the end nears, for superlinear convergence, but no tighter than the tolerance
        // needs.
        let forcing = optimality
            .sqrt()
            .min(max_forcing)
            .max(0.1 * run.tol / optimality);
        let mut system = FreeSystem {
            curvature,
            free: self.free.clone(),
            forcing,
            goal: None,
            scratch: vec![0.0; size],
            run,
        };
        let mut step = vec![0.0; size];
        // Minus the model's gradient at `step`.
        let mut residual: Vec<f64> = self.slope.iter().map(|slope| -slope).collect();
        let mut correction = vec![0.0; size];
        let mut hessian_product = vec![0.0; size];
        let mut lowest_value = 0.0;
        let mut best_step = None;

        for _ in 0..=MAX_ROUNDS {
            match conjugate_gradient::solve(
                &mut system,
                &mut step,
                &mut residual,
                MAX_CONJUGATE_STEPS,
            ) {
                Termination::Solved | Termination::StepLimit => {}
                Termination::NegativeCurvature | Termination::Interrupted => return None,
            }

            // Fix the entries that cross zero.
            correction.fill(0.0);
            for k in 0..size {
                if (self.values[k] + step[k]) * self.signs[k] < 0.0 {
                    correction[k] = -self.values[k] - step[k];
                    step[k] = -self.values[k];
                    system.free[k] = 0.0;
                }
            }
            let has_crossed = correction.iter().any(|&entry| entry != 0.0);
            if has_crossed {
                system
                    .curvature
                    .hessian(&correction, &mut hessian_product)?;
                residual.combine(1.0, -1.0, &hessian_product);
            }

            // Fixing an entry wrongly can undo the gain. So keep the step along which the model,
            // t·slope + ½t²·curvature, gets lowest for t up to 1.
            let slope = self.slope.dot(&step);
            let curvature = -slope - residual.dot(&step);
            let length = if curvature > 0.0 {
                (-slope / curvature).min(1.0)
            } else {
                1.0
            };
            let value = length * (slope + 0.5 * length * curvature);
            if slope < 0.0 && value < lowest_value {
                lowest_value = value;
                best_step = Some(step.clone());
            }
            if !has_crossed {
                break;
            }
        }
        best_step
    }
}

/// The line search of a Newton step. Gives the next point, and the length taken.
///
/// `magnitude` is the sum of the moduli of the objective's terms, which sets its rounding.
/// `try_length` gives the change of the objective, with a trial point. Only a trial that may be
/// accepted goes to the costlier `differentiate`, which also says whether the KKT residual fell.
/// That decides where the objective cannot.
pub(in crate::models) fn backtrack<Trial, Point>(
    slope: f64,
    magnitude: f64,
    try_length: impl Fn(f64) -> Option<(f64, Trial)>,
    differentiate: impl Fn(Trial) -> Option<(bool, Point)>,
    run: &Run<'_>,
) -> Option<(Point, f64)> {
    let search = LineSearch::halving(slope, f64::EPSILON * magnitude, MAX_HALVINGS);
    search.backtrack(run, |length| {
        let (change, trial) = try_length(length)?;
        let decrease = search.decrease(length, change);
        if decrease == Decrease::None {
            return None;
        }
        let (has_lower_residual, next) = differentiate(trial)?;
        (decrease == Decrease::Sufficient || has_lower_residual).then_some((next, length))
    })
}
