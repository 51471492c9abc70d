//! Turns a frame's cells into numbers, and leaves out the columns that label the rows.

use anyhow::{Result, bail, ensure};
use covest::Scalar;
use covest::faer::{Mat, c64};

use super::frame::Frame;
use super::grid::Origin;
use super::{Content, names, number};
use crate::args::FormatArgs;
use crate::messages::{Messages, listed, quoted};

/// Names of columns that identify a row, whatever they hold.
const INDEX_NAMES: [&str; 8] = ["#", "id", "index", "rownames", "row.names", "date", "datetime", "timestamp"];
/// Names that do so at the left edge, over values that only rise.
const COUNTER_NAMES: [&str; 16] = [
    "no",
    "no.",
    "nr",
    "row",
    "case",
    "obs",
    "key",
    "sample",
    "subject",
    "participant",
    "respondent",
    "patient",
    "time",
    "year",
    "day",
    "period",
];

/// Numbers, with NaN where they are missing.
pub(crate) struct Table {
    pub(crate) names: Vec<String>,
    pub(crate) values: Mat<f64>,
    pub(crate) imaginary: Option<Mat<f64>>,
    /// Whether the names are the file's.
    pub(super) is_named: bool,
    /// What the file calls its rows.
    pub(super) labels: Option<Vec<String>>,
    /// How many columns of numbers there were at first, and where among them each of these was.
    pub(super) numeric_columns: usize,
    pub(super) positions: Vec<usize>,
}

impl Table {
    /// Moves the numbers out.
    pub(crate) fn take_values<T: Scalar>(&mut self) -> Mat<T> {
        let (real, imaginary) = (std::mem::replace(&mut self.values, Mat::new()), self.imaginary.take());
        Mat::from_fn(real.nrows(), real.ncols(), |i, j| {
            T::from_complex(c64::new(real[(i, j)], imaginary.as_ref().map_or(0.0, |part| part[(i, j)])))
        })
    }

    /// Keeps these rows and columns, in this order.
    pub(super) fn keep(&mut self, rows: &[usize], columns: &[usize]) {
        if rows.iter().copied().eq(0..self.values.nrows()) && columns.iter().copied().eq(0..self.names.len())
        {
            return;
        }
        for part in self.imaginary.iter_mut().chain([&mut self.values]) {
            *part = Mat::from_fn(rows.len(), columns.len(), |i, j| part[(rows[i], columns[j])]);
        }
        self.labels = self.labels.take().map(|labels| rows.iter().map(|&i| labels[i].clone()).collect());
        self.names = columns.iter().map(|&j| self.names[j].clone()).collect();
        self.positions = columns.iter().map(|&j| self.positions[j]).collect();
    }
}

/// A frame with its variables in columns, whichever way round the file has them.
struct View<'f, 'a> {
    frame: &'f Frame<'a>,
    is_transposed: bool,
    /// The grid's column for each variable or, transposed, for each sample.
    columns: Vec<usize>,
}

impl<'a> View<'_, 'a> {
    fn samples(&self) -> usize {
        if self.is_transposed { self.columns.len() } else { self.frame.rows.len() }
    }

    /// The frame's row and the grid's column.
    #[inline]
    fn place(&self, sample: usize, variable: usize) -> (usize, usize) {
        if self.is_transposed { (variable, self.columns[sample]) } else { (sample, self.columns[variable]) }
    }

    #[inline]
    fn cell(&self, sample: usize, variable: usize) -> &'a str {
        let (row, column) = self.place(sample, variable);
        self.frame.rows[row].cell(column)
    }

    fn locate(&self, sample: usize, variable: usize, name: &str) -> String {
        let (row, column) = self.place(sample, variable);
        let line = self.frame.rows[row].line();
        let row = if matches!(self.frame.origin, Origin::Text(_)) {
            format!("line {line} (row {} of the data)", row + 1)
        } else {
            format!("row {line}")
        };
        format!("{row}, column {} ({})", column + 1, quoted(name))
    }
}

