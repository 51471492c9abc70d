//! Rows that sum up the others. Their numbers give them away, in whatever language they are
//! labelled.
//!
//! Only the rows at the ends, and those with `total` in their label, can be such. So the rows come
//! in stretches, of which all others are reduced to their moments.

use std::collections::VecDeque;
use std::ops::Range;

use super::statistics::{Moments, holds_sums, is_summary};
use crate::notes::{Notes, counted, listed};
use crate::table::Values;
use crate::vocabulary;

/// At most so many summaries are looked for at the top, and at the bottom.
const MAX_ABOVE: usize = 4;
const MAX_BELOW: usize = 8;
const COLUMNS_TRIED: usize = 16;

/// The summaries among some `rows`, in order: those at the top and the bottom, and labelled
/// subtotals between them.
pub(super) fn find<'a>(
    values: &Values,
    variables: &[usize],
    rows: Range<usize>,
    label: impl Fn(usize) -> &'a str,
) -> Vec<usize> {
    let columns: Vec<&[f64]> = tried(variables.len())
        .map(|at| &values.column(variables[at])[rows.clone()])
        .collect();
    let numbers: Vec<usize> = rows.clone().collect();
    let mut search = Search::new(variables.len());
    search.add(Candidates::of_columns(&columns, &numbers, |at| {
        label(numbers[at])
    }));

    let is_other = |row: &usize| search.subtotals.binary_search(row).is_err();
    let is_unique = |text: &str| {
        rows.clone()
            .filter(is_other)
            .filter(|&row| label(row) == text)
            .count()
            == 1
    };
    search.found(is_unique)
}

/// Which of so many `variables` are looked at.
fn tried(variables: usize) -> impl ExactSizeIterator<Item = usize> {
    (0..variables).step_by(variables.div_ceil(COLUMNS_TRIED).max(1))
}

/// A row that may be a summary.
struct Candidate {
    /// What the caller knows it by.
    number: usize,
    label: String,
    values: Vec<f64>,
}

impl Candidate {
    fn moments(&self) -> Vec<Moments> {
        self.values
            .iter()
            .map(|&value| Moments::of(&[value]))
            .collect()
    }
}

enum Item {
    Row(Candidate),
    /// So many rows that are surely samples.
    Samples(usize, Vec<Moments>),
}

/// A stretch of rows, reduced to what a [`Search`] needs.
#[derive(Default)]
pub(crate) struct Candidates(Vec<Item>);

impl Candidates {
    /// Of a `block` whose first columns are so many `variables`. Each row has a number and a label.
    pub(crate) fn of<'a>(
        block: &Values,
        variables: usize,
        numbers: &[usize],
        label: impl Fn(usize) -> &'a str,
    ) -> Self {
        let columns: Vec<&[f64]> = tried(variables).map(|j| block.column(j)).collect();
        Self::of_columns(&columns, numbers, label)
    }

    fn of_columns<'a>(
        columns: &[&[f64]],
        numbers: &[usize],
        label: impl Fn(usize) -> &'a str,
    ) -> Self {
        let count = numbers.len();
        let may_be_subtotal: Vec<bool> = (0..count)
            .map(|row| vocabulary::is_subtotal(label(row)))
            .collect();
        // The ends are those of the rows that are no subtotals.
        let others = || (0..count).filter(|&row| !may_be_subtotal[row]);
        let first_inner = others().nth(MAX_ABOVE).unwrap_or(count);
        let end_of_inner = others().nth_back(MAX_BELOW).map_or(0, |last| last + 1);

        let mut items = Vec::new();
        let mut next = 0;
        for row in (0..count)
            .filter(|row| may_be_subtotal[*row] || !(first_inner..end_of_inner).contains(row))
        {
            if next < row {
                items.push(Item::Samples(
                    row - next,
                    columns
                        .iter()
                        .map(|column| Moments::of(&column[next..row]))
                        .collect(),
                ));
            }
            items.push(Item::Row(Candidate {
                number: numbers[row],
                label: label(row).to_owned(),
                values: columns.iter().map(|column| column[row]).collect(),
            }));
            next = row + 1;
        }
        Self(items)
    }
}

/// Looks for summaries among the rows that it is given in order.
pub(crate) struct Search {
    subtotals: Vec<usize>,
    /// The sums of the rows since the last subtotal.
    sums: Vec<f64>,
    /// The first and the last of the other rows, and the moments of those between them.
    top: Vec<Candidate>,
    bottom: VecDeque<Candidate>,
    core: Vec<Moments>,
    /// The number of all of them.
    rows: usize,
}

