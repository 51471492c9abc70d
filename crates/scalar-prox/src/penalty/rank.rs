use crate::error::{Error, nonnegative};
use crate::{Base, Fit, Penalty};

/// `μ` if `d ≠ 0`, and 0 otherwise: the rank. It is not convex, and a tie goes to 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rank {
    pub(crate) weight: f64,
}

impl Rank {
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

impl Penalty for Rank {
    fn value(&self, d: f64) -> f64 {
        if d == 0.0 { 0.0 } else { self.weight }
    }

    fn is_convex(&self) -> bool {
        self.weight == 0.0
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        let d = base.minimize(x);
        // What `d` gains over 0, simplified by its optimality condition so that nothing cancels.
        let quadratic = 0.5 * base.curvature() * d * d;
        let gain = match base.fit() {
            Fit::Zero | Fit::Frobenius => quadratic,
            Fit::Entropy => quadratic + base.step() * d,
            Fit::LogDet | Fit::NoisyLogDet { .. } => return d,
        };
        if gain <= base.weigh(self.weight) {
            0.0
        } else {
            d
        }
    }
}