/// What one column's cells turned out to be.
#[derive(Clone, Default)]
struct Census {
    numbers: usize,
    words: usize,
    /// The first row with a word, and the first whose number cannot be used.
    first_word: Option<usize>,
    first_unusable: Option<usize>,
}

pub(super) fn convert(
    frame: &Frame<'_>,
    format: &FormatArgs,
    content: Content,
    messages: &mut Messages,
) -> Result<Table> {
    let title = |column: usize| frame.header.as_ref().map_or("", |header| header[column]);
    let is_unnamed = |column: usize| title(column).is_empty() || title(column).starts_with("Unnamed: ");
    let first_named = frame.columns.iter().copied().find(|&column| !is_unnamed(column));
    let is_unnamed_index =
        |column: usize| frame.header.is_some() && first_named.is_none_or(|named| column < named);
    let is_label =
        |column: usize| !frame.is_numeric[column] || (column == frame.columns[0] && is_unnamed_index(column));
    let leading = frame.columns.iter().take_while(|&&column| is_label(column)).count();
    let labels: Option<Vec<&str>> =
        (leading > 0).then(|| frame.rows.iter().map(|row| row.cell(frame.columns[0])).collect());

    let mut view = View {
        frame,
        is_transposed: format.transpose && content == Content::Samples,
        columns: frame.columns.clone(),
    };
    let titles: Vec<&str> = if view.is_transposed {
        let annotations: Vec<String> =
            view.columns.drain(..leading).skip(1).map(|column| title(column).to_owned()).collect();
        if !annotations.is_empty() {
            messages.note(format!("left out as text: {}", listed(&annotations)));
        }
        labels.clone().unwrap_or_else(|| vec![""; frame.rows.len()])
    } else {
        if content != Content::Samples {
            view.columns.retain(|&column| !is_label(column));
        }
        view.columns.iter().map(|&column| title(column)).collect()
    };
    let all_names = names::distinct(&titles, messages);
    // A matrix is cut down later, on both its sides.
    let chosen = if content == Content::Samples {
        names::chosen(&all_names, format)?
    } else {
        (0..titles.len()).collect()
    };
    let (values, imaginary, census) = read_numbers(&view, &chosen, format, content);

    // Only in an upright table of samples, and only where the user has not named the columns, is any left out.
    let may_omit = content == Content::Samples
        && !view.is_transposed
        && format.columns.is_empty()
        && frame.origin != Origin::Array;
    let (mut kept, mut texts, mut identifiers) = (Vec::new(), Vec::new(), Vec::new());
    for (at, (&variable, census)) in chosen.iter().zip(&census).enumerate() {
        let (name, is_leading) = (&all_names[variable], kept.is_empty());
        let shown = || {
            if titles[variable].is_empty() {
                format!("column {}", view.place(0, variable).1 + 1)
            } else {
                name.clone()
            }
        };
        let is_moved_index = || {
            let are_whole = values.col_as_slice(at).iter().all(|value| value.fract() == 0.0);
            frame.header.is_some()
                && titles[variable].is_empty()
                && are_whole
                && names::are_distinct((0..view.samples()).map(|sample| view.cell(sample, variable)))
        };
        if may_omit
            && ((is_leading && is_unnamed_index(view.columns[variable]))
                || is_moved_index()
                || is_identifier(titles[variable], values.col_as_slice(at), is_leading))
        {
            identifiers.push(shown());
        } else if may_omit
            && census.words > census.numbers
            && (is_leading || census.numbers == 0)
            && census.first_unusable.is_none()
        {
            texts.push(shown());
        } else if let Some(sample) = census.first_word.into_iter().chain(census.first_unusable).min() {
            let cell = view.cell(sample, variable);
            let fault = match number::parse(cell, frame.decimal) {
                _ if number::is_missing(cell, &format.na) => "is missing, and a matrix must be complete",
                Some(_) => "is infinite",
                None if number::is_number(cell) => {
                    "has another decimal mark than the rest of the file; mend it, or see --decimal"
                }
                None => {
                    "is not a number; mend it, mark it as missing with --na, or leave the column out with --drop"
                }
            };
            bail!("{}: {} {fault}", view.locate(sample, variable, name), quoted(cell));
        } else {
            kept.push(at);
        }
    }
    for (omitted, reason) in
        [(&identifiers, "an index, date or identifier (--columns keeps it)"), (&texts, "text")]
    {
        if !omitted.is_empty() {
            messages.note(format!("left out as {reason}: {}", listed(omitted)));
        }
    }
    ensure!(!kept.is_empty() && view.samples() > 0, "no column of numbers is left");

    let mut table = Table {
        names: chosen.iter().map(|&variable| all_names[variable].clone()).collect(),
        values,
        imaginary,
        is_named: titles.iter().any(|title| !title.is_empty()),
        labels: labels
            .filter(|_| !view.is_transposed)
            .map(|labels| labels.into_iter().map(|label| names::unprotect(label).to_owned()).collect()),
        numeric_columns: titles.len() - identifiers.len() - texts.len(),
        positions: chosen.clone(),
    };
    table.keep(&(0..view.samples()).collect::<Vec<_>>(), &kept);
    let omitted: Vec<usize> =
        (0..chosen.len()).filter(|at| kept.binary_search(at).is_err()).map(|at| chosen[at]).collect();
    table
        .positions
        .iter_mut()
        .for_each(|position| *position -= omitted.partition_point(|other| other < position));
    Ok(table)
}

