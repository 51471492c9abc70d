//! Sparse graphs and symmetric matrices, their Cholesky factors, and as much of their inverses as
//! is asked for.
//!
//! A graph that changes is an [`Adjacency`]. One that is fixed is [`Compressed`]; as the non-zeros
//! of a matrix, that is a [`Pattern`].
//!
//! faer orders the variables and finds the supernodes. The arithmetic on them is here, since faer
//! has neither a selected inverse nor its derivative, and its factorisation cannot be interrupted.

mod adjacency;
mod columns;
mod compressed;
mod elimination;
mod factor;
mod pattern;
#[cfg(test)]
mod tests;

pub(crate) use self::adjacency::{Adjacency, Pair, pair};
pub(crate) use self::columns::Tile;
pub(crate) use self::compressed::Compressed;
pub(crate) use self::elimination::Elimination;
pub(crate) use self::factor::{Factor, Monitor, SelectedInverse};
pub(crate) use self::pattern::{Pattern, Symmetric};
