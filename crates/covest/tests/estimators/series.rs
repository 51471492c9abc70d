//! Rows in time order: the graph of the innovations, and the lagged edges.

use covest::faer::Mat;
use covest::{Bootstrap, Cause, Covariate, Error, Graph, GraphSearch, LaggedEdge, Preparation};

use crate::support::*;

const N: usize = 20;

/// Series of one `length`, one after another, whose innovations are a chain. Each variable has the
/// slope `own` on its last value, and the slope `cross` on that of the variable 7 places on.
fn series(count: usize, length: usize, own: fn(usize) -> f64, cross: f64, seed: u64) -> Mat<f64> {
    let mut x = chain::<f64>(count, N, 0.5, seed);
    for row in (0..count).filter(|row| row % length > 0) {
        for j in 0..N {
            x[(row, j)] += own(j) * x[(row - 1, j)] + cross * x[(row - 1, (j + 7) % N)];
        }
    }
    x
}

fn unequal(j: usize) -> f64 {
    [0.2, 0.6, 0.4][j % 3]
}

fn in_time() -> GraphSearch {
    GraphSearch::new().time_series(true)
}

fn graphs(search: &GraphSearch, table: impl Fn(u64) -> Mat<f64>) -> Vec<Graph> {
    let data = |seed| {
        Preparation::new()
            .pairwise(true)
            .apply(table(seed).as_ref())
            .unwrap()
    };
    (0..3)
        .map(|seed| search.fit(&data(seed)).unwrap())
        .collect()
}

/// At most a tenth of the lagged edges are false, and nearly all are found. Gives the share of the
/// true ones, with each variable's own, whose intervals hold the slope.
#[track_caller]
fn assert_lags(graphs: &[Graph], own: fn(usize) -> f64, cross: f64) -> f64 {
    let all = || graphs.iter().flat_map(Graph::lagged_edges);
    let slope = |edge: &LaggedEdge| match (edge.lag, (N + edge.source - edge.target) % N) {
        (1, 0) => own(edge.target),
        (1, 7) => cross,
        _ => 0.0,
    };
    let between = || all().filter(|edge| edge.source != edge.target);
    let right = between().filter(|edge| slope(edge) != 0.0).count();
    assert!(
        10 * right >= 9 * between().count().max(N * graphs.len()),
        "{right}"
    );
    let true_ones = || all().filter(|edge| slope(edge) != 0.0);
    let held = true_ones().filter(|edge| (edge.interval.0..edge.interval.1).contains(&slope(edge)));
    held.count() as f64 / true_ones().count() as f64
}

#[test]
fn independent_rows_give_the_plain_graph() {
    let data = data(&chain::<f64>(300, N, 0.5, 1));
    let graph = in_time().fit(&data).unwrap();
    assert_eq!(
        graph.edges(),
        GraphSearch::new().fit(&data).unwrap().edges()
    );
    assert_eq!(
        about(&graph, |cause| *cause == Cause::IndependentRows).len(),
        1
    );
}

#[test]
fn walks_prices_spikes_gaps_trends_and_cycles_leave_the_graph_of_the_innovations() {
    let effects = normal::<f64>(8, N, 9);
    let chance = normal::<f64>(600, N, 8);
    let views: [&dyn Fn(f64, usize, usize) -> f64; 5] = [
        &|x, _, _| x,
        &|x, _, _| (0.1 * x).exp(),
        &|x, row, j| x + 15.0 * f64::from(chance[(row, j)] > 2.6),
        &|x, row, j| if chance[(row, j)] > 1.3 { f64::NAN } else { x },
        &|x, row, j| x + effects[(row % 7, j)] + 0.5 * effects[(7, j)] * row as f64,
    ];
    for view in views {
        let table = |seed| {
            let x = series(600, 600, |_| 1.0, 0.0, seed);
            Mat::from_fn(600, N, |row, j| view(x[(row, j)], row, j))
        };
        assert_chains(&graphs(&in_time(), table), N);
    }
}

#[test]
fn a_smooth_signal_is_whitened_only_in_part_if_it_is_noisy() {
    for (noise_sd, notes) in [(0.0, 0), (0.3, 1)] {
        let table = |seed| {
            let x = chain::<f64>(1_203, N, 0.6, seed);
            let weights = [0.3, 0.8, 0.5, 0.1];
            let smooth = |row: usize, j| (0..4).map(|k| weights[k] * x[(row + k, j)]).sum::<f64>();
            Mat::from_fn(1_200, N, smooth) + normal::<f64>(1_200, N, 9 + seed) * noise_sd
        };
        let graphs = graphs(&in_time(), table);
        assert_chains(&graphs, N);
        assert!(
            (graphs.iter()).all(|one| about(one, |cause| *cause == Cause::Smoothed).len() == notes)
        );
    }
}

