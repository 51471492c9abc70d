//! Special functions.

use std::f64::consts::{SQRT_2, TAU};

pub(crate) fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The probability that a standard normal variable exceeds `x`.
pub(crate) fn normal_tail(x: f64) -> f64 {
    0.5 * libm::erfc(x / SQRT_2)
}

/// The value that a standard normal variable exceeds with the probability `tail`, for a tail from
/// 1e-300 to 1.
pub(crate) fn upper_quantile(tail: f64) -> f64 {
    if tail > 0.5 {
        return -upper_quantile(1.0 - tail);
    }
    // The tail's logarithm is concave, so Newton's method converges monotonically from a start
    // above the root.
    let mut x = (-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..6 {
        let found = normal_tail(x);
        let density = normal_density(x);
        x += (found / tail).ln() * found / density;
    }
    x
}

/// The second derivative of `ln Γ`, to nine digits. It is the variance of the logarithm of a gamma
/// variable of shape `x`.
pub(crate) fn trigamma(x: f64) -> f64 {
    // ψ₁(x) = 1/x² + ψ₁(x + 1), eight times, and then the asymptotic series in y = 1/(x + 8).
    let recurrence: f64 = (0..8).map(|k| (x + f64::from(k)).powi(-2)).sum();
    let y = (x + 8.0).recip();
    recurrence + y + y * y * (0.5 + y * (1.0 / 6.0 - y * y * (1.0 / 30.0 - y * y / 42.0)))
}

/// A `χ²` statistic as a standard normal deviate, by its cube root (Wilson and Hilferty, 1931).
pub(crate) fn chi_square_z(statistic: f64, freedom: f64) -> f64 {
    f_ratio_z(statistic / freedom, freedom, f64::INFINITY)
}

/// The same for an F ratio with these degrees of freedom (Paulson, 1942).
pub(crate) fn f_ratio_z(ratio: f64, above: f64, below: f64) -> f64 {
    let root = ratio.cbrt();
    let a = 2.0 / (9.0 * above);
    let b = 2.0 / (9.0 * below);
    ((1.0 - b) * root - (1.0 - a)) / (a + b * root * root).sqrt()
}

#[cfg(test)]
mod tests {
    use super::{chi_square_z, f_ratio_z, trigamma, upper_quantile};

    #[test]
    fn the_upper_per_cent_points_are_near_the_normal_one() {
        let z = upper_quantile(0.01);
        assert!((chi_square_z(23.209, 10.0) - z).abs() < 0.02);
        assert!((f_ratio_z(3.649, 4.0, 60.0) - z).abs() < 0.02);
    }

    #[test]
    fn both_match_tabulated_values() {
        for (tail, x) in [
            (0.5, 0.0),
            (0.025, 1.959963984540054),
            (0.9, -1.2815515655446004),
            (1e-12, 7.034483825301132),
        ] {
            assert!((upper_quantile(tail) - x).abs() < 1e-12);
        }
        assert!((trigamma(1.0) - std::f64::consts::PI.powi(2) / 6.0).abs() < 1e-9);
    }
}
