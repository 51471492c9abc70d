//! Covariates: the residuals, the graphs given them, and their resampling.

use covest::faer::Mat;
use covest::faer::prelude::SolveLstsq;
use covest::{
    Bootstrap, Cause, Correlation, Covariate, Criterion, Data, Error, Graph, GraphSearch, Model,
    Preparation, Selection, Severity,
};

use crate::support::*;

fn levels(name: &str, count: usize, level: impl Fn(usize) -> usize) -> Covariate {
    Covariate::categorical(name, (0..count).map(|row| Some(level(row))))
}

/// A chain within persons, who have so many `rows` each. Their means share one factor.
fn persons(count: usize, n: usize, rows: usize, seed: u64) -> (Mat<f64>, Covariate) {
    let means = normal::<f64>(count / rows, n + 1, 100 + seed);
    let mean = |row: usize, j: usize| 0.5 * (means[(row / rows, j)] + means[(row / rows, n)]);
    let x = chain::<f64>(count, n, 0.5, seed) + Mat::from_fn(count, n, mean);
    (x, levels("person", count, |row| row / rows))
}

fn adjusted(x: &Mat<f64>, covariate: &Covariate) -> Data {
    let data = Preparation::new().pairwise(true).apply(x.as_ref()).unwrap();
    data.adjusted_for(vec![covariate.clone()]).unwrap()
}

#[test]
fn crossed_nested_and_numeric_covariates_give_the_residuals_of_a_dense_design() {
    let count = 120;
    let x = chain::<f64>(count, 4, 0.5, 1);
    let person = |row: usize| row / 4;
    let item = |row: usize| (row * row + row / 7) % 9;
    let dose = normal::<f64>(count, 1, 2);
    let covariates = vec![
        Covariate::numeric("dose", dose.col(0).iter().map(|dose| 1e6 + dose)),
        levels("site", count, |row| person(row) % 3),
        levels("item", count, item),
        levels("person", count, person),
        Covariate::numeric("age", (0..count).map(|row| person(row) as f64)),
    ];
    let data = data(&x).adjusted_for(covariates).unwrap();

    // The site and the age add nothing to the person.
    let design = Mat::from_fn(count, 39, |row, k| match k {
        0..30 => f64::from(person(row) == k),
        30..38 => f64::from(item(row) == k - 30),
        _ => dose[(row, 0)],
    });
    let residuals = &x - &design * design.qr().solve_lstsq(&x);
    let expected = covariance(&residuals) * (count as f64 / (count - 38) as f64);
    let fit = converged(&Model::precision(0.0).unwrap(), &data);
    assert_close(&fit.covariance().unwrap(), &expected, 1e-6);
}

#[test]
fn the_graph_within_persons_is_found_through_skew_answers_and_gaps() {
    let gaps = normal::<f64>(1_500, 20, 7);
    let views: [&dyn Fn(f64, usize, usize) -> f64; 4] = [
        &|x, _, _| x,
        &|x, _, _| x.exp(),
        &|x, _, _| (1.2 * x).round().clamp(-2.0, 2.0),
        &|x, row, j| if gaps[(row, j)] > 0.9 { f64::NAN } else { x },
    ];
    for view in views {
        let graph = |seed: u64| {
            let (x, person) = persons(1_500, 20, 3, seed);
            let x = Mat::from_fn(1_500, 20, |row, j| view(x[(row, j)], row, j));
            GraphSearch::new().fit(&adjusted(&x, &person)).unwrap()
        };
        let graphs: Vec<Graph> = (0..3).map(graph).collect();
        assert_chains(&graphs, 20);
        let mut all = graphs.iter().flat_map(Graph::diagnostics);
        assert!(all.all(|found| !matches!(found.cause(), Cause::DependentRows(_))));
    }
}

