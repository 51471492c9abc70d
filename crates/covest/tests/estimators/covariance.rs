use covest::faer::{Mat, c64};
use covest::{Cause, Criterion, Error, Model, Options, Scalar, Selected, Selection, Solver};

use crate::support::*;

/// A few samples of groups that each follow one factor, so that thresholding alone is far from
/// semidefinite.
pub(crate) fn grouped<T: Scalar>(n: usize) -> Mat<T> {
    let factors = normal::<T>(30, 3, 1);
    let loadings = normal::<T>(1, n, 2);
    Mat::from_fn(30, n, |i, j| factors[(i, j % 3)] * loadings[(0, j)]) + normal::<T>(30, n, 3) * 0.1
}

fn model(l1: f64, low_rank: f64, noise_sd: f64) -> Model {
    Model::covariance(l1)
        .unwrap()
        .low_rank(low_rank)
        .unwrap()
        .noise_sd(noise_sd)
        .unwrap()
        .standardize(false)
}

#[test]
fn the_result_is_sparse_and_semidefinite_and_its_gap_is_true() {
    fn check<T: Scalar>() {
        let x = grouped::<T>(24);
        let n = 24;
        let objective = |y: &Mat<T>| {
            let trace = y.diagonal().column_vector().sum().re();
            let l1: f64 = y
                .col_iter()
                .flat_map(|column| column.iter())
                .map(|entry| entry.modulus())
                .sum();
            0.5 * (y - covariance(&x) + diagonal::<T>(n, |_| 0.01)).squared_norm_l2()
                + 0.2 * trace
                + 0.3 * (l1 - trace)
        };
        let fit = |options: Options| {
            model(0.3, 0.2, 0.1)
                .options(options)
                .fit(&data(&x))
                .unwrap()
        };
        let paper = fit(tight(Solver::Paper));
        assert!(paper.converged());
        for max_iter in [1, 3, 10, 1_000] {
            let estimate = fit(Options::new().max_iter(max_iter).unwrap());
            let y = estimate.covariance().unwrap();
            assert!(eigenvalues(&y)[0] > -1e-13 && y == y.adjoint().to_owned());
            assert!(
                estimate.edge_count() < n * (n - 1) / 2,
                "{}",
                estimate.edge_count()
            );
            assert!((objective(&y) / estimate.objective() - 1.0).abs() < 1e-12);
            assert!(estimate.objective() - paper.objective() <= estimate.duality_gap().unwrap());
            assert!(max_iter < 1_000 || (estimate.converged() && estimate.iterations() < 60));
        }
    }
    check::<f64>();
    check::<c64>();
}

#[test]
fn without_an_l1_penalty_the_eigenvalues_are_thresholded() {
    let x = grouped::<f64>(10);
    let estimate = converged(
        &model(0.0, 0.4, 0.2).options(tight(Solver::Auto)),
        &data(&x),
    );
    for (found, sample) in eigenvalues(&estimate.covariance().unwrap())
        .into_iter()
        .zip(eigenvalues(&covariance(&x)))
    {
        assert!((found - (sample - 0.44).max(0.0)).abs() < 1e-6);
    }
    assert_eq!(estimate.precision(), Err(Error::SingularEstimate));
    assert!(estimate.log_likelihood(x.as_ref()).unwrap().is_finite());
}

#[test]
fn extreme_scales_are_solved_at_200_variables() {
    let x = chain::<f64>(30, 200, 0.7, 4);
    let reference = converged(&model(0.05, 0.1, 0.1), &data(&x))
        .covariance()
        .unwrap();
    for scale in [1e-12, 1e12] {
        let estimate = converged(
            &model(0.05 * scale, 0.1 * scale, 0.1 * f64::sqrt(scale)),
            &data(&(&x * f64::sqrt(scale))),
        );
        assert_close(&(estimate.covariance().unwrap() / scale), &reference, 1e-4);
    }
}

#[test]
fn a_huge_penalty_gives_zero_and_a_constant_column_needs_no_scale() {
    let x = scale_columns(&grouped::<f64>(4), |j| j as f64);
    assert_eq!(
        converged(&model(1e3, 1e3, 0.0), &data(&x))
            .covariance()
            .unwrap(),
        Mat::<f64>::zeros(4, 4)
    );
    assert_close(
        &converged(&model(0.0, 0.0, 0.0), &data(&x))
            .covariance()
            .unwrap(),
        &covariance(&x),
        1e-12,
    );
}

