//! Limits on a column's cells, about what the rest of their row predicts.

use faer::Mat;

use crate::numeric::map_jobs;
use crate::numeric::simd::combine_columns;

/// A regression of one centred column on some others, and the largest residual that is allowed.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Fence {
    pub(crate) column: usize,
    pub(crate) partners: Vec<usize>,
    pub(crate) slopes: Vec<f64>,
    pub(crate) radius: f64,
}

impl Fence {
    /// The column's prediction in each row of `filled`, which has 0 for a gap.
    pub(crate) fn predictions(&self, filled: &Mat<f64>) -> Vec<f64> {
        let mut predictions = vec![0.0; filled.nrows()];
        combine_columns(&mut predictions, filled, &self.partners, &self.slopes);
        predictions
    }
}

/// The centred `values`, with 0 for each gap.
pub(crate) fn filled(values: &Mat<f64>) -> Mat<f64> {
    values.map(|&value| if value.is_nan() { 0.0 } else { value })
}

/// Moves each cell that lies beyond its fence onto it. Gives the column of each such cell.
pub(crate) fn confine(values: &mut Mat<f64>, fences: &[Fence], par: faer::Par) -> Vec<usize> {
    let before = filled(values);
    let corrections = map_jobs(fences.len(), par, &|at| {
        let fence = &fences[at];
        let column = values.col_as_slice(fence.column);
        let mut cells = Vec::new();
        for (row, predicted) in fence.predictions(&before).into_iter().enumerate() {
            let residual = column[row] - predicted;
            if residual.abs() > fence.radius {
                cells.push((row, predicted + fence.radius.copysign(residual)));
            }
        }
        cells
    });

    let mut changed = Vec::new();
    for (fence, cells) in fences.iter().zip(corrections) {
        for (row, value) in cells {
            changed.push(fence.column);
            values[(row, fence.column)] = value;
        }
    }
    changed
}
