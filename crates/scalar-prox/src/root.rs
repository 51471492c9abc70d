use std::ops::RangeInclusive;

use roots::{Convergency, find_root_brent};

/// The point of `range` where a non-decreasing `function` crosses zero, or the end nearest to it.
///
/// No derivative is needed, the range may span every finite `f64`, and the relative error is a few
/// roundings. Penalties that couple several variables use this to find their multiplier.
///
/// ```
/// let root = scalar_prox::increasing_root(0.0..=f64::MAX, |d| d * d - 2e-200);
/// assert!((root / 2e-200_f64.sqrt() - 1.0).abs() < 1e-15);
/// ```
pub fn increasing_root(range: RangeInclusive<f64>, mut function: impl FnMut(f64) -> f64) -> f64 {
    let (mut low, mut high) = range.into_inner();
    // A penalty with a kink often has its root at exactly 0, which no iteration would hit.
    if low <= 0.0 && high >= 0.0 && function(0.0) == 0.0 {
        return 0.0;
    }
    if function(low) >= 0.0 {
        return low;
    }
    if function(high) <= 0.0 {
        return high;
    }
    let mut interpolated = false;
    for _ in 0..64 {
        let middle = midpoint(low, high);
        if middle <= low || middle >= high {
            break;
        }
        let value = function(middle);
        if value == 0.0 {
            return middle;
        }
        *(if value > 0.0 { &mut high } else { &mut low }) = middle;
        if !interpolated && high - low <= low.abs().min(high.abs()) {
            interpolated = true;
            // Brent's method multiplies values together, so it is given numbers near 1.
            let scaled = |t: f64| function(t * middle) / value.abs();
            if let Ok(t) = find_root_brent(low / middle, high / middle, scaled, &mut ToRounding)
                && t.is_finite()
            {
                return (t * middle).clamp(low, high);
            }
        }
    }
    high
}

/// The number with as many `f64` values between it and `low` as between it and `high`.
#[inline]
pub(crate) fn midpoint(low: f64, high: f64) -> f64 {
    let rank = |x: f64| i128::from(x.abs().to_bits()) * if x < 0.0 { -1 } else { 1 };
    let middle = (rank(low) + rank(high)) >> 1;
    let magnitude = f64::from_bits(middle.unsigned_abs() as u64);
    if middle < 0 { -magnitude } else { magnitude }
}

struct ToRounding;

impl Convergency<f64> for ToRounding {
    fn is_root_found(&mut self, value: f64) -> bool {
        value == 0.0
    }

    fn is_converged(&mut self, a: f64, b: f64) -> bool {
        (a - b).abs() <= 2.0 * f64::EPSILON * a.abs()
    }

    fn is_iteration_limit_reached(&mut self, iteration: usize) -> bool {
        iteration >= 30
    }
}
