//! How much of its past, of a trend and of a cycle every column is regressed on.
//!
//! One more term costs one row, and one that is missing makes false edges. So a term is taken for
//! all columns if some column needs it, or if they do together.

use faer::{Mat, Par};

use super::frame::{Frame, Terms};
use super::own::{Autoregression, subtract_past};
use super::series::Series;
use crate::control::Run;
use crate::data::{Covariate, normalize, unit};
use crate::models::graph::constants::{
    CYCLE_ROWS, MAX_CYCLE, MAX_OWN_LAGS, MIN_CYCLES, ROWS_PER_TERM, TERM_LEVEL, TREND_SIZES,
};
use crate::numeric::{chi_square_z, map_jobs, upper_quantile};

/// The terms that the columns of `values` need. They are none if the rows are independent.
pub(super) fn choose(
    series: &Series,
    covariates: &[Covariate],
    values: &Mat<f64>,
    run: &Run<'_>,
) -> Terms {
    let par = run.par;
    let fit = |terms: Terms| {
        if run.interruption().is_some() {
            return None;
        }
        let frame = Frame::new(series, covariates, &[], terms).ok()?;
        let fits = Autoregression::of_all(&frame, values, par);
        Some((frame, fits))
    };
    let mut terms = Terms::default();
    let Some((_, mut without)) = fit(Terms { order: 1, ..terms }) else {
        return terms;
    };

    // The trend comes first, since a long autoregression can imitate one.
    let rows = series.rows_with_past(0).len();
    let mut fitted = 0;
    for trend in TREND_SIZES {
        if trend * ROWS_PER_TERM > rows {
            break;
        }
        let Some((_, with)) = fit(Terms {
            order: 1,
            trend,
            cycle: 0,
        }) else {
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

    let with_lags = |mut terms: Terms| {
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
    };
    let Some((frame, fits)) = fit(with_lags(terms)) else {
        return terms;
    };
    let (innovations, _) = frame
        .design
        .residuals(&subtract_past(&frame, values, &fits), par);
    match cycle(series, frame.rows(), &innovations, par) {
        Some(cycle) => with_lags(Terms { cycle, ..terms }),
        None => Terms {
            order: frame.order(),
            ..terms
        },
    }
}

/// The length of the cycle, such as a week or a year, whose steps differ most surely in their mean
/// `innovations`, if those of two columns differ at all. The innovations are those of these `rows`.
fn cycle(series: &Series, rows: &[usize], innovations: &Mat<f64>, par: Par) -> Option<usize> {
    let rows = &rows[..rows.len().min(CYCLE_ROWS)];
    let n = innovations.ncols();
    let span = rows.iter().map(|&row| series.times[row] as usize).max()?;
    let longest = MAX_CYCLE.min(rows.len() / MIN_CYCLES).min(span / 2);
    let threshold = upper_quantile(TERM_LEVEL / (n * longest.max(1)) as f64);

    // A gap adds nothing to a sum, which makes the test a little timid.
    let head = innovations.subrows(0, rows.len());
    let (normalized, ..) = normalize(head, false).ok()?;
    let evidence = map_jobs(longest.saturating_sub(1), par, &|at| {
        let length = at + 2;
        let phases: Vec<usize> =
            (rows.iter().map(|&row| series.times[row] as usize % length)).collect();
        let mut sizes = vec![0.0; length];
        for &phase in &phases {
            sizes[phase] += 1.0;
        }
        let z = |j: usize| {
            let mut sums = vec![0.0; length];
            for (&phase, value) in phases.iter().zip(normalized.col_as_slice(j)) {
                sums[phase] += value;
            }
            let share: f64 = sums
                .iter()
                .zip(&sizes)
                .map(|(sum, &size)| sum * sum / unit(size))
                .sum();
            chi_square_z(rows.len() as f64 * share, length as f64 - 1.0)
        };
        let excesses: Vec<f64> = (0..n)
            .map(z)
            .filter(|&z| z > threshold)
            .map(|z| z - threshold)
            .collect();
        (excesses.len() >= 2).then(|| (excesses.iter().sum::<f64>(), length))
    });
    let surest = evidence
        .into_iter()
        .flatten()
        .max_by(|a, b| a.0.total_cmp(&b.0));
    surest.map(|(_, length)| length)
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
