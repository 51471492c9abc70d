//! Turns an iterate into a matrix that is both sparse and semidefinite, and measures it.
//!
//! `Y` is optimal when some `Z ⪰ 0` has `ZY = 0` and `Y` minimises the Lagrangian at `Z`. An eigendecomposition gives a
//! pair that is complementary, so the measure is how far `Y` is from that pair's matrix and from the Lagrangian's
//! minimiser, entry by entry, relative to `√(SᵢᵢSⱼⱼ)`. A duality gap would see only the largest variables.

use faer::{Mat, Par};
use splitting::{State, Vector};

use super::graded::Graded;
use super::problem::Problem;
use crate::control::Error;
use crate::data::{Posed, Spread};
use crate::engine::Measure;
use crate::numeric::{Scalar, is_definite, smallest_eigenvalue, symmetric_max, symmetric_sum};

/// A feasible matrix, measured.
pub(in crate::models) struct Candidate<T> {
    pub(in crate::models) matrix: Posed<T>,
    /// That of `Y ⪰ 0`.
    pub(in crate::models) multiplier: Posed<T>,
    pub(in crate::models) measure: Measure,
}

impl<T: Scalar> Problem<'_, T> {
    /// The candidate that ignores `Y ⪰ 0`, made feasible. It is exact if it was so already.
    pub(in crate::models) fn thresholded(&self, par: Par) -> Result<Candidate<T>, Error> {
        let n = self.target.nrows();
        let multiplier = Mat::zeros(n, n);
        let matrix = make_semidefinite(self.relaxed(&multiplier), &self.spread, par)?;
        Ok(self.measure(matrix.clone(), &matrix, multiplier))
    }

    pub(super) fn certify(&self, state: &State<Graded<'_, T>>, par: Par) -> Result<Candidate<T>, Error> {
        let (spectral, step) = (&state.first().0, state.step());
        let n = spectral.nrows();
        let matrix = make_semidefinite(state.second().0.clone(), &self.spread, par)?;
        // What the spectral prox cut off. It is semidefinite by construction, and so a feasible dual point.
        let multiplier = Mat::from_fn(n, n, |i, j| {
            spectral[(i, j)]
                - self.shifted_target(i, j)
                - (state.governing().0[(i, j)] - spectral[(i, j)]) / step
        });
        let Some(custom) = self.custom else { return Ok(self.measure(matrix, spectral, multiplier)) };
        // A user's constraints need not survive the repair, so there may be no feasible point to take a gap at.
        let sparse = &state.second().0;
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

    /// Measures a feasible `matrix`, given a complementary pair.
    pub(in crate::models) fn measure(
        &self,
        matrix: Mat<T>,
        spectral: &Mat<T>,
        multiplier: Mat<T>,
    ) -> Candidate<T> {
        let relaxed = self.relaxed(&multiplier);
        let optimality = symmetric_max(matrix.nrows(), |i, j| {
            let apart = |other: &Mat<T>| (matrix[(i, j)] - other[(i, j)]).modulus();
            apart(spectral).max(apart(&relaxed)) / (self.spread[i] * self.spread[j])
        });
        // The gap is ⟨Z, Y⟩, plus how much the Lagrangian at Y exceeds its minimum. Summing that entry by entry keeps
        // the two large objectives from cancelling.
        let excess = symmetric_sum(matrix.nrows(), |i, j| {
            let (entry, best) = (matrix[(i, j)], relaxed[(i, j)]);
            let pulled = self.shifted_target(i, j) + multiplier[(i, j)];
            (entry - best).inner((entry + best) * 0.5 - pulled)
                + (self.entry_value(i, j, entry) - self.entry_value(i, j, best))
        });
        let duality_gap = Some((excess + multiplier.dot(&matrix)).max(0.0));
        let measure = Measure { objective: self.objective(&matrix), deviance: None, optimality, duality_gap };
        Candidate { matrix: Posed(matrix), multiplier: Posed(multiplier), measure }
    }
}

/// Adds the least share of each variable's variance that makes the matrix semidefinite, and then scales its rows and
/// columns back to the diagonal it had. Zeros stay zeros.
pub(in crate::models) fn make_semidefinite<T: Scalar>(
    matrix: Mat<T>,
    spread: &Spread,
    par: Par,
) -> Result<Mat<T>, Error> {
    if is_definite(&matrix, 0.0, par) {
        return Ok(matrix);
    }
    let diagonal: Vec<f64> = (0..matrix.nrows()).map(|i| matrix[(i, i)].re().max(0.0)).collect();
    let matrix = Posed(with_diagonal(&matrix, &diagonal, |i| diagonal[i]));
    let shift = (-smallest_eigenvalue(&spread.unpose_covariance(&matrix), par)?).max(0.0);
    Ok(with_diagonal(&matrix, &diagonal, |i| diagonal[i] + shift * spread[i] * spread[i]))
}

/// Takes the matrix to have the diagonal `present`, and scales its rows and columns to `diagonal`.
pub(in crate::models) fn with_diagonal<T: Scalar>(
    matrix: &Mat<T>,
    diagonal: &[f64],
    present: impl Fn(usize) -> f64,
) -> Mat<T> {
    let kept = |(i, &wanted): (usize, &f64)| {
        if wanted > 0.0 && present(i) > 0.0 { (wanted / present(i)).sqrt() } else { 0.0 }
    };
    let kept: Vec<f64> = diagonal.iter().enumerate().map(kept).collect();
    // Adding 0 turns a negative zero into a plain one.
    Mat::from_fn(kept.len(), kept.len(), |i, j| {
        if i == j { T::from(diagonal[i]) } else { matrix[(i, j)] * (kept[i] * kept[j]) + T::from(0.0) }
    })
}
