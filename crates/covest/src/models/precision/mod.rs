//! The precision model: the graphical lasso, with or without noise. [`methods`] chooses how to solve it.

mod columns;
mod concave;
mod descent;
mod divergence;
mod existence;
mod face;
mod family;
mod hessian;
mod large;
mod lasso;
mod majorize;
mod methods;
mod newton;
mod orthant;
mod problem;
mod support;

pub(super) use self::concave::Concave;
pub use self::concave::Penalty;
pub(super) use self::family::{CustomPrecision, Precision, polish};
pub(super) use self::large::{Point as SparsePoint, Restricted};
