//! Turns an iterate into a matrix that is both sparse and semidefinite, and bounds its distance from the minimum.

use faer::{Mat, Par};
use splitting::{State, Vector};

use super::problem::Problem;
use crate::control::Error;
use crate::data::Posed;
use crate::engine::Measure;
use crate::numeric::{Scalar, is_definite, smallest_eigenvalue, symmetric_max, symmetric_sum};

/// A feasible matrix, measured.
pub(super) struct Candidate<T> {
    pub(super) matrix: Posed<T>,
    /// That of `Y ⪰ 0`.
    pub(super) multiplier: Posed<T>,
    pub(super) measure: Measure,
}

pub(super) fn from_gap(gap: f64, objective: f64) -> Measure {
    let optimality = if gap == 0.0 { 0.0 } else { gap / objective };
    Measure { objective, deviance: None, optimality, duality_gap: Some(gap) }
}

impl<T: Scalar> Problem<'_, T> {
    /// The candidate that ignores `Y ⪰ 0`, made feasible. It is exact if it was so already.
    pub(super) fn thresholded(&self, par: Par) -> Result<Candidate<T>, Error> {
        let n = self.target.nrows();
        let multiplier = Mat::zeros(n, n);
        Ok(self.with_gap(make_semidefinite(self.relaxed(&multiplier), par)?, multiplier))
    }

    pub(super) fn certify(&self, state: &State<Mat<T>>, par: Par) -> Result<Candidate<T>, Error> {
        let (spectral, step) = (state.first(), state.step());
        let n = spectral.nrows();
        let matrix = make_semidefinite(state.second().clone(), par)?;
        // What the spectral prox cut off. It is semidefinite by construction, and so a feasible dual point.
        let multiplier = Mat::from_fn(n, n, |i, j| {
            spectral[(i, j)]
                - self.shifted_target(i, j)
                - (state.governing()[(i, j)] - spectral[(i, j)]) / step
        });
        let Some(custom) = self.custom else { return Ok(self.with_gap(matrix, multiplier)) };
        // A user's constraints need not survive the repair, so there may be no feasible point to take a gap at.
        let sparse = state.second();
        let optimality = symmetric_max(n, |i, j| {
            let (moved, apart) = (matrix[(i, j)] - spectral[(i, j)], spectral[(i, j)] - sparse[(i, j)]);
            moved.modulus().max((moved + apart / step).modulus()) / (self.spread[i] * self.spread[j])
        });
        let objective = Some(self.objective(&matrix))
            .filter(|value| value.is_finite())
            .unwrap_or_else(|| self.objective(sparse));
        let objective = objective + custom.spectral_value(&matrix, spectral)?;
        let measure = Measure { objective, optimality, ..Measure::UNKNOWN };
        Ok(Candidate { matrix: Posed(matrix), multiplier: Posed(multiplier), measure })
    }

    /// The gap is `⟨Z, Y⟩`, plus how much the Lagrangian at `Y` exceeds its minimum. Summing that entry by entry keeps
    /// the two large objectives from cancelling.
    fn with_gap(&self, matrix: Mat<T>, multiplier: Mat<T>) -> Candidate<T> {
        let excess = symmetric_sum(matrix.nrows(), |i, j| {
            let (entry, best) = (matrix[(i, j)], self.relaxed_entry(i, j, multiplier[(i, j)]));
            let pulled = self.shifted_target(i, j) + multiplier[(i, j)];
            (entry - best).inner((entry + best) * 0.5 - pulled)
                + (self.entry_value(i, j, entry) - self.entry_value(i, j, best))
        });
        let gap = excess + multiplier.dot(&matrix);
        let gap = if gap <= 4.0 * f64::EPSILON * self.target.dot(&self.target) { 0.0 } else { gap };
        Candidate {
            measure: from_gap(gap, self.objective(&matrix)),
            matrix: Posed(matrix),
            multiplier: Posed(multiplier),
        }
    }
}

/// Adds the least multiple of the identity that makes the matrix semidefinite, and then scales its rows and columns
/// back to the diagonal it had. Zeros stay zeros.
fn make_semidefinite<T: Scalar>(mut matrix: Mat<T>, par: Par) -> Result<Mat<T>, Error> {
    if is_definite(&matrix, 0.0, par) {
        return Ok(matrix);
    }
    let n = matrix.nrows();
    let diagonal: Vec<f64> = (0..n).map(|i| matrix[(i, i)].re().max(0.0)).collect();
    let shrink = |matrix: &Mat<T>, shift: f64| {
        let kept: Vec<f64> =
            diagonal.iter().map(|&d| if d == 0.0 { 0.0 } else { (d / (d + shift)).sqrt() }).collect();
        // Adding 0 turns a negative zero into a plain one.
        Mat::from_fn(n, n, |i, j| {
            if i == j { T::from(diagonal[i]) } else { matrix[(i, j)] * (kept[i] * kept[j]) + T::from(0.0) }
        })
    };
    matrix = shrink(&matrix, 0.0);
    Ok(shrink(&matrix, (-smallest_eigenvalue(&matrix, par)?).max(0.0)))
}
