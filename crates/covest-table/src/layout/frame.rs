//! Finds the table in a grid: past titles and comments, down to any footer, and as wide as its
//! rows.

use anyhow::{Result, bail, ensure};

use super::added::Added;
use super::header::HeaderSearch;
use super::shape::Shape;
use super::words_above::{self, Header};
use super::{decimal, lines};
use crate::cell::Cell;
use crate::grid::{Grid, Origin, Row, check_shape};
use crate::names;
use crate::notes::{Notes, counted, quoted};
use crate::programs::Placeholder;
use crate::settings::{Content, Decimal, Format};
use crate::vocabulary::{self, Identifies};

/// The rows and columns of a grid that are the table.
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
    pub(crate) added: Added,
    pub(crate) provenance: Provenance,
}

/// Where a frame's rows come from, unless they are all those of one file.
#[derive(Clone, Default)]
pub(crate) struct Provenance {
    /// The position of each among the rows of the whole table.
    pub(crate) ordinals: Vec<usize>,
    /// If the table has several files: the first row of each, and its name.
    pub(crate) files: Vec<(usize, String)>,
}

impl Frame<'_> {
    /// The same columns with other `rows`.
    pub(crate) fn with_rows<'b>(&self, rows: Vec<Row<'b>>) -> Frame<'b> {
        Frame {
            origin: self.origin,
            rows,
            columns: self.columns.clone(),
            header: self.header.clone(),
            is_numeric: self.is_numeric.clone(),
            decimal: self.decimal,
            added: self.added.clone(),
            provenance: Provenance::default(),
        }
    }

    /// The position of one of its rows among those of the whole table.
    pub(crate) fn ordinal(&self, row: usize) -> usize {
        self.provenance.ordinals.get(row).copied().unwrap_or(row)
    }

    /// The name of the file that a row is in, if the table has several.
    pub(crate) fn file(&self, row: usize) -> Option<&str> {
        let mut files = self.provenance.files.iter();
        files
            .rfind(|(first, _)| *first <= row)
            .map(|(_, name)| name.as_str())
    }

    /// The distinct name of each of its columns.
    pub(crate) fn names(&self) -> Vec<String> {
        let titles: Vec<&str> = self
            .columns
            .iter()
            .map(|&column| self.title(column))
            .collect();
        names::distinct(&titles, &mut Notes::default())
    }

    /// What a `row` is called: by the first word among its first three cells. `25%` counts as a
    /// word.
    pub(crate) fn label<'b>(&self, row: Row<'b>) -> &'b str {
        let texts = self
            .columns
            .iter()
            .take(3)
            .filter_map(|&column| row.cell(column).as_text());
        let mut before_numbers =
            texts.take_while(|text| text.ends_with('%') || text.parse::<f64>().is_err());
        before_numbers.find(|text| !text.is_empty()).unwrap_or("")
    }

    /// The name of a column of the grid, or nothing.
    pub(crate) fn title(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |header| &header[column])
    }

    /// The name of a column, or its position if it has none.
    pub(crate) fn shown_title(&self, column: usize) -> String {
        if self.title(column).is_empty() {
            format!("column {}", column + 1)
        } else {
            self.title(column).to_owned()
        }
    }

    /// Whether it stands before the first name, as the index of R and pandas does.
    pub(crate) fn is_unnamed_index(&self, column: usize) -> bool {
        let is_unnamed = |&other: &usize| {
            self.title(other).is_empty() || self.added.placeholder(other) == Some(Placeholder::Sure)
        };
        self.header.is_some()
            && self
                .columns
                .iter()
                .take_while(|&&other| other <= column)
                .all(is_unnamed)
    }

    /// Whether a column names the rows, and holds no values.
    pub(crate) fn is_label(&self, column: usize) -> bool {
        !self.is_numeric[column]
            || self.added.labels.contains(&column)
            || (column == self.columns[0] && self.is_unnamed_index(column))
    }
}

