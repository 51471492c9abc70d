//! The explained variance, against regressions.

use covest::Model;
use covest::faer::Mat;
use covest::faer::linalg::solvers::{DenseSolveCore, SolveLstsq};

use crate::support::*;

#[test]
fn with_no_penalty_it_is_that_of_least_squares() {
    let x = scale_columns(&chain::<f64>(80, 5, 0.6, 1), |j| 10_f64.powi(j as i32));
    for model in [Model::precision(0.0), Model::covariance(0.0)] {
        let found = converged(&model.unwrap(), &data(&x)).explained_variance();
        for (variable, share) in found.into_iter().enumerate() {
            // The intercept takes the variable's own column.
            let others = Mat::from_fn(80, 5, |i, j| if j == variable { 1.0 } else { x[(i, j)] });
            let target = x.subcols(variable, 1);
            let residuals = target - &others * others.qr().solve_lstsq(target);
            let total = 80.0 * covariance(&x)[(variable, variable)];
            let expected = 1.0 - residuals.squared_norm_l2() / total;
            assert!((share.unwrap() - expected).abs() < 1e-5, "{variable}");
        }
    }
}

#[test]
fn every_form_of_an_estimate_agrees_with_its_dense_matrix() {
    let factor = normal::<f64>(300, 1, 2);
    let own = chain::<f64>(300, 12, 0.5, 3);
    let with_factor = Mat::from_fn(300, 12, |i, j| own[(i, j)] + factor[(i, 0)]);
    let latent = converged(&Model::latent(0.05, 0.1).unwrap(), &data(&with_factor));
    assert!(latent.rank() > 0);
    let lasso = Model::precision(0.4).unwrap();
    let large = converged(&lasso, &data(&chain::<f64>(200, 1_010, 0.7, 4)));
    let in_parts = converged(&lasso, &data(&own));

    for estimate in [latent, large, in_parts] {
        let precision = estimate.precision().unwrap();
        let inverse = precision.partial_piv_lu().inverse();
        for (i, share) in estimate.explained_variance().into_iter().enumerate() {
            let expected = 1.0 - 1.0 / (precision[(i, i)] * inverse[(i, i)]);
            assert!((share.unwrap() - expected).abs() < 1e-9);
        }
    }
}

#[test]
fn a_singular_covariance_has_none() {
    let wide = data(&normal::<f64>(5, 10, 5));
    let estimate = converged(&Model::covariance(0.0).unwrap(), &wide);
    assert_eq!(estimate.explained_variance(), [None; 10]);
}
