//! EM, against the formula for a monotone pattern and a known truth.

use covest::faer::Mat;
use covest::{Cause, Data, GraphSearch, Model, Preparation};

use crate::support::{chain, converged, covariance, data, eigenvalues, normal};

fn em(x: &Mat<f64>) -> Data {
    Preparation::new().em(true).apply(x.as_ref()).unwrap()
}

fn with_gaps(x: &Mat<f64>, seed: u64) -> Mat<f64> {
    let chances = normal::<f64>(x.nrows(), x.ncols(), seed);
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| {
        if chances[(i, j)] > 1.2 {
            f64::NAN
        } else {
            x[(i, j)]
        }
    })
}

/// With gaps in the second column alone, the likelihood is the first's times that of a regression
/// (Anderson, 1957).
#[test]
fn gaps_that_depend_on_a_known_column_follow_andersons_formula() {
    let whole = chain::<f64>(400, 2, 0.8, 1);
    let x = Mat::from_fn(400, 2, |i, j| {
        if j == 1 && whole[(i, 0)] > 0.3 {
            f64::NAN
        } else {
            whole[(i, j)]
        }
    });
    let kept: Vec<usize> = (0..400).filter(|&i| !x[(i, 1)].is_nan()).collect();
    let complete = Mat::from_fn(kept.len(), 2, |i, j| x[(kept[i], j)]);
    let own = covariance(&complete);
    let variance = covariance(&whole)[(0, 0)];
    let slope = own[(0, 1)] / own[(0, 0)];
    let mean = |x: &Mat<f64>, j: usize| x.col(j).sum() / x.nrows() as f64;

    let estimate = converged(&Model::precision(0.0).unwrap(), &em(&x));
    let found = estimate.covariance().unwrap();
    assert!((found[(0, 1)] - slope * variance).abs() < 1e-6);
    assert!((found[(1, 1)] - own[(1, 1)] - slope * slope * (variance - own[(0, 0)])).abs() < 1e-6);
    assert!(
        (estimate.mean()[1] - mean(&complete, 1) - slope * (mean(&whole, 0) - mean(&complete, 0)))
            .abs()
            < 1e-6
    );
}

#[test]
fn with_more_variables_than_samples_or_with_copies_the_filling_is_shrunk() {
    let wide = chain::<f64>(20, 40, 0.7, 2);
    let narrow = chain::<f64>(100, 4, 0.7, 2);
    for whole in [wide, Mat::from_fn(100, 5, |i, j| narrow[(i, j % 4)])] {
        let found = em(&with_gaps(&whole, 3));
        assert_eq!(
            found
                .diagnostics()
                .iter()
                .map(|found| found.cause())
                .collect::<Vec<_>>(),
            [&Cause::GapsShrunk]
        );
        let correlation = found.correlation().unwrap().to_owned();
        let error =
            (&correlation - data(&whole).correlation().unwrap()).norm_l2() / whole.ncols() as f64;
        assert!(
            eigenvalues(&correlation)[0] > -1e-12 && error < 0.12,
            "{error}"
        );
        converged(&Model::precision(0.2).unwrap(), &found);
    }
}

#[test]
fn the_graph_keeps_its_rate() {
    let mut all = 0;
    let mut wrong = 0;
    for seed in 0..8 {
        let graph = GraphSearch::new()
            .fit(&em(&with_gaps(
                &chain::<f64>(200, 12, 0.5, seed),
                50 + seed,
            )))
            .unwrap();
        all += graph.edges().len();
        wrong += graph
            .edges()
            .iter()
            .filter(|edge| edge.target != edge.source + 1)
            .count();
    }
    assert!(all - wrong >= 85 && 10 * wrong <= all, "{wrong} of {all}");
}

#[test]
fn a_sample_with_gaps_has_the_density_of_its_other_values() {
    // With no penalty, the fit of some columns is the margin of the fit of all.
    let x = chain::<f64>(60, 5, 0.6, 3);
    let fit = |first: usize| {
        let columns = x.subcols(first, 5 - first).to_owned();
        converged(&Model::precision(0.0).unwrap(), &data(&columns))
    };
    let mut test = chain::<f64>(8, 5, 0.6, 4);
    let whole = fit(0).log_likelihood(test.subrows(0, 4)).unwrap();
    let margin = fit(2).log_likelihood(test.submatrix(4, 2, 4, 3)).unwrap();

    test.submatrix_mut(4, 0, 4, 2).fill(f64::NAN);
    let found = fit(0).log_likelihood_with_gaps(test.as_ref()).unwrap();
    assert!((found - 0.5 * (whole + margin)).abs() < 1e-9);
    test[(0, 0)] = f64::INFINITY;
    assert!(fit(0).log_likelihood_with_gaps(test.as_ref()).is_err());
}
