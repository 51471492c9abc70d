//! A symmetric matrix of weights, which may be infinite.

use faer::Mat;

use super::version::finite;
use crate::control::{Error, same_size};

/// The rows of the lower triangle.
pub(super) type Weights = Vec<Vec<Option<f64>>>;

pub(super) fn save_weights(weights: &Mat<f64>) -> Weights {
    (0..weights.nrows())
        .map(|i| (0..=i).map(|j| finite(weights[(i, j)])).collect())
        .collect()
}

pub(super) fn load_weights(rows: &Weights) -> Result<Mat<f64>, Error> {
    for (row, length) in rows.iter().zip(1..) {
        same_size("a row of the weights' lower triangle", length, row.len())?;
    }
    Ok(Mat::from_fn(rows.len(), rows.len(), |i, j| {
        rows[i.max(j)][i.min(j)].unwrap_or(f64::INFINITY)
    }))
}
