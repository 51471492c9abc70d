//! The file formats. Each is one file that yields a [`Grid`] of cells, and is told by its content.

mod archive;
mod delimiter;
mod encoding;
mod npy;
mod parquet;
mod parquet_pages;
mod sheets;
mod split;
mod spss;
mod stata;
mod text;
mod unread;
mod xlsx;

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow, bail};

use self::archive::Archive;
pub(crate) use self::delimiter::delimiter_on_every_line;
use crate::bytes;
use crate::grid::{Grid, Origin};
use crate::notes::{Notes, quoted};
use crate::settings::Format;

const MAX_WRAPPINGS: usize = 4;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become an error, so that a panic hook has nothing to
/// report.
pub fn is_catching_panics() -> bool {
    IS_CATCHING.get()
}

/// Takes off gzip, and any zip archive of one table.
pub(crate) fn unwrap(mut bytes: Vec<u8>, notes: &mut Notes) -> Result<Vec<u8>> {
    for _ in 0..=MAX_WRAPPINGS {
        if bytes.starts_with(&[0x1f, 0x8b]) {
            notes.format.push("gzip".to_owned());
            bytes = bytes::gunzip(&bytes)?;
        } else if let Some(Archive::Table(index, name)) = archive::identify(&bytes)? {
            notes
                .format
                .push(format!("a zip archive of {}", quoted(&name)));
            bytes = archive::extract(&bytes, index)?;
        } else {
            return Ok(bytes);
        }
    }
    bail!("it is compressed over {MAX_WRAPPINGS} times; unpack it first")
}

/// The cells of bytes that have been through [`unwrap`].
pub(crate) fn read(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    unread::refuse(&bytes)?;
    let grid = match archive::identify(&bytes)? {
        Some(Archive::Excel) => binary("an Excel workbook", notes, |notes| {
            xlsx::read(bytes, format, notes)
        }),
        Some(_) => binary("an OpenDocument spreadsheet", notes, |notes| {
            sheets::read_ods(bytes, format, notes)
        }),
        None if bytes.starts_with(sheets::XLS_MAGIC) => {
            binary("an Excel 97 workbook", notes, |notes| {
                sheets::read_xls(bytes, format, notes)
            })
        }
        None if bytes.starts_with(npy::MAGIC) => {
            binary("a NumPy array", notes, |_| npy::read(&bytes))
        }
        None if spss::is_one(&bytes) => {
            binary("an SPSS file", notes, |notes| spss::read(&bytes, notes))
        }
        None if stata::is_one(&bytes) => binary("a Stata file", notes, |_| stata::read(&bytes)),
        None if parquet::is_one(&bytes) => {
            binary("a Parquet file", notes, |notes| parquet::read(bytes, notes))
        }
        None => text::read(encoding::decode(bytes, notes)?, format, notes),
    }?;
    warn_of_idle_flags(format, grid.origin, notes);
    Ok(grid)
}

fn warn_of_idle_flags(format: &Format, origin: Origin, notes: &mut Notes) {
    let mut warn =
        |flag: &str, reason: &str| notes.warn(format!("{flag} had no effect: the file {reason}"));
    if format.sheet.is_some() && origin != Origin::Workbook {
        warn("--sheet", "is no workbook");
    }
    if format.delimiter.is_some() && !matches!(origin, Origin::Text(_)) {
        warn("--delimiter", "is not text");
    }
    if format.header.is_some() && matches!(origin, Origin::Records | Origin::Array) {
        warn("--header", "has no line of names");
    }
    if format.no_header && origin == Origin::Records {
        warn("--no-header", "keeps its names apart");
    }
}

/// Runs the reader of a binary format. The crates behind some of them panic on damaged files.
fn binary(
    name: &str,
    notes: &mut Notes,
    read: impl FnOnce(&mut Notes) -> Result<Grid>,
) -> Result<Grid> {
    notes.format.push(name.to_owned());
    IS_CATCHING.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(|| read(notes)));
    IS_CATCHING.set(false);
    outcome.unwrap_or_else(|_| Err(anyhow!("it starts like {name}, but is damaged")))
}
