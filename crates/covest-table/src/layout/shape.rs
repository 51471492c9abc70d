//! Learns from a sample of rows how wide the table is, and which of its columns hold numbers.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use crate::answers::{self, Battery, Item};
use crate::grid::{Origin, Row};
use crate::notes::listed;
use crate::number::Kind;
use crate::settings::Format;

const SAMPLE_ROWS: usize = 64;

/// What the rows of data look like.
pub(crate) struct Shape<'a> {
    pub(crate) width: usize,
    pub(crate) is_numeric: Vec<bool>,
    pub(crate) format: &'a Format,
}

/// How many of a row's cells in the numeric columns are numbers, and how many are words.
pub(crate) struct Tally {
    pub(crate) numbers: usize,
    pub(crate) words: usize,
    /// Whether they fill most of those columns.
    pub(crate) is_wide: bool,
}

impl<'a> Shape<'a> {
    pub(crate) fn learn(rows: &[Row<'_>], origin: Origin, format: &'a Format) -> Result<Self> {
        // Evenly spaced rows with a number, from the bottom up, where titles are least likely.
        let has_number = |row: &Row<'_>| row.cells().any(|cell| cell.is_value(&format.levels));
        let stride = rows.len().div_ceil(SAMPLE_ROWS).max(1);
        let mut sample: Vec<_> = rows
            .iter()
            .rev()
            .step_by(stride)
            .copied()
            .filter(has_number)
            .collect();
        if sample.is_empty() {
            sample.push(
                rows.iter()
                    .copied()
                    .find(has_number)
                    .with_context(|| no_numbers(rows, format))?,
            );
        }
        // A sheet stores no trailing empty cells, so there the longest row counts. In text, the
        // commonest does.
        let width = if origin == Origin::Workbook {
            rows.iter()
                .copied()
                .filter(has_number)
                .map(Row::len)
                .max()
                .unwrap_or(0)
        } else {
            commonest_length(&sample)
        };
        let is_numeric = |column: usize| {
            let count = |kind| {
                sample
                    .iter()
                    .filter(|row| row.cell(column).kind(format) == kind)
                    .count()
            };
            let numbers = count(Kind::Number);
            numbers > 0 && numbers >= count(Kind::Word)
        };
        Ok(Self {
            width,
            is_numeric: (0..width).map(is_numeric).collect(),
            format,
        })
    }

    pub(crate) fn tally(&self, row: Row<'_>) -> Tally {
        // R's header is one cell short, and lines up at the right.
        let shift = usize::from(row.len() + 1 == self.width && !self.is_numeric[0]);
        let mut numbers = 0;
        let mut words = 0;
        for (cell, &is_numeric) in row.cells().zip(&self.is_numeric[shift..]) {
            if is_numeric {
                match cell.kind(self.format) {
                    Kind::Number => numbers += 1,
                    Kind::Word => words += 1,
                    Kind::Missing => {}
                }
            }
        }
        let filled = numbers + words;
        let numeric = self
            .is_numeric
            .iter()
            .filter(|&&is_numeric| is_numeric)
            .count();
        // Above an unnamed index and one variable, a single name is a whole header.
        let names_only_variable = filled > 0 && numeric == 2 && row.cell(0).is_empty();
        Tally {
            numbers,
            words,
            is_wide: 2 * filled > numeric || names_only_variable,
        }
    }
}

fn commonest_length(rows: &[Row<'_>]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts.entry(row.len()).or_insert(0) += 1;
    }
    rows.iter()
        .map(|row| row.len())
        .max_by_key(|length| counts[length])
        .unwrap_or(0)
}

/// Why `rows` without a number cannot be read. They may be a header and answers in words.
fn no_numbers(rows: &[Row<'_>], format: &Format) -> String {
    let width = commonest_length(rows);
    let is_title = |row: &&Row<'_>| 2 * row.filled() <= width;
    let below_header = || rows.iter().skip_while(is_title).skip(1);
    let item = |column: usize| {
        let cells = below_header().map(|row| row.cell(column).shown());
        Item::new(column, cells, &format.na)
    };
    let mut batteries = Battery::all_of((0..width).filter_map(item).collect());
    batteries.retain(|battery| battery.columns.len() > 1);
    if !batteries.is_empty() {
        return format!(
            "it holds no row of numbers, but answers as words; {}",
            answers::advice(&batteries)
        );
    }

    let first: Vec<String> = rows
        .iter()
        .take(1)
        .flat_map(|row| row.texts().map(str::to_owned))
        .collect();
    let start = if first.is_empty() {
        String::new()
    } else {
        format!(" (it starts with {})", listed(&first))
    };
    format!("it holds no row of numbers{start}; see --delimiter, or for answers as words, --levels")
}
