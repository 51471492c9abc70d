//! Reads a tall table in pieces, on all threads, and as often as is needed. Memory does not grow
//! with the rows.
//!
//! The rules are those for a table in memory, and the same code applies them: to an *excerpt*, which
//! has the ends of each file, rows from all through it, and the first row with each kind of odd
//! cell. The top of a file gives a guess, and the first reading both gathers the excerpt and does the
//! caller's work under that guess. Only if the excerpt overturns it is the file read again.
//!
//! | File | Job |
//! |---|---|
//! | [`pieces`] | cuts a file into pieces, and works on them side by side |
//! | [`text`] | does the cutting for text |
//! | [`outline`] | which of a file's rows and columns are data, and their numbers |
//! | [`excerpt`] | the rows that are kept for the rules |
//! | [`mod@survey`] | the first reading of one file |
//! | [`table`] | that of the whole table, and the later readings |

mod excerpt;
mod outline;
mod pieces;
mod survey;
mod table;
mod text;

pub use self::table::{Surveyed, Tall, is_tall, survey};
#[cfg(test)]
pub(crate) use self::{pieces::PieceSize, table::survey_in_pieces_of};
