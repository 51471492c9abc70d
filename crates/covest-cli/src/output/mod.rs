//! The folder that the results are written to.

mod files;
mod folder;
mod manifest;
mod staging;

pub(crate) use self::files::{Plan, check, check_inputs, json};
pub(crate) use self::folder::Folder;
