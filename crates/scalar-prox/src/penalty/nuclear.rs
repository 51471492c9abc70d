use crate::error::{Error, nonnegative};
use crate::{Base, Penalty};

/// `μ|d|`: the nuclear norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nuclear {
    pub(crate) weight: f64,
}

impl Nuclear {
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

impl Penalty for Nuclear {
    fn value(&self, d: f64) -> f64 {
        self.weight * d.abs()
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        base.by_symmetry(x, |x| {
            base.nonnegative()
                .minimize((x - base.weigh(self.weight)).max(f64::MIN))
        })
    }
}
