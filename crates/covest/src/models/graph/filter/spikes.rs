//! Outliers in single cells of a time series.
//!
//! A spike in a series that moves slowly is not extreme in its column, but spoils its own
//! innovation and the next ones, and weakens the slopes. For the filter `f = (1, −φ)` and the
//! innovations `e`, the likeliest size of a spike at `t` is
//!
//! ```text
//! Σₖ fₖ·e(t + k) / ‖f‖²
//! ```
//!
//! It is taken off where it is significant, and explains more than one large innovation would
//! (Chang, Tiao and Chen, 1988). So a jump that lasts is left as it is.

use faer::Mat;

use super::frame::Frame;
use super::own::Autoregression;
use crate::models::graph::constants::SPIKE_MARGIN;

/// Takes the spikes off these `columns` of `values`, and lists those that had any. The
/// `innovations` are on the rows of the `frame`.
pub(super) fn remove(
    values: &mut Mat<f64>,
    columns: &[usize],
    frame: &Frame,
    fits: &[Autoregression],
    innovations: &Mat<f64>,
) -> Vec<usize> {
    // The largest of so many normal values seldom reaches this.
    let cells = (innovations.nrows() * innovations.ncols()) as f64;
    let least_z = (2.0 * cells.ln()).sqrt() + SPIKE_MARGIN;
    let mut changed = Vec::new();
    for &j in columns {
        let spikes = spikes(frame, &fits[j], innovations.col_as_slice(j), least_z);
        if !spikes.is_empty() {
            changed.push(j);
        }
        for (at, size) in spikes {
            values[(frame.rows()[at], j)] -= size;
        }
    }
    changed
}

/// The position and the size of each spike.
fn spikes(
    frame: &Frame,
    fit: &Autoregression,
    innovations: &[f64],
    least_z: f64,
) -> Vec<(usize, f64)> {
    let mut sums = innovations.to_vec();
    let mut norms = vec![1.0; sums.len()];
    for (slope, pairs) in fit.slopes.iter().zip(&frame.pairs) {
        for &(later, at) in pairs.iter().filter(|pair| !innovations[pair.0].is_nan()) {
            sums[at] -= slope * innovations[later];
            norms[at] += slope * slope;
        }
    }
    let sizes: Vec<f64> = (sums.iter().zip(&norms))
        .map(|(sum, norm)| sum.abs() / norm.sqrt())
        .collect();

    // A spike makes its neighbours look like smaller ones.
    let mut rivals: Vec<f64> = innovations.iter().map(|value| value.abs()).collect();
    for &(later, earlier) in frame.pairs.iter().take(fit.slopes.len()).flatten() {
        rivals[earlier] = rivals[earlier]
            .max(sizes[later])
            .max(innovations[later].abs());
        rivals[later] = rivals[later].max(sizes[earlier]);
    }
    let limit = least_z * robust_sd(innovations);
    (0..sums.len())
        .filter(|&at| limit > 0.0 && sizes[at] > limit.max(rivals[at]))
        .map(|at| (at, sums[at] / norms[at]))
        .collect()
}

/// The median size of the known values, over that of a standard normal variable.
fn robust_sd(column: &[f64]) -> f64 {
    let known = column.iter().filter(|value| !value.is_nan());
    let mut sizes: Vec<f64> = known.map(|value| value.abs()).collect();
    let middle = sizes.len() / 2;
    if sizes.is_empty() {
        return 0.0;
    }
    *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 / 0.6745
}
