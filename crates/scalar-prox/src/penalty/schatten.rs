use super::{Nuclear, SquaredFrobenius};
use crate::error::{Error, nonnegative, require};
use crate::{Base, Penalty};

/// `μ|d|ᵖ` with `p ≥ 1`: the Schatten penalty.
///
/// With the zero or Frobenius fit, the powers 4/3, 3/2, 3 and 4 have closed forms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schatten {
    pub(crate) weight: f64,
    pub(crate) power: f64,
}

impl Schatten {
    /// The penalty with the given weight `μ` and power `p`.
    ///
    /// # Errors
    /// Unless both are finite, `weight` is at least 0 and `power` at least 1.
    pub fn new(weight: f64, power: f64) -> Result<Self, Error> {
        let power = require(
            "power",
            power,
            power >= 1.0 && power.is_finite(),
            "finite and at least 1",
        )?;
        Ok(Self {
            weight: nonnegative("weight", weight)?,
            power,
        })
    }

    /// The positive root of `a·d + c·dᵖ⁻¹ = x`, if `p` has a formula and the inputs keep it from
    /// overflowing.
    #[inline]
    fn closed_form(&self, a: f64, c: f64, x: f64) -> Option<f64> {
        if ![a, c, x].iter().all(|input| (1e-40..1e40).contains(input)) {
            None
        } else if self.power == 3.0 {
            Some(quadratic_root(c, a, x))
        } else if self.power == 1.5 {
            Some(quadratic_root(a, c, x).powi(2))
        } else if self.power == 4.0 {
            Some(cubic_root(c, a, x))
        } else if self.power == 4.0 / 3.0 {
            Some(cubic_root(a, c, x).powi(3))
        } else {
            None
        }
    }
}

/// The positive root of `a·s² + b·s = x`.
#[inline]
fn quadratic_root(a: f64, b: f64, x: f64) -> f64 {
    2.0 * x / (b + (b * b + 4.0 * a * x).sqrt())
}

/// The real root of `a·s³ + b·s = x`. Cardano's `u − v` is taken as `(u³ − v³)/(u² + uv + v²)`,
/// which only adds.
#[inline]
fn cubic_root(a: f64, b: f64, x: f64) -> f64 {
    let product = b / (3.0 * a);
    let half = 0.5 * x / a;
    let square = (half + (half * half + product.powi(3)).sqrt())
        .cbrt()
        .powi(2);
    2.0 * half / (square + product + product * (product / square))
}

impl Penalty for Schatten {
    fn value(&self, d: f64) -> f64 {
        if self.weight == 0.0 {
            0.0
        } else {
            self.weight * d.abs().powf(self.power)
        }
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        let Self { weight, power } = *self;
        if power == 1.0 || weight == 0.0 {
            return Nuclear { weight }.minimize(base, x);
        }
        if power == 2.0 {
            return SquaredFrobenius { weight }.minimize(base, x);
        }
        let scale = base.weigh(weight * power);
        base.by_symmetry(x, |x| {
            base.as_quadratic()
                .and_then(|a| self.closed_form(a, scale, x))
                .unwrap_or_else(|| {
                    base.minimize_smooth(x, |d| {
                        let slope = scale * d.powf(power - 1.0);
                        (slope, (power - 1.0) * slope)
                    })
                })
        })
    }
}
