//! Rank and pairwise correlations against their definitions, and the shrinkage estimators.

use std::f64::consts::PI;

use covest::faer::Mat;
use covest::{Correlation, Error, Model, Preparation, shrinkage};

use crate::support::*;

/// The correlations that `preparation` finds, read back through a model that leaves a valid matrix
/// alone.
fn correlations(preparation: Preparation, x: &Mat<f64>) -> (Mat<f64>, Option<f64>) {
    let data = preparation.apply(x.as_ref()).unwrap();
    let y = converged(&Model::nearest(), &data).covariance().unwrap();
    (
        Mat::from_fn(y.nrows(), y.nrows(), |i, j| {
            y[(i, j)] / (y[(i, i)] * y[(j, j)]).sqrt()
        }),
        data.repaired(),
    )
}

fn pearson(pairs: &[[f64; 2]]) -> f64 {
    let s = covariance(&Mat::from_fn(pairs.len(), 2, |i, j| pairs[i][j]));
    s[(0, 1)] / (s[(0, 0)] * s[(1, 1)]).sqrt()
}

fn sign(difference: f64) -> f64 {
    f64::from(difference > 0.0) - f64::from(difference < 0.0)
}

fn spearman(pairs: &[[f64; 2]]) -> f64 {
    let ranks: Vec<_> = pairs
        .iter()
        .map(|pair| [0, 1].map(|k| pairs.iter().map(|other| sign(pair[k] - other[k])).sum()))
        .collect();
    2.0 * (PI / 6.0 * pearson(&ranks)).sin()
}

fn kendall(pairs: &[[f64; 2]]) -> f64 {
    let signs: Vec<_> = pairs
        .iter()
        .flat_map(|a| pairs.iter().map(move |b| [0, 1].map(|k| sign(a[k] - b[k]))))
        .collect();
    (PI / 2.0 * pearson(&signs)).sin()
}

#[test]
fn each_correlation_matches_its_definition_with_ties_and_gaps() {
    let raw = chain::<f64>(70, 4, 0.5, 1);
    type Definition = fn(&[[f64; 2]]) -> f64;
    let definitions: [(_, Definition); 3] = [
        (Correlation::Pearson, pearson),
        (Correlation::Spearman, spearman),
        (Correlation::Kendall, kendall),
    ];
    for ((correlation, definition), has_gaps) in definitions
        .into_iter()
        .flat_map(|entry| [(entry, false), (entry, true)])
    {
        let x = Mat::from_fn(70, 4, |i, j| {
            if has_gaps && (i + 3 * j) % 7 == 0 {
                f64::NAN
            } else {
                (2.0 * raw[(i, j)]).round().exp()
            }
        });
        let expected = Mat::from_fn(4, 4, |a, b| {
            definition(
                &(0..70)
                    .map(|i| [x[(i, a)], x[(i, b)]])
                    .filter(|pair| !(pair[0] + pair[1]).is_nan())
                    .collect::<Vec<_>>(),
            )
        });
        let (found, repaired) = correlations(
            Preparation::new()
                .correlation(correlation)
                .pairwise(has_gaps),
            &x,
        );
        assert_close(&found, &expected, 1e-12);
        assert_eq!(repaired, None);
    }
}

#[test]
fn contradictory_pairs_are_repaired_and_absent_ones_refused() {
    // Each pair is seen in rows of its own: a follows b, b follows c, and c opposes a.
    let x = Mat::from_fn(12, 3, |i, j| {
        [
            [1.0, 1.0, f64::NAN],
            [f64::NAN, 1.0, 1.0],
            [-1.0, f64::NAN, 1.0],
        ][i / 4][j]
            * (i % 4) as f64
    });
    let pairwise = Preparation::new().pairwise(true);
    let (found, repaired) = correlations(pairwise, &x);
    assert!((repaired.unwrap() + 1.0).abs() < 1e-12 && (found[(0, 1)] - 0.5).abs() < 1e-5);
    assert_eq!(
        pairwise.apply(x.subrows(0, 8)).unwrap_err(),
        Error::NoOverlap {
            first: 0,
            second: 2
        }
    );
    assert!(matches!(
        Preparation::new().apply(x.as_ref()),
        Err(Error::NotFinite { .. })
    ));
}

#[test]
fn shrinkage_matches_scikit_learn() {
    let x = Mat::from_fn(12, 4, |i, j| {
        ((i * i + 3 * i * j + j) % 7) as f64 * (1.0 + j as f64)
    });
    let ledoit_wolf = shrinkage::ledoit_wolf(x.as_ref()).unwrap();
    let oas = shrinkage::oas(x.as_ref()).unwrap();
    assert!(
        (ledoit_wolf.intensity - 0.4181183626258).abs() < 1e-12
            && (ledoit_wolf.covariance[(0, 0)] - 7.8345174926253).abs() < 1e-10
    );
    assert!(
        (oas.intensity - 0.6151101385305).abs() < 1e-12
            && (oas.covariance[(1, 3)] + 1.7961526868579).abs() < 1e-10
    );
}

#[test]
fn the_likelihood_of_summarised_data_is_that_of_their_samples() {
    fn check<T: covest::Scalar>() {
        let estimate = converged(
            &Precision::lasso(0.1).model(),
            &data(&chain::<T>(40, 5, 0.6, 1)),
        );
        let other = scale_columns(&chain::<T>(20, 5, 0.3, 2), |j| 1.0 + j as f64);
        let difference = estimate.log_likelihood_of(&data(&other)).unwrap()
            - estimate.log_likelihood(other.as_ref()).unwrap();
        assert!(difference.abs() < 1e-10, "{difference}");
    }
    check::<f64>();
    check::<covest::faer::c64>();
}
