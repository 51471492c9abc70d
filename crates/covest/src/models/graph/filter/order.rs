//! How much of its past, and of a trend, every column is regressed on.
//!
//! One more term costs one row, and one that is missing makes false edges. So a term is taken for
//! all columns if some column needs it, or if they do together.

use faer::{Mat, Par};

use super::frame::{Frame, Terms};
use super::own::Autoregression;
use super::series::Series;
use crate::data::{Covariate, unit};
use crate::models::graph::constants::{MAX_OWN_LAGS, ROWS_PER_TERM, TERM_LEVEL, TREND_SIZES};
use crate::numeric::{chi_square_z, upper_quantile};

/// The terms that the columns of `values` need. They are none if the rows are independent.
pub(super) fn choose(
    series: &Series,
    covariates: &[Covariate],
    values: &Mat<f64>,
    par: Par,
) -> Terms {
    let fit = |terms: Terms| {
        let frame = Frame::new(series, covariates, &[], terms).ok()?;
        let fits = Autoregression::of_all(&frame, values, par);
        Some((frame, fits))
    };
    let mut terms = Terms::default();
    let Some((_, mut without)) = fit(Terms { order: 1, trend: 0 }) else {
        return terms;
    };

    // The trend comes first, since a long autoregression can imitate one.
    let rows = series.rows_with_past(0).len();
    let mut fitted = 0;
    for trend in TREND_SIZES {
        if trend * ROWS_PER_TERM > rows {
            break;
        }
        let Some((_, with)) = fit(Terms { order: 1, trend }) else {
            break;
        };
        let ratio = |(with, without): (&Autoregression, &Autoregression)| {
            let gain = without.sum_of_squares() / unit(with.sum_of_squares());
            with.freedom * gain.max(1.0).ln()
        };
        if is_needed(with.iter().zip(&without).map(ratio), trend - fitted) {
            terms.trend = trend;
        }
        fitted = trend;
        without = with;
    }

    for order in 1..=highest_order(series, values) {
        let Some((frame, fits)) = fit(Terms { order, ..terms }) else {
            break;
        };
        if !is_needed(fits.iter().map(|fit| fit.last_lag_statistic(&frame)), 1) {
            break;
        }
        terms.order = order;
    }
    terms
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
fn is_needed(statistics: impl ExactSizeIterator<Item = f64>, freedom: usize) -> bool {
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
