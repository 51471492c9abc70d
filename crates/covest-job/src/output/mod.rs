//! An outcome as tables, summaries and a report.

mod appearance;
mod arrangement;
mod facts;
mod figure;
pub mod files;
mod findings;
mod frames;
mod graphml;
mod group_facts;
mod methods;
mod report;
mod results;
mod summary;
mod terminal;

pub use self::appearance::Appearance;
pub use self::frames::{Column, Frame, Sheet};
pub use self::results::Results;
pub use self::summary::{FileEntry, Manifest};
