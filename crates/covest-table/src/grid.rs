//! A file's cells. Text is kept as text until the layout is known, and a typed number is never
//! printed.

use anyhow::{Result, ensure};
use num_complex::Complex64;

use crate::cell::{Cell, Column, trimmed};
use crate::number;
use crate::settings::{Decimal, Delimiter};

const MAX_CELLS: u64 = 150_000_000;
const MAX_COLUMNS: u64 = 1_000_000;

pub(crate) fn check_shape(cells: u64, columns: u64) -> Result<()> {
    ensure!(
        cells <= MAX_CELLS,
        "the table has over 150 million cells, which is the limit in memory; use fewer \
         rows or columns"
    );
    ensure!(
        columns <= MAX_COLUMNS,
        "a row has over a million cells, which is the limit"
    );
    Ok(())
}

/// Where a grid came from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Text(Delimiter),
    Workbook,
    /// A file of a statistics package or a database: the first row holds the names, and every other
    /// is a record.
    Records,
    /// Numbers only, with no header and no labels.
    Array,
}

pub(crate) struct Grid {
    pub(crate) origin: Origin,
    /// Each cell's text, and a byte that ends it.
    text: String,
    /// Where in that each cell starts, and then where the next one would.
    bounds: Vec<u32>,
    /// Whether the text is as the file has it, so that a cell may still have blanks or quotes.
    is_raw: bool,
    /// Cell `k` is a number if `real` has an entry `k` that is not NaN. Each list ends at the last
    /// cell that needs it.
    real: Vec<f64>,
    imaginary: Vec<f64>,
    /// A piece of a Parquet file has these in the place of all the above.
    columns: Vec<Column>,
    rows: Vec<Span>,
    /// The first cell of the row being built.
    row_start: u32,
    /// In an excerpt, the number of comments that it lacks.
    pub(crate) further_comments: usize,
    /// The columns that the file declares to be an index or a time, though they may hold numbers.
    pub(crate) label_columns: Vec<usize>,
}

/// Where a row lies among the grid's cells, and in its file.
#[derive(Clone, Copy)]
struct Span {
    /// Its first cell or, among typed columns, its position.
    first: u32,
    length: u32,
    line: usize,
    is_quoted: bool,
}

/// A row that is not blank.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    grid: &'a Grid,
    span: &'a Span,
}

impl Grid {
    /// A grid of records under these names.
    pub(crate) fn of_records<'a>(names: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut grid = Self::new(Origin::Records);
        for name in names {
            grid.push(name)?;
        }
        ensure!(grid.end_row(0, false), "it has no named column");
        Ok(grid)
    }

    /// So many records, without their names, of which the first has this number.
    pub(crate) fn of_columns(columns: Vec<Column>, rows: usize, first_line: usize) -> Self {
        let span = |row: usize| Span {
            first: row as u32,
            length: columns.len() as u32,
            line: first_line + row,
            is_quoted: false,
        };
        Self {
            rows: (0..rows).map(span).collect(),
            columns,
            ..Self::new(Origin::Records)
        }
    }

    /// The cells of a `text` in which each line ends, and each `delimiter` ends a cell. A cell
    /// starts at each of the `bounds`, and the last cell of a line at each of the `line_ends` among
    /// those. Nothing is copied.
    pub(crate) fn of_raw_text(
        text: String,
        delimiter: Delimiter,
        bounds: Vec<u32>,
        line_ends: &[u32],
        first_line: usize,
    ) -> Self {
        let mut grid = Self {
            text,
            bounds,
            is_raw: true,
            ..Self::new(Origin::Text(delimiter))
        };
        let mut rows = Vec::with_capacity(line_ends.len());
        let mut first = 0;
        for (&end, line) in line_ends.iter().zip(first_line..) {
            let span = Span {
                first,
                length: end - first,
                line,
                is_quoted: grid.text.as_bytes()[grid.bounds[first as usize] as usize] == b'"',
            };
            let row = Row {
                grid: &grid,
                span: &span,
            };
            if row.cells().any(|cell| !cell.is_empty()) {
                rows.push(span);
            }
            first = end;
        }
        grid.rows = rows;
        grid
    }

    pub(crate) fn new(origin: Origin) -> Self {
        Self {
            origin,
            text: String::new(),
            bounds: vec![0],
            is_raw: false,
            real: Vec::new(),
            imaginary: Vec::new(),
            columns: Vec::new(),
            rows: Vec::new(),
            row_start: 0,
            further_comments: 0,
            label_columns: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, cell: &str) -> Result<()> {
        self.text.push_str(trimmed(cell));
        self.end_cell()
    }

    #[inline]
    pub(crate) fn push_number(&mut self, number: Complex64) -> Result<()> {
        if number.is_nan() {
            return self.push("NaN");
        }
        let at = self.bounds.len() - 1;
        self.real.resize(at, f64::NAN);
        self.real.push(number.re);
        if number.im != 0.0 {
            self.imaginary.resize(at, 0.0);
            self.imaginary.push(number.im);
        }
        self.end_cell()
    }

    /// A moment, in seconds since 1970. It is kept as text.
    pub(crate) fn push_time(&mut self, seconds: f64) -> Result<()> {
        match seconds.is_finite() {
            true => self.push(&Cell::Time(seconds).shown()),
            false => self.push("NaN"),
        }
    }

    pub(crate) fn push_cell(&mut self, cell: Cell<'_>) -> Result<()> {
        match cell {
            Cell::Text(text) => self.push(text),
            Cell::Number(number) => self.push_number(number),
            Cell::Time(seconds) => self.push_time(seconds),
        }
    }

    /// Copies a `row` of another grid.
    pub(crate) fn push_row(&mut self, row: Row<'_>) -> Result<()> {
        for cell in row.cells() {
            self.push_cell(cell)?;
        }
        self.end_row(row.line(), row.is_quoted());
        Ok(())
    }

    #[inline]
    fn end_cell(&mut self) -> Result<()> {
        self.text.push('\n');
        ensure!(
            self.text.len() <= u32::MAX as usize,
            "the table's cells hold over 4 GiB of text, which is the limit"
        );
        self.bounds.push(self.text.len() as u32);
        let cells = self.bounds.len() as u64 - 1;
        check_shape(cells, cells - u64::from(self.row_start))
    }

    /// Closes the row, and says whether it was kept: a blank one is not. `is_quoted` tells of its
    /// first cell.
    pub(crate) fn end_row(&mut self, line: usize, is_quoted: bool) -> bool {
        let first = self.row_start;
        let end = self.bounds.len() as u32 - 1;
        let start = self.bounds[first as usize];
        let has_text = self.bounds[end as usize] - start > end - first;
        let has_number = self.real.len() > first as usize;
        if !has_text && !has_number {
            self.text.truncate(start as usize);
            self.bounds.truncate(first as usize + 1);
            return false;
        }
        self.rows.push(Span {
            first,
            length: end - first,
            line,
            is_quoted,
        });
        self.row_start = end;
        true
    }

    pub(crate) fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator {
        self.rows.iter().map(|span| Row { grid: self, span })
    }

    /// Whether it has no row, or only one without a number, as an empty part of a table has.
    pub(crate) fn has_no_data(&self) -> bool {
        let is_names =
            |row: Row<'_>| self.origin == Origin::Records || !row.cells().any(Cell::is_number);
        self.rows.len() <= 1 && self.rows().all(is_names)
    }

    /// The row that starts on this `line`, if any does.
    pub(crate) fn row_on(&self, line: usize) -> Option<Row<'_>> {
        let at = self
            .rows
            .binary_search_by_key(&line, |span| span.line)
            .ok()?;
        Some(Row {
            grid: self,
            span: &self.rows[at],
        })
    }

    /// The text of cell `at`, with any blanks and quotes that it has in the file.
    #[inline]
    fn raw(&self, at: usize) -> &str {
        &self.text[self.bounds[at] as usize..self.bounds[at + 1] as usize - 1]
    }
}