#[test]
fn small_variables_are_as_right_as_large_ones() {
    let x = scale_columns(&grouped::<f64>(9), |j| 10_f64.powf(2.0 - 0.5 * j as f64));
    let s = covariance(&x);
    let l1 = 0.01;
    let sd: Vec<f64> = (0..9).map(|i| s[(i, i)].sqrt()).collect();
    let expected = dual_ascent(&s, |i, j, x| if i == j { 0.0 } else { x.clamp(-l1, l1) });
    let found = converged(&model(l1, 0.0, 0.0), &data(&x))
        .covariance()
        .unwrap();
    let error = Mat::from_fn(9, 9, |i, j| {
        (found[(i, j)] - expected[(i, j)]) / (sd[i] * sd[j])
    })
    .norm_max();
    assert!(error < 1e-4, "{error:e}");
}

#[test]
fn a_least_eigenvalue_gives_the_fit_under_the_papers_bounds() {
    fn check<T: Scalar>(penalize_diagonal: bool) {
        let data = data(&grouped::<T>(40));
        let model = model(0.2, 0.0, 0.1)
            .penalize_diagonal(penalize_diagonal)
            .options(tight(Solver::Auto));
        let bounds = covest::spectral_prox::penalty::Bounds::new(0.15, 1e6).unwrap();
        let bounded = converged(&model.clone().spectral_penalty(bounds).unwrap(), &data);
        let floored = converged(&model.min_eigenvalue(0.15).unwrap(), &data);
        let y = floored.covariance().unwrap();
        assert_close(&y, &bounded.covariance().unwrap(), 1e-6);
        assert!((0.15 - 1e-12..0.1501).contains(&eigenvalues(&y)[0]));
        assert!((floored.objective() / bounded.objective() - 1.0).abs() < 1e-6);
        assert_eq!(floored.min_eigenvalue(), 0.15);
    }
    check::<f64>(false);
    check::<f64>(true);
    check::<c64>(false);
}

/// One factor among 70 variables, beside which each has a variance of 1.
fn one_factor(count: usize, seed: u64) -> Mat<f64> {
    normal::<f64>(count, 70, seed) + normal::<f64>(count, 1, seed + 1) * normal::<f64>(1, 70, 0)
}

fn selected(selection: Selection, x: &Mat<f64>) -> Selected {
    let model = Model::covariance(0.0).unwrap();
    selection.fit(&model, &data(x)).unwrap()
}

#[test]
fn a_singular_choice_is_named_and_a_chosen_floor_mends_it() {
    let is_warned = |found: &Selected| {
        let mut diagnostics = found.diagnostics().iter();
        diagnostics.any(|said| *said.cause() == Cause::Singular)
    };
    let by_folds = || Selection::new(Criterion::CrossValidation);
    let x = one_factor(40, 1);
    let plain = selected(by_folds(), &x);
    assert!(is_warned(&plain) && !is_warned(&selected(by_folds(), &one_factor(400, 1))));

    let floored = selected(by_folds().auto_min_eigenvalue(true), &x);
    let estimate = floored.estimate();
    assert!(!is_warned(&floored) && estimate.l1() == plain.estimate().l1());
    assert_eq!(
        floored.chosen().unwrap().min_eigenvalue,
        Some(estimate.min_eigenvalue())
    );
    let fresh = one_factor(2_000, 5);
    let likelihood = |estimate: &covest::Estimate| estimate.log_likelihood(fresh.as_ref()).unwrap();
    for factor in [0.4, 2.5] {
        let other = Model::covariance(estimate.l1()).unwrap();
        let other = other.min_eigenvalue(factor * estimate.min_eigenvalue());
        assert!(likelihood(estimate) > likelihood(&converged(&other.unwrap(), &data(&x))));
    }
    #[cfg(feature = "serde")]
    {
        let saved = serde_json::to_string(estimate).unwrap();
        let loaded: covest::Estimate = serde_json::from_str(&saved).unwrap();
        assert_eq!(loaded.min_eigenvalue(), estimate.min_eigenvalue());
    }
}

#[test]
fn a_search_from_thresholding_makes_the_choice_of_the_whole_grid() {
    for x in [one_factor(40, 3), grouped(60), chain(50, 80, 0.8, 4)] {
        let [short, whole] = [false, true].map(|whole| {
            selected(
                Selection::new(Criterion::CrossValidation).whole_grid(whole),
                &x,
            )
        });
        assert_eq!(short.estimate().l1(), whole.estimate().l1());
        assert!(short.path().len() < 6 && whole.path().len() == 25);
    }
}
