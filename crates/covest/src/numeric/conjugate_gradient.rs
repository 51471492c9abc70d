//! The preconditioned conjugate gradient method for `Ax = b`, with `A` symmetric (Nocedal and
//! Wright, 2006, Algorithm 5.3).
//!
//! With the residual `r = b − Ax`, and `M` the preconditioner, each step is
//!
//! ```text
//! z = M⁻¹r        p ← z + (rᵀz / previous rᵀz)·p
//! α = rᵀz / pᵀAp  x ← x + αp        r ← r − αAp
//! ```

use splitting::Vector;

/// The matrix `A`, its preconditioner, and the accuracy that is wanted.
pub(crate) trait LinearSystem {
    /// `out ← A·vector`. Gives `None` if the work was interrupted.
    fn multiply(&mut self, vector: &[f64], out: &mut [f64]) -> Option<()>;

    /// `out ← M⁻¹·residual`.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]);

    /// Whether this residual is small enough. `squared_norm` is `rᵀM⁻¹r`.
    fn is_solved(&mut self, residual: &[f64], squared_norm: f64) -> bool;
}

/// Why the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Termination {
    Solved,
    StepLimit,
    /// A direction had `pᵀAp ≤ 0`, so `A` is not positive definite.
    NegativeCurvature,
    Interrupted,
}

/// Improves `solution`, whose `residual` is given and is kept up to date.
pub(crate) fn solve(
    system: &mut dyn LinearSystem,
    solution: &mut Vec<f64>,
    residual: &mut Vec<f64>,
    max_steps: usize,
) -> Termination {
    let mut direction = vec![0.0; residual.len()];
    let mut preconditioned = vec![0.0; residual.len()];
    let mut product = vec![0.0; residual.len()];
    let mut previous_squared_norm = f64::INFINITY;

    for _ in 0..max_steps {
        system.precondition(residual, &mut preconditioned);
        let squared_norm = residual.dot(&preconditioned);
        if system.is_solved(residual, squared_norm) {
            return Termination::Solved;
        }

        direction.combine(squared_norm / previous_squared_norm, 1.0, &preconditioned);
        if system.multiply(&direction, &mut product).is_none() {
            return Termination::Interrupted;
        }
        let length = squared_norm / direction.dot(&product);
        if !(length > 0.0 && length.is_finite()) {
            return Termination::NegativeCurvature;
        }

        solution.combine(1.0, length, &direction);
        residual.combine(1.0, -length, &product);
        previous_squared_norm = squared_norm;
    }
    Termination::StepLimit
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Par};

    use super::{LinearSystem, Termination, solve};
    use crate::numeric::Cholesky;

    /// With Jacobi's preconditioner.
    impl LinearSystem for Mat<f64> {
        fn multiply(&mut self, vector: &[f64], out: &mut [f64]) -> Option<()> {
            for (out, row) in out.iter_mut().zip(self.row_iter()) {
                *out = row.iter().zip(vector).map(|(a, b)| a * b).sum();
            }
            Some(())
        }

        fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
            for (i, out) in out.iter_mut().enumerate() {
                *out = residual[i] / self[(i, i)];
            }
        }

        fn is_solved(&mut self, _: &[f64], squared_norm: f64) -> bool {
            squared_norm < 1e-24
        }
    }

    #[test]
    fn it_matches_cholesky_within_as_many_steps_as_unknowns() {
        let mut matrix = Mat::from_fn(6, 6, |i, j| {
            0.6_f64.powi(i.abs_diff(j) as i32) * ((i + 1) * (j + 1)) as f64
        });
        let mut residual = vec![1.0, -2.0, 0.5, 3.0, 0.0, 1.0];
        let mut expected = residual.clone();
        Cholesky::new(matrix.clone(), Par::Seq)
            .unwrap()
            .solve(&mut expected);

        let mut solution = vec![0.0; 6];
        assert_eq!(
            solve(&mut matrix, &mut solution, &mut residual, 7),
            Termination::Solved
        );
        assert!(
            solution
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 1e-10)
        );
    }

    #[test]
    fn an_indefinite_matrix_is_reported() {
        let mut matrix = faer::mat![[1.0, 2.0], [2.0, 1.0]];
        let termination = solve(&mut matrix, &mut vec![0.0; 2], &mut vec![1.0, -1.0], 5);
        assert_eq!(termination, Termination::NegativeCurvature);
    }
}
