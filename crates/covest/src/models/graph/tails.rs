//! Heavy tails that a whole row shares, as under a multivariate t law. They make every test too
//! bold.
//!
//! A row's size is the mean square of its residuals. Gaussian rows would have sizes that vary as a
//! chi-squared variable does; whatever more they vary gives the law's degrees of freedom, and each
//! row its weight.

use faer::{Mat, Par};
use spectral_prox::scalar_prox::increasing_root;

use crate::numeric::{hermitian_product, trigamma};

/// The sizes must vary more than Gaussian ones by this many standard errors.
const SIGNIFICANT: f64 = 4.0;
/// Lighter tails than this do the tests no harm.
const MOST_FREEDOM: f64 = 100.0;
/// The overlap of the residuals is measured on at most this many rows, spread evenly.
const ROWS_MEASURED: usize = 300;

pub(super) struct Tails {
    /// The degrees of freedom of the t law.
    pub(super) freedom: f64,
    pub(super) weights: Vec<f64>,
    /// How many times the Gaussian variance a correlation has, with the weights and without.
    pub(super) weighted_inflation: f64,
    pub(super) inflation: f64,
}

/// `residuals` has a row for each sample, columns of like size, and NaN for a gap. Gives `None` for
/// Gaussian tails.
pub(super) fn measure(residuals: &Mat<f64>, par: Par) -> Option<Tails> {
    let (count, n) = residuals.shape();
    let (mut sizes, mut shares) = (vec![0.0; count], vec![0.0; count]);
    for j in 0..n {
        for (row, value) in residuals
            .col_as_slice(j)
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_nan())
        {
            sizes[row] += value * value;
            shares[row] += 1.0 / n as f64;
        }
    }
    let mean = |values: &mut dyn Iterator<Item = f64>| values.sum::<f64>() / count as f64;
    let typical = sizes.iter().sum::<f64>() / shares.iter().sum::<f64>();
    // A row of discrete answers can lie at the very centre.
    let logs: Vec<f64> = (0..count)
        .map(|row| {
            if shares[row] > 0.0 {
                (sizes[row] / shares[row] / typical + 1e-3).ln()
            } else {
                0.0
            }
        })
        .collect();
    let middle = mean(&mut logs.iter().copied());
    let dimension = dimension(residuals, &sizes, par);
    let dimensions: Vec<f64> = shares
        .iter()
        .map(|share| (share * dimension).max(1.0))
        .collect();
    let gaussian = mean(&mut dimensions.iter().map(|dimension| trigamma(0.5 * dimension)));
    let excess = mean(&mut logs.iter().map(|log| (log - middle).powi(2))) - gaussian;
    let error = gaussian * ((2.0 + (2.0 * gaussian).min(4.0)) / count as f64).sqrt();
    if excess.is_nan() || excess <= (SIGNIFICANT * error).max(trigamma(0.5 * MOST_FREEDOM)) {
        return None;
    }
    let freedom = increasing_root(0.1..=MOST_FREEDOM, |freedom| {
        excess - trigamma(0.5 * freedom)
    });
    let relative: Vec<f64> = logs.iter().map(|log| (log - middle).exp()).collect();
    let weights: Vec<f64> = relative
        .iter()
        .zip(&dimensions)
        .map(|(size, d)| (freedom + d) / (freedom + d * size))
        .collect();
    let kurtosis = |weight: &dyn Fn(usize) -> f64| {
        let moment =
            |power: i32| mean(&mut (0..count).map(|row| (weight(row) * relative[row]).powi(power)));
        moment(2) / moment(1).powi(2) * dimension / (dimension + 2.0)
    };
    let weighted_inflation = kurtosis(&|row| weights[row]).max(1.0 + 2.0 / (freedom + dimension));
    Some(Tails {
        freedom,
        weighted_inflation,
        inflation: kurtosis(&|_| 1.0).max(1.0),
        weights,
    })
}

/// How many independent columns the residuals amount to: one over the mean squared cosine between
/// two rows.
fn dimension(residuals: &Mat<f64>, sizes: &[f64], par: Par) -> f64 {
    let rows: Vec<usize> = (0..sizes.len())
        .step_by(sizes.len().div_ceil(ROWS_MEASURED))
        .filter(|&row| sizes[row] > 0.0)
        .collect();
    let lengths: Vec<f64> = rows.iter().map(|&row| sizes[row].sqrt()).collect();
    let directions = Mat::from_fn(rows.len(), residuals.ncols(), |at, j| {
        Some(residuals[(rows[at], j)] / lengths[at])
            .filter(|value| !value.is_nan())
            .unwrap_or(0.0)
    });
    let count = rows.len() as f64;
    let squares = hermitian_product(directions.as_ref(), directions.transpose(), par)
        .squared_norm_l2()
        - count;
    (count * (count - 1.0) / squares)
        .min(residuals.ncols() as f64)
        .max(1.0)
}