/// The numbers of a `column` in some consecutive `rows`, if the grid holds them so.
pub(crate) fn typed_numbers<'a>(rows: &[Row<'a>], column: usize) -> Option<&'a [f64]> {
    let (first, last) = (rows.first()?, rows.last()?);
    let Column::Numbers(numbers) = first.grid.columns.get(column)? else {
        return None;
    };
    let numbers = &numbers[first.span.first as usize..=last.span.first as usize];
    (numbers.len() == rows.len()).then_some(numbers)
}

impl<'a> Row<'a> {
    /// A cell beyond the row's end is empty.
    #[inline]
    pub(crate) fn cell(self, column: usize) -> Cell<'a> {
        if column >= self.len() {
            return Cell::Text("");
        }
        let grid = self.grid;
        if let Some(typed) = grid.columns.get(column) {
            return typed.cell(self.span.first as usize);
        }
        let at = self.span.first as usize + column;
        match grid.real.get(at) {
            Some(&real) if !real.is_nan() => Cell::Number(Complex64::new(
                real,
                grid.imaginary.get(at).copied().unwrap_or(0.0),
            )),
            _ if grid.is_raw => Cell::Text(trimmed(grid.raw(at).trim_matches('"'))),
            _ => Cell::Text(grid.raw(at)),
        }
    }

    /// The cell's number, if it is finite and is written plainly, as nearly all are. That is far
    /// quicker to find than the [cell](Self::cell) and its value.
    #[inline]
    pub(crate) fn plain_number(self, column: usize, decimal: Decimal) -> Option<f64> {
        if column >= self.len() || !self.grid.columns.is_empty() {
            return None;
        }
        let at = self.span.first as usize + column;
        let ends = self.grid.bounds.get(at..at + 2)?;
        number::plain(
            self.grid
                .text
                .as_bytes()
                .get(ends[0] as usize..ends[1] as usize - 1)?,
            decimal,
        )
    }

    pub(crate) fn origin(self) -> Origin {
        self.grid.origin
    }

    pub(crate) fn cells(self) -> impl DoubleEndedIterator<Item = Cell<'a>> + ExactSizeIterator {
        (0..self.len()).map(move |column| self.cell(column))
    }

    /// The cells that are text.
    pub(crate) fn texts(self) -> impl Iterator<Item = &'a str> {
        self.cells().filter_map(Cell::as_text)
    }

    /// The first cell, if it is text.
    pub(crate) fn label(self) -> &'a str {
        self.cell(0).as_text().unwrap_or("")
    }

    pub(crate) fn len(self) -> usize {
        self.span.length as usize
    }

    /// The length without trailing empty cells.
    pub(crate) fn used_len(self) -> usize {
        self.cells()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// The number of cells that are not empty.
    pub(crate) fn filled(self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// Its line in a text file, or its row in a sheet, from 1.
    pub(crate) fn line(self) -> usize {
        self.span.line
    }

    /// Whether its first cell was in quotes.
    pub(crate) fn is_quoted(self) -> bool {
        self.span.is_quoted
    }
}
