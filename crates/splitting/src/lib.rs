#![cfg_attr(feature = "matrix", doc = include_str!("../README.md"))]
#![cfg_attr(
    not(feature = "matrix"),
    doc = "Douglas-Rachford splitting over any inner-product space: see [`Problem`]."
)]

mod anderson;
mod balance;
mod coupled;
#[cfg(feature = "matrix")]
pub mod entrywise;
mod error;
#[cfg(feature = "matrix")]
mod matrix;
mod problem;
mod solver;
mod state;
mod stopping;
#[cfg(feature = "serde")]
mod stored;
mod vector;

pub use coupled::{CoupledPenalty, Coupling};
pub use error::Error;
pub use problem::Problem;
pub use solver::DouglasRachford;
pub use state::State;
pub use stopping::{Control, Status, StoppingRule};
pub use vector::Vector;
#[cfg(feature = "matrix")]
pub use {entrywise::EntrywisePenalty, faer, matrix::MatrixProblem, spectral_prox};
