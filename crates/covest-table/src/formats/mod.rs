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
    if bytes.starts_with(npy::MAGIC) {
        npy::read(&bytes)
    } else if bytes.starts_with(workbook::MAGIC) {
        workbook::read(bytes, format, notes)
    } else {
        text::read(encoding::decode(bytes, notes)?, format)
    }
}
