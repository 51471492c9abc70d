//! The search for the graph, against known truths and the likelihood's own conditions.

use covest::faer::linalg::solvers::DenseSolveCore;
use covest::faer::{Mat, Side};
use covest::{Cause, Correlation, Data, Error, Graph, GraphSearch, Options, Preparation, Status};

use crate::support::*;

/// A ring with a chord from every third variable, as minus its partial correlations. One edge in
/// four is negative.
fn truth(n: usize) -> Mat<f64> {
    let mut precision = diagonal::<f64>(n, |_| 1.0);
    for i in 0..n {
        for (j, partial) in [
            ((i + 1) % n, if i % 4 == 0 { -0.3 } else { 0.36 }),
            ((i + 5) % n, if i % 3 == 0 { 0.2 } else { 0.0 }),
        ] {
            precision[(i, j)] = -partial;
            precision[(j, i)] = -partial;
        }
    }
    precision
}

fn draw(precision: &Mat<f64>, count: usize, seed: u64) -> Mat<f64> {
    let covariance = precision.llt(Side::Lower).unwrap().inverse();
    let x = normal::<f64>(count, precision.nrows(), seed)
        * covariance.llt(Side::Lower).unwrap().L().transpose();
    scale_columns(&x, |j| covariance[(j, j)].sqrt().recip())
}

#[track_caller]
fn find(search: GraphSearch, data: &Data) -> Graph {
    let graph = search.fit(data).unwrap();
    assert_eq!(graph.status(), Status::Converged);
    graph
}

fn pairs(graph: &Graph) -> Vec<(usize, usize)> {
    graph
        .edges()
        .iter()
        .map(|edge| (edge.source, edge.target))
        .collect()
}

fn says(graph: &Graph, is_it: impl Fn(&Cause) -> bool) -> bool {
    graph
        .diagnostics()
        .iter()
        .any(|diagnostic| is_it(diagnostic.cause()))
}

/// Over several draws: the share of the edges found that are false, and the share of the true ones
/// that are found.
fn errors(truth: &Mat<f64>, graphs: impl Iterator<Item = Graph>) -> (f64, f64) {
    let edges = (0..truth.nrows())
        .flat_map(|j| (0..j).map(move |i| (i, j)))
        .filter(|&at| truth[at] != 0.0)
        .count();
    let found: Vec<_> = graphs.map(|graph| pairs(&graph)).collect();
    let right = found
        .iter()
        .flatten()
        .filter(|&&at| truth[at] != 0.0)
        .count() as f64;
    (
        1.0 - right / found.concat().len() as f64,
        right / (found.len() * edges) as f64,
    )
}

/// The largest entry of the noisy likelihood's gradient, on the graph and the diagonal, on the unit
/// scale.
fn gradient(x: &Mat<f64>, graph: &Graph) -> f64 {
    let s = covariance(x);
    let c = graph.estimate().precision().unwrap();
    let n = x.ncols();
    let w = c.llt(Side::Lower).unwrap().inverse();
    let total = &w + diagonal::<f64>(n, |i| graph.estimate().noise_sd()[i].powi(2));
    let filter = &w * total.llt(Side::Lower).unwrap().inverse();
    let gradient = &filter * (&s - total) * filter.transpose();
    Mat::from_fn(n, n, |i, j| {
        if c[(i, j)] == 0.0 {
            0.0
        } else {
            gradient[(i, j)] / (s[(i, i)] * s[(j, j)]).sqrt()
        }
    })
    .norm_max()
}

#[test]
fn the_share_of_false_edges_stays_within_each_rate() {
    let truth = truth(30);
    let tables: Vec<Data> = (0..40).map(|seed| data(&draw(&truth, 200, seed))).collect();
    for rate in [0.01, 0.05, 0.2] {
        let (wrong, found) = errors(
            &truth,
            tables
                .iter()
                .map(|data| find(GraphSearch::new().fdr(rate).unwrap(), data)),
        );
        assert!(
            wrong <= 1.2 * rate && found > 0.75,
            "{rate}: {wrong}, {found}"
        );
    }
}

#[test]
fn intervals_hold_the_truth_nineteen_times_in_twenty() {
    // The larger graph has too many parameters for the whole information.
    for (n, draws) in [(30, 30), (330, 3)] {
        let truth = truth(n);
        let edges = (0..draws).flat_map(|seed| {
            find(GraphSearch::new(), &data(&draw(&truth, 600, seed)))
                .edges()
                .to_vec()
        });
        let strong = edges
            .map(|edge| (-truth[(edge.source, edge.target)], edge.interval))
            .filter(|edge| edge.0.abs() > 0.25);
        let held: Vec<f64> = strong
            .map(|(partial, (low, high))| f64::from(low < partial && partial < high))
            .collect();
        let share = held.iter().sum::<f64>() / held.len() as f64;
        assert!((0.92..0.98).contains(&share), "{n}: {share}");
    }
}

