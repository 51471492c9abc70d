//! The search for the graph on hubs, coarse values and redundant columns, and its resampling.

use covest::faer::Mat;
use covest::{
    Bootstrap, Cause, Correlation, Criterion, Diagnostic, Graph, GraphSearch, JointModel, Model,
    Preparation, Selection,
};

use crate::support::*;

/// Each variable after the first `hubs` has the correlation 0.7 with one of those.
fn stars(count: usize, n: usize, hubs: usize, seed: u64) -> Mat<f64> {
    let z = normal::<f64>(count, n, seed);
    Mat::from_fn(count, n, |i, j| match j < hubs {
        true => z[(i, j)],
        false => 0.7 * z[(i, j % hubs)] + 0.51_f64.sqrt() * z[(i, j)],
    })
}

fn named(diagnostics: &[Diagnostic], cause: Cause) -> Vec<usize> {
    let about = diagnostics.iter().filter(|found| *found.cause() == cause);
    about
        .flat_map(Diagnostic::variables)
        .map(|variable| variable.index)
        .collect()
}

#[test]
fn a_hub_is_found_from_few_rows_through_noise_and_from_yes_and_no() {
    let search = GraphSearch::new();
    let noisy = search.clone().noise_sd(0.4).unwrap();
    let check = |search: &GraphSearch, n: usize, table: &dyn Fn(u64) -> Mat<f64>| {
        let graphs: Vec<Graph> = (0..4)
            .map(|seed| search.fit(&data(&table(seed))).unwrap())
            .collect();
        assert_recovered(&graphs, n - 1, |i, _| i == 0);
    };
    check(&search, 80, &|seed| stars(60, 80, 1, seed));
    check(&noisy, 40, &|seed| {
        stars(1_500, 40, 1, seed) + normal::<f64>(1_500, 40, 9 + seed) * 0.4
    });
    check(&search, 25, &|seed| {
        stars(3_000, 25, 1, seed).map(|&x| f64::from(x > 0.5))
    });
    check(&search, 60, &|seed| {
        stars(150, 60, 1, seed).map(|&x| f64::from(x > 0.0))
    });
    // A floor in every third column, the hub among them, of a table that is wider than it is long.
    check(&search, 110, &|seed| {
        let x = stars(100, 110, 1, seed);
        Mat::from_fn(100, 110, |i, j| match j % 3 {
            0 => x[(i, j)].max(0.0),
            _ => x[(i, j)],
        })
    });
}

#[test]
fn noise_on_hubs_with_few_rows_costs_edges_and_not_the_rate() {
    let search = GraphSearch::new().noise_sd(0.5).unwrap();
    let mut found = 0;
    let mut right = 0;
    for seed in 0..8 {
        let x = stars(70, 48, 3, seed) + normal::<f64>(70, 48, 9 + seed) * 0.5;
        for edge in search.fit(&data(&x)).unwrap().edges() {
            found += 1;
            right += usize::from(edge.source == edge.target % 3);
        }
    }
    let is_right = 10 * right >= 9 * found && 2 * right >= 8 * 45;
    assert!(is_right, "{right} of {found}");
}

#[test]
fn a_few_wild_cells_in_a_hub_do_not_join_its_neighbours() {
    let find = |seed| {
        let mut x = stars(2_000, 50, 1, seed);
        for row in 0..10 {
            x[(row, 0)] = if row % 2 == 0 { 30.0 } else { -30.0 };
        }
        GraphSearch::new().fit(&data(&x)).unwrap()
    };
    let graphs: Vec<Graph> = (0..4).map(find).collect();
    assert_recovered(&graphs, 49, |i, _| i == 0);
}

#[test]
fn heavy_tails_behind_yes_and_no_are_named_and_make_no_edges() {
    let find = |seed, has_tails: bool| {
        let x = chain::<f64>(3_000, 30, 0.6, seed);
        // Dividing by the root of χ²₅/5 gives a t law.
        let others = normal::<f64>(3_000, 5, 9 + seed);
        let scale = |row: usize| match has_tails {
            true => others.row(row).norm_l2() / 5.0_f64.sqrt(),
            false => 1.0,
        };
        let threshold = |j: usize| 0.6 * (j % 5) as f64 - 1.2;
        let answers = Mat::from_fn(3_000, 30, |i, j| {
            f64::from(x[(i, j)] / scale(i) > threshold(j))
        });
        GraphSearch::new().fit(&data(&answers)).unwrap()
    };
    for has_tails in [false, true] {
        let graphs: Vec<Graph> = (0..4).map(|seed| find(seed, has_tails)).collect();
        assert_recovered(&graphs, 29, |i, j| j == i + 1);
        for graph in &graphs {
            let mut causes = graph.diagnostics().iter().map(Diagnostic::cause);
            assert_eq!(causes.any(|cause| *cause == Cause::HiddenScale), has_tails);
        }
    }
}

#[test]
fn hubs_whose_pair_may_go_untested_are_named() {
    let graph = GraphSearch::new()
        .fit(&data(&stars(50, 100, 2, 1)))
        .unwrap();
    assert_eq!(named(graph.diagnostics(), Cause::TooManyNeighbours), [0, 1]);
}