/// Finds the table. A note lists the lines that were skipped.
pub(crate) fn find<'a>(
    grid: &'a Grid,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Frame<'a>> {
    let rows: Vec<Row<'a>> = grid.rows().collect();
    ensure!(!rows.is_empty(), "it is empty");
    match grid.origin {
        Origin::Array => Ok(of_array(rows)),
        Origin::Records => of_records(rows, grid, format, notes),
        Origin::Text(_) | Origin::Workbook => of_sheet(rows, grid, format, content, notes),
    }
}

/// An array is all numbers.
fn of_array(rows: Vec<Row<'_>>) -> Frame<'_> {
    let width = rows[0].len();
    Frame {
        origin: Origin::Array,
        rows,
        columns: (0..width).collect(),
        header: None,
        is_numeric: vec![true; width],
        decimal: Decimal::Point,
        added: Added::default(),
        provenance: Provenance::default(),
    }
}

/// Records have their names in the first row, and nothing but data below it.
fn of_records<'a>(
    mut rows: Vec<Row<'a>>,
    grid: &Grid,
    format: &Format,
    notes: &mut Notes,
) -> Result<Frame<'a>> {
    let origin = Origin::Records;
    let names = words_above::names(rows.remove(0));
    let shape = Shape::learn(&rows, origin, format)?;
    let first_guess = decimal::of_columns(&rows, &shape.is_numeric, origin, format);
    notes.header = Some("the file's own names".to_owned());
    let mut added = Added::of(&names);
    added.labels.clone_from(&grid.label_columns);
    let mut frame = Frame {
        origin,
        rows,
        columns: (0..names.len()).collect(),
        header: Some(names),
        is_numeric: shape.is_numeric,
        decimal: Decimal::Point,
        added,
        provenance: Provenance::default(),
    };
    frame.decimal = decimal_mark(&frame, format, first_guess)?;
    Ok(frame)
}

/// A text or a worksheet was laid out by a person, so the table has to be looked for.
fn of_sheet<'a>(
    rows: Vec<Row<'a>>,
    grid: &Grid,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Frame<'a>> {
    let origin = grid.origin;

    // What do the rows of data look like?
    let (comments, mut rows) = lines::split_comments(rows, format);
    let shape = Shape::learn(&rows, origin, format)?;
    let first_guess = decimal::of_columns(&rows, &shape.is_numeric, origin, format);
    let decimal = *first_guess.as_ref().unwrap_or(&Decimal::Point);

    // Take off the footer.
    let skips_summaries = content == Content::Samples && !format.keep_summaries;
    let footer_start = rows.len() - lines::footer(&rows, &shape, skips_summaries);
    let mut skipped: Vec<usize> = rows.drain(footer_start..).map(Row::line).collect();

    // Take off the header, the titles above it, and any rows of codes below it.
    let bookkeeping = words_above::bookkeeping(&rows);
    let search = HeaderSearch {
        shape: &shape,
        comments: &comments,
        origin,
        decimal,
        content,
    };
    let header = search.take_header(&mut rows, format, &mut skipped, notes)?;
    let header_line = header.as_ref().map(|header| header.line);
    notes.header = header_line.map(|line| format!("line {line}"));
    if skips_summaries && header.is_some() {
        skipped.extend(rows.drain(..lines::code_rows(&rows)).map(Row::line));
    }
    ensure!(
        !rows.is_empty(),
        "it has a header, but no row of numbers below it"
    );
    let comment_lines = comments.iter().map(|row| row.line());
    skipped.extend(comment_lines.filter(|&line| Some(line) != header_line));
    note_skipped(skipped, grid.further_comments, notes);

    // What is left must be a rectangle, with a name for each column.
    let header = header
        .map(|header| line_up(header, &rows, &shape, origin))
        .transpose()?;
    let width = header.as_ref().map_or(shape.width, Vec::len);
    let columns = used_columns(&rows, header.as_deref(), width, origin)?;
    let mut is_numeric = shape.is_numeric;
    is_numeric.resize(width, true);
    let mut added = Added::of(header.as_deref().unwrap_or_default());
    added.bookkeeping.extend(0..bookkeeping);
    let mut frame = Frame {
        origin,
        rows,
        columns,
        header,
        is_numeric,
        decimal,
        added,
        provenance: Provenance::default(),
    };
    frame.decimal = decimal_mark(&frame, format, first_guess)?;
    Ok(frame)
}

