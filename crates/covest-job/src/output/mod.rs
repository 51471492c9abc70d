//! An outcome as tables, summaries and a report.

mod facts;
pub mod files;
mod frames;
mod graphml;
mod group_facts;
mod report;
mod results;
mod summary;
mod terminal;

pub use self::frames::{Column, Frame, Sheet};
pub use self::results::Results;
pub use self::summary::{FileEntry, Manifest};
