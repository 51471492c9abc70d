//! Finds the table in a grid: past titles and comments, down to any footer, and as wide as its rows.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail, ensure};

use super::grid::{Grid, Origin, Row};
use super::number::{self, Kind};
use super::{Content, header};
use crate::args::{Decimal, FormatArgs};
use crate::messages::{Messages, counted, quoted};

/// The layout is learnt from about this many rows.
const SAMPLE_ROWS: usize = 64;
const SUMMARY_LABELS: [&str; 7] = ["total", "totals", "grand total", "sum", "subtotal", "mean", "average"];

pub(super) struct Frame<'a> {
    pub(super) origin: Origin,
    pub(super) rows: Vec<Row<'a>>,
    /// The grid's columns that hold anything.
    pub(super) columns: Vec<usize>,
    /// One for each column of the grid; empty where the header has none.
    pub(super) header: Option<Vec<&'a str>>,
    /// For each column of the grid, whether it holds more numbers than words.
    pub(super) is_numeric: Vec<bool>,
    pub(super) decimal: Decimal,
}

/// What the rows of data look like.
pub(super) struct Shape<'a> {
    width: usize,
    pub(super) is_numeric: Vec<bool>,
    na: &'a [String],
}

/// A row's cells in the numeric columns.
pub(super) struct Tally {
    pub(super) numbers: usize,
    pub(super) words: usize,
    /// Whether they fill most of those columns.
    pub(super) is_wide: bool,
}

impl<'a> Shape<'a> {
    fn learn(rows: &[Row<'_>], origin: Origin, na: &'a [String]) -> Result<Self> {
        let has_number = |row: &Row<'_>| row.cells().any(number::is_number);
        let mut sample: Vec<_> = rows
            .iter()
            .rev()
            .step_by(rows.len().div_ceil(SAMPLE_ROWS).max(1))
            .copied()
            .filter(has_number)
            .collect();
        if sample.is_empty() {
            sample.push(
                rows.iter()
                    .copied()
                    .find(has_number)
                    .context("it holds no row of numbers (if it should, see --delimiter)")?,
            );
        }
        let mut counts = BTreeMap::new();
        sample.iter().for_each(|row| *counts.entry(row.len()).or_insert(0) += 1);
        // A sheet stores no trailing empty cells, so there the longest row counts. In text, the commonest does.
        let lengths = sample.iter().map(|row| row.len());
        let width = if origin == Origin::Workbook {
            rows.iter().copied().filter(has_number).map(Row::len).max()
        } else {
            lengths.max_by_key(|length| counts[length])
        };
        let width = width.unwrap_or(0);
        let vote = |row: &Row<'_>, column| match number::kind(row.cell(column), na) {
            Kind::Number => 1,
            Kind::Word => -1,
            Kind::Missing => 0,
        };
        let is_numeric = |column| {
            sample.iter().any(|row| vote(row, column) > 0)
                && sample.iter().map(|row| vote(row, column)).sum::<i32>() >= 0
        };
        Ok(Self { width, is_numeric: (0..width).map(is_numeric).collect(), na })
    }

    pub(super) fn tally(&self, row: Row<'_>) -> Tally {
        // A header of R's is one cell short, and lines up at the right.
        let shift = usize::from(row.len() + 1 == self.width && !self.is_numeric[0]);
        let kinds = || {
            row.cells()
                .zip(&self.is_numeric[shift..])
                .filter(|(_, is_numeric)| **is_numeric)
                .map(|(cell, _)| number::kind(cell, self.na))
        };
        let count = |kind| kinds().filter(|&found| found == kind).count();
        let (numbers, words) = (count(Kind::Number), count(Kind::Word));
        let numeric = self.is_numeric.iter().filter(|&&is_numeric| is_numeric).count();
        Tally {
            numbers,
            words,
            is_wide: 2 * (numbers + words) > numeric
                || (numbers + words > 0 && row.cell(0).is_empty() && numeric == 2),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }
}

pub(super) fn find<'a>(
    grid: &'a Grid,
    format: &FormatArgs,
    content: Content,
    messages: &mut Messages,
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
    let decimal =
        format.decimal.map_or_else(|| number::detect_decimal(body.map(|(cell, _)| cell), origin), Ok)?;

