//! What all workbooks share, and the two kinds that are loaded whole: OpenDocument and Excel 97.

use std::fmt::Display;
use std::io::Cursor;

use anyhow::{Context, Result, anyhow, bail, ensure};
use calamine::{Data, Ods, Reader, Sheet, SheetType, SheetVisible, Xls};

use super::archive;
use crate::grid::{Grid, Origin, Row, check_shape};
use crate::notes::{Notes, listed, quoted};
use crate::settings::Format;

pub(super) const XLS_MAGIC: &[u8] = b"\xd0\xcf\x11\xe0";
/// Each takes about 100 bytes while an OpenDocument file is loaded, filled or not.
const MAX_SPANNED_CELLS: u64 = 20_000_000;

pub(super) fn read_xls(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    let workbook = Xls::new(Cursor::new(bytes)).context(
        "it is an old Excel workbook that is damaged or has a password; save it as .xlsx \
                  or CSV",
    )?;
    read_loaded(workbook, format, notes)
}

pub(super) fn read_ods(bytes: Vec<u8>, format: &Format, notes: &mut Notes) -> Result<Grid> {
    archive::check_size(&bytes)?;
    let content = archive::extract_named(&bytes, "content.xml")?;
    let cells = spanned_cells(&String::from_utf8_lossy(&content));
    drop(content);
    ensure!(
        cells <= MAX_SPANNED_CELLS,
        "its sheets span over 20 million cells, which is the limit for .ods; save the table as CSV"
    );
    let workbook = Ods::new(Cursor::new(bytes))
        .context("it is an OpenDocument file, but no readable spreadsheet")?;
    read_loaded(workbook, format, notes)
}

/// The area that the filled cells of each sheet span, in all. A few bytes can repeat a cell a
/// billion times.
fn spanned_cells(content: &str) -> u64 {
    let mut total = 0_u64;
    // The area and the width that the current sheet has filled, and the place of its current cell.
    let mut area = 0;
    let mut width = 0;
    let mut row = 0_u64;
    let mut column = 0_u64;
    for tag in content
        .split('<')
        .map(|rest| rest.split('>').next().unwrap_or(rest))
    {
        match tag.split(char::is_whitespace).next() {
            Some("table:table") => {
                total = total.saturating_add(area);
                area = 0;
                width = 0;
                row = 0;
            }
            Some("table:table-row") => {
                row = row.saturating_add(repeats(tag).max(1));
                column = 0;
            }
            Some("table:table-cell" | "table:covered-table-cell") => {
                column = column.saturating_add(repeats(tag));
                if tag.contains("value") || tag.contains("formula") {
                    width = column.max(width);
                    area = row.saturating_mul(width);
                }
            }
            _ => {}
        }
    }
    total.saturating_add(area)
}

/// How many rows or cells a tag stands for, by its attribute `number-rows-repeated` or
/// `number-columns-repeated`. A count that cannot be read is taken to be vast.
fn repeats(tag: &str) -> u64 {
    let Some((_, after_name)) = tag.split_once("-repeated") else {
        return 1;
    };
    let value = after_name.trim_start_matches(|c| "=\"' \t\r\n".contains(c));
    let digits = value.split(['"', '\'']).next().unwrap_or("");
    digits.parse().unwrap_or(u64::MAX)
}

fn read_loaded<R: Reader<Cursor<Vec<u8>>, Error: Display>>(
    mut workbook: R,
    format: &Format,
    notes: &mut Notes,
) -> Result<Grid> {
    let sheets = workbook.sheets_metadata().to_vec();
    choose(&sheets, format, notes, |name| {
        let range = workbook
            .worksheet_range(name)
            .map_err(|error| anyhow!("cannot read the sheet {}: {error}", quoted(name)))?;
        let (top, left) = range.start().unwrap_or_default();
        let mut filler = Filler::new();
        for (row, column, value) in range.used_cells() {
            filler.put((top + row as u32, left + column as u32), value)?;
        }
        Ok(filler.finish())
    })
}

/// Reads the sheet that the user named, or else the first visible one with a number. If all are
/// words, it is the longest.
pub(super) fn choose(
    sheets: &[Sheet],
    format: &Format,
    notes: &mut Notes,
    mut read: impl FnMut(&str) -> Result<Grid>,
) -> Result<Grid> {
    let all = listed(sheets.iter().map(|sheet| &sheet.name));
    if let Some(name) = &format.sheet {
        ensure!(
            sheets.iter().any(|sheet| sheet.name == *name),
            "there is no sheet {}; the sheets are {all}",
            quoted(name)
        );
        notes.format.push(format!("the sheet {}", quoted(name)));
        return read(name);
    }
    let is_shown = |sheet: &&Sheet| {
        sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
    };
    let mut longest: Option<(&String, usize)> = None;
    let mut found = None;
    for Sheet { name, .. } in sheets.iter().filter(is_shown) {
        let grid = read(name)?;
        let has_value = |row: Row<'_>| row.cells().any(|cell| cell.is_value(&format.levels));
        if grid.rows().any(has_value) {
            found = Some((name, grid));
            break;
        }
        if grid.rows().len() > longest.map_or(0, |(_, rows)| rows) {
            longest = Some((name, grid.rows().len()));
        }
    }
    let (name, grid) = match (found, longest) {
        (Some(found), _) => found,
        (None, Some((name, _))) => (name, read(name)?),
        (None, None) => bail!("no visible sheet holds anything"),
    };
    notes.format.push(format!("the sheet {}", quoted(name)));
    if sheets.len() > 1 {
        notes.note(format!(
            "read the sheet {}, of {all}; --sheet chooses another",
            quoted(name)
        ));
    }
    Ok(grid)
}

/// Fills a grid from cells that come with their places, row after row.
pub(super) struct Filler {
    grid: Grid,
    /// The current row, from 0.
    row: u32,
    /// How many of its cells have been pushed.
    filled: u32,
}

impl Filler {
    pub(super) fn new() -> Self {
        Self {
            grid: Grid::new(Origin::Workbook),
            row: 0,
            filled: 0,
        }
    }

    pub(super) fn put(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        }
        ensure!(
            (row, column) >= (self.row, self.filled),
            "the cells of its sheet are out of order"
        );
        check_shape(0, u64::from(column) + 1)?;
        if row > self.row {
            self.grid.end_row(self.row as usize + 1, false);
            self.row = row;
            self.filled = 0;
        }
        for _ in self.filled..column {
            self.grid.push("")?;
        }
        self.filled = column + 1;
        match value {
            Data::Int(number) => self.grid.push_number((*number as f64).into()),
            Data::Float(number) => self.grid.push_number((*number).into()),
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
                self.grid.push(text)
            }
            // As a serial number, a date would pass for a measurement.
            Data::DateTime(date) => {
                let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
                self.grid.push(&format!(
                    "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
                ))
            }
            other => self.grid.push(&other.to_string()),
        }
    }

    pub(super) fn finish(mut self) -> Grid {
        self.grid.end_row(self.row as usize + 1, false);
        self.grid
    }
}
