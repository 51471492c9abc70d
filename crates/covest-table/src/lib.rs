//! Reads tables as people save them, for the `covest` command. **This API is internal**, and may change in any release.
//!
//! Whatever is decided for the user is returned as a note, and whatever is ambiguous is an error that names the flag
//! to settle it. Nothing is printed.
//!
//! | Step | From | To |
//! |---|---|---|
//! | `bytes` | a path | the bytes, within the limit |
//! | `formats` | bytes | a grid of typed cells |
//! | `layout` | the grid | a frame: the rows and columns that are the table, and its names |
//! | `meaning` | the frame | numbers, without the rows and columns that are no measurements |
//! | `clean` | the table | what a model can take: no missing or constant column, or a square matrix |

mod align;
mod annotations;
mod bytes;
mod clean;
mod formats;
mod grid;
mod layout;
mod meaning;
mod names;
mod notes;
mod number;
mod read;
mod settings;
mod table;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use annotations::{read_groups, read_known};
pub use bytes::Fingerprint;
pub use formats::is_catching_panics;
pub use names::protect;
pub use notes::{Notes, counted, printable, shortened};
pub use read::{describe, read_matrix, read_pair_values, read_samples, read_variable_values, read_with_gaps};
pub use settings::{Cleaning, Decimal, Delimiter, Format, Grouping, Missing};
pub use table::{Table, Values};