#[test]
fn correlations_within_persons_are_not_weakened_by_gaps_or_by_answers() {
    let (x, person) = persons(48_000, 2, 3, 1);
    let gaps = normal::<f64>(48_000, 2, 2);
    let holed = Mat::from_fn(48_000, 2, |row, j| match gaps[(row, j)] > 0.5 {
        true => f64::NAN,
        false => x[(row, j)],
    });
    let answers = x.map(|x| x.round().clamp(-1.0, 1.0));
    let polychoric = Preparation::new().correlation(Correlation::Polychoric);
    let of_answers = polychoric.apply(answers.as_ref()).unwrap();
    for data in [
        adjusted(&holed, &person),
        of_answers.adjusted_for(vec![person.clone()]).unwrap(),
    ] {
        let correlation = data.correlation().unwrap()[(0, 1)];
        assert!((correlation - 0.5).abs() < 0.025, "{correlation}");
    }
}

#[test]
fn folds_and_bootstraps_keep_each_person_whole() {
    // The two residuals of a person are each other's negatives, so a fold that parted them would
    // score the rows that it was fitted to.
    let x = normal::<f64>(120, 30, 3);
    let data = adjusted(&x, &levels("person", 120, |row| row / 2));
    let by_folds = Selection::new(Criterion::CrossValidation);
    let selected = by_folds
        .fit(&Model::precision(0.0).unwrap(), &data)
        .unwrap();
    assert!(selected.estimate().edge_count() < 20);

    let (x, person) = persons(1_200, 8, 2, 4);
    let bootstrap = Bootstrap::new(30).unwrap();
    let stability = bootstrap
        .graph(&GraphSearch::new(), &adjusted(&x, &person))
        .unwrap();
    let selected: f64 = stability.edges().iter().map(|edge| edge.selected).sum();
    assert!((0..7).all(|j| stability.edge(j, j + 1).selected == 1.0) && selected < 8.0);
}

#[test]
fn a_label_is_named_only_if_it_moves_the_means() {
    let (x, person) = persons(600, 10, 20, 5);
    let labels = vec![levels("ward", 600, |row| row % 4), person.clone()];
    let labelled = data(&x).with_labels(labels).unwrap();
    let graph = GraphSearch::new().fit(&labelled).unwrap();
    let is_warning = |found: &&covest::Diagnostic| found.severity() == Severity::Warning;
    let warnings: Vec<_> = graph.diagnostics().iter().filter(is_warning).collect();
    assert!(warnings.len() == 1 && *warnings[0].cause() == Cause::Confounder("person".into()));

    let graph = GraphSearch::new().fit(&labelled.adjusted_for(vec![person]).unwrap());
    assert!(
        !graph
            .unwrap()
            .diagnostics()
            .iter()
            .any(|found| is_warning(&found))
    );
}

#[test]
fn rows_that_cannot_be_used_are_counted_and_bad_covariates_are_refused() {
    let x = chain::<f64>(40, 3, 0.5, 6);
    let data = data(&x);
    let given = |covariate: Covariate| data.adjusted_for(vec![covariate]);
    let site = (0..40).map(|row| (row >= 3).then_some(if row == 3 { 9 } else { row % 2 }));
    let some = given(Covariate::categorical("site", site)).unwrap();
    let causes: Vec<Cause> = some
        .diagnostics()
        .iter()
        .map(|found| found.cause().clone())
        .collect();
    assert!(
        some.samples() == Some(36) && causes[1..] == [Cause::CovariateGaps(3), Cause::LoneRows(1)]
    );

    let copy = Covariate::numeric("copy", x.col(1).iter().map(|value| 3.0 * value + 1.0));
    assert!(matches!(
        given(copy),
        Err(Error::NoResidual { column: 1, .. })
    ));
    assert!(matches!(
        given(levels("id", 40, |row| row)),
        Err(Error::NoFreedom { .. })
    ));
    assert!(matches!(
        given(levels("short", 39, |_| 0)),
        Err(Error::Size { .. })
    ));
    assert!(given(Covariate::numeric("far", [f64::INFINITY; 40])).is_err());
}
