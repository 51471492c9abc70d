//! Turns an iterate into a matrix that is both sparse and semidefinite, and measures it.
//!
//! The KKT conditions are that some multiplier `Z ⪰ 0` has `ZY = 0`, and that `Y` minimises the
//! Lagrangian at `Z`. The spectral prox gives a pair `Y₊, Z` that is complementary exactly. So the
//! residual is the larger of `|Y − Y₊|` and `|Y − argmin Lagrangian|`, entry by entry, relative to
//! `√(SᵢᵢSⱼⱼ)`. A duality gap alone would see only the largest variables.

use faer::{Mat, Par};
use splitting::{State, Vector};

use super::problem::Problem;
use super::scaled::ScaledMatrix;
use crate::control::{Error, Run};
use crate::data::{Posed, Spread};
use crate::engine::Measure;
use crate::numeric::{
    Cholesky, Scalar, is_definite, plus_diagonal, smallest_eigenvalue, symmetric_max, symmetric_sum,
};

/// A feasible matrix, measured.
pub(in crate::models) struct Candidate<T> {
    pub(in crate::models) matrix: Posed<T>,
    /// The Lagrange multiplier of `Y ⪰ 0`.
    pub(in crate::models) multiplier: Posed<T>,
    pub(in crate::models) measure: Measure,
}

impl<T: Scalar> Problem<'_, T> {
    /// The minimiser without the constraint `Y ⪰ 0`, made feasible. If it was feasible already, it
    /// is the solution. Gives `None` if it is far from that, unless the run is over.
    pub(in crate::models) fn thresholded(
        &self,
        run: &Run<'_>,
    ) -> Result<Option<Candidate<T>>, Error> {
        let n = self.target.nrows();
        let multiplier = Mat::zeros(n, n);
        let matrix = self.lagrangian_minimizer(&multiplier);
        let raised = plus_diagonal(matrix.clone(), |i| run.tol * self.spread[i].powi(2));
        if run.exhausted().is_none() && Cholesky::new(raised, run.par).is_none() {
            return Ok(None);
        }
        let matrix = make_semidefinite(matrix, &self.spread, run.par)?;
        Ok(Some(self.measure(matrix.clone(), &matrix, multiplier)))
    }

    /// Measures the sparse iterate of the splitting.
    pub(super) fn certify(
        &self,
        state: &State<ScaledMatrix<'_, T>>,
        par: Par,
    ) -> Result<Candidate<T>, Error> {
        let spectral = &state.first().matrix;
        let step = state.step();
        let n = spectral.nrows();
        let matrix = make_semidefinite(state.second().matrix.clone(), &self.spread, par)?;
        // The multiplier is the negative part that the spectral prox cut off. It is semidefinite by
        // construction, and so a feasible dual point.
        let multiplier = Mat::from_fn(n, n, |i, j| {
            spectral[(i, j)]
                - self.shifted_target(i, j)
                - (state.governing().matrix[(i, j)] - spectral[(i, j)]) / step
        });
        let Some(custom) = self.custom else {
            return Ok(self.measure(matrix, spectral, multiplier));
        };

        // Making the matrix semidefinite may break a user's constraints, so there may be no
        // feasible point, and no duality gap.
        let sparse = &state.second().matrix;
        let optimality = symmetric_max(n, |i, j| {
            let from_spectral = matrix[(i, j)] - spectral[(i, j)];
            let distance = spectral[(i, j)] - sparse[(i, j)];
            from_spectral
                .modulus()
                .max((from_spectral + distance / step).modulus())
                / (self.spread[i] * self.spread[j])
        });
        let mut objective = self.objective(&matrix);
        if !objective.is_finite() {
            objective = self.objective(sparse);
        }
        objective += custom.spectral_value(&matrix, spectral)?;
        let measure = Measure {
            objective,
            optimality,
            ..Measure::UNKNOWN
        };
        Ok(Candidate {
            matrix: Posed(matrix),
            multiplier: Posed(multiplier),
            measure,
        })
    }

    /// Measures a feasible `matrix`, given the complementary pair `spectral` and `multiplier`.
    pub(in crate::models) fn measure(
        &self,
        matrix: Mat<T>,
        spectral: &Mat<T>,
        multiplier: Mat<T>,
    ) -> Candidate<T> {
        let minimizer = self.lagrangian_minimizer(&multiplier);
        let optimality = symmetric_max(matrix.nrows(), |i, j| {
            let distance = |other: &Mat<T>| (matrix[(i, j)] - other[(i, j)]).modulus();
            distance(spectral).max(distance(&minimizer)) / (self.spread[i] * self.spread[j])
        });
        // The gap is ⟨Z, Y⟩, plus how much the Lagrangian at Y exceeds its minimum. Summing that
        // entry by entry keeps the two large objectives from cancelling.
        let excess = symmetric_sum(matrix.nrows(), |i, j| {
            let entry = matrix[(i, j)];
            let best = minimizer[(i, j)];
            let center = self.shifted_target(i, j) + multiplier[(i, j)];
            (entry - best).inner((entry + best) * 0.5 - center)
                + (self.entry_value(i, j, entry) - self.entry_value(i, j, best))
        });
        let duality_gap = Some((excess + multiplier.dot(&matrix)).max(0.0));
        let measure = Measure {
            objective: self.objective(&matrix),
            deviance: None,
            optimality,
            duality_gap,
        };
        Candidate {
            matrix: Posed(matrix),
            multiplier: Posed(multiplier),
            measure,
        }
    }
}

/// Adds the least share of each variable's variance that makes the matrix semidefinite, and then
/// scales its rows and columns back to the diagonal it had. Zeros stay zeros.
pub(in crate::models) fn make_semidefinite<T: Scalar>(
    matrix: Mat<T>,
    spread: &Spread,
    par: Par,
) -> Result<Mat<T>, Error> {
    if is_definite(&matrix, 0.0, par) {
        return Ok(matrix);
    }
    let diagonal: Vec<f64> = (0..matrix.nrows())
        .map(|i| matrix[(i, i)].re().max(0.0))
        .collect();
    let matrix = Posed(with_diagonal(&matrix, &diagonal, |i| diagonal[i]));
    let shift = (-smallest_eigenvalue(&spread.unpose_covariance(&matrix), par)?).max(0.0);
    Ok(with_diagonal(&matrix, &diagonal, |i| {
        diagonal[i] + shift * spread[i] * spread[i]
    }))
}

/// Scales the rows and columns of `matrix`, whose diagonal is taken to be `present`, so that it
/// gets `diagonal`.
pub(in crate::models) fn with_diagonal<T: Scalar>(
    matrix: &Mat<T>,
    diagonal: &[f64],
    present: impl Fn(usize) -> f64,
) -> Mat<T> {
    let scale = |(i, &wanted): (usize, &f64)| {
        if wanted > 0.0 && present(i) > 0.0 {
            (wanted / present(i)).sqrt()
        } else {
            0.0
        }
    };
    let scales: Vec<f64> = diagonal.iter().enumerate().map(scale).collect();
    // Adding 0 turns a negative zero into a plain one.
    Mat::from_fn(scales.len(), scales.len(), |i, j| {
        if i == j {
            T::from(diagonal[i])
        } else {
            matrix[(i, j)] * (scales[i] * scales[j]) + T::from(0.0)
        }
    })
}
