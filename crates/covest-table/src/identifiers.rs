//! Columns of numbers that name their rows rather than measure them.

use std::collections::HashMap;

use crate::vocabulary::{self, Identifies};

/// Fewer values than this can follow a pattern by chance.
pub(crate) const ENOUGH: usize = 10;

/// Judges by the column's `title` and its values together. It `is_leading` if no variable stands to
/// its left. If these are only some of its rows, `ordinals` has the position of each.
pub(crate) fn is_identifier(
    title: &str,
    values: &[f64],
    is_leading: bool,
    ordinals: &[usize],
) -> bool {
    let column = Column(values);
    if column.known().next().is_none() {
        return false;
    }
    let are_whole = column.known().all(|value| value.fract() == 0.0);
    let fits_its_name = match vocabulary::identifies(title) {
        Some(Identifies::Surely) => column.is_mostly_whole() || column.is_rising(),
        Some(Identifies::UnitOfStudy) if are_whole => {
            // A few subjects may each have several rows: together, or equally many.
            let counts = column.counts();
            let is_balanced = counts.iter().all(|&count| count == counts[0]);
            counts.len() >= ENOUGH
                || (counts.len() > 2 && (counts.len() == column.runs() || is_balanced))
        }
        Some(Identifies::Perhaps) if are_whole && is_leading => {
            let distinct = column.counts().len();
            distinct >= ENOUGH && distinct == column.runs()
        }
        Some(Identifies::UnitOfStudy | Identifies::Sequence) => is_leading && column.is_rising(),
        Some(Identifies::Perhaps) | None => false,
    };
    if fits_its_name {
        return true;
    }
    // Whatever the name, enough whole numbers show a row count or dates.
    are_whole
        && column.known().count() >= ENOUGH
        && ((is_leading && column.counts_rows(ordinals)) || column.holds_dates())
}

/// Whether many whole values each fill one run of rows, as the subjects of a long table do. A
/// column of measurements might, if the table is sorted by it, so this is only for covariates.
pub(crate) fn is_sorted_identifier(values: &[f64]) -> bool {
    let column = Column(values);
    let distinct = column.counts().len();
    column.known().all(|value| value.fract() == 0.0)
        && distinct >= ENOUGH
        && distinct == column.runs()
}

/// A column's values. The missing ones are passed over, and so is a label such as `6e724`, which
/// reads as infinite.
#[derive(Clone, Copy)]
struct Column<'a>(&'a [f64]);

impl Column<'_> {
    fn known(self) -> impl Iterator<Item = f64> {
        self.0.iter().copied().filter(|value| value.is_finite())
    }

    /// Nine in ten are whole, since the odd label, such as `2.5`, may read as a fraction.
    fn is_mostly_whole(self) -> bool {
        let fractions = self.known().filter(|value| value.fract() != 0.0).count();
        10 * fractions <= self.known().count()
    }

    fn is_rising(self) -> bool {
        self.known().is_sorted_by(|a, b| a < b)
    }

    /// How often each distinct value occurs.
    fn counts(self) -> Vec<usize> {
        let mut counts: HashMap<u64, usize> = HashMap::new();
        for value in self.known() {
            *counts.entry(value.to_bits()).or_default() += 1;
        }
        counts.into_values().collect()
    }

    /// The number of runs of equal values.
    fn runs(self) -> usize {
        1 + self
            .known()
            .zip(self.known().skip(1))
            .filter(|(a, b)| a != b)
            .count()
    }

    /// Whether each value is its row's number plus one constant.
    fn counts_rows(self, ordinals: &[usize]) -> bool {
        let offsets = self
            .0
            .iter()
            .enumerate()
            .map(|(row, value)| value - *ordinals.get(row).unwrap_or(&row) as f64);
        let mut offsets = offsets.filter(|offset| offset.is_finite());
        offsets
            .next()
            .is_some_and(|first| offsets.all(|offset| offset == first))
    }

    fn holds_dates(self) -> bool {
        self.known().all(is_day) || (self.known().all(is_month) && self.counts().len() > 2)
    }
}

/// As in 202401.
fn is_month(value: f64) -> bool {
    (18e4..21e4).contains(&value) && (1.0..=12.0).contains(&(value % 100.0))
}

/// As in 20240131.
fn is_day(value: f64) -> bool {
    is_month((value / 100.0).floor()) && (1.0..=31.0).contains(&(value % 100.0))
}
