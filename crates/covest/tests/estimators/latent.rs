//! The latent model, against its optimality conditions and a known truth.

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side, c64};
use covest::{Cause, Criterion, Estimate, Model, Options, Scalar, Selection, Solver};

use crate::support::{
    assert_close, chain, converged, covariance, data, diagonal, eigenvalues, normal, scale_columns,
    tight,
};

/// A chain under so many factors.
fn samples<T: Scalar>(count: usize, n: usize, rank: usize, seed: u64) -> Mat<T> {
    chain::<T>(count, n, 0.5, seed)
        + normal::<T>(count, rank, seed + 1) * normal::<T>(rank, n, seed + 2) * 0.8
}

fn check_optimal<T: Scalar>(solver: Solver) {
    let x = scale_columns(&samples::<T>(200, 10, 2, 1), |j| 0.5 + 0.1 * j as f64);
    let l1 = 0.1;
    let low_rank = 0.3;
    let model = Model::latent(l1, low_rank)
        .unwrap()
        .standardize(false)
        .options(tight(solver));
    let estimate = converged(&model, &data(&x));
    let c = estimate.precision().unwrap();
    let l = estimate.low_rank_part().unwrap();
    let w = (&c - &l).llt(Side::Lower).unwrap().inverse();
    assert_close(&estimate.covariance().unwrap(), &w, 1e-10);
    let gradient = covariance(&x) - w;
    for (i, j) in (0..10).flat_map(|j| (0..10).map(move |i| (i, j))) {
        let entry = c[(i, j)];
        let penalty = if i == j { 0.0 } else { l1 };
        match entry.modulus() {
            0.0 => assert!(gradient[(i, j)].modulus() <= penalty + 1e-7),
            modulus => assert!((gradient[(i, j)] + entry * (penalty / modulus)).modulus() < 1e-7),
        }
    }
    let multiplier = diagonal::<T>(10, |_| low_rank) - gradient;
    assert!(eigenvalues(&multiplier)[0] > -1e-7 && (multiplier * &l).norm_max() < 1e-6);
    assert_eq!(
        eigenvalues(&l)
            .iter()
            .filter(|&&value| value > 1e-9)
            .count(),
        estimate.rank()
    );
    assert!(estimate.rank() >= 2 && estimate.duality_gap().unwrap() < 1e-6);
}

#[test]
fn it_meets_the_optimality_conditions() {
    check_optimal::<f64>(Solver::Auto);
    check_optimal::<f64>(Solver::Paper);
    check_optimal::<c64>(Solver::Auto);
}

#[test]
fn a_large_penalty_on_the_factors_gives_the_graphical_lasso() {
    let data = data(&samples::<f64>(100, 12, 1, 3));
    let found = Selection::new(Criterion::Ebic)
        .grid(&[0.2])
        .unwrap()
        .fit(&Model::latent(0.0, 50.0).unwrap(), &data)
        .unwrap();
    assert_close(
        &found.estimate().precision().unwrap(),
        &converged(&Model::precision(0.2).unwrap(), &data)
            .precision()
            .unwrap(),
        1e-5,
    );
    assert!(
        found.estimate().iterations() == 0 && *found.diagnostics()[0].cause() == Cause::NoFactor
    );
    assert!(
        Model::latent(0.1, 0.0)
            .unwrap()
            .fit(&data)
            .unwrap_err()
            .to_string()
            .contains("low_rank")
    );
}

