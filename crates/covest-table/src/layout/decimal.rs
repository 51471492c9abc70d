//! Which of a table's columns decide its decimal mark.

use anyhow::Result;

use super::frame::Frame;
use crate::grid::{Origin, Row};
use crate::settings::{Decimal, Delimiter, Format};
use crate::vocabulary::{self, Identifies};
use crate::{names, number};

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

/// The mark of a `frame`, in which a label such as `2,5` has no say if its column is to be left
/// out. `first_guess` is that of all its columns of numbers.
pub(super) fn of_frame(
    frame: &Frame<'_>,
    format: &Format,
    first_guess: Result<Decimal>,
) -> Result<Decimal> {
    let count = may_be_used(frame, format);
    if count == frame.is_numeric {
        return first_guess;
    }
    if texts(&frame.rows, &count).any(|text| text.contains(['.', ','])) {
        return of_columns(&frame.rows, &count, frame.origin, format);
    }
    // Those are whole numbers under either mark.
    Ok(first_guess.unwrap_or(Decimal::Point))
}

/// For each column of the grid, whether its numbers are likely to be variables or covariates.
fn may_be_used(frame: &Frame<'_>, format: &Format) -> Vec<bool> {
    let mut is_used = frame.is_numeric.clone();
    if format.transpose {
        for &column in &frame.columns {
            is_used[column] &= !frame.is_label(column);
        }
        return is_used;
    }
    // A flag that names no column is refused later.
    let all = frame.names();
    let mut wanted = names::chosen(&all, format).unwrap_or_else(|_| (0..all.len()).collect());
    if format.columns.is_empty() {
        wanted.retain(|&position| {
            let column = frame.columns[position];
            !frame.is_label(column)
                && !frame.added.bookkeeping.contains(&column)
                && vocabulary::identifies(frame.title(column)) != Some(Identifies::Surely)
        });
    }
    wanted.extend(names::resolve(&format.adjust, &all, "--adjust").unwrap_or_default());
    wanted.sort_unstable();
    for (position, &column) in frame.columns.iter().enumerate() {
        is_used[column] &= wanted.binary_search(&position).is_ok();
    }
    is_used
}
