use std::ops::RangeInclusive;

use crate::error::{Error, positive};
use crate::lambert::wright_omega;
use crate::newton::{self, Balance};
use crate::{Fit, Penalty, increasing_root};

/// Products of parameters saturate here, which leaves room to add a few of them.
const HUGE: f64 = 1e306;

/// All of a one-dimensional problem but its penalty: `step·fit(d) + curvature·d²/2`, on `d ≥ 0` if
/// asked.
///
/// Every operation of this crate minimises `base(d) + step·penalty(d) − x·d`. With curvature 1 that
/// is a prox at `x`; with curvature 0 and step 1 it is the paper's Theorem 1. Only those who write
/// [`Penalty::minimize`] meet this type.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Base {
    fit: Fit,
    step: f64,
    /// Includes the share of the Frobenius fit.
    curvature: f64,
    nonnegative: bool,
}

impl Base {
    /// The fit alone: step 1, and no added curvature.
    ///
    /// # Errors
    /// If the fit's noise level is out of range.
    pub fn new(fit: Fit) -> Result<Self, Error> {
        let curvature = if fit == Fit::Frobenius { 1.0 } else { 0.0 };
        Ok(Self {
            fit: fit.validated()?,
            step: 1.0,
            curvature,
            nonnegative: !fit.is_quadratic(),
        })
    }

    /// The base of a penalty's own prox.
    #[inline]
    pub(crate) fn bare(step: f64) -> Self {
        Self {
            fit: Fit::Zero,
            step,
            curvature: 1.0,
            nonnegative: false,
        }
    }

    /// The same fit as the base of a prox: `step·fit(d) + d²/2`.
    ///
    /// # Errors
    /// Unless `step` is finite and above 0.
    #[inline]
    pub fn proximal(self, step: f64) -> Result<Self, Error> {
        let step = positive("step", step)?;
        let curvature = if self.fit == Fit::Frobenius {
            1.0 + step
        } else {
            1.0
        };
        Ok(Self {
            step,
            curvature,
            ..self
        })
    }

    /// Restricts the base to `d ≥ 0`.
    #[must_use]
    pub fn nonnegative(self) -> Self {
        Self {
            nonnegative: true,
            ..self
        }
    }

    /// Adds `extra·d²/2`, for `extra ≥ 0`.
    #[must_use]
    #[inline]
    pub fn with_curvature(self, extra: f64) -> Self {
        Self {
            curvature: (self.curvature + extra).min(HUGE),
            ..self
        }
    }

    /// The fit.
    pub fn fit(self) -> Fit {
        self.fit
    }

    /// The factor `γ` on the fit and on the penalty.
    pub fn step(self) -> f64 {
        self.step
    }

    /// `Some(a)` if the base is `a·d²/2` on its domain.
    #[inline]
    pub fn as_quadratic(self) -> Option<f64> {
        self.fit.is_quadratic().then_some(self.curvature)
    }

    /// Where the base is finite. An open end at 0 shows as the smallest normal number.
    #[inline]
    pub fn domain(self) -> RangeInclusive<f64> {
        let lowest = match self.fit {
            Fit::LogDet | Fit::NoisyLogDet { .. } => f64::MIN_POSITIVE,
            _ if self.nonnegative => 0.0,
            _ => f64::NEG_INFINITY,
        };
        lowest..=f64::INFINITY
    }

    /// The value at `d`, which is `+∞` outside the domain.
    pub fn value(self, d: f64) -> f64 {
        if self.nonnegative && d < 0.0 {
            return f64::INFINITY;
        }
        let fit = if self.fit.is_quadratic() {
            0.0
        } else {
            self.step * self.fit.value(d)
        };
        0.5 * self.curvature * d * d + fit
    }

    /// The minimiser of `base(d) − x·d`, or `±∞` if the function keeps decreasing that way.
    #[inline]
    pub fn minimize(self, x: f64) -> f64 {
        match self.fit {
            Fit::Zero | Fit::Frobenius if x == 0.0 || (self.nonnegative && x < 0.0) => 0.0,
            Fit::Zero | Fit::Frobenius => x / self.curvature,
            Fit::LogDet => self.minimize_log_det(x),
            Fit::Entropy => self.minimize_entropy(x),
            Fit::NoisyLogDet { .. } if self.curvature == 0.0 && x >= 0.0 => f64::INFINITY,
            Fit::NoisyLogDet { .. } => self.minimize_smooth(x, |_| (0.0, 0.0)),
        }
    }

    /// The positive root of `a·d² − x·d − γ`, by the form that does not cancel.
    #[inline]
    fn minimize_log_det(self, x: f64) -> f64 {
        let a = self.curvature;
        let half = 0.5 * x;
        if a == 0.0 && x >= 0.0 {
            return f64::INFINITY;
        }
        let square = half * half + a * self.step;
        let root = if square.is_normal() {
            square.sqrt()
        } else {
            half.hypot(a.sqrt() * self.step.sqrt())
        };
        let d = if x > 0.0 {
            (half + root) / a
        } else {
            self.step / (root - half)
        };
        d.max(f64::MIN_POSITIVE)
    }

