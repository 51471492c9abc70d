//! Sparse symmetric matrices, their Cholesky factors, and as much of their inverses as is asked for.
//!
//! faer orders the variables and finds the supernodes. The arithmetic on them is here, since faer has neither a selected
//! inverse nor its derivative, and its factorisation cannot be interrupted.

mod columns;
mod elimination;
mod factor;
mod pattern;
#[cfg(test)]
mod tests;

pub(crate) use self::columns::Tile;
pub(crate) use self::elimination::Elimination;
pub(crate) use self::factor::{Factor, Pace, Selected};
pub(crate) use self::pattern::{Pattern, Symmetric};
