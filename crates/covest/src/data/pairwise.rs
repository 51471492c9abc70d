//! Pairwise deletion: Pearson's correlation over the samples in which both variables are known. NaN
//! marks a missing value.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, Par};

use crate::control::{Error, Run};
use crate::numeric::sparse::Monitor;
use crate::numeric::{current_threads, lower_triangle, map_jobs, product};

/// Up to this many pairs, all are computed whatever the time limit.
const UNINTERRUPTED_PAIRS: usize = 1 << 10;
/// Beyond, the limit is checked once in this many pairs.
const PAIRS_PER_CHECK: usize = 16;

/// 1 where a value is known, and 0 where it is missing.
fn known(samples: &Mat<f64>) -> Mat<f64> {
    Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
        f64::from(!samples[(i, j)].is_nan())
    })
}

/// How many samples each pair of variables shares.
pub(crate) fn overlaps(samples: &Mat<f64>) -> Mat<f64> {
    let known = known(samples);
    product(known.transpose(), known.as_ref(), current_threads())
}

/// The lower triangle of `measure(i, j)`. If the run is interrupted, the pairs that are left get
/// NaN.
pub(super) fn over_pairs(
    n: usize,
    run: &Run<'_>,
    measure: &(dyn Fn(usize, usize) -> f64 + Sync),
) -> Mat<f64> {
    let pairs = n * n / 2;
    let begun = AtomicUsize::new(0);
    let below_diagonal = |j: usize| {
        let share = begun.fetch_add(n - 1 - j, Ordering::Relaxed) as f64 / pairs.max(1) as f64;
        let mut column = Vec::new();
        for i in j + 1..n {
            let is_checked =
                pairs > UNINTERRUPTED_PAIRS && column.len().is_multiple_of(PAIRS_PER_CHECK);
            if is_checked && !run.should_continue(Some(share)) {
                break;
            }
            column.push(measure(i, j));
        }
        column
    };
    let mut matrix = Mat::full(n, n, f64::NAN);
    for (j, column) in map_jobs(n, run.par, &below_diagonal).iter().enumerate() {
        matrix.col_as_slice_mut(j)[j + 1..][..column.len()].copy_from_slice(column);
    }
    matrix
}

/// The mean `overlap` of a pair of variables. It is an error if any pair shares fewer than 3 samples.
pub(super) fn mean_overlap(overlap: &Mat<f64>) -> Result<f64, Error> {
    let n = overlap.ncols();
    let pairs = || lower_triangle(n).filter(|&(i, j)| i != j || n == 1);
    match pairs().find(|&at| overlap[at] < 3.0) {
        Some((second, first)) => Err(Error::NoOverlap { first, second }),
        None => Ok(pairs().map(|at| overlap[at]).sum::<f64>() / pairs().count() as f64),
    }
}

/// `normalized` holds the samples already shifted and scaled, with 0 where they are missing.
pub(super) fn pearson(
    samples: &Mat<f64>,
    normalized: &Mat<f64>,
    center: bool,
    par: Par,
) -> Mat<f64> {
    let known = known(samples);
    let n = samples.ncols();
    let squared = Mat::from_fn(samples.nrows(), n, |i, j| normalized[(i, j)].powi(2));

    // Entry (i, j) of each sums over the rows that have both: 1, xᵢ, xᵢ² and xᵢxⱼ.
    let sum_products =
        |left: &Mat<f64>, right: &Mat<f64>| product(left.transpose(), right.as_ref(), par);
    let counts = sum_products(&known, &known);
    let sums = sum_products(normalized, &known);
    let squares = sum_products(&squared, &known);
    let products = sum_products(normalized, normalized);

    Mat::from_fn(n, n, |i, j| {
        let pair = PairSums {
            powers: [(i, j), (j, i)].map(|at| [counts[at], sums[at], squares[at]]),
            product: products[(i, j)],
        };
        pair.correlation(center)
    })
}

/// Sums over the samples in which two variables are both known.
pub(super) struct PairSums {
    /// For each variable, those of 1, `x` and `x²`.
    pub(super) powers: [[f64; 3]; 2],
    pub(super) product: f64,
}

impl PairSums {
    /// It is 0 if either variable does not vary there.
    pub(super) fn correlation(&self, center: bool) -> f64 {
        let [[count, first_sum, _], [_, second_sum, _]] = self.powers;
        let centering = |a: f64, b: f64| if center { a * b / count } else { 0.0 };
        let norms = self.powers.map(|[_, sum, squares]| {
            let centered = squares - centering(sum, sum);
            (centered > 1e-12 * squares).then(|| centered.sqrt())
        });
        let [Some(first_norm), Some(second_norm)] = norms else {
            return 0.0;
        };
        let product = self.product - centering(first_sum, second_sum);
        (product / (first_norm * second_norm)).clamp(-1.0, 1.0)
    }
}
