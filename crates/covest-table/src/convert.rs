//! Turns a frame's cells into numbers, and leaves out the columns that label the rows.

use anyhow::{Result, bail, ensure};

use crate::frame::Frame;
use crate::grid::{Cell, Origin};
use crate::names;
use crate::notes::{Notes, listed, quoted};
use crate::settings::{Content, Format};
use crate::table::{Table, Values};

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
    fn cell(&self, sample: usize, variable: usize) -> Cell<'a> {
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

pub(crate) fn convert(
    frame: &Frame<'_>,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Table> {
    let title = |column: usize| frame.header.as_ref().map_or("", |header| header[column].as_str());
    let is_unnamed = |column: usize| title(column).is_empty() || title(column).starts_with("Unnamed: ");
    let first_named = frame.columns.iter().copied().find(|&column| !is_unnamed(column));
    let is_unnamed_index =
        |column: usize| frame.header.is_some() && first_named.is_none_or(|named| column < named);
    let is_label =
        |column: usize| !frame.is_numeric[column] || (column == frame.columns[0] && is_unnamed_index(column));
    let leading = frame.columns.iter().take_while(|&&column| is_label(column)).count();
    let labels: Option<Vec<_>> =
        (leading > 0).then(|| frame.rows.iter().map(|row| row.cell(frame.columns[0]).shown()).collect());

    let mut view = View {
        frame,
        is_transposed: format.transpose && content == Content::Samples,
        columns: frame.columns.clone(),
    };
    let titles: Vec<&str> = if view.is_transposed {
        let annotations: Vec<String> =
            view.columns.drain(..leading).skip(1).map(|column| title(column).to_owned()).collect();
        if !annotations.is_empty() {
            notes.note(format!("left out as text: {}", listed(&annotations)));
        }
        (0..frame.rows.len()).map(|row| labels.as_ref().map_or("", |labels| &labels[row])).collect()
    } else {
        if content != Content::Samples {
            view.columns.retain(|&column| !is_label(column));
        }
        view.columns.iter().map(|&column| title(column)).collect()
    };
    let all_names = names::distinct(&titles, notes);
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
            let are_whole = values.column(at).iter().all(|value| value.fract() == 0.0);
            frame.header.is_some()
                && titles[variable].is_empty()
                && are_whole
                && names::are_distinct((0..view.samples()).map(|sample| view.cell(sample, variable).shown()))
        };
        if may_omit
            && ((is_leading && is_unnamed_index(view.columns[variable]))
                || is_moved_index()
                || is_identifier(titles[variable], values.column(at), is_leading))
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
            let fault = match cell.value(frame.decimal) {
                _ if cell.is_missing(&format.na) => "is missing, and a matrix must be complete",
                Some(_) => "is infinite",
                None if cell.is_number() => {
                    "has another decimal mark than the rest of the file; mend it, or see --decimal"
                }
                None => {
                    "is not a number; mend it, mark it as missing with --na, or leave the column out with --drop"
                }
            };
            bail!("{}: {} {fault}", view.locate(sample, variable, name), quoted(&cell.shown()));
        } else {
            kept.push(at);
        }
    }
    for (omitted, reason) in
        [(&identifiers, "an index, date or identifier (--columns keeps it)"), (&texts, "text")]
    {
        if !omitted.is_empty() {
            notes.note(format!("left out as {reason}: {}", listed(omitted)));
        }
    }
    ensure!(!kept.is_empty() && view.samples() > 0, "no column of numbers is left");

    let mut table = Table {
        names: chosen.iter().map(|&variable| all_names[variable].clone()).collect(),
        values,
        imaginary,
        is_named: titles.iter().any(|title| !title.is_empty()),
        labels: labels
            .as_ref()
            .filter(|_| !view.is_transposed)
            .map(|labels| labels.iter().map(|label| names::unprotect(label).to_owned()).collect()),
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
    format: &Format,
    content: Content,
) -> (Values, Option<Values>, Vec<Census>) {
    let (mut values, mut imaginary) = (Values::full(view.samples(), chosen.len(), f64::NAN), None);
    let mut census = vec![Census::default(); chosen.len()];
    for sample in 0..view.samples() {
        for (at, (&variable, census)) in chosen.iter().zip(&mut census).enumerate() {
            let cell = view.cell(sample, variable);
            let is_usable = if cell.is_missing(&format.na) {
                content == Content::Samples
            } else if let Some(value) = cell.value(view.frame.decimal) {
                (values[(sample, at)], census.numbers) = (value.re, census.numbers + 1);
                if value.im != 0.0 {
                    imaginary.get_or_insert_with(|| Values::full(view.samples(), chosen.len(), 0.0))
                        [(sample, at)] = value.im;
                }
                value.is_finite() || content == Content::Parameters
            } else if cell.is_number() {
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
