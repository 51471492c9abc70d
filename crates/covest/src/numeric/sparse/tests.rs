//! Each sparse operation against dense algebra.

use std::sync::Arc;

use faer::{Mat, Par};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Elimination, Factor, Pattern, Symmetric};
use crate::numeric::Cholesky;

/// Diagonally dominant, with about `degree` entries in a column.
fn random(n: usize, degree: usize, rng: &mut ChaCha8Rng) -> Symmetric {
    let mut entries: Vec<_> = (0..n).map(|i| (i, i, 0.1)).collect();
    for _ in 0..n * degree / 2 {
        let i = rng.random_range(0..n);
        let j = rng.random_range(0..n);
        let value = rng.random_range(-1.0..1.0_f64);
        entries.extend([(i, j, value), (i, i, value.abs()), (j, j, value.abs())]);
    }
    Symmetric::from_entries(n, &entries)
}

#[test]
fn the_factor_gives_the_determinant_the_inverse_and_its_derivative() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    // The last has a supernode that is cut into panels.
    for (n, degree) in [
        (1, 0),
        (2, 2),
        (7, 0),
        (40, 1),
        (130, 2),
        (200, 5),
        (420, 24),
    ] {
        let matrix = random(n, degree, &mut rng);
        let monitor = &Par::rayon(2);
        let elimination = Arc::new(Elimination::new(&matrix.pattern, u64::MAX).unwrap());
        let factor = Factor::new(&elimination, &matrix.values, monitor).unwrap();
        let dense = Cholesky::new(matrix.to_dense(), Par::Seq).unwrap();
        assert!((factor.log_det() - dense.log_det()).abs() < 1e-10);
        let inverse = dense.into_inverse();
        let selected = factor.selected_inverse(monitor).unwrap();
        let assert_on = |pattern: &Pattern, found: &[f64], expected: &Mat<f64>| {
            let errors = pattern
                .places()
                .map(|at| expected[at])
                .zip(found)
                .map(|(a, b)| (a - b).abs());
            assert!(
                errors.fold(0.0, f64::max) <= 1e-12 * expected.norm_max(),
                "size {n}"
            );
        };
        assert_on(&matrix.pattern, &factor.on_pattern(&selected), &inverse);
        assert!((factor.dense_inverse(*monitor) - &inverse).norm_max() < 1e-11);
        let (other, _) = factor
            .inverse_on(
                Pattern::new(n, |i, j| (i + j) % 3 == 0).into(),
                monitor,
                &|_| (),
            )
            .unwrap();
        assert_on(&other.pattern, &other.values, &inverse);

        let delta = Symmetric::from_fn(Arc::clone(&matrix.pattern), |i, j| {
            ((i * i + 3 * j) as f64).cos()
        });
        let mut out = vec![0.0; delta.values.len()];
        factor
            .sandwich(&selected, &delta.values, &mut out, monitor)
            .unwrap();
        assert_on(
            &matrix.pattern,
            &out,
            &(&inverse * delta.to_dense() * &inverse),
        );
        matrix.sandwich(&delta.values, &mut out);
        assert_on(
            &matrix.pattern,
            &out,
            &(matrix.to_dense() * delta.to_dense() * matrix.to_dense()),
        );
    }
}

#[test]
fn an_indefinite_matrix_and_too_much_fill_are_refused() {
    let matrix = Symmetric::from_entries(2, &[(0, 0, 1.0), (1, 1, 1.0), (1, 0, 1.5)]);
    let elimination = Arc::new(Elimination::new(&matrix.pattern, u64::MAX).unwrap());
    assert!(Factor::new(&elimination, &matrix.values, &Par::Seq).is_none());
    let filled = random(300, 8, &mut ChaCha8Rng::seed_from_u64(2));
    assert!(Elimination::new(&filled.pattern, 3_000).is_err_and(|entries| entries > 3_000));
}
