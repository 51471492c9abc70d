#![doc = include_str!("../README.md")]

mod base;
mod error;
mod fit;
mod function;
mod lambert;
mod newton;
pub mod penalty;
mod root;
#[cfg(feature = "serde")]
mod stored;

pub use base::Base;
pub use error::Error;
pub use fit::Fit;
pub use function::ScalarFunction;
pub use penalty::Penalty;
pub use root::increasing_root;
