//! A file's cells as text, in one allocation.

use anyhow::{Result, ensure};

use crate::args::Delimiter;

const MAX_CELLS: u64 = 150_000_000;
const MAX_COLUMNS: u64 = 1_000_000;

pub(super) fn check_shape(cells: u64, columns: u64) -> Result<()> {
    ensure!(
        cells <= MAX_CELLS,
        "the table has over 150 million cells, which is the limit; use fewer rows or columns"
    );
    ensure!(columns <= MAX_COLUMNS, "a row has over a million cells, which is the limit");
    Ok(())
}

/// Where a grid came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Text(Delimiter),
    Workbook,
    /// Numbers only, with no header and no labels.
    Array,
}

pub(super) struct Grid {
    pub(super) origin: Origin,
    text: String,
    /// Cell `k` is `text[bounds[k]..bounds[k + 1]]`.
    bounds: Vec<u32>,
    rows: Vec<Span>,
    /// The first cell of the row being built.
    open: u32,
}

#[derive(Clone, Copy)]
struct Span {
    first: u32,
    length: u32,
    line: u32,
    is_quoted: bool,
}

/// A row that is not blank.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    grid: &'a Grid,
    span: &'a Span,
}

impl Grid {
    pub(super) fn new(origin: Origin) -> Self {
        Self { origin, text: String::new(), bounds: vec![0], rows: Vec::new(), open: 0 }
    }

    #[inline]
    pub(super) fn push(&mut self, cell: &str) -> Result<()> {
        self.text
            .push_str(cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')));
        ensure!(
            self.text.len() <= u32::MAX as usize,
            "the table's cells hold over 4 GiB of text, which is the limit"
        );
        self.bounds.push(self.text.len() as u32);
        let cells = self.bounds.len() as u64 - 1;
        check_shape(cells, cells - u64::from(self.open))
    }

    /// Closes the row, and forgets it if it is blank. `is_quoted` tells of its first cell.
    pub(super) fn end_row(&mut self, line: u32, is_quoted: bool) {
        let (first, end) = (self.open, self.bounds.len() as u32 - 1);
        if self.bounds[first as usize] == self.bounds[end as usize] {
            self.bounds.truncate(first as usize + 1);
        } else {
            self.rows.push(Span { first, length: end - first, line, is_quoted });
            self.open = end;
        }
    }

    pub(super) fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> {
        self.rows.iter().map(|span| Row { grid: self, span })
    }
}

impl<'a> Row<'a> {
    /// The cell's trimmed text, which is empty beyond the row's end.
    #[inline]
    pub(super) fn cell(self, column: usize) -> &'a str {
        if column >= self.len() {
            return "";
        }
        let at = self.span.first as usize + column;
        &self.grid.text[self.grid.bounds[at] as usize..self.grid.bounds[at + 1] as usize]
    }

    pub(super) fn cells(self) -> impl DoubleEndedIterator<Item = &'a str> + ExactSizeIterator {
        (0..self.len()).map(move |column| self.cell(column))
    }

    pub(super) fn len(self) -> usize {
        self.span.length as usize
    }

    /// The length without trailing empty cells.
    pub(super) fn used_len(self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn filled(self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }

    /// Its line in a text file, or its row in a sheet, from 1.
    pub(super) fn line(self) -> u32 {
        self.span.line
    }

    pub(super) fn is_quoted(self) -> bool {
        self.span.is_quoted
    }
}
