//! Rows that sum up the others. Their numbers give them away, in whatever language they are
//! labelled.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::table::Values;
use crate::vocabulary;

/// At most so many summaries are looked for at the top, and at the bottom.
const MAX_ABOVE: usize = 4;
const MAX_BELOW: usize = 8;
const COLUMNS_TRIED: usize = 16;
/// An unlabelled row is a summary if a sample would match so well less often than this.
const CHANCE: f64 = 1e-5;
/// The relative error of a statistic. That of a sum is larger, since its terms may have been
/// rounded after it was taken.
const STATISTIC_ERROR: f64 = 1e-6;
const SUM_ERROR: f64 = 5e-4;

/// The summaries, in order: those at the top and the bottom, and labelled subtotals between them.
pub(super) fn find<'a>(
    values: &Values,
    variables: &[usize],
    label: impl Fn(usize) -> Cow<'a, str>,
) -> Vec<usize> {
    let stride = variables.len().div_ceil(COLUMNS_TRIED).max(1);
    let columns: Vec<&[f64]> = variables
        .iter()
        .step_by(stride)
        .map(|&variable| values.column(variable))
        .collect();
    let mut found = subtotals(&columns, values.shape().0, &label);
    let rows: Vec<usize> = (0..values.shape().0)
        .filter(|row| found.binary_search(row).is_err())
        .collect();
    found.extend(at_the_ends(&columns, &rows, &label));
    found.sort_unstable();
    found
}

/// The longest choice of the first and the last of `rows` in which each is a summary of all the
/// rows between them.
fn at_the_ends<'a>(
    columns: &[&[f64]],
    rows: &[usize],
    label: &impl Fn(usize) -> Cow<'a, str>,
) -> Vec<usize> {
    // The core has at least three rows, and is surely samples. Its moments are found once.
    let room = rows.len().saturating_sub(3);
    let (top, rest) = rows.split_at(MAX_ABOVE.min(room / 2));
    let (core, bottom) = rest.split_at(rest.len() - MAX_BELOW.min(room - room / 2));
    let core_moments: Vec<Moments> = columns
        .iter()
        .map(|column| Moments::default().with(column, core))
        .collect();

    // A label counts only if it names a statistic, and does not recur as a category would.
    let mut labels = HashMap::new();
    for &row in top.iter().chain(bottom) {
        let text = label(row);
        let is_unique = || rows.iter().filter(|&&other| label(other) == text).count() == 1;
        let counts = vocabulary::is_statistic(&text) && is_unique();
        labels.insert(row, if counts { text } else { Cow::default() });
    }

    let mut best = Vec::new();
    for above in 0..=top.len() {
        for below in 0..=bottom.len() {
            let (top_summaries, top_samples) = top.split_at(above);
            let (bottom_samples, bottom_summaries) = bottom.split_at(bottom.len() - below);
            let summaries = [top_summaries, bottom_summaries].concat();
            let samples = [top_samples, bottom_samples].concat();
            let moments: Vec<Moments> = core_moments
                .iter()
                .zip(columns)
                .map(|(core, column)| core.with(column, &samples))
                .collect();
            if summaries.len() > best.len()
                && summaries
                    .iter()
                    .all(|&row| is_summary(columns, &moments, row, &labels[&row]))
            {
                best = summaries;
            }
        }
    }
    best
}

/// Rows with `total` in their label, which hold the sums of the rows since the last such.
fn subtotals<'a>(
    columns: &[&[f64]],
    rows: usize,
    label: &impl Fn(usize) -> Cow<'a, str>,
) -> Vec<usize> {
    let mut found = Vec::new();
    let mut sums = vec![0.0; columns.len()];
    for row in 0..rows {
        let holds_sum = |&(column, sum): &(&&[f64], &f64)| {
            (column[row] - sum).abs() <= rounding_error(column[row], SUM_ERROR)
        };
        let matches = || columns.iter().zip(&sums).filter(holds_sum).count();
        if row > 0 && vocabulary::is_subtotal(&label(row)) && 4 * matches() >= 3 * columns.len() {
            found.push(row);
            sums.fill(0.0);
            continue;
        }
        for (sum, column) in sums.iter_mut().zip(columns) {
            if !column[row].is_nan() {
                *sum += column[row];
            }
        }
    }
    found
}

