//! In a table with one variable in each row: which columns are samples, and which describe the variables.

use anyhow::{Result, ensure};

use crate::grid::Row;
use crate::layout::frame::Frame;
use crate::notes::{Notes, listed};
use crate::number::Kind;
use crate::settings::Format;
use crate::vocabulary;

const ROWS_TRIED: usize = 200;
/// Annotations that are numbers are looked for this far from each edge.
const MOST_ANNOTATIONS: usize = 12;

/// The grid's column that names the variables, if any does, and the columns of the samples.
pub(super) fn split(
    frame: &Frame<'_>,
    format: &Format,
    notes: &mut Notes,
) -> Result<(Option<usize>, Vec<usize>)> {
    let rows: Vec<Row<'_>> =
        frame.rows.iter().step_by(frame.rows.len().div_ceil(ROWS_TRIED).max(1)).copied().collect();
    let is_text = |&column: &usize| {
        !frame.is_numeric[column] && rows.iter().any(|row| row.cell(column).kind(&format.na) == Kind::Word)
    };
    let columns = &frame.columns[..];
    let leading = format.annotations.unwrap_or_else(|| {
        let labels = columns.iter().take_while(|&&column| frame.is_label(column)).count();
        // Whatever stands among the words at the left edge is no sample either.
        let edge = &columns[..MOST_ANNOTATIONS.min(columns.len() / 2)];
        labels.max(edge.iter().rposition(is_text).map_or(0, |last| last + 1))
    });
    ensure!(leading < columns.len(), "no column is left for the samples; see --annotations");
    let (mut annotations, mut samples) = (columns[..leading].to_vec(), columns[leading..].to_vec());
    annotations.extend(samples.extract_if(.., |column| is_text(column)));
    if format.annotations.is_none() && frame.header.is_some() {
        let doubtful = peel(frame, &rows, &mut samples, &mut annotations, format.keep_summaries);
        if !doubtful.is_empty() {
            notes.warn(format!(
                "{} looks unlike the samples, in name and in size, and was taken for an annotation; \
                 --annotations N says how many columns come before the samples",
                listed(&doubtful)
            ));
        }
    }
    annotations.sort_unstable();
    let names = annotations
        .first()
        .copied()
        .filter(|&first| first == columns[0])
        .or_else(|| annotations.iter().copied().find(is_text));
    let others = annotations.iter().filter(|&&column| Some(column) != names);
    notes.note_left_out(
        &others.map(|&column| frame.shown_title(column)).collect::<Vec<_>>(),
        "annotations of the variables (--annotations N sets their number)",
    );
    Ok((names, samples))
}

/// Moves annotations that are numbers from the edges of `samples`. Gives the names of those that only their values showed.
fn peel(
    frame: &Frame<'_>,
    rows: &[Row<'_>],
    samples: &mut Vec<usize>,
    annotations: &mut Vec<usize>,
    keeps_summaries: bool,
) -> Vec<String> {
    let edge = MOST_ANNOTATIONS.min(samples.len() / 3);
    let inner = Inner::new(frame, rows, &samples[edge..samples.len() - edge]);
    let mut doubtful = Vec::new();
    let mut is_annotation = |column: usize| {
        let title = frame.title(column);
        let (are_whole, outside) = (inner.are_whole(column), |margin| inner.share_outside(column, margin));
        let is_named_so = (vocabulary::is_annotation(title)
            && (are_whole || outside(0.0) > 0.5 || inner.is_whole))
            || (vocabulary::is_boundary(title) && are_whole && outside(1.0) > 0.5)
            || (vocabulary::is_total(title) && !keeps_summaries);
        let is_alien = inner.columns.len() >= 4
            && rows.len() >= 4
            && inner.columns.iter().all(|&other| stem(frame.title(other)) != stem(title))
            && (outside(2.0) > 0.75
                || (are_whole != inner.is_whole && inner.are_alike && outside(0.0) > 0.5));
        if is_alien && !is_named_so {
            doubtful.push(frame.shown_title(column));
        }
        is_named_so || is_alien
    };
    let most = MOST_ANNOTATIONS.min(samples.len().saturating_sub(2));
    let left = samples.iter().take(most).take_while(|&&column| is_annotation(column)).count();
    let right = samples.iter().rev().take(most - left).take_while(|&&column| is_annotation(column)).count();
    annotations.extend(samples.drain(samples.len() - right..));
    annotations.extend(samples.drain(..left));
    doubtful
}

/// A name without its digits, which the samples of one series share.
fn stem(name: &str) -> String {
    name.split(|c: char| !c.is_alphabetic()).next().unwrap_or("").to_lowercase()
}

/// The columns in the middle, which are surely samples.
struct Inner<'f, 'a> {
    frame: &'f Frame<'a>,
    rows: &'f [Row<'a>],
    columns: Vec<usize>,
    /// Whether all hold only whole numbers, and whether all are alike in that.
    is_whole: bool,
    are_alike: bool,
}

impl<'f, 'a> Inner<'f, 'a> {
    fn new(frame: &'f Frame<'a>, rows: &'f [Row<'a>], columns: &[usize]) -> Self {
        let columns = columns.iter().step_by(columns.len().div_ceil(50).max(1)).copied().collect();
        let mut inner = Self { frame, rows, columns, is_whole: false, are_alike: false };
        let whole = inner.columns.iter().filter(|&&column| inner.are_whole(column)).count();
        inner.is_whole = whole == inner.columns.len();
        inner.are_alike = inner.is_whole || whole == 0;
        inner
    }

    fn value(&self, row: Row<'_>, column: usize) -> Option<f64> {
        row.cell(column).value(self.frame.decimal).map(|value| value.re)
    }

    fn are_whole(&self, column: usize) -> bool {
        self.rows.iter().filter_map(|&row| self.value(row, column)).all(|value| value.fract() == 0.0)
    }

    /// The share of rows in which `column` lies outside the samples' range, widened by `margin` times itself each way.
    fn share_outside(&self, column: usize, margin: f64) -> f64 {
        let is_outside = |&row: &Row<'_>| {
            let values = self
                .columns
                .iter()
                .filter(|&&other| other != column)
                .filter_map(|&other| self.value(row, other));
            let (low, high) =
                values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
            let reach = margin * (high - low);
            self.value(row, column).is_some_and(|own| own < low - reach || own > high + reach)
        };
        self.rows.iter().filter(|row| is_outside(row)).count() as f64 / self.rows.len() as f64
    }
}