#[test]
fn answers_floors_and_rare_symptoms_need_no_setting() {
    let cuts: [fn(f64) -> f64; 3] = [
        |x| x.round().clamp(0.0, 3.0),
        |x| x.max(0.0).exp(),
        |x| f64::from(x > 1.6),
    ];
    for cut in cuts {
        let find = |seed| {
            let x = chain::<f64>(2_000, 15, 0.7, seed).map(|&x| cut(x));
            GraphSearch::new().fit(&data(&x)).unwrap()
        };
        let graphs: Vec<Graph> = (0..4).map(find).collect();
        assert_recovered(&graphs, 14, |i, j| j == i + 1);
        assert_eq!(named(graphs[0].diagnostics(), Cause::Coarse).len(), 15);
    }
}

#[test]
fn strong_links_among_rare_symptoms_are_lost_neither_to_rivals_nor_to_a_hidden_scale() {
    let find = |seed| {
        let x = chain::<f64>(800, 20, 0.7, seed).map(|&x| f64::from(x > 1.645));
        GraphSearch::new().fit(&data(&x)).unwrap()
    };
    let graphs: Vec<Graph> = (0..8).map(find).collect();
    assert_recovered(&graphs, 19, |i, j| j == i + 1);
}

#[test]
fn a_symptom_that_one_row_has_adds_no_edges_among_the_other_columns() {
    // Its latent correlations are wild, and often need a repair.
    let find = |count, seed| {
        let x = chain::<f64>(count, 7, 0.7, seed);
        let table = Mat::from_fn(count, 7, |i, j| match j {
            6 => f64::from(i == 0),
            _ => x[(i, j)],
        });
        GraphSearch::new().fit(&data(&table)).unwrap()
    };
    for count in [50, 5_000] {
        let graphs: Vec<Graph> = (0..30).map(|seed| find(count, seed)).collect();
        assert_recovered(&graphs, 5, |i, j| j == i + 1 && j < 6);
    }
}

#[test]
fn rank_correlations_name_the_coarse_columns_that_they_take_as_continuous() {
    let x = chain::<f64>(300, 8, 0.5, 4);
    let table = Mat::from_fn(300, 8, |i, j| match j {
        2 | 5 => f64::from(x[(i, j)] > 0.0),
        _ => x[(i, j)],
    });
    let ranks = Preparation::new().correlation(Correlation::Spearman);
    let data = ranks.apply(table.as_ref()).unwrap();
    let graph = GraphSearch::new().fit(&data).unwrap();
    assert_eq!(named(graph.diagnostics(), Cause::TiesIgnored), [2, 5]);
}

#[test]
fn a_total_is_named_under_every_correlation_and_with_gaps() {
    let items = chain::<f64>(300, 6, 0.5, 1).map(|x| x.round().clamp(-1.0, 2.0));
    let table = Mat::from_fn(300, 7, |i, j| match j {
        6 => items[(i, 1)] + items[(i, 2)] + items[(i, 4)],
        0 if i % 9 == 0 => f64::NAN,
        _ => items[(i, j)],
    });
    for correlation in [
        Correlation::Pearson,
        Correlation::Kendall,
        Correlation::Polychoric,
    ] {
        let preparation = Preparation::new().correlation(correlation).pairwise(true);
        let data = preparation.apply(table.as_ref()).unwrap();
        let graph = GraphSearch::new().fit(&data).unwrap();
        let mut columns = named(graph.diagnostics(), Cause::Redundant);
        columns.extend(named(graph.diagnostics(), Cause::NoMaximum));
        assert!(
            [1, 2, 4, 6].iter().all(|j| columns.contains(j)),
            "{correlation:?}"
        );
        let model = JointModel::new().l1(0.1).unwrap().share(0.1).unwrap();
        let joint = model.fit(&[data.clone(), data.clone()]).unwrap();
        assert_eq!(named(joint.diagnostics(), Cause::Redundant), [1, 2, 4, 6]);
        let selection = Selection::new(Criterion::CrossValidation);
        let selected = selection
            .fit(&Model::covariance(0.1).unwrap(), &data)
            .unwrap();
        let diagnostics = selected.diagnostics();
        assert_eq!(named(diagnostics, Cause::Redundant), [1, 2, 4, 6]);
    }
}

#[test]
fn a_copy_is_named_where_the_correlations_are_too_many_to_store() {
    let mut x = normal::<f64>(20, 3_100, 3);
    for row in 0..20 {
        x[(row, 3_000)] = 1.0 - 2.0 * x[(row, 7)];
    }
    let graph = GraphSearch::new().fit(&data(&x)).unwrap();
    let mut columns = named(graph.diagnostics(), Cause::Redundant);
    columns.extend(named(graph.diagnostics(), Cause::NoMaximum));
    assert_eq!(columns, [7, 3_000]);
}

#[test]
fn resamples_keep_the_rate_and_vary_as_samples_do() {
    let search = GraphSearch::new();
    let bootstrap = Bootstrap::new(200).unwrap();
    let unrelated = bootstrap
        .graph(&search, &data(&normal(200, 20, 1)))
        .unwrap();
    assert!(
        unrelated
            .edges()
            .iter()
            .map(|edge| edge.selected)
            .sum::<f64>()
            < 0.5
    );

    // A correlation r has the standard error (1 − r²)/√N.
    let pair = data(&chain(1_000, 2, 0.6, 2));
    let r = search.fit(&pair).unwrap().edges()[0].partial_correlation;
    let (lower, upper) = bootstrap.graph(&search, &pair).unwrap().edge(0, 1).interval;
    let expected = 2.0 * 1.96 * (1.0 - r * r) / 1_000_f64.sqrt();
    assert!(lower < r && r < upper && ((upper - lower) / expected - 1.0).abs() < 0.2);
}
