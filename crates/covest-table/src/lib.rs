//! Reads tables as people save them, for covest's front ends. **This API is internal**, and may
//! change in any release.
//!
//! Whatever is decided for the user is returned as a note, and whatever is ambiguous is an error
//! that names the flag to settle it. Nothing is printed.
//!
//! | Step | From | To |
//! |---|---|---|
//! | `files` | paths | the bytes of each part of the table |
//! | `formats` | bytes | a grid of typed cells |
//! | `layout` | the grid | a frame: the rows and columns that are the table, and its names |
//! | `meaning` | the frame | numbers, without the rows and columns that are no measurements |
//! | `clean` | the table | what a model can take: no missing or constant column, or a square matrix |
//! | `stream` | a tall table's files | blocks of its numbers, by the same steps |
//! | `memory` | a binding's arrays | the same |

#![cfg_attr(not(feature = "files"), allow(dead_code))]

mod align;
#[cfg(feature = "files")]
mod annotations;
#[cfg(feature = "files")]
mod answers;
#[cfg(feature = "files")]
mod bytes;
#[cfg(feature = "files")]
mod cell;
mod clean;
mod covariates;
#[cfg(feature = "files")]
mod files;
#[cfg(feature = "files")]
mod formats;
#[cfg(feature = "files")]
mod grid;
mod grouping;
mod identifiers;
mod known;
#[cfg(feature = "files")]
mod layout;
#[cfg(feature = "files")]
mod meaning;
mod memory;
mod names;
mod notes;
#[cfg(feature = "files")]
mod number;
#[cfg(feature = "files")]
mod programs;
mod range;
#[cfg(feature = "files")]
mod read;
mod reducer;
mod scale;
mod sentinels;
mod settings;
mod spelling;
#[cfg(feature = "files")]
mod stored;
#[cfg(feature = "files")]
mod stream;
mod table;
pub mod tall;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use clean::MAX_COLUMNS_WITH_GAPS;
pub use covariates::{Covariate, CovariateValues};
pub use known::KnownEdges;
pub use memory::{Array, Beside, Labels};
pub use names::protect;
pub use notes::{Notes, counted, printable, shortened};
pub use reducer::{NotStreamed, Reducer, Watch, batch_length};
pub use scale::Scale;
pub use settings::{Cleaning, Decimal, Delimiter, Format, Grouping, Missing};
pub use spelling::Spelling;
pub use table::{Table, Values};
#[cfg(feature = "files")]
pub use {
    annotations::{read_groups, read_known, read_layout},
    bytes::{Fingerprint, Fingerprinting},
    files::{Files, describe},
    formats::is_catching_panics,
    read::{read_matrix, read_pair_values, read_samples, read_variable_values, read_with_gaps},
    stream::{Surveyed, Tall, is_tall, survey},
};
