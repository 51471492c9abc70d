//! Problem (1), checked against its optimality conditions.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use splitting::entrywise::*;
use splitting::faer::linalg::solvers::DenseSolveCore;
use splitting::faer::{Mat, Side, c64, mat};
use splitting::spectral_prox::penalty::{Nuclear, Rank, Zero};
use splitting::spectral_prox::{Fit, Scalar, SpectralFunction};
use splitting::*;

const N: usize = 6;

fn covariance<T: Scalar>() -> Mat<T> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let x = Mat::from_fn(N, 12, |_, _| {
        T::from_complex(c64::new(
            rng.random_range(-0.5..0.5),
            rng.random_range(-0.5..0.5),
        ))
    });
    &x * x.adjoint()
}

/// Solves `−logdet C + tr(SC) + g₁(C)`, and returns `C` with the gradient of the smooth part there.
fn solve_log_det<T: Scalar>(entrywise: impl EntrywisePenalty) -> (Mat<T>, Mat<T>) {
    let s = covariance::<T>();
    let f = SpectralFunction::new(Fit::LogDet, Zero).unwrap();
    let state = MatrixProblem::new(f, (-&s).as_ref(), entrywise)
        .unwrap()
        .solve(&DouglasRachford::new())
        .unwrap();
    assert_eq!(state.status(), Status::Converged);
    assert!(
        state.iterations() < 100,
        "{} iterations",
        state.iterations()
    );
    let c = state.second().clone();
    assert_eq!(c, c.adjoint().to_owned());
    let gradient = s - c.llt(Side::Lower).unwrap().inverse();
    (c, gradient)
}

fn places() -> impl Iterator<Item = (usize, usize)> {
    (0..N).flat_map(|i| (0..N).map(move |j| (i, j)))
}

fn assert_l1_optimal<T: Scalar>(c: T, gradient: T, weight: f64) {
    let violation = if c.modulus() == 0.0 {
        gradient.modulus() - weight
    } else {
        (gradient + c * (weight / c.modulus())).modulus()
    };
    assert!(violation < 1e-7, "{violation:e}");
}

#[test]
fn weighted_l1_is_optimal_for_real_and_complex_entries() {
    fn check<T: Scalar>() {
        let weights = Mat::from_fn(N, N, |i, j| {
            if i + j == 3 {
                f64::INFINITY
            } else {
                0.03 * (i + j) as f64
            }
        });
        let (c, gradient) = solve_log_det::<T>(WeightedL1::new(weights.as_ref()).unwrap());
        for at in places() {
            assert_l1_optimal(c[at], gradient[at], weights[at]);
        }
        assert!(places().filter(|&at| c[at].modulus() == 0.0).count() > 4);
    }
    check::<f64>();
    check::<c64>();
}

#[test]
fn the_elastic_net_is_optimal() {
    let (c, gradient) =
        solve_log_det::<c64>(ElasticNet::new(WeightedL1::off_diagonal(0.2).unwrap(), 0.5).unwrap());
    for at in places() {
        assert_l1_optimal(
            c[at],
            gradient[at] + c[at] * 0.5,
            if at.0 == at.1 { 0.0 } else { 0.2 },
        )
    }
}

#[test]
fn box_constraints_are_optimal() {
    let (c, gradient) = solve_log_det::<f64>(EntryBounds::off_diagonal(-0.2, 0.0).unwrap());
    for at in places() {
        let moved = c[at] - gradient[at];
        assert!(
            (c[at]
                - if at.0 == at.1 {
                    moved
                } else {
                    moved.clamp(-0.2, 0.0)
                })
            .abs()
                < 1e-7
        );
    }
    assert!(places().any(|at| c[at] == -0.2) && places().any(|at| c[at] == 0.0));
}

#[test]
fn fixed_entries_hold_and_the_rest_is_optimal() {
    let value = c64::new(0.1, -0.2);
    let fixed = FixedEntries::new(N, [(0, 3, value), (2, 2, c64::new(1.5, 0.0))]).unwrap();
    let (c, gradient) = solve_log_det::<c64>(
        fixed
            .with_penalty(WeightedL1::uniform(0.1).unwrap())
            .unwrap(),
    );
    assert_eq!(
        (c[(0, 3)], c[(3, 0)], c[(2, 2)].re),
        (value, value.conj(), 1.5)
    );
    for at in places().filter(|at| ![(0, 3), (3, 0), (2, 2)].contains(at)) {
        assert_l1_optimal(c[at], gradient[at], 0.1);
    }
}

