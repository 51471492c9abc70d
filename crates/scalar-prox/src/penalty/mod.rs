//! The penalties: the paper's `ψ`, for one eigenvalue.
//!
//! Each is named after the matrix penalty that its sum over the eigenvalues gives.

mod bounds;
mod cauchy;
mod inverse_schatten;
mod nuclear;
mod rank;
mod schatten;
mod squared_frobenius;
mod zero;

pub use bounds::Bounds;
pub use cauchy::Cauchy;
pub use inverse_schatten::InverseSchatten;
pub use nuclear::Nuclear;
pub use rank::Rank;
pub use schatten::Schatten;
pub use squared_frobenius::SquaredFrobenius;
pub use zero::Zero;

use std::fmt::Debug;
use std::ops::RangeInclusive;

use crate::Base;

/// A function of one variable with a known prox. Implement it to add your own.
///
/// A convex penalty needs only the three required methods, and then goes with every
/// [`Fit`](crate::Fit). Call it through a [`ScalarFunction`](crate::ScalarFunction), which checks
/// the arguments.
pub trait Penalty: Debug + Send + Sync {
    /// The value at `d`, which is `+∞` outside the domain.
    fn value(&self, d: f64) -> f64;

    /// Whether the function is convex.
    fn is_convex(&self) -> bool;

    /// A global minimiser of `step·value(d) + ½(d − x)²`, for finite `x` and `step > 0`.
    fn prox(&self, x: f64, step: f64) -> f64;

    /// The interval on which the value is finite: by default, everywhere.
    fn domain(&self) -> RangeInclusive<f64> {
        f64::NEG_INFINITY..=f64::INFINITY
    }

    /// A global minimiser of `base(d) + base.step()·value(d) − x·d`, or `±∞` if there is none.
    ///
    /// The default searches with [`prox`](Self::prox), and is exact for a convex penalty. For a
    /// non-convex one it is exact only with the zero or Frobenius fit and no sign constraint:
    /// override it for the rest.
    fn minimize(&self, base: Base, x: f64) -> f64 {
        base.minimize_by_prox(self, x)
    }
}
