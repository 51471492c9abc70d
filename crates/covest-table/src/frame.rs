//! Finds the table in a grid: past titles and comments, down to any footer, and as wide as its rows.

use anyhow::{Context, Result, bail, ensure};

use crate::grid::{Cell, Grid, Origin, Row, check_shape};
use crate::notes::{Notes, counted, quoted};
use crate::number::{self, Kind};
use crate::settings::{Content, Decimal, Delimiter, Format};
use crate::shape::Shape;
use crate::{header, names};

const SUMMARY_LABELS: [&str; 7] = ["total", "totals", "grand total", "sum", "subtotal", "mean", "average"];

pub(crate) struct Frame<'a> {
    pub(crate) origin: Origin,
    pub(crate) rows: Vec<Row<'a>>,
    /// The grid's columns that hold anything.
    pub(crate) columns: Vec<usize>,
    /// One for each column of the grid; empty where the header has none.
    pub(crate) header: Option<Vec<String>>,
    /// For each column of the grid, whether it holds more numbers than words.
    pub(crate) is_numeric: Vec<bool>,
    pub(crate) decimal: Decimal,
}

pub(crate) fn find<'a>(
    grid: &'a Grid,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Frame<'a>> {
    let origin = grid.origin;
    let all: Vec<Row<'a>> = grid.rows().collect();
    let first = *all.first().context("it is empty")?;
    if origin == Origin::Array {
        let (columns, is_numeric) = ((0..first.len()).collect(), vec![true; first.len()]);
        return Ok(Frame { origin, rows: all, columns, header: None, is_numeric, decimal: Decimal::Point });
    }
    let (comments, mut rows) = split_comments(all, format);
    let shape = Shape::learn(&rows, origin, &format.na)?;
    let body = rows
        .iter()
        .rev()
        .flat_map(|row| row.cells().zip(&shape.is_numeric))
        .filter(|(_, is_numeric)| **is_numeric);
    let decimal = match format.decimal {
        Some(decimal) => decimal,
        None => number::detect_decimal(
            body.filter_map(|(cell, _)| cell.as_text()),
            origin == Origin::Text(Delimiter::Semicolon),
        )?,
    };

    let mut skipped: Vec<u32> = Vec::new();
    while let Some(footer) = rows.pop_if(|row| is_footer(*row, &shape, content)) {
        skipped.push(footer.line());
    }
    let top = header::Top { shape: &shape, comments: &comments, decimal, content };
    let found = top.take_header(&mut rows, format, &mut skipped, notes)?;
    ensure!(!rows.is_empty(), "it has a header, but no row of numbers below it");
    skipped.extend(
        comments
            .iter()
            .map(|row| row.line())
            .filter(|&line| Some(line) != found.as_ref().map(|found| found.0)),
    );
    if !skipped.is_empty() {
        skipped.sort_unstable();
        let lines = skipped.iter().take(8).map(u32::to_string).collect::<Vec<_>>().join(", ");
        notes.note(format!(
            "skipped {} of titles, comments or totals: {lines}{}",
            counted(skipped.len(), "line"),
            if skipped.len() > 8 { ", …" } else { "" }
        ));
    }

    let header = found.map(|found| line_up(found, &rows, &shape, origin)).transpose()?;
    let width = header.as_ref().map_or(shape.width, Vec::len);
    let is_used = |&column: &usize| {
        header.as_ref().is_some_and(|names| !names[column].is_empty())
            || rows.iter().any(|row| !row.cell(column).is_empty())
    };
    check_shape((rows.len() as u64).saturating_mul(width as u64), width as u64)?;
    let columns: Vec<usize> = (0..width).filter(is_used).collect();
    let needed = columns.last().map_or(0, |last| last + 1);
    if let Some(row) =
        rows.iter().find(|row| row.used_len() > width || (row.len() < needed && origin != Origin::Workbook))
    {
        bail!(
            "line {} has {}, but the table has {needed}; it starts with {}",
            row.line(),
            counted(row.len(), "cell"),
            quoted(&row.cell(0).shown())
        );
    }
    let mut is_numeric = shape.is_numeric;
    is_numeric.resize(width, true);
    Ok(Frame { origin, rows, columns, header, is_numeric, decimal })
}

/// Lines that start with `#` are comments, unless most rows of numbers do: then it is how they are labelled.
fn split_comments<'a>(rows: Vec<Row<'a>>, format: &Format) -> (Vec<Row<'a>>, Vec<Row<'a>>) {
    let is_marked = |row: &Row<'_>| {
        let cell = row.label();
        let is_spreadsheet_value = number::is_missing(cell, &[])
            || (cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase));
        cell.starts_with('#')
            && !row.is_quoted()
            && !is_spreadsheet_value
            && Some(row.line()) != format.header
    };
    let is_data =
        |row: &Row<'_>| row.len() > 1 && 2 * row.cells().filter(|cell| cell.is_number()).count() >= row.len();
    let is_label = |row: &Row<'_>| {
        is_marked(row) && is_data(row) && !row.label().starts_with("# ") && row.label() != "#"
    };
    let are_labels = 2 * rows.iter().filter(|row| is_label(row)).count()
        > rows.iter().filter(|row| !is_marked(row)).count().max(1);
    rows.into_iter().partition(|row| is_marked(row) && !(are_labels && is_data(row)))
}

/// A last line that is a remark, or a row of totals.
fn is_footer(row: Row<'_>, shape: &Shape<'_>, content: Content) -> bool {
    let is_remark = 2 * row.filled() <= shape.width
        && row.cells().all(|cell| cell.is_empty() || cell.kind(shape.na) == Kind::Word);
    let label =
        row.cells().find(|cell| !cell.is_empty()).and_then(Cell::as_text).unwrap_or("").trim_end_matches(':');
    is_remark
        || (content == Content::Samples
            && SUMMARY_LABELS.iter().any(|summary| summary.eq_ignore_ascii_case(label)))
}

/// Gives the header one name for each column.
fn line_up(
    (line, mut names): header::Header,
    rows: &[Row<'_>],
    shape: &Shape<'_>,
    origin: Origin,
) -> Result<Vec<String>> {
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let used = rows
        .iter()
        .map(|row| row.used_len())
        .filter(|&used| used <= shape.width)
        .max()
        .unwrap_or(shape.width);
    if origin == Origin::Workbook || (names.len() >= used && named <= shape.width) {
        names.resize(shape.width.max(named), String::new());
        return Ok(names);
    }
    // R leaves the column of row names out of the header. With a single name, `1,5` is likelier a decimal comma.
    let is_short = names.len() + 1 == used && (names.len() > 1 || !shape.is_numeric[0]);
    let first_column = || rows.iter().map(|row| row.cell(0));
    let are_row_names = !shape.is_numeric[0]
        || (first_column().all(|cell| cell.integer().is_some())
            && names::are_distinct(first_column().map(Cell::shown)));
    let line_of_data = rows.iter().find(|row| row.len() == shape.width).map_or(line + 1, |row| row.line());
    ensure!(
        is_short && are_row_names,
        "the header on line {line} has {}, but line {line_of_data} has {}; mend it, or see --delimiter and --header",
        counted(named, "name"),
        counted(shape.width, "cell")
    );
    names.insert(0, String::new());
    names.resize(shape.width, String::new());
    Ok(names)
}
