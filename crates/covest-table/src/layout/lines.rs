//! Lines that are no data: comments, remarks, rows of codes, and rows that are labelled as
//! summaries.

use super::shape::Shape;
use crate::cell::Cell;
use crate::grid::Row;
use crate::number::{self, Kind};
use crate::settings::Format;
use crate::vocabulary;

const MAX_SUMMARIES: usize = 10;
const MAX_CODE_ROWS: usize = 3;

/// The comments, and the other rows. A line that starts with `#` is a comment, unless most rows of
/// numbers start so: then that is how they are labelled.
pub(super) fn split_comments<'a>(
    rows: Vec<Row<'a>>,
    format: &Format,
) -> (Vec<Row<'a>>, Vec<Row<'a>>) {
    let is_label = |row: &Row<'_>| {
        is_marked(row, format)
            && is_data(row)
            && !row.label().starts_with("# ")
            && row.label() != "#"
    };
    let labelled = rows.iter().filter(|row| is_label(row)).count();
    let unmarked = rows.iter().filter(|row| !is_marked(row, format)).count();
    let are_labels = 2 * labelled > unmarked.max(1);
    rows.into_iter()
        .partition(|row| is_comment(row, are_labels, format))
}

/// Whether a `row` is a comment, in a file whose marks `are_labels` where numbers follow them.
pub(crate) fn is_comment(row: &Row<'_>, are_labels: bool, format: &Format) -> bool {
    is_marked(row, format) && !(are_labels && is_data(row))
}

/// Whether a `row` starts with the mark of a comment.
pub(crate) fn is_marked(row: &Row<'_>, format: &Format) -> bool {
    let cell = row.label();
    // Such as `#N/A` and `#DIV/0!`.
    let is_spreadsheet_value = || {
        number::is_missing(cell, &[])
            || (cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase))
    };
    cell.starts_with('#')
        && !row.is_quoted()
        && !is_spreadsheet_value()
        && Some(row.line()) != format.header
}

fn is_data(row: &Row<'_>) -> bool {
    row.len() > 1 && 2 * row.cells().filter(|cell| cell.is_number()).count() >= row.len()
}

fn first_text(row: Row<'_>) -> &str {
    row.cells()
        .find(|cell| !cell.is_empty())
        .and_then(Cell::as_text)
        .unwrap_or("")
}

/// How many of the last rows are remarks or, if it `skips_summaries`, a row labelled as a total and
/// the statistics below it.
pub(super) fn footer(rows: &[Row<'_>], shape: &Shape<'_>, skips_summaries: bool) -> usize {
    let is_remark = |row: Row<'_>| {
        2 * row.filled() <= shape.width
            && row
                .cells()
                .all(|cell| cell.is_empty() || cell.kind(shape.format) == Kind::Word)
    };
    // A label that recurs is a category, such as an `Average` rating.
    let is_total = |label: &str| {
        vocabulary::is_total(label)
            && !Cell::Text(label).is_value(&shape.format.levels)
            && rows.iter().filter(|&&row| first_text(row) == label).count() == 1
    };
    let mut length = 0;
    for (from_end, &row) in rows.iter().rev().enumerate() {
        let label = first_text(row);
        let is_next_to_footer = length == from_end;
        if (is_remark(row) && is_next_to_footer) || (skips_summaries && is_total(label)) {
            length = from_end + 1;
            continue;
        }
        // Statistics such as `SD` join the footer only if a total turns up above them.
        let is_statistic = !number::is_number(label) && vocabulary::is_statistic(label);
        if !(skips_summaries && is_statistic && from_end < length + MAX_SUMMARIES) {
            break;
        }
    }
    length
}

/// How many of the first rows hold codes, as `Transform:` does: they alone end in a colon, or are
/// words above dates.
pub(super) fn code_rows(rows: &[Row<'_>]) -> usize {
    let is_date = |label: &str| {
        label.starts_with(|c: char| c.is_ascii_digit())
            && label.len() >= 6
            && !number::is_number(label)
            && label
                .chars()
                .all(|c| c.is_ascii_digit() || "-/.: TQMZ+".contains(c))
    };
    let count = |is_code: fn(&str) -> bool| {
        rows.iter()
            .take(MAX_CODE_ROWS)
            .take_while(|row| is_code(row.label()))
            .count()
    };
    let colons = count(|label| label.ends_with(':'));
    let words = count(|label| !number::is_missing(label, &[]) && !label.contains(char::is_numeric));
    let all_below = |top: usize, holds: &dyn Fn(&str) -> bool| {
        rows.len() > 3 * top && rows[top..].iter().all(|row| holds(row.label()))
    };
    if words > 0 && all_below(words, &is_date) {
        words
    } else if colons > 0 && all_below(colons, &|label| !label.ends_with(':')) {
        colons
    } else {
        0
    }
}
