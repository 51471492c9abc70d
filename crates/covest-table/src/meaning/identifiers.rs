//! Columns of numbers that name their rows rather than measure them.

use std::collections::HashMap;

use crate::vocabulary::{self, Identifies};

/// Fewer values than this can follow a pattern by chance.
const ENOUGH: usize = 10;

/// `is_leading` if no variable stands to its left. Missing values are passed over.
pub(super) fn is_identifier(title: &str, column: &[f64], is_leading: bool) -> bool {
    let values = || column.iter().copied().filter(|value| !value.is_nan());
    if values().next().is_none() {
        return false;
    }
    let are_whole = values().all(|value| value.fract() == 0.0);
    let is_rising = || values().is_sorted_by(|a, b| a < b);
    let counts = || {
        let mut counts: HashMap<u64, usize> = HashMap::new();
        values().for_each(|value| *counts.entry(value.to_bits()).or_default() += 1);
        counts.into_values().collect::<Vec<_>>()
    };
    let runs = || 1 + values().zip(values().skip(1)).filter(|(a, b)| a != b).count();
    let is_named_so = match vocabulary::identifies(title) {
        Some(Identifies::Surely) => are_whole || is_rising(),
        // Each may have several rows: together, or equally many.
        Some(Identifies::UnitOfStudy) if are_whole => {
            let counts = counts();
            counts.len() >= ENOUGH
                || (counts.len() > 2
                    && (counts.len() == runs() || counts.iter().all(|&count| count == counts[0])))
        }
        Some(Identifies::Perhaps) => {
            are_whole && is_leading && {
                let distinct = counts().len();
                distinct >= ENOUGH && distinct == runs()
            }
        }
        Some(Identifies::UnitOfStudy | Identifies::Sequence) => is_leading && is_rising(),
        None => false,
    };
    let is_counting = || {
        let mut offsets = column
            .iter()
            .zip(0_u32..)
            .map(|(value, row)| value - f64::from(row))
            .filter(|offset| !offset.is_nan());
        offsets.next().is_some_and(|first| offsets.all(|offset| offset == first))
    };
    let are_dates = || values().all(is_day) || (values().all(is_month) && counts().len() > 2);
    is_named_so || (are_whole && values().count() >= ENOUGH && ((is_leading && is_counting()) || are_dates()))
}

/// As in 202401.
fn is_month(value: f64) -> bool {
    (18e4..21e4).contains(&value) && (1.0..=12.0).contains(&(value % 100.0))
}

/// As in 20240131.
fn is_day(value: f64) -> bool {
    is_month((value / 100.0).floor()) && (1.0..=31.0).contains(&(value % 100.0))
}
