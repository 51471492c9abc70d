//! Heavy tails that a whole row shares, as under a multivariate t law. They make every test too
//! bold.
//!
//! A row's size is the mean square of its `d` standardised values. Under a t law with `ν` degrees
//! of freedom it has an F distribution, so its logarithm has the variance `ψ₁(d/2) + ψ₁(ν/2)`, with
//! the trigamma function `ψ₁`. That gives `ν`. A row then has the maximum-likelihood weight
//! `(ν + d)/(ν + d·size)` (Lange, Little and Taylor, 1989).

use faer::{Mat, Par};
use spectral_prox::scalar_prox::increasing_root;

use crate::data::t_law::{RowSquares, TLaw};
use crate::models::graph::constants::DETECTION_Z;
use crate::numeric::{hermitian_product, trigamma};

pub(in crate::models::graph) struct Tails {
    pub(in crate::models::graph) law: TLaw,
    pub(in crate::models::graph) weights: Vec<f64>,
    /// How many times its Gaussian variance a correlation has, with the weights.
    pub(in crate::models::graph) weighted_inflation: f64,
    /// The same without them.
    pub(in crate::models::graph) inflation: f64,
}

/// The tails of these `columns` of the standardised `values`, in which NaN marks a gap. Gives
/// `None` for Gaussian tails.
pub(in crate::models::graph) fn measure(
    values: &Mat<f64>,
    columns: &[usize],
    par: Par,
) -> Option<Tails> {
    if columns.is_empty() {
        return None;
    }
    let count = values.nrows();
    let rows = RowSquares::of(values, columns);
    let mean = |term: &dyn Fn(RowSquares) -> f64| {
        rows.iter().map(|&row| term(row)).sum::<f64>() / count as f64
    };
    let squares: Vec<f64> = rows.iter().map(|row| row.sum).collect();
    let dimension = effective_dimension(values, columns, &squares, par);
    let mut law = TLaw {
        freedom: f64::INFINITY,
        dimension_per_column: dimension / columns.len() as f64,
        mean_square: mean(&|row| row.sum) / mean(&|row| row.known),
        centre: 0.0,
    };
    law.centre = mean(&|row| law.size(row).ln());

    let gaussian_variance = mean(&|row| trigamma(0.5 * law.dimension(row)));
    let excess = mean(&|row| law.size(row).ln().powi(2)) - gaussian_variance;

    // The logarithm of a gamma variable has an excess kurtosis of about 2ψ₁, and at most 4.
    let kurtosis = (2.0 * gaussian_variance).min(4.0);
    let standard_error = gaussian_variance * ((2.0 + kurtosis) / count as f64).sqrt();
    if excess.is_nan() || excess <= DETECTION_Z * standard_error {
        return None;
    }

    law.freedom = increasing_root(0.1..=1e9, |freedom| excess - trigamma(0.5 * freedom));
    // Mardia's kurtosis, over its Gaussian value.
    let inflation = |size: &dyn Fn(RowSquares) -> f64| {
        mean(&|row| size(row).powi(2)) / mean(size).powi(2) * dimension / (dimension + 2.0)
    };
    // No estimate does better than that of maximum likelihood (Tyler, 1983).
    let efficient = 1.0 + 2.0 / (law.freedom + dimension);
    Some(Tails {
        law,
        weights: rows.iter().map(|&row| law.weight(row)).collect(),
        weighted_inflation: inflation(&|row| law.weight(row) * law.size(row)).max(efficient),
        inflation: inflation(&|row| law.size(row)).max(1.0),
    })
}

/// How many independent columns the values amount to: one over the mean squared cosine between
/// two rows. `squares` are the rows' sums of squares.
fn effective_dimension(values: &Mat<f64>, columns: &[usize], squares: &[f64], par: Par) -> f64 {
    let n = columns.len();
    let rows: Vec<usize> = (0..values.nrows())
        .filter(|&row| squares[row] > 0.0)
        .collect();
    let scales: Vec<f64> = rows
        .iter()
        .map(|&row| squares[row].sqrt().recip())
        .collect();
    let directions = Mat::from_fn(rows.len(), n, |at, j| {
        let value = values[(rows[at], columns[j])];
        if value.is_nan() {
            0.0
        } else {
            value * scales[at]
        }
    });
    // Both products have the same Frobenius norm.
    let cosines = if rows.len() < n {
        hermitian_product(directions.as_ref(), directions.transpose(), par)
    } else {
        hermitian_product(directions.transpose(), directions.as_ref(), par)
    };
    let count = rows.len() as f64;
    let mean_square = (cosines.squared_norm_l2() - count) / (count * (count - 1.0));
    mean_square.recip().min(n as f64).max(1.0)
}
