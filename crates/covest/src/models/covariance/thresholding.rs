//! Cross-validation of the covariance model without its constraint, where the estimate is the
//! soft-thresholded sample covariance (Rothman, Levina and Zhu, 2009).
//!
//! A whole grid then costs less than one eigendecomposition. The constraint moves the best penalty
//! little, so this is where the search for it starts.

use crate::data::{Data, unit};
use crate::engine::Instance;
use crate::numeric::{Scalar, clip, lower_triangle};

/// The squared Frobenius error on `test` at each of the `penalties`, up to a constant.
/// `train` has a penalty of 1. Gives `None` unless both sets of correlations are stored.
pub(super) fn losses<T: Scalar>(
    train: &Instance<'_, T>,
    test: &Data<T>,
    penalties: &[f64],
) -> Option<Vec<f64>> {
    let fitted = train.data.correlation.stored()?;
    let held_out = test.correlation.stored()?;
    let spread = &train.spread;
    let test_spread: Vec<f64> = (0..spread.len())
        .map(|i| spread[i] * test.sd[i] / unit(train.data.sd[i]))
        .collect();

    let mut losses = vec![0.0; penalties.len()];
    for (i, j) in lower_triangle(spread.len()) {
        let weight = train.posed_penalty(i, j);
        if weight == 0.0 || weight.is_infinite() {
            continue;
        }
        let entry = fitted[(i, j)] * (spread[i] * spread[j]);
        let difference = entry - held_out[(i, j)] * (test_spread[i] * test_spread[j]);
        let multiplicity = if i == j { 1.0 } else { 2.0 };
        for (loss, l1) in losses.iter_mut().zip(penalties) {
            let error = difference - clip(entry, l1 * weight);
            *loss += multiplicity * error.inner(error);
        }
    }
    Some(losses)
}
