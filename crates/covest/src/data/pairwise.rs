//! Pearson's correlation over the samples in which both variables are known. NaN marks the others.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, Par};

use crate::control::{Error, Run};
use crate::numeric::sparse::Pace;
use crate::numeric::{current_threads, lower_triangle, map_jobs, product};

/// Up to so many pairs, all are measured whatever the limits.
const UNBROKEN: usize = 1 << 10;

fn known(samples: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| f64::from(!samples[(i, j)].is_nan()))
}

/// How many samples each pair of variables shares.
pub(crate) fn overlaps(samples: &Mat<f64>) -> Mat<f64> {
    let known = known(samples);
    product(known.transpose(), known.as_ref(), current_threads())
}

/// The lower triangle of `measure(i, j)`. If the run is interrupted, the pairs that are left get NaN.
pub(super) fn over_pairs(
    n: usize,
    run: &Run<'_>,
    measure: &(dyn Fn(usize, usize) -> f64 + Sync),
) -> Mat<f64> {
    let done = AtomicUsize::new(0);
    let column = |j: usize| {
        let share = done.fetch_add(n - 1 - j, Ordering::Relaxed) as f64 / (n * n / 2).max(1) as f64;
        let rows =
            (j + 1..n).take_while(|i| (i - j) % 16 != 1 || n * n / 2 <= UNBROKEN || run.goes_on(Some(share)));
        rows.map(|i| measure(i, j)).collect::<Vec<_>>()
    };
    let columns = map_jobs(n, run.par, &column);
    Mat::from_fn(n, n, |i, j| {
        i.checked_sub(j + 1).and_then(|at| columns[j].get(at)).copied().unwrap_or(f64::NAN)
    })
}

/// The mean number of samples that a pair of variables shares, once every pair is known to share enough.
pub(super) fn mean_overlap(samples: &Mat<f64>) -> Result<f64, Error> {
    let (overlap, n) = (overlaps(samples), samples.ncols());
    let pairs = || lower_triangle(n).filter(|&(i, j)| i != j || n == 1);
    match pairs().find(|&at| overlap[at] < 3.0) {
        Some((second, first)) => Err(Error::NoOverlap { first, second }),
        None => Ok(pairs().map(|at| overlap[at]).sum::<f64>() / pairs().count() as f64),
    }
}

/// `normalized` holds the samples already shifted and scaled, with 0 where they are missing. A pair on whose samples
/// one variable does not vary gets 0.
pub(super) fn pearson(samples: &Mat<f64>, normalized: &Mat<f64>, center: bool, par: Par) -> Mat<f64> {
    let (known, n) = (known(samples), samples.ncols());
    let squared = Mat::from_fn(samples.nrows(), n, |i, j| normalized[(i, j)].powi(2));
    let over_pairs = |left: &Mat<f64>, right: &Mat<f64>| product(left.transpose(), right.as_ref(), par);
    let (counts, sums) = (over_pairs(&known, &known), over_pairs(normalized, &known));
    let (squares, products) = (over_pairs(&squared, &known), over_pairs(normalized, normalized));
    Mat::from_fn(n, n, |i, j| {
        let shift = |a: f64, b: f64| if center { a * b / counts[(i, j)] } else { 0.0 };
        let scatter = |at| {
            Some(squares[at] - shift(sums[at], sums[at])).filter(|&scatter| scatter > 1e-12 * squares[at])
        };
        let scatters = scatter((i, j)).zip(scatter((j, i)));
        scatters.map_or(0.0, |(a, b)| {
            ((products[(i, j)] - shift(sums[(i, j)], sums[(j, i)])) / (a * b).sqrt()).clamp(-1.0, 1.0)
        })
    })
}
