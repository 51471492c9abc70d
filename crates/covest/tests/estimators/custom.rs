//! Spectral and entrywise terms in place of the default ones.

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side};
use covest::spectral_prox::penalty::{Bounds, InverseSchatten, Nuclear, Rank, Zero};
use covest::splitting::entrywise::{ElasticNet, FixedEntries, WeightedL1};
use covest::{Error, Model, NoMinimizer, Solver};

use crate::covariance::grouped;
use crate::support::*;

#[test]
fn the_default_terms_given_by_hand_change_nothing() {
    let data = data(&scale_columns(&chain::<f64>(20, 10, 0.7, 1), |j| {
        1.0 + 0.1 * j as f64
    }));
    let l1 = || WeightedL1::off_diagonal(0.1).unwrap();
    for (noise_sd, standardize) in [(0.0, true), (0.0, false), (0.3, true), (0.3, false)] {
        let set = |model: Model| {
            model
                .noise_sd(noise_sd)
                .unwrap()
                .standardize(standardize)
                .options(tight(Solver::Auto))
        };
        let precision = set(Model::precision(0.1).unwrap());
        let covariance = set(Model::covariance(0.1).unwrap());
        let pairs = [
            (
                precision.clone().low_rank(0.2),
                precision.spectral_penalty(InverseSchatten::new(0.2, 1.0).unwrap()),
            ),
            (
                covariance.clone().low_rank(0.2),
                covariance.spectral_penalty(Nuclear::new(0.2).unwrap()),
            ),
        ];
        for (default, custom) in pairs {
            let default = converged(&default.unwrap(), &data);
            let custom = converged(&custom.unwrap().entrywise_penalty(l1()), &data);
            assert_close(
                &custom.covariance().unwrap(),
                &default.covariance().unwrap(),
                1e-6,
            );
            assert!(
                (custom.objective() - default.objective()).abs() < 1e-7
                    && custom.edge_count() == default.edge_count()
            );
        }
    }
}

#[test]
fn the_elastic_net_meets_its_optimality_conditions() {
    let x = chain::<f64>(6, 10, 0.7, 2);
    let net = ElasticNet::new(WeightedL1::uniform(0.1).unwrap(), 0.3).unwrap();
    let c = converged(
        &Model::precision(0.0)
            .unwrap()
            .standardize(false)
            .entrywise_penalty(net),
        &data(&x),
    )
    .precision()
    .unwrap();
    let gradient = covariance(&x) - c.llt(Side::Lower).unwrap().inverse() + &c * 0.3;
    let violation = Mat::from_fn(10, 10, |i, j| {
        if c[(i, j)] == 0.0 {
            (gradient[(i, j)].abs() - 0.1).max(0.0)
        } else {
            gradient[(i, j)] + 0.1 * c[(i, j)].signum()
        }
    });
    assert!(violation.norm_max() < 1e-5);
}

#[test]
fn constraints_hold() {
    let x = grouped::<f64>(12);
    let bounded = Model::precision(0.05)
        .unwrap()
        .standardize(false)
        .spectral_penalty(Bounds::new(0.5, 2.0).unwrap())
        .unwrap();
    let estimate = converged(&bounded, &data(&x));
    let spectrum = eigenvalues(&estimate.precision().unwrap());
    assert!(
        (spectrum[0] - 0.5).abs() < 1e-4
            && (spectrum[11] - 2.0).abs() < 1e-4
            && estimate.objective().is_finite()
    );

    let unit = FixedEntries::unit_diagonal(12)
        .with_penalty(WeightedL1::off_diagonal(0.2).unwrap())
        .unwrap();
    let y = converged(
        &Model::covariance(0.0)
            .unwrap()
            .standardize(false)
            .entrywise_penalty(unit),
        &data(&x),
    )
    .covariance()
    .unwrap();
    assert!((0..12).all(|i| (y[(i, i)] - 1.0).abs() < 1e-15) && eigenvalues(&y)[0] > -1e-13);
}

#[test]
fn a_rank_penalty_keeps_the_large_eigenvalues_whole() {
    let x = grouped::<f64>(12);
    let model = Model::covariance(0.0)
        .unwrap()
        .standardize(false)
        .spectral_penalty(Rank::new(0.01).unwrap())
        .unwrap();
    let found = eigenvalues(&converged(&model, &data(&x)).covariance().unwrap());
    let sample = eigenvalues(&covariance(&x));
    assert!(found[8].abs() < 1e-4 && (9..12).all(|k| (found[k] - sample[k]).abs() < 1e-4));
}

#[test]
fn a_term_that_bounds_nothing_is_an_error() {
    let model = Model::precision(0.0)
        .unwrap()
        .spectral_penalty(Zero)
        .unwrap();
    assert_eq!(
        model.fit(&data(&normal::<f64>(3, 6, 3))).unwrap_err(),
        Error::NoMinimizer(NoMinimizer::Unbounded)
    );
    let wrong_size = Model::covariance(0.0)
        .unwrap()
        .entrywise_penalty(FixedEntries::unit_diagonal(2));
    assert!(wrong_size.fit(&data(&normal::<f64>(9, 6, 3))).is_err());
}
