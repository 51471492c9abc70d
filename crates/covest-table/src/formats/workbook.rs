//! Reads one sheet of an Excel workbook, cell by cell, so that a far-off cell cannot claim a vast range.

use std::io::Cursor;

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use crate::bytes;
use crate::grid::{Cell, Grid, Origin, check_shape};
use crate::notes::{Notes, listed, quoted};
use crate::settings::Format;

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";
const UNREADABLE: &str = "it is a zip archive, but not a readable .xlsx workbook";

type Workbook = Xlsx<Cursor<Vec<u8>>>;

pub(crate) fn read(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    check_unzipped_size(&bytes)?;
    let mut workbook: Workbook = Xlsx::new(Cursor::new(bytes)).context(UNREADABLE)?;
    let all = workbook.sheet_names();
    if let Some(name) = &format.sheet {
        ensure!(all.contains(name), "there is no sheet {}; the sheets are {}", quoted(name), listed(&all));
        return read_sheet(&mut workbook, name);
    }
    let shown = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
    for name in shown.map(|sheet| sheet.name.clone()).collect::<Vec<_>>() {
        let grid = read_sheet(&mut workbook, &name)?;
        if grid.rows().any(|row| row.cells().any(Cell::is_number)) {
            if all.len() > 1 {
                notes.note(format!(
                    "read the sheet {}, of {}; --sheet chooses another",
                    quoted(&name),
                    listed(&all)
                ));
            }
            return Ok(grid);
        }
    }
    bail!("no visible sheet holds a number")
}

/// An archive can lie about its sizes, so after a look at those it is measured.
fn check_unzipped_size(bytes: &[u8]) -> Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).context(UNREADABLE)?;
    bytes::check_size(archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX))?;
    let mut total = 0;
    for index in 0..archive.len() {
        total += bytes::measure(archive.by_index(index).context(UNREADABLE)?).context(UNREADABLE)?;
        bytes::check_size(total)?;
    }
    Ok(())
}

fn read_sheet(workbook: &mut Workbook, name: &str) -> Result<Grid> {
    let unreadable = |error| anyhow!("cannot read the sheet {}: {error}", quoted(name));
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut grid = Grid::new(Origin::Workbook);
    let (mut row, mut filled) = (0, 0);
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (value, (at_row, at_column)) = (cell.get_value(), cell.get_position());
        if *value == DataRef::Empty {
            continue;
        }
        ensure!(
            (at_row, at_column) >= (row, filled),
            "the cells of the sheet {} are out of order",
            quoted(name)
        );
        check_shape(0, u64::from(at_column) + 1)?;
        if at_row > row {
            grid.end_row(row + 1, false);
            (row, filled) = (at_row, 0);
        }
        (filled..at_column).try_for_each(|_| grid.push(""))?;
        push(&mut grid, value)?;
        filled = at_column + 1;
    }
    grid.end_row(row.saturating_add(1), false);
    Ok(grid)
}

fn push(grid: &mut Grid, value: &DataRef<'_>) -> Result<()> {
    match value {
        DataRef::Int(number) => grid.push_number((*number as f64).into()),
        DataRef::Float(number) => grid.push_number((*number).into()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => grid.push(text),
        DataRef::SharedString(text) => grid.push(text),
        DataRef::Bool(truth) => grid.push(&truth.to_string()),
        // As a serial number, a date would pass for a measurement.
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            grid.push(&format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"))
        }
        DataRef::Error(error) => grid.push(&error.to_string()),
        DataRef::Empty => grid.push(""),
    }
}