#[test]
fn the_plain_iterates_are_those_of_algorithm_one() {
    let t = covariance::<f64>();
    let step = 0.7;
    let relaxation = 1.5;
    let mu0 = 0.2;
    let mu1 = 0.1;
    let f = SpectralFunction::new(Fit::Frobenius, Nuclear::new(mu0).unwrap())
        .unwrap()
        .semidefinite()
        .unwrap();
    let mut problem = MatrixProblem::new(f, t.as_ref(), WeightedL1::uniform(mu1).unwrap()).unwrap();
    let solver = DouglasRachford::plain()
        .step(step)
        .unwrap()
        .relaxation(relaxation)
        .unwrap()
        .max_iter(15);
    let mut c = Mat::<f64>::identity(N, N);
    let observer = |_: &_, state: &State<Mat<f64>>| {
        let eigen = (&c + &t * step).self_adjoint_eigen(Side::Lower).unwrap();
        let d = faer::Col::from_fn(N, |i| ((eigen.S()[i] - step * mu0) / (1.0 + step)).max(0.0));
        let half = eigen.U() * d.as_diagonal() * eigen.U().transpose();
        assert!(
            (state.governing() - &c).norm_max() < 1e-13
                && (state.first() - &half).norm_max() < 1e-13
        );
        let reflected = &half * 2.0 - &c;
        let soft = Mat::from_fn(N, N, |i, j| {
            reflected[(i, j)].signum() * (reflected[(i, j)].abs() - step * mu1).max(0.0)
        });
        c += (soft - half) * relaxation;
        Control::Continue
    };
    let mut state = State::new(Mat::identity(N, N));
    solver.resume(&mut problem, &mut state, observer).unwrap();
    assert_eq!(state.iterations(), 15);
}

#[test]
fn the_objective_rule_stops_near_the_minimum() {
    let f = SpectralFunction::new(Fit::Entropy, Zero).unwrap();
    let t = covariance::<f64>();
    let mut problem =
        MatrixProblem::new(f.clone(), t.as_ref(), WeightedL1::uniform(0.1).unwrap()).unwrap();
    let exact = problem
        .solve(&DouglasRachford::new())
        .unwrap()
        .second()
        .clone();
    let minimum = f.value(exact.as_ref()).unwrap() - t.dot(&exact) + 0.1 * exact.norm_l1();
    let state = problem
        .solve(
            &DouglasRachford::plain()
                .stopping_rule(StoppingRule::ObjectiveChange(1e-12))
                .unwrap(),
        )
        .unwrap();
    assert_eq!(state.status(), Status::Converged);
    assert!((problem.objective(&state).unwrap() - minimum).abs() < 1e-9);
}

#[test]
fn a_rank_penalty_finds_a_low_rank_correlation_matrix() {
    let t = mat![[1.0, 0.95, 0.9], [0.95, 1.0, 0.92], [0.9, 0.92, 1.0]];
    let f = SpectralFunction::new(Fit::Frobenius, Rank::new(0.5).unwrap())
        .unwrap()
        .semidefinite()
        .unwrap();
    let mut problem = MatrixProblem::new(f, t.as_ref(), FixedEntries::unit_diagonal(3)).unwrap();
    let state = problem.solve(&DouglasRachford::plain()).unwrap();
    assert!((state.second() - Mat::<f64>::ones(3, 3)).norm_max() < 1e-6);
}

#[test]
fn bad_terms_and_sizes_are_refused() {
    let message = |weights: Mat<f64>| WeightedL1::new(weights.as_ref()).unwrap_err().to_string();
    assert!(message(mat![[0.0, -1.0], [-1.0, 0.0]]).contains("row 1, column 0"));
    assert!(message(mat![[0.0, f64::INFINITY], [1.0, 0.0]]).contains("mirror"));
    assert!(
        FixedEntries::new(2, [(0, 2, 1.0)]).is_err()
            && FixedEntries::new(2, [(0, 1, 1.0), (1, 0, 2.0)]).is_err()
    );
    let f = SpectralFunction::new(Fit::Frobenius, Zero).unwrap();
    let t = covariance::<f64>();
    assert!(MatrixProblem::new(f.clone(), t.as_ref(), FixedEntries::unit_diagonal(2)).is_err());
    let mut problem = MatrixProblem::new(f, t.as_ref(), FixedEntries::unit_diagonal(N)).unwrap();
    assert!(
        DouglasRachford::new()
            .solve(&mut problem, Mat::zeros(2, 2))
            .is_err()
    );
}
