//! The marginal distribution of each column: a test of normality, normal scores, and winsorising.
//! NaN marks a missing value.
//!
//! The test is Shapiro and Francia's (1972). Its statistic `W′` is the squared correlation between
//! the sorted values and the expected order statistics of a normal sample.

use faer::{Mat, Par};

use super::accumulator::Moments;
use crate::numeric::{map_jobs, upper_quantile};

/// The chance that a Gaussian table has any column that fails the test.
const FAMILYWISE_LEVEL: f64 = 1e-3;
/// Once one column fails at that level, the others are tested at 5%, one-sided.
const FOLLOW_UP_Z: f64 = 1.645;
/// Fewer samples say nothing of a distribution.
const MIN_SAMPLES: usize = 8;
/// A value is an outlier beyond this many standard deviations, estimated as the interquartile range
/// over 1.349.
const OUTLIER_SDS: f64 = 5.0;

/// The order of each column's known values.
pub(crate) struct Margins {
    /// Each column's values with their rows, in increasing order.
    sorted: Vec<Vec<(f64, usize)>>,
    /// The expected order statistics of a full column.
    scores: Vec<f64>,
}

impl Margins {
    pub(crate) fn new(samples: &Mat<f64>, par: Par) -> Self {
        let sort = |j: usize| {
            let known = samples
                .col_as_slice(j)
                .iter()
                .copied()
                .zip(0..)
                .filter(|(value, _)| !value.is_nan());
            let mut sorted: Vec<(f64, usize)> = known.collect();
            sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            sorted
        };
        Self {
            sorted: map_jobs(samples.ncols(), par, &sort),
            scores: scores(samples.nrows()),
        }
    }

    /// The columns that fail Shapiro and Francia's test.
    pub(crate) fn not_normal(&self) -> Vec<usize> {
        let z_scores: Vec<f64> = (0..self.sorted.len())
            .map(|j| self.normality_z(j))
            .collect();
        let bonferroni = upper_quantile(FAMILYWISE_LEVEL / z_scores.len() as f64);
        let threshold = if z_scores.iter().any(|&z| z > bonferroni) {
            FOLLOW_UP_Z
        } else {
            bonferroni
        };
        (0..z_scores.len())
            .filter(|&j| z_scores[j] > threshold)
            .collect()
    }

    /// `ln(1 − W′)` as a standard normal deviate. By Royston (1993), with `u = ln N` and
    /// `v = ln u`, its mean is `−1.2725 + 1.0521(v − u)` and its standard deviation
    /// `1.0308 − 0.26758(v + 2/u)`.
    fn normality_z(&self, column: usize) -> f64 {
        let sorted = &self.sorted[column];
        if sorted.len() < MIN_SAMPLES {
            return 0.0;
        }
        let count = sorted.len() as f64;
        let middle = sorted[sorted.len() / 2].0;
        let mean = sorted.iter().map(|entry| entry.0 - middle).sum::<f64>() / count;
        let mut product = 0.0;
        let mut squares = 0.0;
        let mut score_squares = 0.0;
        for (entry, score) in sorted.iter().zip(self.scores_for(sorted.len()).iter()) {
            let value = entry.0 - middle - mean;
            product += value * score;
            squares += value * value;
            score_squares += score * score;
        }
        let u = count.ln();
        let v = u.ln();
        let misfit = (1.0 - product * product / (squares * score_squares)).ln();
        (misfit + 1.2725 - 1.0521 * (v - u)) / (1.0308 - 0.26758 * (v + 2.0 / u))
    }