#[test]
fn the_fit_is_the_maximum_of_the_likelihood_and_gaussian_samples_are_left_alone() {
    for (n, count) in [(12, 300), (90, 50)] {
        let x = scale_columns(&draw(&truth(n), count, 1), |j| 1.0 + j as f64);
        let plain = find(GraphSearch::new().robust(false), &data(&x));
        let robust = find(GraphSearch::new(), &data(&x));
        assert!(
            !plain.edges().is_empty()
                && gradient(&x, &plain) <= 1e-6
                && robust.diagnostics().is_empty()
        );
        assert_eq!(plain.edges(), robust.edges());
        let matrix = Data::from_covariance(covariance(&x).as_ref()).unwrap();
        assert!(matches!(
            GraphSearch::new().fit(&matrix),
            Err(Error::NeedsSampleCount(_))
        ));
        assert_eq!(
            pairs(&find(
                GraphSearch::new(),
                &matrix.with_sample_count(count).unwrap()
            )),
            pairs(&plain)
        );
    }
}

#[test]
fn units_signs_order_and_threads_change_nothing() {
    let n = 40;
    let x = draw(&truth(n), 90, 2).map(|value| value + 0.2 * value.powi(3));
    let on_threads = |threads, x: &Mat<f64>| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| find(GraphSearch::new(), &data(x)))
    };
    let moved = Mat::from_fn(90, n, |i, j| {
        (x[(i, 7 * j % n)] + j as f64) * (-3.0_f64).powi(j as i32 - 20)
    });
    let one = on_threads(1, &x);
    let other = on_threads(3, &moved);
    assert_eq!(one.edges().len(), other.edges().len());
    for edge in other.edges() {
        let ends = [7 * edge.source % n, 7 * edge.target % n];
        let twin = one
            .edges()
            .iter()
            .find(|twin| ends.contains(&twin.source) && ends.contains(&twin.target))
            .unwrap();
        assert!((twin.q_value.unwrap() - edge.q_value.unwrap()).abs() < 1e-8);
        assert!((twin.partial_correlation.abs() - edge.partial_correlation.abs()).abs() < 1e-8);
    }
}

#[test]
fn spoilt_samples_keep_the_rate_and_say_what_was_done() {
    let truth = truth(30);
    let spoilt = |kind: &str, seed: u64| {
        let x = draw(&truth, 500, seed);
        let other = normal::<f64>(500, 30, 100 + seed);
        Mat::from_fn(500, 30, |i, j| match kind {
            "tails" => x[(i, j)] / other.row(i).subcols(0, 3).norm_l2(),
            "skew" if j % 2 == 0 => x[(i, j)].exp(),
            "outliers" if other[(i, j)] > 2.6 => 30.0,
            "gaps" if other[(i, j)] > 0.5 => f64::NAN,
            _ => x[(i, j)],
        })
    };
    let pearson = Preparation::new();
    let spearman = Preparation::new().correlation(Correlation::Spearman);
    for (kind, preparation) in [
        ("tails", pearson),
        ("skew", pearson),
        ("outliers", pearson),
        ("gaps", pearson.pairwise(true)),
        ("tails", spearman),
    ] {
        let graphs = (0..6).map(|seed| {
            find(
                GraphSearch::new(),
                &preparation.apply(spoilt(kind, seed).as_ref()).unwrap(),
            )
        });
        let (wrong, found) = errors(&truth, graphs);
        assert!(wrong < 0.1 && found > 0.8, "{kind}: {wrong}, {found}");
    }
    let tails = data(&spoilt("tails", 0));
    assert!(says(&find(GraphSearch::new(), &tails), |cause| matches!(
        cause,
        Cause::RowsWeighted(_)
    )));
    assert!(says(
        &find(GraphSearch::new().robust(false), &tails),
        |cause| *cause == Cause::NotGaussian
    ));
    let skewed = find(GraphSearch::new(), &data(&spoilt("skew", 0)));
    assert!(
        *skewed.diagnostics()[0].cause() == Cause::NormalScores
            && skewed.diagnostics()[0].variables().len() >= 15
    );
}

#[test]
fn independent_columns_have_no_edges_even_if_mostly_zero() {
    let edges = |cut: f64| {
        (0..10).map(move |seed| {
            find(
                GraphSearch::new(),
                &data(&normal::<f64>(300, 40, seed).map(|x| x.max(cut))),
            )
            .edges()
            .len()
        })
    };
    assert!(edges(f64::MIN).sum::<usize>() <= 3 && edges(1.9).sum::<usize>() <= 3);
}

