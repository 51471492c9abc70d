use std::ops::RangeInclusive;

use scalar_prox::increasing_root;

use super::{nonnegative, norm, prox_by_minimize, pull, shrink, shrunk_norm};
use crate::{Base, Error, SpectralPenalty};

/// The constraint `‖d‖₂ ≤ radius`: a bound on the Frobenius norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrobeniusBall {
    pub(crate) radius: f64,
}

impl FrobeniusBall {
    /// The ball with the given radius.
    ///
    /// # Errors
    /// Unless `radius` is finite and at least 0.
    pub fn new(radius: f64) -> Result<Self, Error> {
        Ok(Self {
            radius: nonnegative("radius", radius)?,
        })
    }
}

impl SpectralPenalty for FrobeniusBall {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        // A projected point is on the sphere only to rounding.
        if norm(eigenvalues.iter().copied()) <= self.radius * (1.0 + 1e-12) {
            0.0
        } else {
            f64::INFINITY
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        prox_by_minimize(self, x, step);
    }

    fn domain(&self) -> RangeInclusive<f64> {
        -self.radius..=self.radius
    }

    fn minimize(&self, base: Base, x: &mut [f64]) {
        if self.radius == 0.0 {
            return x.fill(0.0);
        }
        // The constraint's multiplier acts as added curvature.
        let extra = match base.as_quadratic() {
            Some(curvature) => (pull(base, x) / self.radius - curvature).max(0.0),
            None => increasing_root(0.0..=1e300, |extra| {
                self.radius - shrunk_norm(base, extra, x)
            }),
        };
        shrink(base, extra, x);
        // Where the multiplier saturates, or by rounding, the point is still outside.
        let excess = norm(x.iter().copied()) / self.radius;
        if excess > 1.0 {
            for d in x.iter_mut() {
                *d = (*d / excess).max(*base.domain().start());
            }
        }
    }
}
