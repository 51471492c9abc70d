//! Rows that sum up the others. Their numbers give them away, in whatever language they are labelled.

use std::borrow::Cow;
use std::collections::HashMap;

use crate::table::Values;
use crate::vocabulary;

const MOST_ABOVE: usize = 4;
const MOST_BELOW: usize = 8;
const COLUMNS_TRIED: usize = 16;
/// An unlabelled row is a summary if a sample would match so well less often than this.
const CHANCE: f64 = 1e-5;

/// The summaries, in order: those at the top and the bottom, and labelled subtotals between them.
pub(super) fn find<'a>(
    values: &Values,
    variables: &[usize],
    label: impl Fn(usize) -> Cow<'a, str>,
) -> Vec<usize> {
    let tried = variables.iter().step_by(variables.len().div_ceil(COLUMNS_TRIED).max(1));
    let columns: Vec<&[f64]> = tried.map(|&variable| values.column(variable)).collect();
    let mut found = subtotals(&columns, values.shape().0, &label);
    let rows: Vec<usize> = (0..values.shape().0).filter(|row| found.binary_search(row).is_err()).collect();

    let room = rows.len().saturating_sub(3);
    let (most_above, most_below) = (MOST_ABOVE.min(room / 2), MOST_BELOW.min(room - room / 2));
    let end = rows.len() - most_below;
    let cores: Vec<Moments> =
        columns.iter().map(|column| Moments::default().with(column, &rows[most_above..end])).collect();
    // A label that recurs is a category.
    let is_own = |own: &str| {
        vocabulary::is_statistic(own) && rows.iter().filter(|&&row| label(row) == own).count() == 1
    };
    let outer = rows[..most_above].iter().chain(&rows[end..]);
    let labels: HashMap<usize, _> =
        outer.map(|&row| (row, Some(label(row)).filter(|own| is_own(own)).unwrap_or_default())).collect();
    let mut best = (0, 0);
    for (above, below) in (0..=most_above).flat_map(|above| (0..=most_below).map(move |below| (above, below)))
    {
        let edges = [&rows[above..most_above], &rows[end..rows.len() - below]].concat();
        let moments: Vec<Moments> =
            cores.iter().zip(&columns).map(|(core, column)| core.with(column, &edges)).collect();
        let mut outer = rows[..above].iter().chain(&rows[rows.len() - below..]);
        if above + below > best.0 + best.1
            && outer.all(|&row| is_summary(&columns, &moments, row, &labels[&row]))
        {
            best = (above, below);
        }
    }
    found.extend(rows[..best.0].iter().chain(&rows[rows.len() - best.1..]));
    found.sort_unstable();
    found
}

/// Rows with `total` in their label, which hold the sums of the rows since the last such.
fn subtotals<'a>(columns: &[&[f64]], rows: usize, label: &impl Fn(usize) -> Cow<'a, str>) -> Vec<usize> {
    let (mut found, mut sums) = (Vec::new(), vec![0.0; columns.len()]);
    for row in 0..rows {
        let matches = || {
            columns
                .iter()
                .zip(&sums)
                .filter(|&(column, sum)| (column[row] - sum).abs() <= slack(column[row], true))
                .count()
        };
        if row > 0 && vocabulary::is_subtotal(&label(row)) && 4 * matches() >= 3 * columns.len() {
            found.push(row);
            sums.fill(0.0);
        } else {
            sums.iter_mut()
                .zip(columns)
                .filter(|(_, column)| !column[row].is_nan())
                .for_each(|(sum, column)| *sum += column[row]);
        }
    }
    found
}

fn is_summary(columns: &[&[f64]], moments: &[Moments], row: usize, label: &str) -> bool {
    let is_labelled = vocabulary::is_statistic(label);
    let (mut cells, mut matches, mut beyond, mut chance) = (0, 0, 0, 1.0);
    for (value, moments) in columns.iter().map(|column| column[row]).zip(moments) {
        if value.is_nan() || moments.count < 3.0 {
            continue;
        }
        let Moments { count, mean, squares, low, high } = *moments;
        let (sd, is_beyond) = ((squares / (count - 1.0)).sqrt(), value < low || value > high);
        let usual = [mean * count, mean, sd, (squares / count).sqrt()];
        let rarer = [sd * sd, sd / count.sqrt(), low, high, count];
        let slacks = (0..).map(|at| slack(value, at == 0));
        let mut statistics = usual.iter().chain(rarer.iter().filter(|_| is_labelled)).zip(slacks);
        if let Some((_, slack)) = statistics.find(|(statistic, slack)| (value - **statistic).abs() <= *slack)
        {
            matches += 1;
            // A whole number within the range, such as the middle of a scale, is no evidence.
            if value.fract() != 0.0 || is_beyond {
                chance *= (2.0 * slack / sd.max((value - mean).abs())).min(1.0);
            }
        }
        (cells, beyond) = (cells + 1, beyond + usize::from(is_beyond));
    }
    let is_most = |count: usize| cells > 0 && 4 * count >= 3 * cells;
    label.eq_ignore_ascii_case("median")
        || (is_labelled && is_most(matches))
        || (vocabulary::is_total(label) && is_most(beyond))
        || (matches >= 2 && 8 * matches >= 7 * cells && chance < CHANCE)
}

/// How far `value` may be from what it was rounded from. A sum may be of values that have been rounded since.
fn slack(value: f64, is_sum: bool) -> f64 {
    let is_whole = |scaled: f64| (scaled - scaled.round()).abs() <= 1e-12 * scaled.abs();
    let decimals = (0..9).find(|&decimals| is_whole(value * 10_f64.powi(decimals))).unwrap_or(9);
    0.501 * 10_f64.powi(-decimals) + value.abs() * if is_sum { 5e-4 } else { 1e-6 }
}

#[derive(Clone, Copy)]
struct Moments {
    count: f64,
    mean: f64,
    /// Of the distances from the mean.
    squares: f64,
    low: f64,
    high: f64,
}

impl Default for Moments {
    fn default() -> Self {
        Self { count: 0.0, mean: 0.0, squares: 0.0, low: f64::INFINITY, high: f64::NEG_INFINITY }
    }
}

impl Moments {
    /// With these rows too, by Welford's update.
    fn with(mut self, column: &[f64], rows: &[usize]) -> Self {
        for value in rows.iter().map(|&row| column[row]).filter(|value| !value.is_nan()) {
            let step = value - self.mean;
            self.count += 1.0;
            self.mean += step / self.count;
            self.squares += step * (value - self.mean);
            (self.low, self.high) = (self.low.min(value), self.high.max(value));
        }
        self
    }
}
