//! Where the table lies in a grid of cells, and what its columns are called.

mod added;
mod decimal;
pub(crate) mod frame;
mod header;
pub(crate) mod lines;
mod shape;
pub(crate) mod triangle;
pub(crate) mod union;
mod words_above;
