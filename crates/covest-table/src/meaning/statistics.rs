//! Whether the numbers of a row are statistics of other rows.

use crate::vocabulary;

/// An unlabelled row is a summary if a sample would match so well less often than this.
const CHANCE: f64 = 1e-5;
/// The relative error of a statistic. That of a sum is larger, since its terms may have been
/// rounded after it was taken.
const STATISTIC_ERROR: f64 = 1e-6;
const SUM_ERROR: f64 = 5e-4;

/// Whether a row with these `values` holds statistics of the samples, whose `moments` are given for each column.
pub(super) fn is_summary(values: &[f64], moments: &[Moments], label: &str) -> bool {
    let is_labelled = vocabulary::is_statistic(label);
    let mut cells = 0;
    let mut matches = 0;
    let mut out_of_range = 0;
    // Roughly the probability that a sample matches so many statistics so closely.
    let mut chance = 1.0;
    for (&value, moments) in values.iter().zip(moments) {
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
pub(super) struct Moments {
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

    /// Those of the `values` that are not NaN.
    pub(super) fn of(values: &[f64]) -> Self {
        let known = || values.iter().copied().filter(|value| !value.is_nan());
        let Some(first) = known().next() else {
            return Self::default();
        };
        let mut moments = Self::default();
        let mut sum = 0.0;
        for value in known() {
            moments.count += 1.0;
            sum += value - first;
            moments.squares += (value - first) * (value - first);
            moments.low = if value < moments.low {
                value
            } else {
                moments.low
            };
            moments.high = if value > moments.high {
                value
            } else {
                moments.high
            };
        }
        moments.mean = first + sum / moments.count;
        moments.squares = (moments.squares - sum * sum / moments.count).max(0.0);
        moments
    }

    /// With the values of `other` too (Chan, Golub and LeVeque, 1983).
    pub(super) fn with(self, other: Self) -> Self {
        let count = self.count + other.count;
        let share = other.count / count.max(1.0);
        let step = other.mean - self.mean;
        Self {
            count,
            mean: self.mean + share * step,
            squares: self.squares + other.squares + self.count * share * step * step,
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub(super) fn sum(&self) -> f64 {
        self.mean * self.count
    }
}

/// Whether most of a row's `values` are these `sums`, up to rounding.
pub(super) fn holds_sums(values: &[f64], sums: &[f64]) -> bool {
    let is_sum =
        |&(value, sum): &(&f64, &f64)| (value - sum).abs() <= rounding_error(*value, SUM_ERROR);
    4 * values.iter().zip(sums).filter(is_sum).count() >= 3 * values.len()
}
