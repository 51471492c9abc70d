//! The graph under hidden factors, and that of counts.

use covest::faer::Mat;
use covest::{Cause, Error, Graph, GraphSearch};
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

use crate::support::*;

const N: usize = 60;

/// A chain under so many `factors`, and their loadings.
fn factored(count: usize, factors: usize, seed: u64) -> (Mat<f64>, Mat<f64>) {
    let loadings = normal::<f64>(N, factors, 50 + seed) * 0.6;
    let common = normal::<f64>(count, factors, 70 + seed) * loadings.transpose();
    (chain::<f64>(count, N, 0.5, seed) + common, loadings)
}

#[test]
fn the_factors_are_counted_and_the_covariance_has_both_parts() {
    for factors in [0, 1, 3] {
        let (x, loadings) = factored(1_000, factors, 1);
        let graph = GraphSearch::new().auto_factors().fit(&data(&x)).unwrap();
        assert_chains(std::slice::from_ref(&graph), N);
        let estimate = graph.estimate();
        assert!(estimate.converged() && estimate.rank() == factors);

        let sparse = Mat::from_fn(N, N, |i, j| 0.5_f64.powi(i.abs_diff(j) as i32));
        let truth = sparse + &loadings * loadings.transpose();
        let fitted = estimate.covariance().unwrap();
        assert!((&fitted - &truth).norm_l2() < (covariance(&x) - &truth).norm_l2());
        let low_rank = estimate.low_rank_part().unwrap_or(Mat::zeros(N, N));
        let whole = estimate.precision().unwrap() - low_rank;
        assert_close(&(whole * fitted), &Mat::identity(N, N), 1e-8);
    }
}

#[test]
fn a_plain_search_warns_of_a_strong_factor_but_not_of_a_hub() {
    let warnings = |x: &Mat<f64>| {
        let graph = GraphSearch::new().fit(&data(x)).unwrap();
        about(&graph, |cause| matches!(cause, Cause::StrongFactor(_))).len()
    };
    let z = normal::<f64>(300, N, 2);
    let star = Mat::from_fn(300, N, |row, j| z[(row, 0)] + z[(row, j)]);
    assert_eq!(warnings(&factored(300, 1, 2).0), 1);
    assert_eq!(warnings(&star) + warnings(&chain(300, N, 0.95, 2)), 0);
}

#[test]
fn too_many_factors_are_refused_and_too_few_variables_are_warned_of() {
    let few = data(&factored(200, 1, 3).0.subcols(0, 12).to_owned());
    assert!(GraphSearch::new().factors(7).fit(&few).is_err());
    let graph = GraphSearch::new().factors(2).fit(&few).unwrap();
    assert_eq!(
        about(&graph, |cause| *cause == Cause::TooFewVariables(2)).len(),
        1
    );
}

#[test]
fn a_factor_that_persists_makes_no_lagged_edges() {
    let mut x = chain::<f64>(1_000, N, 0.5, 4);
    let loadings = normal::<f64>(N, 1, 5);
    let factor = chain::<f64>(1, 1_000, 0.8, 6);
    x += factor.transpose() * loadings.transpose();
    let search = GraphSearch::new().lags(1).unwrap().auto_factors();
    let graph = search.fit(&data(&x)).unwrap();
    assert!(graph.estimate().rank() == 1 && graph.lagged_edges().len() <= 1);
    assert_chains(&[graph], N);
}

#[test]
fn counts_give_the_graph_of_the_abundances_whatever_the_libraries() {
    let search = GraphSearch::new().counts(true);
    // Rarefied libraries, and two runs of very different depths.
    for reads in [[20.0, 20.0], [10.0, 1_000.0]] {
        let graph = |seed: u64| {
            let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
            let abundances = chain::<f64>(600, N, 0.5, seed).map(|x| x.exp());
            let counts = Mat::from_fn(600, N, |row, j| {
                let share = abundances[(row, j)] / abundances.row(row).sum();
                let mean = reads[row % 2] * N as f64 * share;
                Poisson::new(mean).unwrap().sample(&mut random)
            });
            search.fit(&data(&counts)).unwrap()
        };
        let graphs: Vec<Graph> = (0..3).map(graph).collect();
        assert_chains(&graphs, N);
        assert!(about(&graphs[0], |cause| *cause == Cause::Redundant).is_empty());
    }
    for value in [-1.0, 2.5] {
        let x = Mat::from_fn(9, 4, |i, j| {
            if (i, j) == (3, 2) {
                value
            } else {
                (i * j + i) as f64
            }
        });
        assert!(matches!(
            search.fit(&data(&x)),
            Err(Error::NotCount { column: 2, .. })
        ));
    }
}

#[cfg(feature = "serde")]
#[test]
fn factors_and_lagged_edges_are_saved() {
    let mut x = factored(300, 2, 7).0;
    for row in 1..300 {
        x[(row, 9)] += x[(row - 1, 30)];
    }
    let graph = GraphSearch::new()
        .lags(1)
        .unwrap()
        .factors(2)
        .fit(&data(&x))
        .unwrap();
    let loaded: Graph = serde_json::from_str(&serde_json::to_string(&graph).unwrap()).unwrap();
    assert!(!graph.lagged_edges().is_empty() && loaded.lagged_edges() == graph.lagged_edges());
    let [before, after] = [&graph, &loaded].map(|graph| graph.estimate().loadings().unwrap());
    assert_close(&before, &after, 1e-9);
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_graph_with_a_factor_and_lags_opens_whole() {
    let stored = include_str!("stored/graph-1.json");
    let graph: Graph = serde_json::from_str(stored).unwrap();
    assert_eq!(graph.lagged_edges().len(), 5);
    assert!((graph.estimate().loadings().unwrap()[(0, 0)] - 0.724399).abs() < 1e-6);
}
