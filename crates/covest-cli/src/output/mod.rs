//! The results of a run, and the folder that they are written to.

mod facts;
mod files;
mod folder;
mod graphml;
mod manifest;
mod report;
mod results;
mod staging;
mod summary;
mod tables;
mod terminal;

pub(crate) use self::files::{check, check_inputs, write};
pub(crate) use self::folder::Folder;
pub(crate) use self::results::{Found, Grouped, Results};
pub(crate) use self::summary::json;
pub(crate) use self::terminal::readable;
