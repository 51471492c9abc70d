//! The precision model: the graphical lasso, with or without noise. It minimises
//!
//! ```text
//! logdet(C⁻¹ + D) + tr((C⁻¹ + D)⁻¹S) + μ₀ tr(C⁻¹) + μ₁‖C‖₁    over C ≻ 0.
//! ```
//!
//! [`problem`] has its symbols and its certificate, and [`methods`] chooses how to solve it.

mod active_set;
mod columns;
mod concave;
mod descent;
mod divergence;
mod existence;
mod family;
mod hessian;
mod large;
mod lasso;
mod majorize;
mod methods;
mod newton;
mod orthant;
mod penalty;
mod problem;
mod support;

pub(super) use self::concave::Concave;
pub(super) use self::existence::definite_completion;
pub(super) use self::family::{CustomPrecision, Precision, polish};
pub(super) use self::large::{NoisySamples, Point as SparsePoint, Restricted, eliminate};
pub(super) use self::orthant::backtrack;
pub use self::penalty::Penalty;
pub(super) use self::support::{Iterate, Smooth, solve as proximal_newton};