#[test]
fn lagged_edges_are_found_with_intervals_that_hold_also_through_known_noise() {
    for noise_sd in [0.0, 0.6] {
        let search = GraphSearch::new()
            .lags(2)
            .unwrap()
            .noise_sd(noise_sd)
            .unwrap();
        let noise = |seed| normal::<f64>(2_000, N, 9 + seed) * noise_sd;
        let graphs = graphs(&search, |seed| {
            series(2_000, 2_000, unequal, 0.3, seed) + noise(seed)
        });
        assert_chains(&graphs, N);
        let held = assert_lags(&graphs, unequal, 0.3);
        assert!(held > 0.88, "{held}");
    }
}

#[test]
fn no_lag_crosses_between_persons_whether_the_table_is_sorted_by_them_or_by_time() {
    let (persons, length) = (150, 10);
    let count = persons * length;
    let search = GraphSearch::new().lags(1).unwrap();
    let graph = |seed: u64, place: &dyn Fn(usize) -> usize| {
        let means = normal::<f64>(persons, N, 9 + seed);
        let x = series(count, length, unequal, 0.3, seed);
        let x = Mat::from_fn(count, N, |row, j| {
            x[(place(row), j)] + means[(place(row) / length, j)]
        });
        let person =
            Covariate::categorical("person", (0..count).map(|row| Some(place(row) / length)));
        search
            .fit(&data(&x).adjusted_for(vec![person]).unwrap())
            .unwrap()
    };
    let by_person: Vec<Graph> = (0..3).map(|seed| graph(seed, &|row| row)).collect();
    assert_chains(&by_person, N);
    assert_lags(&by_person, unequal, 0.3);

    // Least squares would understate each own slope by about 0.15.
    let own =
        (by_person.iter().flat_map(Graph::lagged_edges)).filter(|edge| edge.source == edge.target);
    let errors: f64 = own
        .map(|edge| edge.coefficient - unequal(edge.target))
        .sum();
    assert!(errors.abs() < 0.03 * 3.0 * N as f64, "{errors}");

    let by_time = graph(0, &|row| row % persons * length + row / persons);
    let estimates = [&by_time, &by_person[0]].map(|graph| graph.estimate().precision().unwrap());
    assert_close(&estimates[0], &estimates[1], 1e-6);
}

#[test]
fn the_result_does_not_depend_on_the_columns_order_or_units() {
    let x = series(400, 400, unequal, 0.3, 1);
    let unit = |j: usize| 10.0_f64.powi(j as i32 % 5 * 3 - 6);
    let other = Mat::from_fn(400, N, |row, j| unit(j) * (x[(row, N - 1 - j)] + 50.0));
    let search = GraphSearch::new().lags(1).unwrap();
    let [first, second] = [&x, &other].map(|x| search.fit(&data(x)).unwrap());
    assert_eq!(first.edges().len(), second.edges().len());
    assert_eq!(first.lagged_edges().len(), second.lagged_edges().len());
    for (a, b) in first
        .lagged_edges()
        .iter()
        .zip(second.lagged_edges().iter().rev())
    {
        let expected = a.coefficient * unit(b.target) / unit(b.source);
        assert!(a.source + b.source == N - 1 && (b.coefficient / expected - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_bootstrap_of_random_walks_draws_stretches_of_time() {
    let data = data(&series(800, 800, |_| 1.0, 0.0, 2));
    let stability = Bootstrap::new(12)
        .unwrap()
        .graph(&in_time(), &data)
        .unwrap();
    let selected: f64 = stability.edges().iter().map(|edge| edge.selected).sum();
    assert!((1..N).all(|j| stability.edge(j - 1, j).selected == 1.0) && selected < 21.0);
}

#[test]
fn what_cannot_keep_the_rate_is_refused_or_warned_of() {
    let walks = series(500, 500, |_| 1.0, 0.0, 3);
    let lags = GraphSearch::new().lags(1).unwrap();
    let learnt = lags.clone().auto_noise(true).fit(&data(&walks));
    assert!(matches!(learnt, Err(Error::Unsupported(_))));
    let slow = series(500, 500, |_| 0.98, 0.0, 3).map(|&x| f64::from(x > 0.0));
    assert!(matches!(
        in_time().fit(&data(&slow)),
        Err(Error::CoarseResiduals { .. })
    ));

    for length in [2, 4] {
        let person = Covariate::categorical("person", (0..600).map(|row| Some(row / length)));
        let short = data(&series(600, length, unequal, 0.0, 4)).adjusted_for(vec![person]);
        let graph = in_time().fit(&short.unwrap()).unwrap();
        assert_eq!(
            about(&graph, |cause| matches!(cause, Cause::ShortSeries(_))).len(),
            1
        );
    }

    // Whatever the size, there is a result or an error.
    for (count, n) in [(4, 1), (5, 3), (7, 20), (12, 2), (30, 20)] {
        let few = data(&walks.submatrix(0, 0, count, n).to_owned());
        for search in [
            in_time(),
            lags.clone(),
            lags.clone().lags(5).unwrap().auto_factors(),
        ] {
            assert!(
                search
                    .fit(&few)
                    .map_or(true, |graph| graph.estimate().converged())
            );
        }
    }
}