/// Whether a row holds statistics of the samples, whose `moments` are given for each column.
fn is_summary(columns: &[&[f64]], moments: &[Moments], row: usize, label: &str) -> bool {
    let is_labelled = vocabulary::is_statistic(label);
    let mut cells = 0;
    let mut matches = 0;
    let mut out_of_range = 0;
    // Roughly the probability that a sample matches so many statistics so closely.
    let mut chance = 1.0;
    for (column, moments) in columns.iter().zip(moments) {
        let value = column[row];
        if value.is_nan() || moments.count < 3.0 {
            continue;
        }
        let is_out_of_range = value < moments.low || value > moments.high;
        cells += 1;
        out_of_range += usize::from(is_out_of_range);
        let Some(tolerance) = moments.matching_tolerance(value, is_labelled) else {
            continue;
        };
        matches += 1;
        // A whole number within the range, such as the middle of a scale, is no evidence.
        if value.fract() != 0.0 || is_out_of_range {
            let spread = moments.sd().max((value - moments.mean).abs());
            chance *= (2.0 * tolerance / spread).min(1.0);
        }
    }
    let is_most = |count: usize| cells > 0 && 4 * count >= 3 * cells;
    // The moments cannot confirm a median, so its label is believed.
    label.eq_ignore_ascii_case("median")
        || (is_labelled && is_most(matches))
        || (vocabulary::is_total(label) && is_most(out_of_range))
        || (matches >= 2 && 8 * matches >= 7 * cells && chance < CHANCE)
}

/// How far `value` may be from what it was rounded from: half a unit of its last decimal, and a
/// `relative` error.
fn rounding_error(value: f64, relative: f64) -> f64 {
    let is_whole = |scaled: f64| (scaled - scaled.round()).abs() <= 1e-12 * scaled.abs();
    let decimals = (0..9)
        .find(|&decimals| is_whole(value * 10_f64.powi(decimals)))
        .unwrap_or(9);
    0.501 * 10_f64.powi(-decimals) + value.abs() * relative
}

#[derive(Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    /// The sum of the squared distances from the mean.
    squares: f64,
    low: f64,
    high: f64,
}

impl Default for Moments {
    fn default() -> Self {
        Self {
            count: 0.0,
            mean: 0.0,
            squares: 0.0,
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
        }
    }
}

impl Moments {
    fn sd(&self) -> f64 {
        (self.squares / (self.count - 1.0)).sqrt()
    }

    /// If `value` is one of the statistics up to rounding, the tolerance within which it is. The
    /// rarer statistics are tried only for a row that `is_labelled`.
    fn matching_tolerance(&self, value: f64, is_labelled: bool) -> Option<f64> {
        let Self {
            count,
            mean,
            squares,
            low,
            high,
        } = *self;
        let sum_tolerance = rounding_error(value, SUM_ERROR);
        if (value - mean * count).abs() <= sum_tolerance {
            return Some(sum_tolerance);
        }
        let sd = self.sd();
        let population_sd = (squares / count).sqrt();
        let mut statistics = vec![mean, sd, population_sd];
        if is_labelled {
            let standard_error = sd / count.sqrt();
            statistics.extend([sd * sd, standard_error, low, high, count]);
        }
        let tolerance = rounding_error(value, STATISTIC_ERROR);
        statistics
            .iter()
            .any(|statistic| (value - statistic).abs() <= tolerance)
            .then_some(tolerance)
    }

    /// With these rows too, by Welford's update.
    fn with(mut self, column: &[f64], rows: &[usize]) -> Self {
        for value in rows
            .iter()
            .map(|&row| column[row])
            .filter(|value| !value.is_nan())
        {
            let step = value - self.mean;
            self.count += 1.0;
            self.mean += step / self.count;
            self.squares += step * (value - self.mean);
            self.low = self.low.min(value);
            self.high = self.high.max(value);
        }
        self
    }
}
