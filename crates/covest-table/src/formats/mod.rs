//! The file formats. Each is one file that yields a [`Grid`] of cells, and is told by its content.

mod archive;
mod catching;
mod delimiter;
mod encoding;
mod lz4;
mod npy;
mod pandas;
mod parquet;
mod parquet_column;
mod parquet_pages;
mod sheets;
mod split;
mod spss;
mod stata;
mod text;
mod unread;
mod xlsx;
mod xlsx_totals;

use anyhow::{Result, bail};

use self::archive::Archive;
use self::catching::catching;
pub use self::catching::is_catching_panics;
pub(crate) use self::delimiter::delimiter_on_every_line;
pub(crate) use self::parquet::Parquet;
use crate::bytes;
use crate::grid::{Grid, Origin};
use crate::notes::{Notes, quoted};
use crate::settings::{Delimiter, Format};

const MAX_WRAPPINGS: usize = 4;

pub(crate) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

/// Takes off gzip, and any zip archive of one table.
pub(crate) fn unwrap(mut bytes: Vec<u8>, notes: &mut Notes) -> Result<Vec<u8>> {
    for _ in 0..=MAX_WRAPPINGS {
        archive::reconcile_headers(&mut bytes);
        if is_gzip(&bytes) {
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
            binary(parquet::NAME, notes, |notes| parquet::read(bytes, notes))
        }
        None => text::read(encoding::decode(bytes, notes)?, format, notes),
    }?;
    warn_of_idle_flags(format, grid.origin, notes);
    Ok(grid)
}

/// A format that can be read in pieces.
pub(crate) enum Streamable {
    /// The number of `columns` is an estimate.
    Text {
        delimiter: Delimiter,
        columns: usize,
    },
    Parquet,
}

/// The format of a file with this `top`, if it can be read in pieces. The file `has_more`, or else
/// that is all of it.
pub(crate) fn streamable(
    top: &[u8],
    has_more: bool,
    format: &Format,
    notes: &mut Notes,
) -> Option<Streamable> {
    if parquet::is_one(top) {
        notes.format.push(parquet::NAME.to_owned());
        warn_of_idle_flags(format, Origin::Records, notes);
        return Some(Streamable::Parquet);
    }
    if unread::refuse(top).is_err() || encoding::utf16(top).is_some() {
        return None;
    }
    let end = if has_more {
        memchr::memrchr(b'\n', top)?
    } else {
        top.len()
    };
    // Every other format has a 0 among its first bytes, and so is no text.
    let text = encoding::decode(top[..end].to_vec(), &mut Notes::default()).ok()?;
    let (delimiter, columns) = text::dialect(&text, format, notes)?;
    warn_of_idle_flags(format, Origin::Text(delimiter), notes);
    Some(Streamable::Text { delimiter, columns })
}

/// The cells of the whole records of a text from the line `first_line`.
pub(crate) fn text_piece(
    bytes: Vec<u8>,
    first_line: usize,
    delimiter: Delimiter,
    notes: &mut Notes,
) -> Result<Grid> {
    text::split_piece(encoding::decode(bytes, notes)?, first_line, delimiter)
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

/// Runs the reader of a binary format.
fn binary(
    name: &str,
    notes: &mut Notes,
    read: impl FnOnce(&mut Notes) -> Result<Grid>,
) -> Result<Grid> {
    notes.format.push(name.to_owned());
    catching(name, || read(notes))
}
