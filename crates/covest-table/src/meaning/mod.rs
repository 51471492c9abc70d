//! Which of a frame's rows and columns are measurements, and their numbers.

pub(crate) mod convert;
mod grouping;
mod identifiers;
mod other_layouts;
pub(crate) mod sentinels;
mod summaries;
mod transposed;
mod view;
