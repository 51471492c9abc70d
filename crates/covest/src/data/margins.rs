//! Finds the columns that are far from normal, and tames them. NaN marks a missing value.

use faer::{Mat, Par};

use crate::numeric::{map_jobs, upper_quantile};

/// Gaussian samples are left alone in all but this share of tables.
const FALSE_ALARMS: f64 = 1e-3;
/// Once one column is plainly not normal, so is any that is this many standard deviations from it.
const SUSPECT: f64 = 1.645;
/// Fewer samples say nothing of a distribution.
const LEAST_COUNT: usize = 8;
/// A value is stray beyond this many standard deviations, as the quartiles measure them.
const STRAY: f64 = 5.0;

/// The order of each column's known values.
pub(crate) struct Margins<'a> {
    samples: &'a Mat<f64>,
    sorted: Vec<Vec<(f64, usize)>>,
    /// The expected order statistics of a full column.
    scores: Vec<f64>,
}

impl<'a> Margins<'a> {
    pub(crate) fn new(samples: &'a Mat<f64>, par: Par) -> Self {
        let sort = |j: usize| {
            let known = samples.col_as_slice(j).iter().copied().zip(0..).filter(|(value, _)| !value.is_nan());
            let mut sorted: Vec<(f64, usize)> = known.collect();
            sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            sorted
        };
        Self { samples, sorted: map_jobs(samples.ncols(), par, &sort), scores: scores(samples.nrows()) }
    }

    /// The columns that fail Shapiro and Francia's test.
    pub(crate) fn not_normal(&self) -> Vec<usize> {
        let distances: Vec<f64> = (0..self.sorted.len()).map(|j| self.distance(j)).collect();
        let plain = upper_quantile(FALSE_ALARMS / distances.len() as f64);
        let least = if distances.iter().any(|&distance| distance > plain) { SUSPECT } else { plain };
        (0..distances.len()).filter(|&j| distances[j] > least).collect()
    }

    /// The test's statistic as a normal deviate, by Royston's approximation (1993).
    fn distance(&self, column: usize) -> f64 {
        let sorted = &self.sorted[column];
        if sorted.len() < LEAST_COUNT {
            return 0.0;
        }
        let (count, middle) = (sorted.len() as f64, sorted[sorted.len() / 2].0);
        let mean = sorted.iter().map(|entry| entry.0 - middle).sum::<f64>() / count;
        let (mut product, mut squares, mut score_squares) = (0.0, 0.0, 0.0);
        for (entry, score) in sorted.iter().zip(self.scores_for(sorted.len()).iter()) {
            let value = entry.0 - middle - mean;
            (product, squares, score_squares) =
                (product + value * score, squares + value * value, score_squares + score * score);
        }
        let (u, v) = (count.ln(), count.ln().ln());
        let misfit = (1.0 - product * product / (squares * score_squares)).ln();
        (misfit + 1.2725 - 1.0521 * (v - u)) / (1.0308 - 0.26758 * (v + 2.0 / u))
    }

    fn scores_for(&self, count: usize) -> std::borrow::Cow<'_, [f64]> {
        if count == self.scores.len() { (&self.scores).into() } else { scores(count).into() }
    }

    /// The samples, with each of `columns` replaced by the normal quantiles of its ranks. Ties share their mean.
    pub(crate) fn scored(&self, columns: &[usize]) -> Mat<f64> {
        let mut scored = self.samples.clone();
        for &j in columns {
            let (scores, mut below) = (self.scores_for(self.sorted[j].len()), 0);
            for ties in self.sorted[j].chunk_by(|a, b| a.0 == b.0) {
                let mean = scores[below..][..ties.len()].iter().sum::<f64>() / ties.len() as f64;
                ties.iter().for_each(|&(_, row)| scored[(row, j)] = mean);
                below += ties.len();
            }
        }
        scored
    }

    /// The share of a normal variable's variance that is left in the scores of `column`, once it is tied as that is.
    pub(crate) fn reliability(&self, column: usize) -> f64 {
        let (scores, mut below, mut left) = (self.scores_for(self.sorted[column].len()), 0, 0.0);
        for ties in self.sorted[column].chunk_by(|a, b| a.0 == b.0) {
            left += scores[below..][..ties.len()].iter().sum::<f64>().powi(2) / ties.len() as f64;
            below += ties.len();
        }
        (left / scores.iter().map(|score| score * score).sum::<f64>()).max(1e-3)
    }

    /// The samples, with the stray values of `columns` pulled in; and the columns that had any.
    pub(crate) fn clipped(&self, columns: &[usize]) -> (Mat<f64>, Vec<usize>) {
        let (mut clipped, mut changed) = (self.samples.clone(), Vec::new());
        for &j in columns {
            let (sorted, last) = (&self.sorted[j], self.sorted[j].len() - 1);
            let (lower, upper) = (sorted[last / 4].0, sorted[last - last / 4].0);
            let (middle, reach) = (0.5 * (lower + upper), STRAY * (upper - lower) / 1.349);
            if reach > 0.0 && (sorted[0].0 < middle - reach || sorted[last].0 > middle + reach) {
                sorted.iter().for_each(|&(value, row)| {
                    clipped[(row, j)] = value.clamp(middle - reach, middle + reach)
                });
                changed.push(j);
            }
        }
        (clipped, changed)
    }
}

/// Blom's approximation.
fn scores(count: usize) -> Vec<f64> {
    (1..=count).map(|rank| -upper_quantile((rank as f64 - 0.375) / (count as f64 + 0.25))).collect()
}
