//! Polychoric and polyserial correlations, against formulas and a known truth.

use std::f64::consts::PI;

use covest::faer::Mat;
use covest::{Cause, Correlation, Criterion, Data, GraphSearch, Model, Preparation, Selection};

use crate::support::{chain, data, normal};

fn polychoric(x: &Mat<f64>) -> Data {
    Preparation::new()
        .correlation(Correlation::Polychoric)
        .pairwise(true)
        .apply(x.as_ref())
        .unwrap()
}

/// The correlation of a table of counts.
fn of_table<const N: usize>(counts: [[usize; N]; N]) -> f64 {
    let cells: Vec<[usize; 2]> = (0..N * N)
        .flat_map(|at| vec![[at / N, at % N]; counts[at / N][at % N]])
        .collect();
    polychoric(&Mat::from_fn(cells.len(), 2, |i, j| cells[i][j] as f64))
        .correlation()
        .unwrap()[(0, 1)]
}

fn answers(x: &Mat<f64>, is_cut: impl Fn(usize) -> bool) -> Mat<f64> {
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| {
        if is_cut(j) {
            (x[(i, j)] + 0.5 * (j % 4) as f64).round().clamp(0.0, 3.0)
        } else {
            x[(i, j)]
        }
    })
}

#[test]
fn a_table_split_at_its_medians_follows_sheppards_formula() {
    for agreeing in [3, 40, 50, 83, 98] {
        let expected = (PI * (1.0 - agreeing as f64 / 100.0)).cos();
        assert!(
            (of_table([[agreeing, 100 - agreeing], [100 - agreeing, agreeing]]) - expected).abs()
                < 1e-8
        );
    }
}

#[test]
fn empty_cells_and_rare_answers_stay_inside_the_bounds() {
    assert!((0.9..0.998).contains(&of_table([[50, 0], [10, 40]])));
    // Two rare answers that never meet are what independence would give.
    assert!((-0.2..=0.0).contains(&of_table([[194, 3], [3, 0]])));
    assert!((0.5..0.99).contains(&of_table([[60, 9, 0], [8, 40, 0], [0, 0, 1]])));
}

#[test]
fn the_correlations_behind_answers_are_recovered_with_gaps_too() {
    let mut x = answers(&chain::<f64>(6_000, 5, 0.7, 1), |j| j != 2);
    for i in (0..6_000).step_by(3) {
        x[(i, i % 5)] = f64::NAN;
    }
    let found = polychoric(&x);
    for j in 0..4 {
        assert!((found.correlation().unwrap()[(j, j + 1)] - 0.7).abs() < 0.03);
    }
    assert!(
        Preparation::new()
            .correlation(Correlation::Polychoric)
            .em(true)
            .apply(x.as_ref())
            .unwrap_err()
            .to_string()
            .contains("pairwise")
    );
}

#[test]
fn the_graph_keeps_its_rate_and_pearson_gets_a_note() {
    let mut all = 0;
    let mut wrong = 0;
    for seed in 0..10 {
        let graph = GraphSearch::new()
            .fit(&polychoric(&answers(
                &chain::<f64>(400, 15, 0.6, seed),
                |_| true,
            )))
            .unwrap();
        all += graph.edges().len();
        wrong += graph
            .edges()
            .iter()
            .filter(|edge| edge.target != edge.source + 1)
            .count();
    }
    assert!(all - wrong >= 135 && 10 * wrong <= all, "{wrong} of {all}");

    let is_noted = |data: &Data| {
        let found = Selection::new(Criterion::CrossValidation)
            .grid(&[0.05, 0.3])
            .unwrap()
            .fit(&Model::precision(0.0).unwrap(), data)
            .unwrap();
        found
            .diagnostics()
            .iter()
            .any(|found| *found.cause() == Cause::Ordinal)
    };
    let x = normal::<f64>(60, 4, 1);
    assert!(
        is_noted(&data(&answers(&x, |_| true)))
            && !is_noted(&data(&answers(&x, |j| j > 0)))
            && !is_noted(&polychoric(&answers(&x, |_| true)))
    );
}
