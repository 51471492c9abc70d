//! A smooth signal that is measured with noise, as in fMRI.
//!
//! Whitening gives every frequency the same weight. Where the signal has none, that amplifies the
//! noise, which weakens the correlations and makes false edges. A ridge in the autoregression
//! whitens only in part, as if white noise were added first. The rows are then still correlated,
//! and are counted as fewer.
//!
//! The ridge is used if it raises the correlations significantly, and by enough to matter. Without
//! noise, those of the whitened rows are efficient, and so are uncorrelated with the change
//! (Hausman, 1978). Lagged effects between neighbours raise them too, but have a direction, which
//! noise has not.

use faer::{Mat, Par};

use super::frame::Frame;
use crate::data::unit;
use crate::models::graph::constants::{COARSE_BIAS, DETECTION_Z};
use crate::numeric::{hermitian_product, product};

/// Whether to prefer the residuals under the `ridge` to the `whitened` ones. Both have columns of
/// norm 1, with 0 for a gap.
pub(super) fn is_detected(frame: &Frame, whitened: &Mat<f64>, ridge: &Mat<f64>, par: Par) -> bool {
    let n = whitened.ncols();
    let correlation = hermitian_product(whitened.transpose(), whitened.as_ref(), par);
    let mut weights = correlation.clone();
    weights.diagonal_mut().fill(0.0);

    // To first order, Σ wᵢⱼrᵢⱼ changes by the sum over the rows of a quadratic form, whose diagonal
    // allows for each column's own norm.
    let mut form = weights.clone();
    for j in 0..n {
        form[(j, j)] = -weights.col(j).squared_norm_l2();
    }
    let weighted = product(whitened.as_ref(), form.as_ref(), par);
    let squared_term = |row: usize| (weighted.row(row) * whitened.row(row).transpose()).powi(2);
    let variance: f64 = (0..whitened.nrows()).map(squared_term).sum();
    let lost = frame.serial_inflation(ridge) / frame.serial_inflation(whitened) - 1.0;

    let change = hermitian_product(ridge.transpose(), ridge.as_ref(), par) - &correlation;
    let rise = inner_product(&weights, &change);
    let attenuation = rise / unit(weights.squared_norm_l2());
    lost > 0.0
        && attenuation * frame.design.freedom().sqrt() > COARSE_BIAS
        && rise > DETECTION_Z * (variance * lost).sqrt()
        && !is_directed(frame, whitened, &weights, par)
}

/// Whether the lag-one correlations `Γ` of the `whitened` rows are more lopsided than noise would
/// make them.
///
/// Noise makes `Γ` a multiple of the `correlations` at lag 0. An effect in one direction gives its
/// antisymmetric part as great a sum of squares as its symmetric one.
fn is_directed(frame: &Frame, whitened: &Mat<f64>, correlations: &Mat<f64>, par: Par) -> bool {
    let n = whitened.ncols();
    let pairs = &frame.pairs[0];
    let later = Mat::from_fn(pairs.len(), n, |at, j| whitened[(pairs[at].0, j)]);
    let earlier = Mat::from_fn(pairs.len(), n, |at, j| whitened[(pairs[at].1, j)]);
    let lagged = product(later.transpose(), earlier.as_ref(), par);
    let squares = correlations.squared_norm_l2();
    let like_noise = inner_product(&lagged, correlations).powi(2) / unit(squares);

    let antisymmetric = 0.25 * (&lagged - lagged.transpose()).squared_norm_l2();
    let n = n as f64;
    let by_chance = 0.5 * (n * n - n - squares) + DETECTION_Z * (n + squares);
    antisymmetric - by_chance / frame.design.freedom() > 0.5 * like_noise
}

fn inner_product(a: &Mat<f64>, b: &Mat<f64>) -> f64 {
    splitting::Vector::dot(a, b)
}