    /// Solves `a·d + γ(ln d + 1) = x` through `w = a·d/γ`, for which `w + ln w` is known.
    fn minimize_entropy(self, x: f64) -> f64 {
        let a = self.curvature;
        let exponent = x / self.step - 1.0;
        if a == 0.0 {
            return exponent.exp();
        }
        if exponent > 1e20 {
            // The logarithm is lost in rounding.
            return x / a;
        }
        let ratio = a / self.step;
        let log_ratio = if ratio.is_normal() {
            ratio.ln()
        } else {
            a.ln() - self.step.ln()
        };
        let w = wright_omega(exponent + log_ratio);
        // A small `w` inherits the absolute error of its argument, which the first form damps.
        if w < 1.0 {
            (exponent - w).exp()
        } else {
            w * self.step / a
        }
    }

    /// `step·mu`, kept from overflowing, and from underflowing to 0.
    #[inline]
    pub(crate) fn weigh(self, mu: f64) -> f64 {
        if mu == 0.0 {
            0.0
        } else {
            (self.step * mu).clamp(f64::MIN_POSITIVE, HUGE)
        }
    }

    #[inline]
    pub(crate) fn curvature(self) -> f64 {
        self.curvature
    }

    /// Reduces a penalty that is even, and grows with `|d|`, to its minimiser over `d ≥ 0`.
    #[inline]
    pub(crate) fn by_symmetry(self, x: f64, on_half_line: impl FnOnce(f64) -> f64) -> f64 {
        if !self.fit.is_quadratic() {
            on_half_line(x)
        } else if x == 0.0 || (self.nonnegative && x < 0.0) {
            0.0
        } else {
            on_half_line(x.abs()).copysign(x)
        }
    }

    /// The terms of `base′(d) − x`, for `d > 0`.
    #[inline]
    pub(crate) fn balance(self, x: f64, d: f64) -> Balance {
        let step = self.step;
        let linear = self.curvature * d;
        let sum = Balance::default().plus(-x, 0.0).plus(linear, linear);
        match self.fit {
            Fit::Zero | Fit::Frobenius => sum,
            Fit::LogDet => sum.plus(-step / d, step / d),
            // Both sides get a constant, so that neither vanishes where the logarithm changes sign.
            Fit::Entropy => sum
                .plus(step * d.ln(), step)
                .plus(2.0 * step, 0.0)
                .plus(-step, 0.0),
            Fit::NoisyLogDet { noise_sd } => {
                let signal = (1.0 + noise_sd * noise_sd * d).recip();
                let term = step * signal / d;
                sum.plus(-term, term * (2.0 - signal))
            }
        }
    }

    /// A cheap point near [`Self::minimize`].
    #[inline]
    pub(crate) fn guess(self, x: f64) -> f64 {
        match self.fit {
            Fit::Zero | Fit::Frobenius => x / self.curvature,
            Fit::LogDet | Fit::NoisyLogDet { .. } => self.minimize_log_det(x),
            Fit::Entropy => (x / self.step - 1.0)
                .exp()
                .min(x.max(self.step) / self.curvature),
        }
    }

    /// The minimiser over `d > 0` with a smooth convex penalty, given as `d ↦ (γψ′(d), d·γψ″(d))`.
    #[inline]
    pub(crate) fn minimize_smooth(self, x: f64, penalty: impl Fn(f64) -> (f64, f64)) -> f64 {
        self.minimize_smooth_from(self.guess(x), x, penalty)
    }

    #[inline]
    pub(crate) fn minimize_smooth_from(
        self,
        start: f64,
        x: f64,
        penalty: impl Fn(f64) -> (f64, f64),
    ) -> f64 {
        let d = newton::solve(0.0, f64::INFINITY, start, |d| {
            let (slope, rate) = penalty(d);
            self.balance(x, d).plus(slope, rate)
        });
        d.max(*self.domain().start())
    }

    /// The minimiser with a convex penalty that is known only by its prox.
    pub(crate) fn minimize_by_prox<P: Penalty + ?Sized>(self, penalty: &P, x: f64) -> f64 {
        let a = self.curvature;
        let lowest = *self.domain().start();
        if self.fit.is_quadratic() && a > 0.0 {
            return penalty.prox(x / a, self.step / a).max(lowest);
        }
        // A forward-backward step of any length moves towards the minimiser. Newton's length keeps
        // small minimisers accurate.
        let excess = |d: f64| {
            let length = match self.fit {
                Fit::Zero | Fit::Frobenius => d.abs().max(1.0),
                fit => (a + self.step * fit.bend(d).0 / d / d)
                    .recip()
                    .clamp(1e-300, 1e150),
            };
            let slope = a * d + self.step * self.fit.slope(d) - x;
            d - penalty.prox((d - length * slope).clamp(-HUGE, HUGE), length * self.step)
        };
        let reach = 1e150_f64.max(x.abs());
        let left = if self.fit.is_quadratic() {
            lowest.max(-reach)
        } else {
            1e-300
        };
        let d = increasing_root(left..=reach, excess);
        let allowed = penalty.domain();
        if a == 0.0 && d.abs() == reach {
            d * f64::INFINITY
        } else {
            d.max(*allowed.start()).min(*allowed.end())
        }
    }
}
