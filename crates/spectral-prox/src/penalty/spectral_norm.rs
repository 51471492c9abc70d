use super::{nonnegative, prox_by_minimize};
use crate::{Base, Error, SpectralPenalty};

/// `μ·max|dᵢ|`: the spectral norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SpectralNorm {
    pub(crate) weight: f64,
}

impl SpectralNorm {
    /// The penalty with the given weight `μ`.
    ///
    /// # Errors
    /// Unless `weight` is finite and at least 0.
    pub fn new(weight: f64) -> Result<Self, Error> {
        Ok(Self {
            weight: nonnegative("weight", weight)?,
        })
    }
}

impl SpectralPenalty for SpectralNorm {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        self.weight
            * eigenvalues
                .iter()
                .fold(0.0, |largest: f64, d| largest.max(d.abs()))
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        prox_by_minimize(self, x, step);
    }

    /// The norm's subgradient is the projection of `x` onto an `ℓ₁` ball (a simplex, where
    /// `d ≥ 0`). Taking it away clips `x` at one level, whatever the fit.
    fn minimize(&self, base: Base, x: &mut [f64]) {
        let budget = base.step() * self.weight;
        if *base.domain().start() >= 0.0 {
            let level = clipping_level(x.iter().copied(), budget).max(f64::MIN);
            for x in x.iter_mut() {
                *x = base.minimize(x.min(level));
            }
        } else {
            let level = clipping_level(x.iter().map(|x| x.abs()), budget).max(0.0);
            for x in x.iter_mut() {
                *x = base.minimize(x.clamp(-level, level));
            }
        }
    }
}

/// The level above which `values` have `budget` in all, by Michelot's method. Each pass drops at
/// least one value.
fn clipping_level(values: impl ExactSizeIterator<Item = f64> + Clone, budget: f64) -> f64 {
    let mut level = f64::NEG_INFINITY;
    for _ in 0..values.len() {
        let above = values.clone().filter(|&value| value > level);
        let count = above.clone().count() as f64;
        let next = above.map(|value| value / count).sum::<f64>() - budget / count;
        if count == 0.0 || next <= level {
            break;
        }
        level = next;
    }
    level
}
