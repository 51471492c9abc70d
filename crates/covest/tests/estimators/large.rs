//! Connected graphs that are large enough for the sparse path.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use covest::faer::Mat;
use covest::faer::linalg::solvers::Solve;
use covest::{Cause, Criterion, Error, GraphSearch, Options, Selection, Status};

use crate::support::*;

/// A square of chains that are chained to each other. Its factor fills in.
fn lattice(count: usize, side: usize, seed: u64) -> Mat<f64> {
    let mut x = normal::<f64>(count, side * side, seed);
    for step in [1, side] {
        for j in (0..side * side).filter(|j| j / step % side > 0) {
            for i in 0..count {
                x[(i, j)] = 0.6 * x[(i, j - step)] + 0.8 * x[(i, j)];
            }
        }
    }
    x
}

#[test]
fn the_certificate_covers_every_pair() {
    let x = scale_columns(&lattice(150, 33, 1), |j| 1.0 + (j % 3) as f64);
    let estimate = Precision::lasso(0.3).certified(&x, covest::Solver::Auto);
    let product = estimate.covariance().unwrap() * estimate.precision().unwrap();
    assert_close(&product, &Mat::identity(x.ncols(), x.ncols()), 1e-10);
    #[cfg(feature = "serde")]
    {
        let loaded: covest::Estimate =
            serde_json::from_str(&serde_json::to_string(&estimate).unwrap()).unwrap();
        assert_eq!(loaded.edges(), estimate.edges());
        assert_eq!(loaded.covariance().unwrap(), estimate.covariance().unwrap());
    }
}

#[test]
fn a_path_needs_no_room_for_a_dense_matrix() {
    let data = data(&chain::<f64>(200, 3_200, 0.7, 2));
    let model = Precision::lasso(0.4).model();
    let model = model.options(Options::new().memory_limit(40 << 20));
    let last = model.path(&data, [0.6, 0.5, 0.4]).last().unwrap().unwrap();
    assert!(
        last.converged() && (last.objective() - converged(&model, &data).objective()).abs() < 1e-7
    );
    assert_eq!(
        last.edges()
            .iter()
            .filter(|edge| edge.target == edge.source + 1)
            .count(),
        3_199
    );
}

#[test]
fn the_memory_limit_holds_for_the_fill() {
    let model = Precision::lasso(0.3)
        .model()
        .options(Options::new().memory_limit(1 << 20));
    assert!(matches!(
        model.fit(&data(&lattice(150, 33, 3))),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn a_stop_at_any_stage_gives_a_valid_result() {
    let data = data(&chain::<f64>(100, 3_200, 0.7, 4));
    for calls in [0, 3, 10, 30] {
        let options = || {
            let seen = AtomicUsize::new(0);
            Options::new().observer(move |_| {
                if seen.fetch_add(1, Ordering::Relaxed) < calls {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })
        };
        let estimate = Precision::lasso(0.35)
            .model()
            .options(options())
            .fit(&data)
            .unwrap();
        assert_eq!(estimate.status(), Status::Cancelled);
        assert!(
            estimate.objective().is_finite()
                && estimate.diagonal().iter().all(|&entry| entry > 0.0)
        );
        assert_eq!(
            GraphSearch::new()
                .options(options())
                .fit(&data)
                .unwrap()
                .status(),
            Status::Cancelled
        );
    }
}

#[test]
fn a_graph_is_found_without_its_correlations_being_stored() {
    let mut x = chain::<f64>(150, 3_200, 0.6, 5);
    for i in 0..150 {
        x[(i, 1)] = x[(i, 0)];
    }
    let options = Options::new().memory_limit(60 << 20);
    let graph = GraphSearch::new().options(options).fit(&data(&x)).unwrap();
    let right = graph
        .edges()
        .iter()
        .filter(|edge| edge.target == edge.source + 1)
        .count();
    assert!(graph.status() == Status::Converged && graph.correlation().is_none());
    assert!(
        right > 3_150 && 10 * right > 9 * graph.edges().len(),
        "{right} of {}",
        graph.edges().len()
    );
    assert!(
        graph
            .diagnostics()
            .iter()
            .any(|found| *found.cause() == Cause::NoMaximum)
    );
}

#[test]
fn a_hopeless_search_stops_early_with_the_same_choice() {
    let data = data(&chain::<f64>(30, 600, 0.5, 6));
    let model = Precision::lasso(0.0).model();
    let selection = Selection::new(Criterion::Ebic)
        .grid_ratio(0.4)
        .unwrap()
        .grid_size(30)
        .unwrap();
    let [short, whole] = [false, true].map(|whole| {
        selection
            .clone()
            .whole_grid(whole)
            .fit(&model, &data)
            .unwrap()
    });
    assert_eq!(short.estimate().l1(), whole.estimate().l1());
    assert!(short.path().last().unwrap().l1 > 0.55 * short.path()[0].l1);
}

/// A chain of variance 1, with noise of this standard deviation.
fn noisy_chain(count: usize, n: usize, noise_sd: f64, seed: u64) -> Mat<f64> {
    chain::<f64>(count, n, 0.7, seed) + normal::<f64>(count, n, seed + 1) * noise_sd
}

#[test]
fn with_noise_the_certificate_covers_every_pair_with_no_room_for_a_dense_fit() {
    let x = noisy_chain(150, 1_050, 0.5, 7);
    let problem = Precision {
        noise_sd: 0.5,
        ..Precision::lasso(0.28)
    };
    let options = Options::new().memory_limit(20 << 20);
    let estimate = converged(&problem.model().options(options), &data(&x));
    let residual = problem.residual(&covariance(&x), &estimate.precision().unwrap());
    assert!((residual - estimate.optimality()).abs() < 1e-9);

    let n = x.ncols();
    let observed = estimate.covariance().unwrap() + diagonal::<f64>(n, |_| 0.25);
    let factor = observed.llt(covest::faer::Side::Lower).unwrap();
    let pivots = factor.L().diagonal().column_vector();
    let log_det = 2.0 * pivots.iter().map(|pivot| pivot.ln()).sum::<f64>();
    let fit = factor
        .solve(covariance(&x))
        .diagonal()
        .column_vector()
        .sum();
    let expected = -0.5 * (log_det + fit + n as f64 * std::f64::consts::TAU.ln());
    assert!((estimate.log_likelihood(x.as_ref()).unwrap() - expected).abs() < 1e-8);
}

#[test]
fn noise_is_learnt_without_the_correlations_being_stored() {
    let search = GraphSearch::new().auto_noise(true).equal_noise(true);
    let search = search.options(Options::new().memory_limit(60 << 20));
    let graph = search.fit(&data(&noisy_chain(200, 3_100, 0.5, 8))).unwrap();
    assert!(graph.status() == Status::Converged && graph.correlation().is_none());
    assert!((graph.estimate().noise_sd()[0] - 0.5).abs() < 0.01);
    assert_chains(&[graph], 3_100);
}
