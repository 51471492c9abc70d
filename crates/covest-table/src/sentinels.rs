//! Codes such as -99 or 9999, which stand for missing values in a file that does not say so.

use std::collections::BTreeMap;

use crate::notes::{Notes, listed};
use crate::range::range;
use crate::table::Table;

pub(crate) fn warn(table: &Table, notes: &mut Notes) {
    let mut columns_by_code: BTreeMap<String, Vec<&String>> = BTreeMap::new();
    for (column, name) in table.names.iter().enumerate() {
        for code in suspects(table.values.column(column)) {
            columns_by_code
                .entry(code.to_string())
                .or_default()
                .push(name);
        }
    }
    for (code, names) in columns_by_code {
        let remedy = match notes.spelling.of("na", &code) {
            Some(flag) => format!("add {flag}"),
            None => "replace it by NA".to_owned(),
        };
        notes.warn(format!(
            "{code} lies far from the other values of {}; if it marks a missing value, {remedy}",
            listed(names)
        ));
    }
}

/// The extremes of a column that look like codes, and stand apart from its other values.
fn suspects(column: &[f64]) -> Vec<f64> {
    let (least, largest) = range(column.iter().copied());
    [least, largest]
        .into_iter()
        .filter(|&value| is_code(value) && stands_apart(value, column))
        .collect()
}

fn stands_apart(code: f64, column: &[f64]) -> bool {
    // Codes come in families, such as 97, 98 and 99.
    let is_in_family = |value: f64| (value - code).abs() <= 0.25 * code.abs() && is_code(value);
    let others = || {
        column
            .iter()
            .copied()
            .filter(|&value| !value.is_nan() && !is_in_family(value))
    };
    let (low, high) = range(others());
    if others().count() < 5 || high <= low {
        return false;
    }
    let is_far = (low - code).max(code - high) > 2.0 * (high - low);
    let is_rating = low >= 1.0 && others().all(|value| value.fract() == 0.0);
    match code {
        // 9 beside ratings of up to 5, whose top answer is common enough to be the scale's end.
        9.0 => {
            let at_top = others().filter(|&value| value == high).count();
            is_rating && high <= 5.0 && 20 * at_top >= column.len()
        }
        -1.0 => is_rating,
        ..0.0 => low >= 0.0 || is_far,
        _ => is_far,
    }
}

/// -1, 9 or -7 to -9; a run of sevens, eights or nines; or nines that end in 6 to 8, or have a
/// decimal point.
fn is_code(value: f64) -> bool {
    let text = (value.abs() as f32).to_string();
    let digits = text.replace('.', "");
    match digits.as_bytes() {
        _ if value.abs() < 9.5 => [-1.0, -7.0, -8.0, -9.0, 9.0, -9.9].contains(&value),
        [first @ (b'7' | b'8'), rest @ ..] => {
            rest.iter().all(|digit| digit == first) && digits == text
        }
        [nines @ .., b'6'..=b'9'] => nines.iter().all(|&digit| digit == b'9'),
        // Single precision rounds a long run of nines up.
        _ => value.abs() > 1e7 && (value.abs() + 1.0).log10().fract() == 0.0,
    }
}
