//! Reads tables as people save them, for the `covest` command. **This API is internal**, and may change in any release.
//!
//! Whatever is decided for the user is returned as a note, and whatever is ambiguous is an error that names the flag
//! to settle it. Nothing is printed.
//!
//! | Step | From | To |
//! |---|---|---|
//! | `bytes` | a path | the bytes, unzipped and within the limit |
//! | `formats` | bytes | a grid of typed cells |
//! | `shape`, `header`, `frame` | the grid | the rows and columns that are the table, and its names |
//! | `convert` | the frame | numbers, without the columns that are labels |
//! | `clean` | the table | what a model can take: no missing or constant column, or a square matrix |

mod annotations;
mod bytes;
mod clean;
mod convert;
mod formats;
mod frame;
mod grid;
mod header;
mod names;
mod notes;
mod number;
mod read;
mod settings;
mod shape;
mod table;
#[cfg(test)]
mod tests;

pub use annotations::{read_groups, read_known};
pub use names::protect;
pub use notes::{Notes, counted, printable, shortened};
pub use read::{describe, read_matrix, read_pair_values, read_samples, read_variable_values};
pub use settings::{Cleaning, Decimal, Delimiter, Format, Missing};
pub use table::{Table, Values};
