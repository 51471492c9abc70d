//! Bracketed Newton iteration for the optimality conditions of the catalogue.
//!
//! Each condition is a sum of terms close to powers of `d`. With the positive terms in `P` and the
//! negative ones in `N`, `ln(P/N)` is nearly piecewise linear in `ln d`. Newton's method on that
//! scale crosses hundreds of decades in a step, and subtracts nothing until the end.

use crate::root::midpoint;

/// Newton steps allowed before the search only bisects, which ends within 64 more.
const NEWTON_STEPS: usize = 24;

/// A sum of terms, kept apart by sign, each with its rate `d·term′(d)`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Balance {
    positive: f64,
    negative: f64,
    positive_rate: f64,
    negative_rate: f64,
}

impl Balance {
    #[inline]
    pub(crate) fn plus(mut self, term: f64, rate: f64) -> Self {
        if term >= 0.0 {
            self.positive += term;
            self.positive_rate += rate;
        } else {
            self.negative -= term;
            self.negative_rate += rate;
        }
        self
    }

    #[inline]
    pub(crate) fn is_positive(self) -> bool {
        self.positive > self.negative
    }

    /// The derivative of `ln(P/N)` with respect to `ln d`.
    #[inline]
    pub(crate) fn rate(self) -> f64 {
        self.positive_rate / self.positive + self.negative_rate / self.negative
    }

    /// `ln(P/N)`, by its Padé approximant where that costs Newton's method nothing.
    #[inline]
    fn log_ratio(self) -> f64 {
        let near = 2.0 * (self.positive - self.negative) / (self.positive + self.negative);
        if near.abs() < 0.2 && near != 0.0 {
            near
        } else {
            (self.positive / self.negative).ln()
        }
    }
}

/// The point of `[low, high] ⊂ [0, ∞]` where the balance turns from negative to positive, or the
/// end that is nearest to it.
#[inline]
pub(crate) fn solve(
    mut low: f64,
    mut high: f64,
    start: f64,
    balance: impl Fn(f64) -> Balance,
) -> f64 {
    // A root that underflows is recognised in one step from the smallest normal number, and taken
    // as 0.
    let start = start.max(f64::MIN_POSITIVE);
    let mut d = if start > low && start < high {
        start
    } else {
        midpoint(low, high)
    };
    for iteration in 0..NEWTON_STEPS + 64 {
        let sum = balance(d);
        *(if sum.is_positive() {
            &mut high
        } else {
            &mut low
        }) = d;
        if high <= f64::MIN_POSITIVE {
            break;
        }
        let error = sum.log_ratio();
        let rate = sum.rate();
        let step = -error / rate;
        let next = if step.abs() < 0.2 {
            d * ((2.0 + step) / (2.0 - step))
        } else {
            d * step.exp()
        };
        // Convergence is quadratic, so this last step is exact to rounding.
        if step.abs() < 3e-9 && error.abs() < 1e-4 && rate.is_finite() {
            return (d + d * step).min(f64::MAX);
        }
        d = if next > low && next < high && iteration < NEWTON_STEPS {
            next
        } else {
            midpoint(low, high)
        };
        if d <= low || d >= high {
            break;
        }
    }
    if high.is_infinite() { high } else { low }
}
