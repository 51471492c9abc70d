//! Which of a frame's rows and columns are measurements, and their numbers.

mod cells;
pub(crate) mod convert;
mod covariates;
mod other_layouts;
mod roles;
mod summaries;
mod transposed;
mod view;
