//! Which of a frame's rows and columns are measurements, and their numbers.

pub(crate) mod convert;
mod identifiers;
mod other_layouts;
mod summaries;
mod transposed;
mod view;
