//! The file formats. Each is one file that yields a [`Grid`] of cells, and is told by its content.

mod encoding;
mod npy;
mod text;
mod workbook;

use anyhow::Result;

pub(crate) use self::text::delimiter_on_every_line;
use crate::grid::Grid;
use crate::notes::Notes;
use crate::settings::Format;

pub(crate) fn read(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    let (is_array, is_workbook) = (bytes.starts_with(npy::MAGIC), bytes.starts_with(workbook::MAGIC));
    if format.sheet.is_some() && !is_workbook {
        notes.warn("--sheet had no effect: the file is no workbook".to_owned());
    }
    if format.delimiter.is_some() && (is_array || is_workbook) {
        notes.warn("--delimiter had no effect: the file is not text".to_owned());
    }
    if is_array {
        npy::read(&bytes)
    } else if is_workbook {
        workbook::read(bytes, format, notes)
    } else {
        text::read(encoding::decode(bytes, notes)?, format)
    }
}