impl Search {
    pub(crate) fn new(variables: usize) -> Self {
        let columns = tried(variables).len();
        Self {
            subtotals: Vec::new(),
            sums: vec![0.0; columns],
            top: Vec::new(),
            bottom: VecDeque::new(),
            core: vec![Moments::default(); columns],
            rows: 0,
        }
    }

    pub(crate) fn add(&mut self, Candidates(items): Candidates) {
        for item in items {
            match item {
                Item::Row(row) => self.add_row(row),
                Item::Samples(count, moments) => {
                    self.add_to_sums(&moments);
                    self.settle_bottom(0);
                    add(&mut self.core, &moments);
                    self.rows += count;
                }
            }
        }
    }

    /// A row with `total` in its label is a subtotal if it holds the sums of the rows since the last.
    fn add_row(&mut self, row: Candidate) {
        let may_be_subtotal =
            !self.top.is_empty() && !self.sums.is_empty() && vocabulary::is_subtotal(&row.label);
        if may_be_subtotal && holds_sums(&row.values, &self.sums) {
            self.subtotals.push(row.number);
            self.sums.fill(0.0);
            return;
        }
        self.add_to_sums(&row.moments());
        self.rows += 1;
        if self.top.len() < MAX_ABOVE {
            self.top.push(row);
        } else {
            self.bottom.push_back(row);
            self.settle_bottom(MAX_BELOW);
        }
    }

    fn add_to_sums(&mut self, moments: &[Moments]) {
        for (sum, moments) in self.sums.iter_mut().zip(moments) {
            *sum += moments.sum();
        }
    }

    /// Moves all but the last so many rows into the core.
    fn settle_bottom(&mut self, kept: usize) {
        for row in self.bottom.drain(..self.bottom.len().saturating_sub(kept)) {
            add(&mut self.core, &row.moments());
        }
    }

    /// The numbers of the summaries, in order. A label counts only if it names a statistic and
    /// `is_unique`, since a category would recur.
    pub(crate) fn found(&self, is_unique: impl Fn(&str) -> bool) -> Vec<usize> {
        let mut found = [&self.subtotals[..], &self.at_the_ends(is_unique)].concat();
        found.sort_unstable();
        found
    }

    /// The longest choice of the first and the last rows in which each is a summary of all the rows
    /// between them.
    fn at_the_ends(&self, is_unique: impl Fn(&str) -> bool) -> Vec<usize> {
        let ends: Vec<&Candidate> = self.top.iter().chain(&self.bottom).collect();
        let counts = |text: &&str| vocabulary::is_statistic(text) && is_unique(text);
        let labels: Vec<&str> = (ends.iter())
            .map(|row| Some(row.label.as_str()).filter(counts).unwrap_or(""))
            .collect();
        // At least three rows are samples.
        let room = self.rows.saturating_sub(3);

        let mut best = Vec::new();
        for above in 0..=MAX_ABOVE.min(room / 2) {
            for below in 0..=MAX_BELOW.min(room - room / 2) {
                let samples = above..ends.len() - below;
                let mut moments = self.core.clone();
                for row in &ends[samples.clone()] {
                    add(&mut moments, &row.moments());
                }
                let summaries = (0..ends.len()).filter(|at| !samples.contains(at));
                if above + below > best.len()
                    && summaries
                        .clone()
                        .all(|at| is_summary(&ends[at].values, &moments, labels[at]))
                {
                    best = summaries.map(|at| ends[at].number).collect();
                }
            }
        }
        best
    }
}

/// Adds to the `moments` of each column those of `other` rows.
fn add(moments: &mut [Moments], other: &[Moments]) {
    for (own, other) in moments.iter_mut().zip(other) {
        *own = own.with(*other);
    }
}

/// Where a row is, for a note.
pub(crate) fn place(line: usize, file: Option<&str>) -> String {
    match file {
        Some(file) => format!("line {line} of {file}"),
        None => format!("line {line}"),
    }
}

/// Says that the rows at these `places` were skipped, if there are any.
pub(crate) fn note_rows(places: &[String], notes: &mut Notes) {
    note(places.len(), "row", &listed(places).replace('"', ""), notes);
}

/// The same for so many rows or columns, as `noun` says.
pub(super) fn note(count: usize, noun: &str, places: &str, notes: &mut Notes) {
    if count > 0 {
        notes.note(format!(
            "skipped {} with the sums, means or other statistics of the rest ({places}); \
             --keep-summaries reads them as samples",
            counted(count, noun)
        ));
    }
}
