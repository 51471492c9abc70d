//! The penalties: the paper's `g₀`.
//!
//! Those of `scalar-prox` are summed over the eigenvalues. Three more couple the eigenvalues.

mod frobenius_ball;
mod frobenius_norm;
mod search;
mod spectral_norm;

pub use frobenius_ball::FrobeniusBall;
pub use frobenius_norm::FrobeniusNorm;
pub use scalar_prox::penalty::{
    Bounds, Cauchy, InverseSchatten, Nuclear, Rank, Schatten, SquaredFrobenius, Zero,
};
pub use spectral_norm::SpectralNorm;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::{Base, Error, Penalty};

/// A function of a vector of eigenvalues that does not depend on their order. Implement it to add
/// your own.
///
/// For a sum of one function over the eigenvalues, implement [`Penalty`] instead, and this trait
/// follows.
pub trait SpectralPenalty: Debug + Send + Sync {
    /// The value, which is `+∞` outside the domain.
    fn value(&self, eigenvalues: &[f64]) -> f64;

    /// Whether the function is convex.
    fn is_convex(&self) -> bool;

    /// Replaces the finite vector `x` by a global minimiser of `step·value(d) + ½‖d − x‖²`, for
    /// `step > 0`.
    fn prox(&self, x: &mut [f64], step: f64);

    /// An interval that holds every eigenvalue of every point of the domain: by default, all
    /// numbers.
    fn domain(&self) -> RangeInclusive<f64> {
        f64::NEG_INFINITY..=f64::INFINITY
    }

    /// Replaces `x` by a global minimiser of `Σ base(dᵢ) + base.step()·value(d) − x·d`. An infinite
    /// entry means that there is none, and NaN that none was found.
    ///
    /// With the zero or Frobenius fit and no sign constraint, the default is one call of
    /// [`prox`](Self::prox). Otherwise it iterates on `prox` to about 1e-13, allocates, and is
    /// exact only for a convex penalty.
    fn minimize(&self, base: Base, x: &mut [f64]) {
        search::minimize(self, base, x);
    }
}

impl<P: Penalty> SpectralPenalty for P {
    fn value(&self, eigenvalues: &[f64]) -> f64 {
        eigenvalues.iter().map(|&d| Penalty::value(self, d)).sum()
    }

    fn is_convex(&self) -> bool {
        Penalty::is_convex(self)
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        for x in x.iter_mut() {
            *x = Penalty::prox(self, *x, step);
        }
    }

    fn domain(&self) -> RangeInclusive<f64> {
        Penalty::domain(self)
    }

    fn minimize(&self, base: Base, x: &mut [f64]) {
        for x in x.iter_mut() {
            *x = Penalty::minimize(self, base, *x);
        }
    }
}

/// The prox of a penalty that has its own [`SpectralPenalty::minimize`].
fn prox_by_minimize(penalty: &impl SpectralPenalty, x: &mut [f64], step: f64) {
    match Base::new(crate::Fit::Zero).and_then(|base| base.proximal(step)) {
        Ok(base) => penalty.minimize(base, x),
        Err(_) => x.fill(f64::NAN),
    }
}

fn nonnegative(name: &'static str, value: f64) -> Result<f64, Error> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(scalar_prox::Error::InvalidParameter {
            name,
            value,
            expected: "finite and at least 0",
        }
        .into())
    }
}

/// The Euclidean norm, safe from overflow.
fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::hypot)
}

/// Minimises with `extra` added to the curvature: the Lagrangian of a term in `‖d‖`.
fn shrink(base: Base, extra: f64, x: &mut [f64]) {
    let base = base.with_curvature(extra);
    for x in x.iter_mut() {
        *x = base.minimize(*x);
    }
}

/// The norm of what [`shrink`] would give.
fn shrunk_norm(base: Base, extra: f64, x: &[f64]) -> f64 {
    let base = base.with_curvature(extra);
    norm(x.iter().map(|&x| base.minimize(x)))
}

/// For a quadratic base, the norm of the part of `x` that the sign constraint lets through.
fn pull(base: Base, x: &[f64]) -> f64 {
    norm(x.iter().map(|x| x.max(*base.domain().start())))
}
