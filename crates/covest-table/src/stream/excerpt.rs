//! The rows of a file that are kept, so that the rules for a table in memory can be applied.

use std::collections::BTreeMap;

use anyhow::Result;

use crate::grid::{Grid, Row};

/// So many rows are kept from the top of the data, and from the end of the file.
pub(super) const END_ROWS: usize = 512;
/// The first row of so many pieces is kept, and then of as many again each time their number doubles.
const SPACED_ROWS: usize = 256;

/// Why a row is kept.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Reason {
    /// It is near an end, or is a comment, and so tells of the layout.
    Layout,
    /// It is one of those from all through the file.
    Spaced,
    /// It is the first with some odd cell, or the first of another length.
    Witness,
}

struct Kept {
    /// It has that one row.
    cells: Grid,
    /// The number of rows of data before it.
    ordinal: usize,
    reason: Reason,
}

/// Rows by their lines.
#[derive(Default)]
pub(super) struct Excerpt(BTreeMap<usize, Kept>);

impl Excerpt {
    /// Whether the first row of the piece with this `number` is to be kept.
    pub(super) fn is_spaced(number: usize) -> bool {
        number.is_multiple_of((number / SPACED_ROWS + 1).next_power_of_two())
    }

    pub(super) fn keep(&mut self, row: Row<'_>, ordinal: usize, reason: Reason) -> Result<()> {
        if self
            .0
            .get(&row.line())
            .is_none_or(|kept| kept.reason < reason)
        {
            let mut cells = Grid::new(row.origin());
            cells.push_row(row)?;
            self.0.insert(
                row.line(),
                Kept {
                    cells,
                    ordinal,
                    reason,
                },
            );
        }
        Ok(())
    }

    /// The lines of the witnesses, in order.
    pub(super) fn witnesses(&self) -> impl Iterator<Item = usize> {
        let witnesses = self
            .0
            .iter()
            .filter(|(_, kept)| kept.reason == Reason::Witness);
        witnesses.map(|(&line, _)| line)
    }

    /// The ordinal of the row on a `line` that was kept, and the reason.
    pub(super) fn about(&self, line: usize) -> (usize, Reason) {
        (self.0[&line].ordinal, self.0[&line].reason)
    }

    /// How many of the rows are `such`.
    pub(super) fn count(&self, such: impl Fn(Row<'_>) -> bool) -> usize {
        let rows = self.0.values().flat_map(|kept| kept.cells.rows());
        rows.filter(|&row| such(row)).count()
    }

    /// Adds the rows to a `grid`.
    pub(super) fn fill(&self, mut grid: Grid) -> Result<Grid> {
        for row in self.0.values().flat_map(|kept| kept.cells.rows()) {
            grid.push_row(row)?;
        }
        Ok(grid)
    }
}
