use crate::error::{Error, finite};
use crate::{Base, Fit, Penalty};

/// A fit plus a penalty, `φ(d) + ψ(d)`, on `d ≥ 0` if asked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScalarFunction<P> {
    pub(crate) base: Base,
    pub(crate) penalty: P,
}

impl<P: Penalty> ScalarFunction<P> {
    /// Pairs any fit with any penalty.
    ///
    /// # Errors
    /// If the fit's noise level is out of range, or the two have no point in common.
    pub fn new(fit: Fit, penalty: P) -> Result<Self, Error> {
        Self::checked(Base::new(fit)?, penalty)
    }

    /// Adds the constraint `d ≥ 0`, which for eigenvalues means a semidefinite matrix.
    ///
    /// # Errors
    /// If the penalty allows only negative numbers.
    pub fn nonnegative(self) -> Result<Self, Error> {
        Self::checked(self.base.nonnegative(), self.penalty)
    }

    fn checked(base: Base, penalty: P) -> Result<Self, Error> {
        if base.domain().start() <= penalty.domain().end() {
            Ok(Self { base, penalty })
        } else {
            Err(Error::EmptyDomain)
        }
    }

    /// The value at `d`, which is `+∞` outside the domain.
    pub fn value(&self, d: f64) -> f64 {
        self.base.value(d) + self.penalty.value(d)
    }

    /// Whether the penalty, and so the sum, is convex.
    pub fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    /// A global minimiser of `step·(φ + ψ)(d) + ½(d − x)²`. Of two that tie, the one nearer to 0.
    ///
    /// # Errors
    /// Unless `x` is finite, and `step` (the paper's `γ`) is finite and above 0.
    #[inline]
    pub fn prox(&self, x: f64, step: f64) -> Result<f64, Error> {
        let d = self
            .penalty
            .minimize(self.base.proximal(step)?, finite("x", x)?);
        finite("the penalty's prox", d.clamp(f64::MIN, f64::MAX))
    }

    /// A global minimiser of `(φ + ψ)(d) − tilt·d`.
    ///
    /// # Errors
    /// If `tilt` is not finite, or no minimiser exists within the range of `f64`.
    pub fn minimize(&self, tilt: f64) -> Result<f64, Error> {
        let d = self.penalty.minimize(self.base, finite("tilt", tilt)?);
        if d.is_finite() {
            Ok(d)
        } else {
            Err(Error::Unbounded { tilt })
        }
    }
}
