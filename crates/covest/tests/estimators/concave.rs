//! Concave penalties, against their own stationarity.

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, c64};
use covest::{Error, Model, Penalty, Scalar, Solver};

use crate::support::{chain, converged, covariance, data, diagonal, normal, tight};

const L1: f64 = 0.12;

fn slope(penalty: Penalty, size: f64) -> f64 {
    match penalty {
        Penalty::Adaptive => L1 * L1 / (L1 + size),
        Penalty::Scad => ((3.7 * L1 - size) / 2.7).clamp(0.0, L1),
        _ => (L1 - size / 3.0).max(0.0),
    }
}

fn check<T: Scalar>(penalty: Penalty, noise_sd: f64) {
    let x = chain::<T>(300, 8, 0.5, 1) + normal::<T>(300, 8, 2) * noise_sd;
    let model = Model::precision(L1)
        .unwrap()
        .noise_sd(noise_sd)
        .unwrap()
        .standardize(false)
        .options(tight(Solver::Auto));
    let estimate = converged(&model.clone().penalty(penalty).unwrap(), &data(&x));
    let c = estimate.precision().unwrap();
    let w = estimate.covariance().unwrap();
    let noise = diagonal::<T>(8, |_| noise_sd * noise_sd);
    let filter = (diagonal::<T>(8, |_| 1.0) + &noise * &c)
        .partial_piv_lu()
        .inverse();
    let gradient = &filter * (covariance(&x) - &w - &noise) * filter.adjoint();
    let mut penalties = 0.0;
    for (i, j) in (0..8).flat_map(|j| (0..8).map(move |i| (i, j))) {
        let size = c[(i, j)].modulus();
        let violation = match size {
            _ if i == j => gradient[(i, j)].modulus(),
            0.0 => gradient[(i, j)].modulus() - L1,
            _ => (gradient[(i, j)] + c[(i, j)] * (slope(penalty, size) / size)).modulus(),
        };
        assert!(violation < 1e-7, "{penalty:?}: {violation:e}");
        penalties += f64::from(i != j)
            * (0..2_000)
                .map(|k| slope(penalty, size * (f64::from(k) + 0.5) / 2e3) * size / 2e3)
                .sum::<f64>();
    }
    let observed = w + noise;
    let fit = observed.determinant().re().ln()
        + (observed.partial_piv_lu().inverse() * covariance(&x))
            .diagonal()
            .column_vector()
            .sum()
            .re();
    assert!((estimate.objective() - fit - penalties).abs() < 1e-6);
    assert!(
        c[(0, 1)].modulus() > converged(&model, &data(&x)).precision().unwrap()[(0, 1)].modulus()
    );
}

#[test]
fn each_is_stationary_with_and_without_noise() {
    for penalty in [Penalty::Adaptive, Penalty::Scad, Penalty::Mcp] {
        check::<f64>(penalty, 0.0);
        check::<f64>(penalty, 0.4);
    }
    check::<c64>(Penalty::Mcp, 0.0);
}

#[test]
fn copies_have_no_minimiser_once_the_penalty_lets_go() {
    let x = chain::<f64>(50, 3, 0.5, 3);
    let copied = data(&Mat::from_fn(50, 4, |i, j| x[(i, j % 3)]));
    for penalty in [Penalty::Adaptive, Penalty::Scad] {
        assert!(matches!(
            Model::precision(L1)
                .unwrap()
                .penalty(penalty)
                .unwrap()
                .fit(&copied),
            Err(Error::NoMinimizer(_))
        ));
    }
    assert!(
        Model::covariance(L1)
            .unwrap()
            .penalty(Penalty::Scad)
            .is_err()
    );
}
