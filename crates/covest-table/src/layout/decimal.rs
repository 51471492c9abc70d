//! Which of a table's columns decide its decimal mark.

use anyhow::Result;

use crate::grid::{Origin, Row};
use crate::number;
use crate::settings::{Decimal, Delimiter, Format};

/// The mark that was given, or else the one that the columns which `count` use.
pub(super) fn of_columns(
    rows: &[Row<'_>],
    count: &[bool],
    origin: Origin,
    format: &Format,
) -> Result<Decimal> {
    match format.decimal {
        Some(given) => Ok(given),
        None => number::detect_decimal(
            texts(rows, count),
            origin == Origin::Text(Delimiter::Semicolon),
        ),
    }
}

/// From the bottom up, where titles are least likely.
fn texts<'a>(rows: &[Row<'a>], count: &[bool]) -> impl Iterator<Item = &'a str> {
    let cells = rows
        .iter()
        .rev()
        .flat_map(move |row| row.cells().zip(count));
    cells.filter_map(|(cell, &counts)| cell.as_text().filter(|_| counts))
}

/// The mark of the columns that are `used`, so that a label such as `2,5` has no say if its column
/// is to be left out. `first_guess` is that of all the columns of numbers.
pub(super) fn of_used_columns(
    rows: &[Row<'_>],
    used: &[bool],
    origin: Origin,
    format: &Format,
    first_guess: Result<Decimal>,
) -> Result<Decimal> {
    if texts(rows, used).any(|text| text.contains(['.', ','])) {
        return of_columns(rows, used, origin, format);
    }
    // Those are whole numbers under either mark.
    Ok(first_guess.unwrap_or(Decimal::Point))
}
