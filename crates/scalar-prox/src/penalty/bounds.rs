use std::ops::RangeInclusive;

use crate::error::{Error, require};
use crate::{Base, Penalty};

/// The constraint `lower ≤ d ≤ upper`: bounds on the eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Bounds {
    /// The interval between two bounds, either of which may be infinite.
    ///
    /// # Errors
    /// If the interval holds no finite number.
    pub fn new(lower: f64, upper: f64) -> Result<Self, Error> {
        require("lower", lower, lower < f64::INFINITY, "below infinity")?;
        require(
            "upper",
            upper,
            upper >= lower && upper > f64::NEG_INFINITY,
            "at least `lower`, and above −∞",
        )?;
        Ok(Self { lower, upper })
    }
}

impl Penalty for Bounds {
    fn value(&self, d: f64) -> f64 {
        if self.domain().contains(&d) {
            0.0
        } else {
            f64::INFINITY
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    fn domain(&self) -> RangeInclusive<f64> {
        self.lower..=self.upper
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        base.minimize(x).clamp(self.lower, self.upper)
    }
}