    fn scores_for(&self, count: usize) -> std::borrow::Cow<'_, [f64]> {
        if count == self.scores.len() {
            (&self.scores).into()
        } else {
            scores(count).into()
        }
    }

    /// Replaces each of the `columns` of `values` by the normal quantiles of its ranks. Ties share
    /// their mean.
    pub(crate) fn score(&self, columns: &[usize], values: &mut Mat<f64>) {
        for &j in columns {
            let scores = self.scores_for(self.sorted[j].len());
            let mut below = 0;
            for ties in self.ties(j) {
                let mean = scores[below..][..ties.len()].iter().sum::<f64>() / ties.len() as f64;
                for &(_, row) in ties {
                    values[(row, j)] = mean;
                }
                below += ties.len();
            }
        }
    }

    /// A column's values with their rows, in groups of equal value.
    fn ties(&self, column: usize) -> impl Iterator<Item = &[(f64, usize)]> {
        self.sorted[column].chunk_by(|a, b| a.0 == b.0)
    }

    /// The share of a column's known rows that each of its distinct values has.
    pub(crate) fn shares(&self, column: usize) -> impl Iterator<Item = f64> {
        let count = self.sorted[column].len() as f64;
        self.ties(column).map(move |ties| ties.len() as f64 / count)
    }

    /// The share of a normal variable's variance that its scores keep, if it has the ties of
    /// `column`. It is 1 without ties.
    pub(crate) fn reliability(&self, column: usize) -> f64 {
        let scores = self.scores_for(self.sorted[column].len());
        let mut below = 0;
        let mut explained = 0.0;
        for ties in self.ties(column) {
            explained +=
                scores[below..][..ties.len()].iter().sum::<f64>().powi(2) / ties.len() as f64;
            below += ties.len();
        }
        (explained / scores.iter().map(|score| score * score).sum::<f64>()).max(1e-3)
    }

    /// The limits beyond which a value of `column` is an outlier, unless its quartiles are equal.
    pub(crate) fn limits(&self, column: usize) -> Option<[f64; 2]> {
        let sorted = &self.sorted[column];
        let last = sorted.len().checked_sub(1)?;
        let lower = sorted[last / 4].0;
        let upper = sorted[last - last / 4].0;
        let middle = 0.5 * (lower + upper);
        let radius = OUTLIER_SDS * (upper - lower) / 1.349;
        (radius > 0.0).then_some([middle - radius, middle + radius])
    }

    /// Winsorises the outliers in these `columns` of `values`, and lists those that had any.
    pub(crate) fn clip(&self, columns: &[usize], values: &mut Mat<f64>) -> Vec<usize> {
        let mut changed = Vec::new();
        for &j in columns {
            let sorted = &self.sorted[j];
            if let Some([low, high]) = self.limits(j)
                && (sorted[0].0 < low || sorted[sorted.len() - 1].0 > high)
            {
                for &(value, row) in sorted {
                    values[(row, j)] = value.clamp(low, high);
                }
                changed.push(j);
            }
        }
        changed
    }
}

/// The variables that fail Jarque and Bera's test (1987). With the skewness `γ` and the excess
/// kurtosis `κ` of many normal values, `N(γ²/6 + κ²/24)` is `χ²` with two degrees of freedom. Its
/// tail is heavier for fewer values, so the limit is twice that of the `χ²`.
pub(crate) fn skewed_or_heavy(moments: &Moments) -> Vec<usize> {
    let n = moments.variables();
    let limit = -4.0 * (FAMILYWISE_LEVEL / n as f64).ln();
    let fails = |&j: &usize| {
        let (count, [second, third, fourth]) = moments.central(j);
        let skewness = third / second.powf(1.5);
        let kurtosis = fourth / (second * second) - 3.0;
        count * (skewness.powi(2) / 6.0 + kurtosis.powi(2) / 24.0) > limit
    };
    (0..n).filter(fails).collect()
}

/// The expected order statistics of a normal sample, by Blom's approximation (1958):
/// `Φ⁻¹((rank − ⅜)/(N + ¼))`.
fn scores(count: usize) -> Vec<f64> {
    (1..=count)
        .map(|rank| -upper_quantile((rank as f64 - 0.375) / (count as f64 + 0.25)))
        .collect()
}