#[test]
fn chosen_penalties_find_the_factors_and_a_better_graph() {
    let data = data(&samples::<f64>(600, 60, 2, 5));
    let selection = Selection::new(Criterion::Ebic);
    let plain = selection
        .fit(&Model::precision(0.0).unwrap(), &data)
        .unwrap();
    let latent = selection
        .auto_low_rank(true)
        .fit(&Model::latent(0.0, 0.0).unwrap(), &data)
        .unwrap();
    let f1 = |estimate: &Estimate| {
        2.0 * estimate
            .edges()
            .iter()
            .filter(|edge| edge.target == edge.source + 1)
            .count() as f64
            / (estimate.edge_count() + 59) as f64
    };
    assert!(latent.estimate().converged() && latent.estimate().rank() == 2);
    assert!(f1(latent.estimate()) > f1(plain.estimate()) + 0.3);

    // What the loadings leave of each variance is its variance given the factors.
    let loadings = latent.estimate().loadings().unwrap();
    let w = latent.estimate().covariance().unwrap();
    let own = latent
        .estimate()
        .precision()
        .unwrap()
        .llt(Side::Lower)
        .unwrap()
        .inverse();
    for i in 0..60 {
        assert!((loadings.row(i).squared_norm_l2() + own[(i, i)] / w[(i, i)] - 1.0).abs() < 1e-9)
    }
}

#[test]
fn stopping_early_leaves_a_valid_pair() {
    let model = Model::latent(0.05, 0.2)
        .unwrap()
        .options(Options::new().max_iter(2).unwrap());
    let estimate = model.fit(&data(&samples::<f64>(8, 15, 2, 7))).unwrap();
    assert!(
        !estimate.converged()
            && eigenvalues(&(estimate.precision().unwrap() - estimate.low_rank_part().unwrap()))[0]
                > 0.0
    );
}

fn check_refit<T: Scalar>() {
    let x = scale_columns(&samples::<T>(800, 24, 1, 11), |j| 0.5 + 0.1 * j as f64);
    let selection = Selection::new(Criterion::Ebic).auto_low_rank(true);
    let model = Model::latent(0.0, 0.0).unwrap();
    let refit = selection.fit(&model, &data(&x)).unwrap();
    let penalized = selection.refit(false).fit(&model, &data(&x)).unwrap();
    assert!(refit.is_refit() && !penalized.is_refit() && refit.estimate().rank() == 1);
    assert_eq!(
        refit.estimate().edge_count(),
        penalized.estimate().edge_count()
    );

    // The gradient is 0 on the graph, and along the factors.
    let c = refit.estimate().precision().unwrap();
    let l = refit.estimate().low_rank_part().unwrap();
    let gradient = covariance(&x) - (&c - &l).llt(Side::Lower).unwrap().inverse();
    for at in (0..24).flat_map(|j| (0..24).map(move |i| (i, j))) {
        assert!(c[at].modulus() == 0.0 || gradient[at].modulus() < 1e-4);
    }
    assert!((gradient * l).norm_max() < 1e-8 && refit.estimate().duality_gap().unwrap() < 1e-8);

    // The chain's partial correlations are 0.4, and no longer shrunk.
    let strength = |estimate: &Estimate<T>| {
        let partial = estimate.partial_correlation().unwrap();
        (1..22).map(|j| partial[(j, j + 1)].modulus()).sum::<f64>() / 21.0
    };
    assert!((strength(refit.estimate()) - 0.4).abs() < 0.02);
    assert!(strength(penalized.estimate()) < strength(refit.estimate()) - 0.02);
}

#[test]
fn chosen_penalties_give_the_maximum_of_the_likelihood_on_their_structure() {
    check_refit::<f64>();
    check_refit::<c64>();
}

#[test]
fn the_reduced_problem_gives_the_minimiser_that_splitting_does() {
    for (count, rank, l1, low_rank) in [(300, 3, 0.1, 1.0), (50, 1, 0.2, 2.0), (300, 6, 0.03, 0.5)]
    {
        let data = data(&samples::<f64>(count, 70, rank, 9));
        let [ours, theirs] = [Solver::Auto, Solver::Paper].map(|solver| {
            let model = Model::latent(l1, low_rank).unwrap();
            converged(&model.options(Options::new().solver(solver)), &data)
        });
        assert_close(
            &ours.covariance().unwrap(),
            &theirs.covariance().unwrap(),
            1e-4,
        );
        assert!(ours.rank() == theirs.rank() && ours.duality_gap().unwrap() < 1e-4);
    }
}
