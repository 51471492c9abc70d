//! The standard bivariate normal distribution.
//!
//! By Plackett's identity (1954), its distribution function `Φ₂` has the density `φ₂` for its
//! derivative in the correlation. Substituting `ρ = sin θ` gives
//!
//! ```text
//! Φ₂(h, k; ρ) − Φ(h)Φ(k) = (1/2π) ∫ exp(−(h² + k² − 2hk·sin θ) / (2cos²θ)) dθ,   from 0 to asin ρ.
//! ```
//!
//! The integrand is smooth except near `θ = ±π/2`, so Gauss-Legendre quadrature is used on
//! intervals that shrink towards that end.

use std::f64::consts::{FRAC_PI_2, TAU};

/// The positive half of the Gauss-Legendre rule of twelve points, with the weights.
const RULE: [(f64, f64); 6] = [
    (0.125_233_408_511_468_9, 0.249_147_045_813_402_8),
    (0.367_831_498_998_180_2, 0.233_492_536_538_354_8),
    (0.587_317_954_286_617_5, 0.203_167_426_723_065_9),
    (0.769_902_674_194_304_7, 0.160_078_328_543_346_2),
    (0.904_117_256_370_474_9, 0.106_939_325_995_318_4),
    (0.981_560_634_246_719_2, 0.047_175_336_386_511_83),
];

pub(crate) struct BivariateNormal {
    correlation: f64,
    /// `sin θ`, `1/(2cos²θ)` and the weight of each node.
    nodes: Vec<(f64, f64, f64)>,
}

impl BivariateNormal {
    /// For a correlation strictly between −1 and 1.
    pub(crate) fn new(correlation: f64) -> Self {
        let end = correlation.abs().asin();
        let mut from = 0.0;
        let mut nodes = Vec::new();
        // Each interval covers half of what is left up to π/2.
        while from < end {
            let to = (0.5 * (from + FRAC_PI_2)).min(end);
            for (abscissa, weight) in RULE {
                for abscissa in [abscissa, -abscissa] {
                    let angle = 0.5 * (from + to + abscissa * (to - from));
                    let (sine, cosine) = angle.sin_cos();
                    let weight = 0.5 * (to - from) * weight / TAU;
                    nodes.push((
                        sine.copysign(correlation),
                        0.5 / (cosine * cosine),
                        weight.copysign(correlation),
                    ));
                }
            }
            from = to;
        }
        Self { correlation, nodes }
    }

    /// `P(X < h, Y < k) − P(X < h)·P(Y < k)`, for finite limits.
    pub(crate) fn excess(&self, h: f64, k: f64) -> f64 {
        self.nodes
            .iter()
            .map(|(sine, scale, weight)| {
                weight * ((2.0 * h * k * sine - h * h - k * k) * scale).exp()
            })
            .sum()
    }

    pub(crate) fn density(&self, h: f64, k: f64) -> f64 {
        let residual_variance = 1.0 - self.correlation * self.correlation;
        ((2.0 * h * k * self.correlation - h * h - k * k) / (2.0 * residual_variance)).exp()
            / (TAU * residual_variance.sqrt())
    }
}

#[cfg(test)]
mod tests {
    use super::BivariateNormal;
    use crate::numeric::{normal_density, normal_tail};

    #[test]
    fn it_matches_the_integral_of_the_conditional_law() {
        for (rho, h, k) in [
            (0.3, 0.5, -1.0),
            (-0.8, 1.5, 0.2),
            (0.995, -0.4, -0.45),
            (-0.999, 2.0, -1.9),
        ] {
            let inner = |x: f64| {
                normal_density(x) * normal_tail((rho * x - k) / (1.0_f64 - rho * rho).sqrt())
            };
            let step = (h + 9.0) / 200_000.0;
            let joint: f64 = (0..200_000)
                .map(|at| step * inner(-9.0 + step * (f64::from(at) + 0.5)))
                .sum();
            let expected = joint - normal_tail(-h) * normal_tail(-k);
            assert!(
                (BivariateNormal::new(rho).excess(h, k) - expected).abs() < 1e-9,
                "{rho}"
            );
        }
    }
}
