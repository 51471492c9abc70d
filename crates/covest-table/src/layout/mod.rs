//! Where the table lies in a grid of cells, and what its columns are called.

pub(crate) mod frame;
mod header;
mod lines;
mod shape;
pub(crate) mod triangle;
mod words_above;
