//! One frame from rows of several: those of a table's files, or some rows of a tall table.

use anyhow::{Result, bail};

use super::frame::{Frame, Provenance};
use crate::grid::{Grid, Row};
use crate::names;
use crate::notes::{Notes, listed};
use crate::settings::Decimal;

/// The rows so far, in the columns of the first frame.
pub(crate) struct Union {
    first: Frame<'static>,
    grid: Grid,
    provenance: Provenance,
    /// For each column of the grid, its column in the frame that is being added.
    sources: Vec<Option<usize>>,
    /// That frame's decimal mark.
    decimal: Decimal,
}

impl Union {
    /// No rows yet, of a table that is laid out as its `first` frame.
    pub(crate) fn new(first: &Frame<'_>) -> Self {
        Self {
            first: first.with_rows(Vec::new()),
            grid: Grid::new(first.origin),
            provenance: Provenance::default(),
            sources: Vec::new(),
            decimal: first.decimal,
        }
    }

    /// Begins the rows of another `frame`, whose columns may come in any order. It is that of a
    /// `file`, if the table has several.
    pub(crate) fn begin(&mut self, frame: &Frame<'_>, file: Option<&str>) -> Result<()> {
        let wanted = self.first.names();
        let own = frame.names();
        let index = names::index(&own);
        let lacking: Vec<&String> = (wanted.iter())
            .filter(|name| !index.contains_key(name.as_str()))
            .collect();
        if !lacking.is_empty() {
            bail!(
                "it must have the columns of the first file, but lacks {}",
                listed(lacking)
            );
        }
        if own.len() > wanted.len() {
            let further = own.iter().filter(|name| !wanted.contains(name));
            bail!(
                "it must have the columns of the first file, but also has {}",
                listed(further)
            );
        }
        self.sources = vec![None; self.first.is_numeric.len()];
        for (name, &column) in wanted.iter().zip(&self.first.columns) {
            self.sources[column] = Some(frame.columns[index[name.as_str()]]);
        }
        self.decimal = frame.decimal;
        let first_row = self.provenance.ordinals.len();
        self.provenance
            .files
            .extend(file.map(|file| (first_row, file.to_owned())));
        Ok(())
    }

    /// Adds a `row` of that frame, which has this position among the rows of the whole table.
    pub(crate) fn push(&mut self, row: Row<'_>, ordinal: usize) -> Result<()> {
        for source in &self.sources {
            let Some(cell) = source.map(|column| row.cell(column)) else {
                self.grid.push("")?;
                continue;
            };
            let has_other_mark = self.decimal != self.first.decimal;
            match has_other_mark.then(|| cell.value(self.decimal)).flatten() {
                Some(number) => self.grid.push_number(number)?,
                None => self.grid.push_cell(cell)?,
            }
        }
        if self.grid.end_row(row.line(), row.is_quoted()) {
            self.provenance.ordinals.push(ordinal);
        }
        Ok(())
    }

    pub(crate) fn frame(&self) -> Frame<'_> {
        Frame {
            provenance: self.provenance.clone(),
            ..self.first.with_rows(self.grid.rows().collect())
        }
    }
}

/// Adds what the reader said of a further file, unless it has been said.
pub(crate) fn add_notes(notes: &mut Notes, of_file: Notes) {
    for (said, further) in [
        (&mut notes.notes, of_file.notes),
        (&mut notes.warnings, of_file.warnings),
    ] {
        for text in further {
            if !said.contains(&text) {
                said.push(text);
            }
        }
    }
    if notes.format.is_empty() {
        notes.format = of_file.format;
        notes.header = of_file.header;
        notes.left_out = of_file.left_out;
    }
}
