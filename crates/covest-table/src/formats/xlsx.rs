//! Reads a sheet of an Excel workbook cell by cell, so that a far-off cell cannot claim a vast
//! range.

use std::io::Cursor;

use anyhow::{Context, Result, anyhow};
use calamine::{Reader, Xlsx};

use super::archive;
use super::sheets::{Filler, choose};
use super::xlsx_totals::TotalsRow;
use crate::grid::Grid;
use crate::notes::{Notes, quoted};
use crate::settings::Format;

pub(super) fn read(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    archive::check_size(&bytes)?;
    let totals = if format.keep_summaries {
        Vec::new()
    } else {
        TotalsRow::all_of(&bytes)?
    };
    let mut workbook = Xlsx::new(Cursor::new(bytes))
        .context("it is an Office document, but no readable .xlsx workbook")?;
    if !totals.is_empty() {
        workbook.load_tables().context("its tables are damaged")?;
    }

    let sheets = workbook.sheets_metadata().to_vec();
    let mut skipped = Vec::new();
    let grid = choose(&sheets, format, notes, |name| {
        let is_here = |row: &&TotalsRow| workbook.table_names_in_sheet(name).contains(&&row.table);
        skipped = totals.iter().filter(is_here).collect();

        let unreadable = |error| anyhow!("cannot read the sheet {}: {error}", quoted(name));
        let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
        let mut filler = Filler::new();
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let position = cell.get_position();
            if !skipped.iter().any(|row| row.contains(position)) {
                filler.put(position, &cell.get_value().clone().into())?;
            }
        }
        Ok(filler.finish())
    })?;
    for row in skipped {
        notes.note(format!(
            "skipped row {}, the totals of the table {}; --keep-summaries reads it as a sample",
            u64::from(row.row) + 1,
            quoted(&row.table)
        ));
    }
    Ok(grid)
}
