//! Which of a file's rows and columns are data, and their numbers.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::{Context, Result};

use crate::cell::Cell;
use crate::grid::{Grid, Origin, Row};
use crate::layout::frame::Frame;
use crate::layout::lines;
use crate::meaning::numbers::{Census, Numbers};
use crate::meaning::view::View;
use crate::names;
use crate::notes::quoted;
use crate::settings::{Content, Decimal, Format};
use crate::table::{Table, Values};

/// Beyond this, neighbouring whole numbers are one in double precision.
const EXACT: f64 = 9e15;

/// The columns of a block, by name: the variables, then the covariates, and then the labels that
/// were left out.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Picks {
    pub(super) variables: usize,
    /// Each with whether it is categorical.
    pub(super) columns: Vec<(String, bool)>,
}

impl Picks {
    pub(super) fn of(table: &Table) -> Self {
        let variables = table.names.iter().map(|name| (name.clone(), false));
        let beside = table.covariates.iter().chain(&table.unused_labels);
        let beside = beside.map(|column| (column.name.clone(), column.level_count().is_some()));
        Self {
            variables: table.names.len(),
            columns: variables.chain(beside).collect(),
        }
    }
}

/// Where the data lie in a file.
pub(super) struct Outline {
    /// It has no rows.
    frame: Frame<'static>,
    /// The lines of the first row, and of the last if others follow it.
    first_line: usize,
    last_line: Option<usize>,
    /// Whether rows of numbers are labelled with a `#`, and are no comments.
    has_marked_rows: bool,
    /// The lines of the totals and other summaries among them.
    pub(super) summaries: BTreeSet<usize>,
}

impl Outline {
    /// From the `frame` of some of the file's rows. Unless it `has_footer`, the data go on to the
    /// end.
    pub(super) fn of(frame: &Frame<'_>, has_footer: bool, format: &Format) -> Self {
        Self {
            frame: frame.with_rows(Vec::new()),
            first_line: frame.rows.first().map_or(0, |row| row.line()),
            last_line: frame
                .rows
                .last()
                .map(|row| row.line())
                .filter(|_| has_footer),
            has_marked_rows: frame.rows.iter().any(|row| lines::is_marked(row, format)),
            summaries: BTreeSet::new(),
        }
    }

    /// Whether `other` reads the file in the same way, but for any summaries.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let lines = |outline: &Self| {
            (
                outline.first_line,
                outline.last_line,
                outline.has_marked_rows,
            )
        };
        lines(self) == lines(other)
            && self.frame.columns == other.frame.columns
            && self.frame.header == other.frame.header
            && self.frame.decimal == other.frame.decimal
    }

    pub(super) fn is_above(&self, row: Row<'_>) -> bool {
        row.line() < self.first_line
    }

    pub(super) fn is_comment(&self, row: Row<'_>, format: &Format) -> bool {
        self.frame.origin != Origin::Records
            && lines::is_comment(&row, self.has_marked_rows, format)
    }

    /// The frame of the data in a piece of the file.
    pub(super) fn frame<'a>(&self, piece: &'a Grid, format: &Format) -> Frame<'a> {
        let lines = self.first_line..=self.last_line.unwrap_or(usize::MAX);
        let is_data = |row: &Row<'_>| {
            lines.contains(&row.line())
                && !self.summaries.contains(&row.line())
                && !self.is_comment(*row, format)
        };
        self.frame.with_rows(piece.rows().filter(is_data).collect())
    }

    /// Whether a `row` is too short, or has a value outside the columns.
    pub(super) fn is_misfit(&self, row: Row<'_>) -> bool {
        let columns = &self.frame.columns;
        let needed = columns.last().map_or(0, |last| last + 1);
        let is_stray =
            |column: usize| columns.binary_search(&column).is_err() && !row.cell(column).is_empty();
        row.len() < needed || (row.len() > columns.len() && (0..row.len()).any(is_stray))
    }

    /// The positions among the frame's columns of the `picks`.
    pub(super) fn positions(&self, picks: &Picks) -> Result<Vec<usize>> {
        let own = self.frame.names();
        let index = names::index(&own);
        let position = |(name, _): &(String, bool)| {
            let found = index.get(name.as_str()).copied();
            found.with_context(|| {
                format!(
                    "it must have the columns of the first file, but lacks {}",
                    quoted(name)
                )
            })
        };
        picks.columns.iter().map(position).collect()
    }

    /// Those positions, and then those of the other columns that the `format` leaves.
    pub(super) fn all_positions(&self, picks: &Picks, format: &Format) -> Result<Vec<usize>> {
        let mut positions = self.positions(picks)?;
        let picked: BTreeSet<usize> = positions.iter().copied().collect();
        // Positions in a flag are those of the first file, so it is enough that they are found there.
        let chosen = names::chosen(&self.frame.names(), format).unwrap_or_default();
        positions.extend(
            chosen
                .into_iter()
                .filter(|position| !picked.contains(position)),
        );
        Ok(positions)
    }
}

/// The block of the `picks` in a `view`, and the census of each of its columns at these `positions`,
/// which begin with theirs. Gives no block if a variable is complex.
pub(super) fn read(
    view: &View<'_, '_>,
    picks: &Picks,
    positions: &[usize],
    format: &Format,
) -> (Option<Values>, Vec<Census>) {
    let Format { na, levels, .. } = format;
    let (picked, others) = positions.split_at(picks.columns.len());
    let Numbers {
        real: mut block,
        imaginary,
        mut census,
    } = Numbers::read(view, picked, na, levels, Content::Samples);
    census.extend(Numbers::read(view, others, na, levels, Content::Samples).census);
    for (column, (_, is_categorical)) in picks.columns.iter().enumerate() {
        if *is_categorical {
            for row in 0..view.samples() {
                let cell = view.cell(row, positions[column]);
                // A label such as `148j`, or an answer of a scale, is not the number that it reads as.
                let is_complex = imaginary
                    .as_ref()
                    .is_some_and(|parts| parts[(row, column)] != 0.0);
                let is_answer = !levels.is_empty() && cell.is_word();
                let value = if is_complex || is_answer {
                    f64::INFINITY
                } else {
                    block[(row, column)]
                };
                block[(row, column)] = level(cell, value, view.frame.decimal, na);
            }
        }
    }
    let is_complex =
        |part: &Values| (0..picks.variables).any(|j| part.column(j).iter().any(|&im| im != 0.0));
    (
        Some(block).filter(|_| !imaginary.as_ref().is_some_and(is_complex)),
        census,
    )
}

/// A number for the label in a `cell`, which was read as this `value`: that itself, or else a hash
/// of its text that no such value equals. It is NaN for a missing one.
fn level(cell: Cell<'_>, value: f64, decimal: Decimal, na: &[String]) -> f64 {
    let is_code = value.is_nan() && !na.is_empty() && cell.value(decimal).is_some();
    if cell.is_missing(na) || is_code {
        return f64::NAN;
    }
    if value.abs() <= EXACT {
        return value;
    }
    let mut hasher = DefaultHasher::new();
    cell.shown().hash(&mut hasher);
    // These are the numbers from 2⁵⁴ to 2⁵⁶⁶.
    f64::from_bits((2.0 * EXACT).to_bits() + (hasher.finish() >> 3))
}
