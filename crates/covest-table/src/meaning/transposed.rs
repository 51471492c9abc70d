//! In a table with one variable in each row: which columns are samples, and which describe the
//! variables.

use anyhow::{Result, ensure};

use crate::grid::Row;
use crate::layout::frame::Frame;
use crate::notes::{Notes, listed};
use crate::number::Kind;
use crate::range::range;
use crate::settings::Format;
use crate::vocabulary;

const ROWS_TRIED: usize = 200;
/// Annotations that are numbers are looked for this far from each edge.
const MAX_ANNOTATIONS: usize = 12;

/// The grid's column that names the variables, if any does, and the columns of the samples.
pub(super) fn split(
    frame: &Frame<'_>,
    format: &Format,
    notes: &mut Notes,
) -> Result<(Option<usize>, Vec<usize>)> {
    let stride = frame.rows.len().div_ceil(ROWS_TRIED).max(1);
    let rows: Vec<Row<'_>> = frame.rows.iter().step_by(stride).copied().collect();
    let is_text = |&column: &usize| {
        let is_word = |row: &Row<'_>| row.cell(column).kind(format) == Kind::Word;
        frame.added.labels.contains(&column)
            || (!frame.is_numeric[column] && rows.iter().any(is_word))
    };
    let columns = &frame.columns[..];
    let leading = format.annotations.unwrap_or_else(|| {
        let labels = columns
            .iter()
            .take_while(|&&column| frame.is_label(column))
            .count();
        // Whatever stands among the words at the left edge is no sample either.
        let edge = &columns[..MAX_ANNOTATIONS.min(columns.len() / 2)];
        labels.max(edge.iter().rposition(is_text).map_or(0, |last| last + 1))
    });
    ensure!(
        leading < columns.len(),
        "no column is left for the samples; see --annotations"
    );
    let mut annotations = columns[..leading].to_vec();
    let mut samples = columns[leading..].to_vec();
    annotations.extend(samples.extract_if(.., |column| is_text(column)));
    if format.annotations.is_none() && frame.header.is_some() {
        let guessed = take_numeric_annotations(
            frame,
            &rows,
            &mut samples,
            &mut annotations,
            format.keep_summaries,
        );
        if !guessed.is_empty() {
            notes.warn(format!(
                "{} looks unlike the samples, in name and in size, and was taken for an \
                 annotation; --annotations N says how many columns come before the samples",
                listed(&guessed)
            ));
        }
    }
    annotations.sort_unstable();
    // The names are in the table's first column if that is an annotation, and else in the first of
    // words.
    let names = match annotations.first() {
        Some(&first) if first == columns[0] => Some(first),
        _ => annotations.iter().copied().find(is_text),
    };
    let others = annotations.iter().filter(|&&column| Some(column) != names);
    let titles: Vec<String> = others.map(|&column| frame.shown_title(column)).collect();
    notes.note_left_out(
        &titles,
        "annotations of the variables (--annotations N sets their number)",
    );
    Ok((names, samples))
}

/// Moves annotations that are numbers from the edges of `samples`. Gives the names of those that
/// only their values showed.
fn take_numeric_annotations(
    frame: &Frame<'_>,
    rows: &[Row<'_>],
    samples: &mut Vec<usize>,
    annotations: &mut Vec<usize>,
    keeps_summaries: bool,
) -> Vec<String> {
    let edge = MAX_ANNOTATIONS.min(samples.len() / 3);
    let sure = SureSamples::new(frame, rows, &samples[edge..samples.len() - edge]);
    let mut guessed = Vec::new();
    let mut is_annotation = |column: usize| {
        let is_skipped_total = !keeps_summaries && vocabulary::is_total(frame.title(column));
        if is_skipped_total || sure.confirms_name(column) {
            return true;
        }
        let is_unlike = sure.is_unlike(column);
        if is_unlike {
            guessed.push(frame.shown_title(column));
        }
        is_unlike
    };
    let limit = MAX_ANNOTATIONS.min(samples.len().saturating_sub(2));
    let left = samples
        .iter()
        .take(limit)
        .take_while(|&&column| is_annotation(column))
        .count();
    let right = samples
        .iter()
        .rev()
        .take(limit - left)
        .take_while(|&&column| is_annotation(column))
        .count();
    annotations.extend(samples.drain(samples.len() - right..));
    annotations.extend(samples.drain(..left));
    guessed
}

/// A name without its digits, which the samples of one series share.
fn stem(name: &str) -> String {
    name.split(|c: char| !c.is_alphabetic())
        .next()
        .unwrap_or("")
        .to_lowercase()
}

/// The columns in the middle, which are surely samples.
struct SureSamples<'f, 'a> {
    frame: &'f Frame<'a>,
    rows: &'f [Row<'a>],
    columns: Vec<usize>,
    /// How many of them hold only whole numbers.
    whole: usize,
}

impl<'f, 'a> SureSamples<'f, 'a> {
    fn new(frame: &'f Frame<'a>, rows: &'f [Row<'a>], columns: &[usize]) -> Self {
        let columns = columns
            .iter()
            .step_by(columns.len().div_ceil(50).max(1))
            .copied()
            .collect();
        let mut sure = Self {
            frame,
            rows,
            columns,
            whole: 0,
        };
        sure.whole = sure
            .columns
            .iter()
            .filter(|&&column| sure.are_whole(column))
            .count();
        sure
    }

    /// Whether a column is named as an annotation, and its values agree.
    fn confirms_name(&self, column: usize) -> bool {
        let title = self.frame.title(column);
        if vocabulary::is_annotation(title) {
            let are_counts = self.whole == self.columns.len();
            if are_counts || self.are_whole(column) || self.share_outside(column, 0.0) > 0.5 {
                return true;
            }
        }
        vocabulary::is_boundary(title)
            && self.are_whole(column)
            && self.share_outside(column, 1.0) > 0.5
    }

    /// Whether a column differs from the samples in its name, and in the size or the kind of its
    /// values.
    fn is_unlike(&self, column: usize) -> bool {
        let stem_of = |column: usize| stem(self.frame.title(column));
        if self.columns.len() < 4
            || self.rows.len() < 4
            || self
                .columns
                .iter()
                .any(|&other| stem_of(other) == stem_of(column))
        {
            return false;
        }
        // It holds whole numbers and no sample does, or the other way round.
        let is_other_kind = if self.are_whole(column) {
            self.whole == 0
        } else {
            self.whole == self.columns.len()
        };
        self.share_outside(column, 2.0) > 0.75
            || (is_other_kind && self.share_outside(column, 0.0) > 0.5)
    }

    fn value(&self, row: Row<'_>, column: usize) -> Option<f64> {
        row.cell(column)
            .value(self.frame.decimal)
            .map(|value| value.re)
    }

    fn are_whole(&self, column: usize) -> bool {
        self.rows
            .iter()
            .filter_map(|&row| self.value(row, column))
            .all(|value| value.fract() == 0.0)
    }

    /// The share of rows in which `column` lies outside the samples' range, widened by `margin`
    /// times itself each way.
    fn share_outside(&self, column: usize, margin: f64) -> f64 {
        let is_outside = |&row: &Row<'_>| {
            let others = self.columns.iter().filter(|&&other| other != column);
            let (low, high) = range(others.filter_map(|&other| self.value(row, other)));
            let reach = margin * (high - low);
            self.value(row, column)
                .is_some_and(|value| value < low - reach || value > high + reach)
        };
        self.rows.iter().filter(|row| is_outside(row)).count() as f64 / self.rows.len() as f64
    }
}
