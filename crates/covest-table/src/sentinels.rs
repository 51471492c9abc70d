//! Codes such as -99 or 9999, which stand for missing values in a file that does not say so.

use std::collections::BTreeMap;

use crate::notes::{Notes, listed};
use crate::table::Table;

pub(crate) fn warn(table: &Table, notes: &mut Notes) {
    let mut holders: BTreeMap<String, Vec<&String>> = BTreeMap::new();
    for (column, name) in table.names.iter().enumerate() {
        for code in suspects(table.values.column(column)) {
            holders.entry(code.to_string()).or_default().push(name);
        }
    }
    for (code, names) in holders {
        let remedy = notes
            .spelling
            .of("na", &code)
            .map_or("replace it by NA".to_owned(), |flag| format!("add {flag}"));
        notes.warn(format!(
            "{code} lies far from the other values of {}; if it marks a missing value, {remedy}",
            listed(names)
        ));
    }
}

/// The extremes of a column that look like codes, and stand apart from all its values that do not.
fn suspects(column: &[f64]) -> Vec<f64> {
    let extremes = |values: &mut dyn Iterator<Item = f64>| {
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
    };
    let (least, most) = extremes(&mut column.iter().copied());
    let is_apart = |&code: &f64| {
        // Codes come in families, such as 97, 98 and 99.
        let is_kin = |value: f64| (value - code).abs() <= 0.25 * code.abs() && is_code(value);
        let others = || column.iter().copied().filter(|&value| !value.is_nan() && !is_kin(value));
        let (low, high) = extremes(&mut others());
        let gap = (low - code).max(code - high);
        let is_scale = low >= 1.0 && others().all(|value| value.fract() == 0.0);
        others().count() >= 5
            && high > low
            && match code {
                9.0 => {
                    is_scale
                        && high <= 5.0
                        && 20 * others().filter(|&value| value == high).count() >= column.len()
                }
                -1.0 => is_scale,
                ..0.0 => low >= 0.0 || gap > 2.0 * (high - low),
                _ => gap > 2.0 * (high - low),
            }
    };
    [least, most].into_iter().filter(|&value| is_code(value)).filter(is_apart).collect()
}

/// -1, 9 or -7 to -9; a run of sevens, eights or nines; or nines that end in 6 to 8, or have a decimal point.
fn is_code(value: f64) -> bool {
    let text = (value.abs() as f32).to_string();
    let digits = text.replace('.', "");
    match digits.as_bytes() {
        _ if value.abs() < 9.5 => [-1.0, -7.0, -8.0, -9.0, 9.0, -9.9].contains(&value),
        [first @ (b'7' | b'8'), rest @ ..] => rest.iter().all(|digit| digit == first) && digits == text,
        [nines @ .., b'6'..=b'9'] => nines.iter().all(|&digit| digit == b'9'),
        // Single precision rounds a long run of nines up.
        _ => value.abs() > 1e7 && (value.abs() + 1.0).log10().fract() == 0.0,
    }
}
