//! Finds the table in a grid: past titles and comments, down to any footer, and as wide as its rows.

use anyhow::{Context, Result, bail, ensure};

use super::shape::Shape;
use super::words_above::{self, Header};
use super::{header, lines};
use crate::grid::{Cell, Grid, Origin, Row, check_shape};
use crate::notes::{Notes, counted, quoted};
use crate::settings::{Content, Decimal, Delimiter, Format};
use crate::{names, number};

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
    /// How many of the grid's first columns a survey tool marks as its own.
    pub(crate) bookkeeping: usize,
}

impl Frame<'_> {
    /// The name of a column of the grid, or nothing.
    pub(crate) fn title(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |header| &header[column])
    }

    pub(crate) fn shown_title(&self, column: usize) -> String {
        if self.title(column).is_empty() {
            format!("column {}", column + 1)
        } else {
            self.title(column).to_owned()
        }
    }

    /// Whether it stands before the first name, as the index of R and pandas does.
    pub(crate) fn is_unnamed_index(&self, column: usize) -> bool {
        let is_unnamed =
            |&other: &usize| self.title(other).is_empty() || self.title(other).starts_with("Unnamed: ");
        self.header.is_some() && self.columns.iter().take_while(|&&other| other <= column).all(is_unnamed)
    }

    pub(crate) fn is_label(&self, column: usize) -> bool {
        !self.is_numeric[column] || (column == self.columns[0] && self.is_unnamed_index(column))
    }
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
        return Ok(Frame {
            origin,
            rows: all,
            columns,
            header: None,
            is_numeric,
            decimal: Decimal::Point,
            bookkeeping: 0,
        });
    }
    let (comments, mut rows) = if origin == Origin::Records {
        (Vec::new(), all[1..].to_vec())
    } else {
        lines::split_comments(all, format)
    };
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

    if origin == Origin::Records {
        notes.header = Some("the file's own names".to_owned());
        let (columns, header) = ((0..first.len()).collect(), Some(words_above::names(first)));
        return Ok(Frame {
            origin,
            rows,
            columns,
            header,
            is_numeric: shape.is_numeric,
            decimal,
            bookkeeping: 0,
        });
    }

    let has_summaries = content == Content::Samples && !format.keep_summaries;
    let body = rows.len() - lines::footer(&rows, &shape, has_summaries);
    let mut skipped: Vec<u32> = rows.drain(body..).map(Row::line).collect();
    let bookkeeping = words_above::bookkeeping(&rows);
    let top = header::Top { shape: &shape, comments: &comments, origin, decimal, content };
    let found = top.take_header(&mut rows, format, &mut skipped, notes)?;
    notes.header = found.as_ref().map(|(line, _)| format!("line {line}"));
    if has_summaries && found.is_some() {
        skipped.extend(rows.drain(..lines::code_rows(&rows)).map(Row::line));
    }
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
            "skipped {} of titles, comments, units, codes or totals: {lines}{}",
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
    Ok(Frame { origin, rows, columns, header, is_numeric, decimal, bookkeeping })
}

/// Gives the header one name for each column.
fn line_up(
    (line, mut names): Header,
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
