#![doc = include_str!("../README.md")]

mod bregman;
mod congruence;
mod error;
mod function;
mod hermitian;
pub mod penalty;
mod scalar;
#[cfg(feature = "serde")]
mod stored;
mod workspace;

pub use bregman::bregman_divergence;
pub use error::Error;
pub use function::SpectralFunction;
pub use hermitian::{check_hermitian, mirror_lower};
pub use penalty::SpectralPenalty;
pub use scalar::Scalar;
pub use scalar_prox::{Base, Fit, Penalty};
pub use workspace::Workspace;
pub use {faer, scalar_prox};