#[test]
fn noise_is_fitted_learnt_or_ruled_out() {
    let truth = truth(30);
    let noisy =
        |sd: f64, seed| draw(&truth, 3_000, seed) + normal::<f64>(3_000, 30, 50 + seed) * sd;
    let learn = |x: &Mat<f64>| find(GraphSearch::new().auto_noise(true), &data(x));
    let x = noisy(0.6, 0);
    let given = find(GraphSearch::new().noise_sd(0.6).unwrap(), &data(&x));
    assert!(gradient(&x, &given) <= 1e-6 && gradient(&x, &learn(&x)) <= 1e-6);
    let (wrong, found) = errors(&truth, [given].into_iter());
    assert!(wrong < 0.1 && found > 0.95);
    for sd in [0.4, 1.0] {
        let mut learnt: Vec<f64> = (0..5)
            .map(|seed| learn(&noisy(sd, seed)).estimate().noise_sd()[0])
            .collect();
        learnt.sort_by(f64::total_cmp);
        assert!((learnt[2] / sd - 1.0).abs() < 0.1, "{learnt:?}");
    }
    let uneven = scale_columns(&draw(&truth, 3_000, 1), |j| 1.0 + (j % 3) as f64)
        + normal::<f64>(3_000, 30, 9) * 0.7;
    let equal = find(
        GraphSearch::new().auto_noise(true).equal_noise(true),
        &data(&uneven),
    );
    assert!(
        equal
            .estimate()
            .noise_sd()
            .iter()
            .all(|sd| (sd - 0.7).abs() < 0.07)
    );

    let clean = learn(&noisy(0.0, 1));
    assert!(
        says(&clean, |cause| matches!(cause, Cause::NoiseUndetected(_)))
            && clean.estimate().noise_sd()[0] == 0.0
    );
    assert!(says(&learn(&normal(500, 10, 3)), |cause| *cause
        == Cause::NoiseUnidentified));
}

#[test]
fn known_edges_are_forced_or_forbidden() {
    let data = data(&chain(300, 6, 0.6, 3));
    let graph = find(GraphSearch::new().force([(5, 0)]).forbid([(2, 3)]), &data);
    let forced = graph
        .edges()
        .iter()
        .find(|edge| (edge.source, edge.target) == (0, 5))
        .unwrap();
    assert!(
        forced.q_value.is_none()
            && !pairs(&graph).contains(&(2, 3))
            && pairs(&graph).contains(&(0, 1))
    );
    for wrong in [
        GraphSearch::new().force([(0, 6)]),
        GraphSearch::new().force([(0, 1)]).forbid([(1, 0)]),
    ] {
        assert!(wrong.fit(&data).is_err());
    }
}

#[test]
fn without_a_maximum_the_variables_are_named_and_the_rest_is_found() {
    let at_fault = |graph: &Graph| -> Vec<usize> {
        let found = graph
            .diagnostics()
            .iter()
            .find(|found| *found.cause() == Cause::NoMaximum)
            .unwrap();
        found
            .variables()
            .iter()
            .map(|variable| variable.index)
            .collect()
    };
    let x = chain::<f64>(300, 8, 0.6, 4);
    for parts in [&[2][..], &[1, 3]] {
        let spare = Mat::from_fn(300, 9, |i, j| {
            if j < 8 {
                x[(i, j)]
            } else {
                parts.iter().map(|&k| x[(i, k)]).sum()
            }
        });
        let graph = find(GraphSearch::new(), &data(&spare));
        assert_eq!(at_fault(&graph), [parts, &[8]].concat());
        assert!((4..7).all(|i| pairs(&graph).contains(&(i, i + 1))));
    }
    let clique = (0..7).flat_map(|j| (0..j).map(move |i| (i, j)));
    let graph = find(
        GraphSearch::new().force(clique),
        &data(&x.subrows(0, 5).to_owned()),
    );
    assert!(at_fault(&graph) == [0, 1, 2, 3, 4, 5, 6] && graph.edges().len() >= 21);
}

#[test]
fn dependent_rows_and_limits_are_reported() {
    let series = chain::<f64>(10, 300, 0.5, 5).transpose().to_owned();
    assert!(says(
        &find(GraphSearch::new(), &data(&series)),
        |cause| matches!(cause, Cause::DependentRows(r) if (r - 0.5).abs() < 0.1)
    ));
    let data = data(&draw(&truth(20), 500, 6));
    let limits = [
        (Options::new().max_iter(1).unwrap(), Status::IterationLimit),
        (
            Options::new().time_limit(std::time::Duration::ZERO),
            Status::TimeLimit,
        ),
    ];
    for (options, status) in limits {
        for noise in [0.0, 0.3] {
            let graph = GraphSearch::new()
                .noise_sd(noise)
                .unwrap()
                .options(options.clone())
                .fit(&data)
                .unwrap();
            assert!(
                graph.status() == status
                    && graph
                        .estimate()
                        .precision()
                        .unwrap()
                        .llt(Side::Lower)
                        .is_ok()
            );
        }
    }
}