/// So many `further` lines come after the first few of these.
fn note_skipped(mut lines: Vec<usize>, further: usize, notes: &mut Notes) {
    const LISTED: usize = 8;
    if lines.is_empty() {
        return;
    }
    lines.sort_unstable();
    let mut list: Vec<String> = lines.iter().take(LISTED).map(usize::to_string).collect();
    if lines.len() + further > LISTED {
        list.push("…".to_owned());
    }
    notes.note(format!(
        "skipped {} of titles, comments, units, codes or totals: {}",
        counted(lines.len() + further, "line"),
        list.join(", ")
    ));
}

/// The columns that have a name or a value. Refuses a row that is too long, or too short to reach
/// them all.
fn used_columns(
    rows: &[Row<'_>],
    header: Option<&[String]>,
    width: usize,
    origin: Origin,
) -> Result<Vec<usize>> {
    check_shape(
        (rows.len() as u64).saturating_mul(width as u64),
        width as u64,
    )?;
    let has_name = |column: usize| header.is_some_and(|names| !names[column].is_empty());
    let has_value = |column: usize| rows.iter().any(|row| !row.cell(column).is_empty());
    let columns: Vec<usize> = (0..width)
        .filter(|&column| has_name(column) || has_value(column))
        .collect();

    let needed = columns.last().map_or(0, |last| last + 1);
    for row in rows {
        // A worksheet stores no trailing empty cells, so its rows may be short.
        let is_short = row.len() < needed && origin != Origin::Workbook;
        if is_short || row.used_len() > width {
            bail!(
                "line {} has {}, but the table has {needed}; it starts with {}",
                row.line(),
                counted(row.len(), "cell"),
                quoted(&row.cell(0).shown())
            );
        }
    }
    Ok(columns)
}

/// Gives the header one name for each column.
fn line_up(
    header: Header,
    rows: &[Row<'_>],
    shape: &Shape<'_>,
    origin: Origin,
) -> Result<Vec<String>> {
    let Header { line, mut names } = header;
    // How far the names reach, and how far the values do.
    let named = names
        .iter()
        .rposition(|name| !name.is_empty())
        .map_or(0, |last| last + 1);
    let lengths = rows.iter().map(|row| row.used_len());
    let used = lengths
        .filter(|&length| length <= shape.width)
        .max()
        .unwrap_or(shape.width);
    if origin == Origin::Workbook || (names.len() >= used && named <= shape.width) {
        names.resize(shape.width.max(named), String::new());
        return Ok(names);
    }
    // R leaves the column of row names out of the header. With a single name, `1,5` is likelier a
    // decimal comma.
    let is_one_short = names.len() + 1 == used && (names.len() > 1 || !shape.is_numeric[0]);
    let first_column = || rows.iter().map(|row| row.cell(0));
    let are_row_names = !shape.is_numeric[0]
        || (first_column().all(|cell| cell.integer().is_some())
            && names::are_distinct(first_column().map(Cell::shown)));
    let line_of_data = rows
        .iter()
        .find(|row| row.len() == shape.width)
        .map_or(line + 1, |row| row.line());
    ensure!(
        is_one_short && are_row_names,
        "the header on line {line} has {}, but line {line_of_data} has {}; mend it, or see \
         --delimiter and --header",
        counted(named, "name"),
        counted(shape.width, "cell")
    );
    names.insert(0, String::new());
    names.resize(shape.width, String::new());
    Ok(names)
}

/// `first_guess` is the mark of all the frame's columns of numbers.
fn decimal_mark(
    frame: &Frame<'_>,
    format: &Format,
    first_guess: Result<Decimal>,
) -> Result<Decimal> {
    let used = may_be_used(frame, format);
    if used == frame.is_numeric {
        return first_guess;
    }
    decimal::of_used_columns(&frame.rows, &used, frame.origin, format, first_guess)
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
