//! Reads a sheet of an Excel workbook cell by cell, so that a far-off cell cannot claim a vast
//! range.

use std::io::Cursor;

use anyhow::{Context, Result, anyhow};
use calamine::{Reader, Xlsx};

use super::archive;
use super::sheets::{Filler, choose};
use crate::grid::Grid;
use crate::notes::{Notes, quoted};
use crate::settings::Format;

pub(super) fn read(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    archive::check_size(&bytes)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes))
        .context("it is an Office document, but no readable .xlsx workbook")?;
    let sheets = workbook.sheets_metadata().to_vec();
    choose(&sheets, format, notes, |name| {
        let unreadable = |error| anyhow!("cannot read the sheet {}: {error}", quoted(name));
        let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        let mut filler = Filler::new();
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            filler.put(cell.get_position(), &cell.get_value().clone().into())?;
        }
        Ok(filler.finish())
    })
}