    let mut skipped: Vec<u32> = Vec::new();
    while let Some(footer) = rows.pop_if(|row| is_footer(*row, &shape, content)) {
        skipped.push(footer.line());
    }
    let top = header::Top { shape: &shape, comments: &comments, decimal, content };
    let found = top.take_header(&mut rows, format, &mut skipped, messages)?;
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
        messages.note(format!(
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
    super::grid::check_shape((rows.len() as u64).saturating_mul(width as u64), width as u64)?;
    let columns: Vec<usize> = (0..width).filter(is_used).collect();
    let needed = columns.last().map_or(0, |last| last + 1);
    if let Some(row) =
        rows.iter().find(|row| row.used_len() > width || (row.len() < needed && origin != Origin::Workbook))
    {
        bail!(
            "line {} has {}, but the table has {needed}; it starts with {}",
            row.line(),
            counted(row.len(), "cell"),
            quoted(row.cell(0))
        );
    }
    let mut is_numeric = shape.is_numeric;
    is_numeric.resize(width, true);
    Ok(Frame { origin, rows, columns, header, is_numeric, decimal })
}

/// Lines that start with `#` are comments, unless most rows of numbers do: then it is how they are labelled.
fn split_comments<'a>(rows: Vec<Row<'a>>, format: &FormatArgs) -> (Vec<Row<'a>>, Vec<Row<'a>>) {
    let is_marked = |row: &Row<'_>| {
        let cell = row.cell(0);
        let is_spreadsheet_value = number::is_missing(cell, &[])
            || (cell.ends_with(['!', '?']) && !cell.contains(char::is_lowercase));
        cell.starts_with('#')
            && !row.is_quoted()
            && !is_spreadsheet_value
            && Some(row.line()) != format.header
    };
    let is_data = |row: &Row<'_>| {
        row.len() > 1 && 2 * row.cells().filter(|cell| number::is_number(cell)).count() >= row.len()
    };
    let is_label = |row: &Row<'_>| {
        is_marked(row) && is_data(row) && !row.cell(0).starts_with("# ") && row.cell(0) != "#"
    };
    let are_labels = 2 * rows.iter().filter(|row| is_label(row)).count()
        > rows.iter().filter(|row| !is_marked(row)).count().max(1);
    rows.into_iter().partition(|row| is_marked(row) && !(are_labels && is_data(row)))
}

/// A last line that is a remark, or a row of totals.
fn is_footer(row: Row<'_>, shape: &Shape<'_>, content: Content) -> bool {
    let is_remark = 2 * row.filled() <= shape.width
        && row.cells().all(|cell| cell.is_empty() || number::kind(cell, shape.na) == Kind::Word);
    let label = row.cells().find(|cell| !cell.is_empty()).unwrap_or("").trim_end_matches(':');
    is_remark
        || (content == Content::Samples
            && SUMMARY_LABELS.iter().any(|summary| summary.eq_ignore_ascii_case(label)))
}

/// Gives the header one name for each column.
fn line_up<'a>(
    (line, mut names): (u32, Vec<&'a str>),
    rows: &[Row<'_>],
    shape: &Shape<'_>,
    origin: Origin,
) -> Result<Vec<&'a str>> {
    let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    let used = rows
        .iter()
        .map(|row| row.used_len())
        .filter(|&used| used <= shape.width)
        .max()
        .unwrap_or(shape.width);
    if origin == Origin::Workbook || (names.len() >= used && named <= shape.width) {
        names.resize(shape.width.max(named), "");
        return Ok(names);
    }
    // R leaves the column of row names out of the header. With a single name, `1,5` is likelier a decimal comma.
    let is_short = names.len() + 1 == used && (names.len() > 1 || !shape.is_numeric[0]);
    let first_column = || rows.iter().map(|row| row.cell(0));
    let are_row_names = !shape.is_numeric[0]
        || (first_column().all(|cell| cell.parse::<i64>().is_ok())
            && super::names::are_distinct(first_column()));
    let line_of_data = rows.iter().find(|row| row.len() == shape.width).map_or(line + 1, |row| row.line());
    ensure!(
        is_short && are_row_names,
        "the header on line {line} has {}, but line {line_of_data} has {}; mend it, or see --delimiter and --header",
        counted(named, "name"),
        counted(shape.width, "cell")
    );
    names.insert(0, "");
    names.resize(shape.width, "");
    Ok(names)
}
