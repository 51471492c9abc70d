#![doc = include_str!("../README.md")]

mod covariance;
mod data;
mod error;
mod estimate;
mod fit;
mod likelihood;
mod linalg;
mod model;
mod options;
mod precision;
mod run;
mod scaled;
mod schedule;
mod screening;
mod selection;
pub mod shrinkage;
mod simd;
#[cfg(feature = "serde")]
mod stored;

pub use data::{Correlation, Data, Preparation};
pub use error::{Error, NoMinimizer, Variable};
pub use estimate::{Edge, Estimate, Status};
pub use model::{Model, ModelKind};
pub use options::{Options, Progress, Solver};
pub use selection::{Criterion, PathPoint, Selected, Selection};
pub use spectral_prox::Scalar;
pub use {faer, spectral_prox, splitting};
