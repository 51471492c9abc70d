//! Which of a frame's rows and columns are measurements, and their numbers.

mod cells;
pub(crate) mod convert;
mod covariates;
pub(crate) mod numbers;
mod other_layouts;
mod roles;
mod statistics;
pub(crate) mod summaries;
mod transposed;
pub(crate) mod view;
