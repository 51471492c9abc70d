//! The bootstrap against the theory of a correlation, and the centralities against a graph worked
//! by hand.

use std::ops::ControlFlow;

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side};
use covest::{Bootstrap, Criterion, Data, GraphSearch, Model, Options, Selection, Status};

use crate::support::{chain, converged, data};

#[test]
fn the_interval_of_an_unpenalised_edge_is_fishers() {
    let data = data(&chain::<f64>(500, 2, 0.5, 1));
    let model = Model::precision(0.0).unwrap();
    let fixed = Selection::new(Criterion::Ebic).grid(&[0.0]).unwrap();
    let stability = Bootstrap::new(600)
        .unwrap()
        .selection(&fixed, &model, &data)
        .unwrap();
    let centre = data.correlation().unwrap()[(0, 1)].atanh();
    let reach = 1.96 / 497_f64.sqrt();
    let (low, high) = stability.edge(0, 1).interval;
    assert!(
        (low - (centre - reach).tanh()).abs() < 0.015
            && (high - (centre + reach).tanh()).abs() < 0.015
    );
    assert_eq!(
        (
            stability.centralities()[0].0.strength,
            stability.centralities()[1].1.strength
        ),
        (low, high)
    );
}

#[test]
fn it_follows_its_seed_and_not_the_threads_and_passes_over_a_constant_column() {
    let mut x = chain::<f64>(80, 6, 0.6, 2);
    for i in 0..80 {
        x[(i, 0)] = f64::from(i == 3);
    }
    let run = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            Bootstrap::new(30)
                .unwrap()
                .seed(seed)
                .graph(&GraphSearch::new().force([(1, 5)]), &data(&x))
                .unwrap()
        })
    };
    let one = run(1, 4);
    assert!(one.edges() == run(3, 4).edges() && one.edges() != run(1, 5).edges());
    assert_eq!(
        (one.draws(), one.status(), one.edge(1, 5).selected),
        (30, Status::Converged, 1.0)
    );
    assert!(one.edge(2, 3).selected > 0.9 && one.edge(1, 3).selected < 0.5);
}

#[test]
fn it_can_be_cancelled_and_needs_the_samples() {
    let observer = |progress: &covest::Progress| {
        if progress.draw >= Some((5, 0)) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let search = GraphSearch::new().options(Options::new().observer(observer));
    let data = data(&chain::<f64>(50, 4, 0.6, 3));
    let stability = Bootstrap::new(1_000)
        .unwrap()
        .graph(&search, &data)
        .unwrap();
    assert!(stability.status() == Status::Cancelled && stability.draws() <= 5);
    let matrix = Data::from_covariance(data.correlation().unwrap())
        .unwrap()
        .with_sample_count(50)
        .unwrap();
    assert!(
        Bootstrap::new(5)
            .unwrap()
            .graph(&GraphSearch::new(), &matrix)
            .unwrap_err()
            .to_string()
            .contains("samples")
    );
}

/// A square 0-1-2-3 of edges of length 4 but for one of length 10, with a tail of length 5 from 2
/// to 4.
#[test]
fn centralities_of_a_square_with_a_tail() {
    let mut precision = Mat::<f64>::identity(5, 5);
    for (i, j, partial) in [
        (0, 1, 0.25),
        (1, 2, -0.25),
        (2, 3, 0.25),
        (0, 3, 0.1),
        (2, 4, 0.2),
    ] {
        precision[(i, j)] = -partial;
        precision[(j, i)] = -partial;
    }
    let weights = Mat::from_fn(5, 5, |i, j| {
        if precision[(i, j)] == 0.0 {
            f64::INFINITY
        } else {
            0.0
        }
    });
    let data =
        Data::from_covariance(precision.llt(Side::Lower).unwrap().inverse().as_ref()).unwrap();
    let found = converged(
        &Model::precision(1.0)
            .unwrap()
            .weights(weights.as_ref())
            .unwrap(),
        &data,
    )
    .centralities();
    assert_eq!(
        found
            .iter()
            .map(|found| found.betweenness.unwrap())
            .collect::<Vec<_>>(),
        [0.0, 4.0, 8.0, 0.0, 0.0]
    );
    let hub = found[2];
    assert!(
        (hub.strength - 0.7).abs() < 1e-5
            && (hub.expected_influence - 0.2).abs() < 1e-5
            && (hub.closeness.unwrap() - 1.0 / 21.0).abs() < 1e-6
    );
    assert_eq!(
        converged(&Model::precision(0.9).unwrap(), &data).centralities()[0].closeness,
        Some(0.0)
    );
}

#[test]
fn parts_merge_into_the_whole() {
    let data = data(&chain::<f64>(80, 6, 0.4, 9));
    let bootstrap = Bootstrap::new(11).unwrap().seed(3);
    let run = |bootstrap: Bootstrap| bootstrap.graph(&GraphSearch::new(), &data).unwrap();
    let parts = [2, 0, 1].map(|part| run(bootstrap.part(part, 3).unwrap()));
    let merged = covest::Stability::merge(&parts).unwrap();
    let whole = run(bootstrap);
    assert_eq!(
        (merged.draws(), merged.edges(), merged.centralities()),
        (11, whole.edges(), whole.centralities())
    );
    assert!(covest::Stability::merge(&parts[..2]).is_err() && bootstrap.part(3, 3).is_err());
}
