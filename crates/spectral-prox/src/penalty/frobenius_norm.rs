use scalar_prox::increasing_root;

use super::{nonnegative, norm, prox_by_minimize, pull, shrink, shrunk_norm};
use crate::{Base, Error, SpectralPenalty};

/// `μ‖d‖₂`: the Frobenius norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrobeniusNorm {
    pub(crate) weight: f64,
}

impl FrobeniusNorm {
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

impl SpectralPenalty for FrobeniusNorm {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        self.weight * norm(eigenvalues.iter().copied())
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        prox_by_minimize(self, x, step);
    }

    fn minimize(&self, base: Base, x: &mut [f64]) {
        let weight = base.step() * self.weight;
        if weight == 0.0 {
            return shrink(base, 0.0, x);
        }
        if base.as_quadratic().is_some() {
            let pull = pull(base, x);
            let kept = if pull > weight {
                (pull - weight) / pull
            } else {
                0.0
            };
            for x in x.iter_mut() {
                *x = base.minimize(kept * *x);
            }
            return;
        }
        // Away from 0 the norm's gradient is that of a quadratic with curvature `weight/‖d‖`.
        const LEAST: f64 = 1e-200;
        let extra = increasing_root(LEAST..=1e300, |extra| {
            extra * shrunk_norm(base, extra, x) - weight
        });
        shrink(base, if extra > LEAST { extra } else { 0.0 }, x);
    }
}
