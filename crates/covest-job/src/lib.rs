//! What the `covest` command, the Python package and the R package share. **This API is internal**,
//! and may change in any release.
//!
//! A front end translates its arguments into a [`Request`], and its data into [`Inputs`]; a binding
//! does both through a [`Call`]. A [`Job`] runs the library on them, and gives an [`Outcome`],
//! which can be saved. Its [`Results`] are the tables, the summaries and the report.

mod advice;
pub mod blocks;
mod call;
pub mod choices;
mod gaps;
mod inputs;
mod job;
mod messages;
mod outcome;
mod output;
mod request;
pub mod room;
#[cfg(feature = "saved")]
mod saved;
pub mod settings;
mod watch;

pub use self::call::{Call, Streamed};
pub use self::inputs::Inputs;
pub use self::job::Job;
pub use self::messages::{Messages, rounded};
pub use self::outcome::Outcome;
pub use self::output::{Appearance, Column, FileEntry, Frame, Manifest, Results, Sheet, files};
pub use self::request::Request;
pub use self::watch::{unwatched, watched};
