//! How much of each variable's variance the others explain.
//!
//! Under the precision matrix `C`, variable `i` has the variance `(C⁻¹)ᵢᵢ`, and given all the
//! others the variance `1/Cᵢᵢ`. So its squared multiple correlation is
//!
//! ```text
//! R²ᵢ = 1 − 1/(Cᵢᵢ·(C⁻¹)ᵢᵢ)
//! ```
//!
//! It runs on one thread, so a caller may keep the result behind a lock within a thread pool.

use faer::{Mat, Par};

use super::estimate::Estimate;
use super::solution::Solution;
use crate::numeric::{Cholesky, Scalar};

impl<T: Scalar> Estimate<T> {
    pub(crate) fn squared_multiple_correlations(&self) -> Vec<Option<f64>> {
        let mut shares = vec![None; self.units.len()];
        for block in &self.blocks {
            let inverse = inverse_diagonal(&block.solution).unwrap_or_default();
            for (i, of_inverse) in inverse.into_iter().enumerate() {
                // The formula is the same if the estimated matrix is `C⁻¹`.
                let inflation = block.solution.at(i, i).re() * of_inverse;
                shares[block.variables[i]] = Some((1.0 - inflation.recip()).max(0.0));
            }
        }
        shares
    }
}

/// The diagonal of the inverse of the estimated matrix, unless that is singular.
fn inverse_diagonal<T: Scalar>(solution: &Solution<T>) -> Option<Vec<f64>> {
    let diagonal = |matrix: &Mat<T>| (0..matrix.nrows()).map(|i| matrix[(i, i)].re()).collect();
    Some(match solution {
        Solution::Precision { covariance, .. } => diagonal(covariance),
        Solution::Factored { precision, factor } => {
            let inverse = factor.on_pattern(&factor.selected_inverse(&Par::Seq)?);
            let entry = |i| Some(inverse[precision.pattern.position(i, i)?]);
            (0..precision.size()).map(entry).collect::<Option<_>>()?
        }
        Solution::SparseMinusLowRank { precision, .. } => {
            diagonal(&Cholesky::new(precision.0.clone(), Par::Seq)?.into_inverse())
        }
        Solution::Covariance { .. } => diagonal(&solution.precision().ok()?.0),
    })
}
