//! How much of its past, of a trend and of a cycle every column is regressed on.
//!
//! One more term costs one row, and one that is missing makes false edges. So a term is taken for
//! all columns if some column needs it, or if they do together.

use faer::Mat;

use super::cycle;
use super::frame::{Frame, Terms};
use super::own::{Autoregression, subtract_past};
use super::series::Series;
use crate::control::Run;
use crate::data::{Covariate, unit};
use crate::models::graph::constants::{MAX_OWN_LAGS, ROWS_PER_TERM, TERM_LEVEL, TREND_SIZES};
use crate::numeric::{chi_square_z, upper_quantile};

/// The columns whose terms are to be chosen.
pub(super) struct TermSearch<'a> {
    pub(super) series: &'a Series,
    pub(super) covariates: &'a [Covariate],
    pub(super) values: &'a Mat<f64>,
    pub(super) run: &'a Run<'a>,
}

impl TermSearch<'_> {
    /// The terms that the columns need. They are none if the rows are independent.
    pub(super) fn choose(&self) -> Terms {
        // The trend comes first, since a long autoregression can imitate one.
        let terms = self.with_lags(Terms {
            trend: self.trend().unwrap_or(0),
            ..Terms::default()
        });
        match self.cycle(terms) {
            Some(cycle) => self.with_lags(Terms { cycle, ..terms }),
            None => terms,
        }
    }

    /// Gives `None` if the rows are too few for these `terms`, or the time is up.
    fn fit(&self, terms: Terms) -> Option<(Frame, Vec<Autoregression>)> {
        if self.run.interruption().is_some() {
            return None;
        }
        let frame = Frame::new(self.series, self.covariates, &[], terms).ok()?;
        let fits = Autoregression::of_all(&frame, self.values, self.run.par);
        Some((frame, fits))
    }

    /// The largest size of trend that improves on the one before it, by the likelihood ratio, given
    /// one lag.
    fn trend(&self) -> Option<usize> {
        let fit = |trend: usize| {
            let terms = Terms {
                order: 1,
                trend,
                cycle: 0,
            };
            self.fit(terms).map(|(_, fits)| fits)
        };
        let ratio = |(with, without): (&Autoregression, &Autoregression)| {
            let gain = without.sum_of_squares() / unit(with.sum_of_squares());
            with.freedom * gain.max(1.0).ln()
        };
        let largest = self.series.rows_with_past(0).len() / ROWS_PER_TERM;
        let mut needed = None;
        let mut last_size = 0;
        let mut without = fit(0)?;
        for size in TREND_SIZES.into_iter().filter(|&size| size <= largest) {
            let Some(with) = fit(size) else { break };
            if is_needed(with.iter().zip(&without).map(ratio), size - last_size) {
                needed = Some(size);
            }
            last_size = size;
            without = with;
        }
        needed
    }

    /// These `terms`, with one more lag for as long as that is needed.
    fn with_lags(&self, terms: Terms) -> Terms {
        let is_last_needed = |&order: &usize| {
            self.fit(Terms { order, ..terms })
                .is_some_and(|(frame, fits)| {
                    is_needed(fits.iter().map(|fit| fit.last_lag_statistic(&frame)), 1)
                })
        };
        let orders = 1..=highest_order(self.series, self.values);
        Terms {
            order: orders.take_while(is_last_needed).count(),
            ..terms
        }
    }

    /// The length of any cycle in what these `terms` leave.
    fn cycle(&self, terms: Terms) -> Option<usize> {
        let (frame, fits) = self.fit(terms)?;
        let left = subtract_past(&frame, self.values, &fits);
        let (innovations, _) = frame.design.residuals(&left, self.run.par);
        let time = |&row: &usize| self.series.times[row] as usize;
        let times: Vec<usize> = frame.rows().iter().map(time).collect();
        cycle::length(&times, &innovations, self.run.par)
    }
}

/// Each lag costs the first row of every stretch, and the row after every gap. Beyond the first,
/// they may together cost a third of the values.
fn highest_order(series: &Series, values: &Mat<f64>) -> usize {
    let rows = series.rows_with_past(0);
    let gaps_in = |j: usize| {
        rows.iter()
            .filter(|&&row| values[(row, j)].is_nan())
            .count()
    };
    let gaps: usize = (0..values.ncols()).map(gaps_in).sum();
    let cost = series.mean_stretch().recip() + gaps as f64 / (rows.len() * values.ncols()) as f64;
    let affordable = (3.0 * cost).recip() as usize;
    affordable
        .min(rows.len() / ROWS_PER_TERM)
        .clamp(1, MAX_OWN_LAGS)
}

/// Whether the largest of the columns' `χ²` `statistics` is significant, or their sum.
pub(super) fn is_needed(statistics: impl ExactSizeIterator<Item = f64>, freedom: usize) -> bool {
    let n = statistics.len() as f64;
    let mut sum = 0.0;
    let mut largest = 0.0_f64;
    for statistic in statistics {
        sum += statistic;
        largest = largest.max(statistic);
    }
    let threshold = upper_quantile(TERM_LEVEL / n);
    let freedom = freedom as f64;
    chi_square_z(largest, freedom) > threshold || chi_square_z(sum, n * freedom) > threshold
}
