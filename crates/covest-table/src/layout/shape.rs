//! Learns from a sample of rows how wide the table is, and which of its columns hold numbers.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::grid::{Cell, Origin, Row};
use crate::notes::listed;
use crate::number::Kind;

const SAMPLE_ROWS: usize = 64;

/// What the rows of data look like.
pub(crate) struct Shape<'a> {
    pub(crate) width: usize,
    pub(crate) is_numeric: Vec<bool>,
    pub(crate) na: &'a [String],
}

/// A row's cells in the numeric columns.
pub(crate) struct Tally {
    pub(crate) numbers: usize,
    pub(crate) words: usize,
    /// Whether they fill most of those columns.
    pub(crate) is_wide: bool,
}

impl<'a> Shape<'a> {
    pub(crate) fn learn(rows: &[Row<'_>], origin: Origin, na: &'a [String]) -> Result<Self> {
        let has_number = |row: &Row<'_>| row.cells().any(Cell::is_number);
        let mut sample: Vec<_> = rows
            .iter()
            .rev()
            .step_by(rows.len().div_ceil(SAMPLE_ROWS).max(1))
            .copied()
            .filter(has_number)
            .collect();
        if sample.is_empty() {
            sample.push(rows.iter().copied().find(has_number).with_context(|| no_numbers(rows))?);
        }
        let mut counts = BTreeMap::new();
        sample.iter().for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
        // A sheet stores no trailing empty cells, so there the longest row counts. In text, the commonest does.
        let lengths = sample.iter().map(|row| row.len());
        let width = if origin == Origin::Workbook {
            rows.iter().copied().filter(has_number).map(Row::len).max()
        } else {
            lengths.max_by_key(|length| counts[length])
        };
        let width = width.unwrap_or(0);
        let vote = |row: &Row<'_>, column| match row.cell(column).kind(na) {
            Kind::Number => 1,
            Kind::Word => -1,
            Kind::Missing => 0,
        };
        let is_numeric = |column| {
            sample.iter().any(|row| vote(row, column) > 0)
                && sample.iter().map(|row| vote(row, column)).sum::<i32>() >= 0
        };
        Ok(Self { width, is_numeric: (0..width).map(is_numeric).collect(), na })
    }

    pub(crate) fn tally(&self, row: Row<'_>) -> Tally {
        // A header of R's is one cell short, and lines up at the right.
        let shift = usize::from(row.len() + 1 == self.width && !self.is_numeric[0]);
        let kinds = || {
            row.cells()
                .zip(&self.is_numeric[shift..])
                .filter(|(_, is_numeric)| **is_numeric)
                .map(|(cell, _)| cell.kind(self.na))
        };
        let count = |kind| kinds().filter(|&found| found == kind).count();
        let (numbers, words) = (count(Kind::Number), count(Kind::Word));
        let numeric = self.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
        Tally {
            numbers,
            words,
            is_wide: 2 * (numbers + words) > numeric
                || (numbers + words > 0 && row.cell(0).is_empty() && numeric == 2),
        }
    }
}

fn no_numbers(rows: &[Row<'_>]) -> String {
    let first: Vec<String> = rows.iter().take(1).flat_map(|row| row.texts().map(str::to_owned)).collect();
    format!(
        "it holds no row of numbers: recode answers that are words as numbers, or see --delimiter{}",
        if first.is_empty() { String::new() } else { format!(" (it starts with {})", listed(&first)) }
    )
}
