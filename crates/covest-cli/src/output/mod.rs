//! The results of a run, and the folder that they are written to.

mod folder;
mod graphml;
mod report;
mod results;
mod summary;
mod tables;
mod terminal;

pub(crate) use self::folder::{check_folder, warn_of_leftovers, write};
pub(crate) use self::results::{Found, Results};
pub(crate) use self::summary::json;
pub(crate) use self::terminal::readable;