fn read_numbers(
    view: &View<'_, '_>,
    chosen: &[usize],
    format: &FormatArgs,
    content: Content,
) -> (Mat<f64>, Option<Mat<f64>>, Vec<Census>) {
    let (mut values, mut imaginary) = (Mat::full(view.samples(), chosen.len(), f64::NAN), None);
    let mut census = vec![Census::default(); chosen.len()];
    for sample in 0..view.samples() {
        for (at, (&variable, census)) in chosen.iter().zip(&mut census).enumerate() {
            let cell = view.cell(sample, variable);
            let is_usable = if number::is_missing(cell, &format.na) {
                content == Content::Samples
            } else if let Some(value) = number::parse(cell, view.frame.decimal) {
                (values[(sample, at)], census.numbers) = (value.re, census.numbers + 1);
                if value.im != 0.0 {
                    imaginary.get_or_insert_with(|| Mat::zeros(view.samples(), chosen.len()))[(sample, at)] =
                        value.im;
                }
                value.is_finite() || content == Content::Parameters
            } else if number::is_number(cell) {
                false
            } else {
                (census.words, census.first_word) = (census.words + 1, census.first_word.or(Some(sample)));
                true
            };
            if !is_usable {
                census.first_unusable.get_or_insert(sample);
            }
        }
    }
    (values, imaginary, census)
}

/// Whether a column of numbers names its rows rather than measures them.
fn is_identifier(title: &str, values: &[f64], is_leading: bool) -> bool {
    let lower = title.to_lowercase();
    let ends_in_id = ["_id", " id", ".id", "-id"].iter().any(|suffix| lower.ends_with(suffix))
        || (title.strip_suffix("ID").or_else(|| title.strip_suffix("Id")))
            .is_some_and(|stem| stem.ends_with(char::is_lowercase));
    let are_whole = || values.iter().all(|value| value.fract() == 0.0);
    let is_rising = || values.is_sorted_by(|a, b| a < b);
    let is_counting = || values.len() >= 10 && are_whole() && values.is_sorted_by(|a, b| a + 1.0 == *b);
    let is_compact_date = |value: &f64| {
        (19e6..21e6).contains(value)
            && (1.0..13.0).contains(&(value % 1e4 / 100.0))
            && (1.0..32.0).contains(&(value % 100.0))
    };
    ((INDEX_NAMES.contains(&lower.as_str()) || ends_in_id) && (are_whole() || is_rising()))
        || (is_leading
            && ((COUNTER_NAMES.contains(&lower.as_str()) && is_rising())
                || is_counting()
                || (values.len() >= 10 && are_whole() && values.iter().all(is_compact_date))))
}
