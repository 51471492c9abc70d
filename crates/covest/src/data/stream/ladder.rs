//! Normal scores of a column that cannot be sorted.
//!
//! A sample places the cuts between some hundreds of bins, and a pass counts the whole column in
//! them. A bin that holds the ranks from `Φ(a)` to `Φ(b)` has the score
//!
//! ```text
//! (φ(a) − φ(b))/(Φ(b) − Φ(a))
//! ```
//!
//! which is the mean of a normal variable between `a` and `b`. The sample's own ranks would do only
//! up to some millions of rows: their error acts as measurement noise, and does not shrink.

use crate::numeric::{normal_density, normal_tail, upper_quantile};

/// On the normal scale, the bins of `N` rows have this width over `N^¼`. The rounding to them then
/// biases a correlation by about a hundredth of its standard error.
const WIDTH: f64 = 0.4;
/// No cut lies further out.
const REACH: f64 = 5.0;

/// A step function from values to scores.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Ladder {
    /// The least value of each bin but the first.
    cuts: Vec<f64>,
    scores: Vec<f64>,
    counts: Vec<usize>,
}

impl Ladder {
    /// The cuts for a column of so many `rows`, from a `sample` of it. A value that is tied there
    /// gets a bin of its own.
    pub(super) fn cuts(sample: &[f64], rows: usize) -> Vec<f64> {
        let mut sorted: Vec<f64> = sample.iter().copied().filter(|x| !x.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let Some(last) = sorted.len().checked_sub(1) else {
            return Vec::new();
        };
        let width = WIDTH / (rows as f64).powf(0.25);
        let mut cuts = Vec::new();
        for step in 0..=(2.0 * REACH / width) as usize {
            let share = normal_tail(REACH - step as f64 * width);
            let rank = (share * last as f64).round() as usize;
            let value = sorted[rank];
            let is_tied = sorted[rank.saturating_sub(1)..=(rank + 1).min(last)]
                .iter()
                .filter(|&&other| other == value)
                .count()
                > 1;
            cuts.push(value);
            if is_tied {
                cuts.push(value.next_up());
            }
        }
        cuts.sort_unstable_by(f64::total_cmp);
        cuts.dedup();
        cuts
    }

    /// How many values of a `column` lie in each bin.
    pub(super) fn count(cuts: &[f64], column: &[f64]) -> Vec<usize> {
        let mut counts = vec![0; cuts.len() + 1];
        for &value in column.iter().filter(|value| !value.is_nan()) {
            counts[bin(cuts, value)] += 1;
        }
        counts
    }

    /// From the `counts` of the whole column. Its scores have the mean 0 and the variance 1.
    pub(super) fn new(cuts: Vec<f64>, counts: Vec<usize>) -> Self {
        let total: usize = counts.iter().sum();
        let density = |below: usize| match below.min(total - below) {
            0 => 0.0,
            tail => normal_density(upper_quantile(tail as f64 / total as f64)),
        };
        let mut scores = Vec::with_capacity(counts.len());
        let mut below = 0;
        let mut variance = 0.0;
        for &count in &counts {
            let share = count.max(1) as f64 / total.max(1) as f64;
            let score = (density(below) - density(below + count)) / share;
            variance += share * score * score;
            scores.push(score);
            below += count;
        }
        for score in &mut scores {
            *score /= crate::data::scale::unit(variance.sqrt());
        }
        Self {
            cuts,
            scores,
            counts,
        }
    }

    /// The score of a value, or NaN for a gap.
    #[inline]
    pub(super) fn score(&self, value: f64) -> f64 {
        if value.is_nan() {
            value
        } else {
            self.scores[bin(&self.cuts, value)]
        }
    }

    /// Each score that occurs, in increasing order, with its number of rows.
    pub(crate) fn levels(&self) -> Vec<(f64, usize)> {
        let levels = self.scores.iter().copied().zip(self.counts.iter().copied());
        levels.filter(|&(_, count)| count > 0).collect()
    }
}

#[inline]
fn bin(cuts: &[f64], value: f64) -> usize {
    cuts.partition_point(|&cut| cut <= value)
}
