use covest::faer::{Mat, Side, mat};
use covest::{Data, Diagnostic, Error, Model, NoMinimizer, Options, Remedy, Solver};

use crate::support::*;

/// The correlations of a chain, each moved by chance.
fn indefinite(n: usize, seed: u64) -> Mat<f64> {
    let errors = normal::<f64>(n, n, seed);
    let matrix = Mat::from_fn(n, n, |i, j| match i.abs_diff(j) {
        0 => 1.0,
        apart => {
            (0.7_f64.powi(apart as i32) + 0.3 * errors[(i.max(j), i.min(j))]).clamp(-0.95, 0.95)
        }
    });
    assert!(eigenvalues(&matrix)[0] < -0.05);
    matrix
}

fn given(matrix: &Mat<f64>) -> Data {
    Data::from_covariance(matrix.as_ref()).unwrap()
}

/// With a unit weight on every entry that is not fixed.
fn by_dual_ascent(matrix: &Mat<f64>, is_fixed: impl Fn(usize, usize) -> bool) -> Mat<f64> {
    dual_ascent(matrix, |i, j, x| {
        if i == j || is_fixed(i, j) {
            x - matrix[(i, j)]
        } else {
            0.0
        }
    })
}

#[test]
fn the_nearest_correlation_matrix_matches_near_pd() {
    let s = mat![[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]];
    let expected = mat![
        [1.0, 0.7606899, 0.1572981],
        [0.7606899, 1.0, 0.7606899],
        [0.1572981, 0.7606899, 1.0]
    ];
    for solver in [Solver::Auto, Solver::Paper] {
        let nearest = converged(
            &Model::nearest().options(tight(solver)),
            &Data::from_covariance(s.as_ref()).unwrap(),
        )
        .covariance()
        .unwrap();
        assert_close(&nearest, &expected, 1e-7);
        assert!((0..3).all(|i| nearest[(i, i)] == 1.0) && eigenvalues(&nearest)[0] > -1e-15);
    }
}

#[test]
fn a_valid_singular_matrix_is_its_own_nearest() {
    let s = covariance(&normal::<f64>(4, 12, 4));
    let estimate = converged(
        &Model::nearest(),
        &Data::from_covariance(s.as_ref()).unwrap(),
    );
    assert_close(&estimate.covariance().unwrap(), &s, 1e-13);
    assert_eq!(estimate.iterations(), 0);
}

#[test]
fn a_singular_matrix_that_was_rounded_converges() {
    let s = covariance(&chain::<f64>(10, 16, 0.5, 1));
    for digits in [1e2, 1e4, 1e6] {
        let rounded = Mat::from_fn(16, 16, |i, j| {
            (digits * s[(i, j)] / (s[(i, i)] * s[(j, j)]).sqrt()).round() / digits
        });
        let found = converged(&Model::nearest(), &given(&rounded))
            .covariance()
            .unwrap();
        assert!((found - by_dual_ascent(&rounded, |_, _| false)).norm_max() < 1e-5);
    }
}

#[test]
fn a_zero_variance_gets_a_zero_row_and_column() {
    let rest = indefinite(6, 2);
    let beside = |inner: &Mat<f64>, edge: f64| {
        Mat::from_fn(7, 7, |i, j| match (i, j) {
            (6, 6) => 0.0,
            (6, _) | (_, 6) => edge,
            _ => inner[(i, j)],
        })
    };
    let found = converged(&Model::nearest(), &given(&beside(&rest, 0.3)))
        .covariance()
        .unwrap();
    assert_close(
        &found,
        &beside(&by_dual_ascent(&rest, |_, _| false), 0.0),
        1e-5,
    );
    assert_eq!(found.row(6).norm_max(), 0.0);
}

#[test]
fn a_least_eigenvalue_is_kept_or_refused() {
    let matrix = indefinite(8, 3);
    for floor in [1e-8, 0.2] {
        let model = Model::nearest().min_eigenvalue(floor).unwrap();
        let found = converged(&model, &given(&matrix)).covariance().unwrap();
        let lift = diagonal::<f64>(8, |_| floor);
        assert_close(
            &found,
            &(by_dual_ascent(&(&matrix - &lift), |_, _| false) + lift),
            1e-5,
        );
        assert!(found.llt(Side::Lower).is_ok() && eigenvalues(&found)[0] > 0.9999 * floor);
    }
    let refused = Model::nearest()
        .min_eigenvalue(1.5)
        .unwrap()
        .fit(&given(&matrix))
        .unwrap_err();
    assert!(matches!(
        refused,
        Error::NoMinimizer(NoMinimizer::Infeasible { .. })
    ));
    assert!(Model::precision(0.1).unwrap().min_eigenvalue(0.1).is_err());
}

#[test]
fn weights_pull_entries_and_infinite_ones_fix_them() {
    let matrix = indefinite(8, 4);
    let weight = |i: usize, j: usize| {
        if i + j == 1 {
            f64::INFINITY
        } else {
            1.0 + ((i + j) % 4) as f64
        }
    };
    let model = Model::nearest()
        .distance_weights(Mat::from_fn(8, 8, weight).as_ref())
        .unwrap();
    let found = converged(&model, &given(&matrix)).covariance().unwrap();
    let expected = dual_ascent(&matrix, |i, j, x| {
        (x - matrix[(i, j)])
            * if i == j {
                1.0
            } else {
                1.0 - weight(i, j).recip()
            }
    });
    assert_close(&found, &expected, 1e-5);
    assert!(found[(0, 1)] == matrix[(0, 1)] && eigenvalues(&found)[0] > -1e-12);
}

#[test]
fn fixed_entries_at_odds_are_named() {
    let mut matrix = Mat::identity(5, 5);
    let triangle = mat![[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]];
    matrix.submatrix_mut(1, 1, 3, 3).copy_from(triangle);
    let weights = Mat::from_fn(5, 5, |i, j| {
        if matrix[(i, j)] == 0.0 {
            1.0
        } else {
            f64::INFINITY
        }
    });
    let refused = Model::nearest()
        .distance_weights(weights.as_ref())
        .unwrap()
        .fit(&given(&matrix));
    let named: Vec<usize> = Diagnostic::from(refused.unwrap_err())
        .variables()
        .iter()
        .map(|variable| variable.index)
        .collect();
    assert_eq!(named, [1, 2, 3]);
}

#[test]
fn a_stall_does_not_advise_a_penalty() {
    let model = Model::nearest().options(Options::new().tol(1e-30).unwrap());
    let estimate = model.fit(&given(&indefinite(10, 5))).unwrap();
    let [stalled] = &estimate.diagnostics()[..] else {
        panic!("{:?}", estimate.diagnostics())
    };
    assert!(matches!(stalled.remedies(), [Remedy::Raise(setting)] if setting.name() == "tol"));
}
