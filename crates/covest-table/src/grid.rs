//! A file's cells. Text is kept as text until the layout is known, and a typed number is never
//! printed.

use std::borrow::Cow;

use anyhow::{Result, ensure};
use num_complex::Complex64;

use crate::number::{self, Kind};
use crate::settings::{Decimal, Delimiter};

const MAX_CELLS: u64 = 150_000_000;
const MAX_COLUMNS: u64 = 1_000_000;

pub(crate) fn check_shape(cells: u64, columns: u64) -> Result<()> {
    ensure!(
        cells <= MAX_CELLS,
        "the table has over 150 million cells, which is the limit; use fewer rows or columns"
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

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    /// Trimmed, and empty for a blank cell.
    Text(&'a str),
    /// From a format that has types. It is never NaN.
    Number(Complex64),
}

impl<'a> Cell<'a> {
    /// Its text, if the file has it as text.
    pub(crate) fn as_text(self) -> Option<&'a str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// How it reads as a name, or in a message.
    pub(crate) fn shown(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) if number.im == 0.0 => number.re.to_string().into(),
            Self::Number(number) => number.to_string().into(),
        }
    }

    pub(crate) fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    pub(crate) fn is_number(self) -> bool {
        self.as_text().is_none_or(number::is_number)
    }

    /// `na` lists the user's own marks for a missing value.
    #[inline]
    pub(crate) fn is_missing(self, na: &[String]) -> bool {
        match self {
            Self::Text(text) => number::is_missing(text, na),
            Self::Number(number) => na
                .iter()
                .any(|mark| number::parse(mark, Decimal::Point) == Some(number)),
        }
    }

    /// What it is, under either decimal mark.
    pub(crate) fn kind(self, na: &[String]) -> Kind {
        if self.is_missing(na) {
            Kind::Missing
        } else if self.is_number() {
            Kind::Number
        } else {
            Kind::Word
        }
    }

    #[inline]
    pub(crate) fn value(self, decimal: Decimal) -> Option<Complex64> {
        match self {
            Self::Text(text) => number::parse(text, decimal),
            Self::Number(number) => Some(number),
        }
    }

    /// Its value, if it is a whole number and written as one.
    pub(crate) fn integer(self) -> Option<i64> {
        match self {
            Self::Text(text) => text.parse().ok(),
            Self::Number(number) => {
                (number == Complex64::from(number.re.trunc())).then_some(number.re as i64)
            }
        }
    }
}

pub(crate) struct Grid {
    pub(crate) origin: Origin,
    text: String,
    /// Cell `k` is `text[bounds[k]..bounds[k + 1]]`.
    bounds: Vec<u32>,
    /// Cell `k` is a number if `real` has an entry `k` that is not NaN. Each list ends at the last
    /// cell that needs it.
    real: Vec<f64>,
    imaginary: Vec<f64>,
    rows: Vec<Span>,
    /// The first cell of the row being built.
    row_start: u32,
}

/// Where a row lies among the grid's cells, and in its file.
#[derive(Clone, Copy)]
struct Span {
    first: u32,
    length: u32,
    line: u32,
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
        grid.end_row(0, false);
        ensure!(!grid.rows.is_empty(), "it has no named column");
        Ok(grid)
    }

    pub(crate) fn new(origin: Origin) -> Self {
        Self {
            origin,
            text: String::new(),
            bounds: vec![0],
            real: Vec::new(),
            imaginary: Vec::new(),
            rows: Vec::new(),
            row_start: 0,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, cell: &str) -> Result<()> {
        // A byte-order mark and a zero-width space are as invisible as a blank.
        let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        self.text.push_str(cell.trim_matches(is_blank));
        ensure!(
            self.text.len() <= u32::MAX as usize,
            "the table's cells hold over 4 GiB of text, which is the limit"
        );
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

    /// A moment, in seconds since 1970. It is kept as text, since as a number it would pass for a
    /// measurement.
    pub(crate) fn push_time(&mut self, seconds: f64) -> Result<()> {
        match chrono::DateTime::from_timestamp(seconds as i64, 0).filter(|_| seconds.is_finite()) {
            Some(moment) => self.push(moment.naive_utc().to_string().trim_end_matches(" 00:00:00")),
            None => self.push("NaN"),
        }
    }

    #[inline]
    fn end_cell(&mut self) -> Result<()> {
        self.bounds.push(self.text.len() as u32);
        let cells = self.bounds.len() as u64 - 1;
        check_shape(cells, cells - u64::from(self.row_start))
    }

    /// Closes the row, and forgets it if it is blank. `is_quoted` tells of its first cell.
    pub(crate) fn end_row(&mut self, line: u32, is_quoted: bool) {
        let first = self.row_start;
        let end = self.bounds.len() as u32 - 1;
        let has_text = self.bounds[first as usize] < self.bounds[end as usize];
        let has_number = self.real.len() > first as usize;
        if !has_text && !has_number {
            self.bounds.truncate(first as usize + 1);
        } else {
            self.rows.push(Span {
                first,
                length: end - first,
                line,
                is_quoted,
            });
            self.row_start = end;
        }
    }

    pub(crate) fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> {
        self.rows.iter().map(|span| Row { grid: self, span })
    }
}

impl<'a> Row<'a> {
    /// A cell beyond the row's end is empty.
    #[inline]
    pub(crate) fn cell(self, column: usize) -> Cell<'a> {
        if column >= self.len() {
            return Cell::Text("");
        }
        let grid = self.grid;
        let at = self.span.first as usize + column;
        match grid.real.get(at) {
            Some(&real) if !real.is_nan() => Cell::Number(Complex64::new(
                real,
                grid.imaginary.get(at).copied().unwrap_or(0.0),
            )),
            _ => Cell::Text(&grid.text[grid.bounds[at] as usize..grid.bounds[at + 1] as usize]),
        }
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
    pub(crate) fn line(self) -> u32 {
        self.span.line
    }

    /// Whether its first cell was in quotes.
    pub(crate) fn is_quoted(self) -> bool {
        self.span.is_quoted
    }
}
