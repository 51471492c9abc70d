use std::ops::RangeInclusive;

use crate::error::{Error, positive};
use crate::{Base, Penalty};

/// `μd⁻ᵖ` on `d > 0`: the Schatten penalty of the inverse. With `p = 1` it is `μ tr(C⁻¹)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct InverseSchatten {
    pub(crate) weight: f64,
    pub(crate) power: f64,
}

impl InverseSchatten {
    /// The penalty with the given weight `μ` and power `p`.
    ///
    /// # Errors
    /// Unless both are finite and above 0. With a weight of 0 the domain would be open, and hold no
    /// minimiser.
    pub fn new(weight: f64, power: f64) -> Result<Self, Error> {
        Ok(Self {
            weight: positive("weight", weight)?,
            power: positive("power", power)?,
        })
    }
}

impl Penalty for InverseSchatten {
    fn value(&self, d: f64) -> f64 {
        if d <= 0.0 {
            f64::INFINITY
        } else {
            self.weight * d.powf(-self.power)
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    fn domain(&self) -> RangeInclusive<f64> {
        f64::MIN_POSITIVE..=f64::INFINITY
    }

    /// With the noisy log-determinant and `p = 1`, this is the positive root of the paper's
    /// quartic.
    fn minimize(&self, base: Base, x: f64) -> f64 {
        let p = self.power;
        let scale = base.weigh(self.weight * self.power);
        // The root is right of the fit's own, and of order the point where the penalty's slope
        // meets the rest.
        let pull = (-x).max(0.0) + base.curvature() + base.step();
        let reach = if p == 1.0 {
            (scale / pull).sqrt()
        } else {
            (scale / pull).powf((p + 1.0).recip())
        };
        let d = base.minimize_smooth_from(base.guess(x).max(reach), x, |d| {
            let slope = if p == 1.0 {
                scale / d / d
            } else {
                scale * d.powf(-p) / d
            };
            (-slope, (p + 1.0) * slope)
        });
        d.max(f64::MIN_POSITIVE)
    }
}
