use crate::error::{Error, nonnegative};
use crate::{Base, Penalty};

/// `μd²`: the squared Frobenius norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SquaredFrobenius {
    pub(crate) weight: f64,
}

impl SquaredFrobenius {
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

impl Penalty for SquaredFrobenius {
    fn value(&self, d: f64) -> f64 {
        self.weight * d * d
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        base.with_curvature(2.0 * base.weigh(self.weight))
            .minimize(x)
    }
}
