//! Rows that are given in blocks, against the same rows in memory and against known graphs.

use std::sync::Arc;

use covest::faer::{Mat, MatRef};
use covest::stream::{Beside, Gaps, Layout, Pass, Role, Source, Tally, stream_data};
use covest::{
    Cause, Covariate, Criterion, Data, Error, Graph, GraphSearch, Model, Moments, Options,
    Preparation, Selection,
};

use crate::support;

/// More than a sample holds.
const ROWS: usize = 70_000;

/// Each variable has the correlation 0.6 with the next.
fn chain(rows: usize, n: usize, seed: u64) -> Mat<f64> {
    support::chain(rows, n, 0.6, seed)
}

fn with_gaps(x: &Mat<f64>) -> Mat<f64> {
    let is_gap = |i: usize, j: usize| (i * i + 7 * j).is_multiple_of(11) || (j == 0 && i < 700);
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| {
        if is_gap(i, j) { f64::NAN } else { x[(i, j)] }
    })
}

fn blocks(x: &Mat<f64>, length: usize) -> impl Iterator<Item = (usize, MatRef<'_, f64>)> {
    let block = move |first: usize| (first, x.subrows(first, length.min(x.nrows() - first)));
    (0..x.nrows()).step_by(length).map(block)
}

fn summed(x: &Mat<f64>, length: usize) -> Moments {
    let mut moments = Moments::new(x.ncols());
    for (_, block) in blocks(x, length) {
        moments.add(block).unwrap();
    }
    moments
}

/// The largest difference between the graphical lassos of two sets of data, in their units.
fn distance(a: &Data, b: &Data) -> f64 {
    let model = Model::precision(0.1)
        .unwrap()
        .options(Options::new().tol(1e-12).unwrap());
    let [a, b] = [a, b].map(|data| model.fit(data).unwrap().precision().unwrap());
    (a - b).norm_max()
}

#[test]
fn sums_give_the_fit_of_the_rows_for_any_blocks_and_any_means() {
    let centred = chain(5_000, 6, 1);
    for offset in [0.0, 1e9] {
        // Taking the offset off again is exact, so `plain` has the same rows about 0.
        let whole = centred.map(|x| x + offset);
        for x in [whole.clone(), with_gaps(&whole)] {
            let plain = Preparation::new()
                .pairwise(true)
                .apply(x.map(|x| x - offset).as_ref())
                .unwrap();
            for length in [1, 7, 1_000, 5_000] {
                let data = Data::from_moments(&summed(&x, length)).unwrap();
                assert!(distance(&data, &plain) < 1e-11, "{offset}, {length}");
            }
        }
    }
}

#[test]
fn sums_merge_in_any_order_and_about_a_known_mean() {
    let x = chain(3_000, 5, 2).map(|x| x + 0.5);
    let mut merged = Moments::new(5);
    for (_, block) in blocks(&x, 700).collect::<Vec<_>>().into_iter().rev() {
        merged.merge(&summed(&block.to_owned(), 64)).unwrap();
    }
    let about_zero = Preparation::new().assume_centered(true);
    let data = about_zero
        .apply_to_moments(&merged, &Options::new())
        .unwrap();
    assert_eq!(data.samples(), Some(3_000));
    assert!(distance(&data, &about_zero.apply(x.as_ref()).unwrap()) < 1e-11);
}

#[test]
fn a_constant_stays_constant_and_a_bad_block_adds_nothing() {
    let x = Mat::from_fn(999, 2, |i, j| if j == 0 { 0.1 } else { i as f64 });
    let mut moments = summed(&x, 13);
    let data = Data::from_moments(&moments).unwrap();
    assert_eq!(data.correlation().unwrap()[(0, 0)], 0.0);

    let bad = Mat::from_fn(
        3,
        2,
        |i, j| if (i, j) == (2, 1) { f64::INFINITY } else { 0.0 },
    );
    assert_eq!(
        moments.add(bad.as_ref()),
        Err(Error::NotFinite { row: 2, column: 1 })
    );
    assert!(moments.add(Mat::full(1, 2, 1e200).as_ref()).is_err());
    assert!(moments.add(Mat::zeros(1, 3).as_ref()).is_err());
    assert_eq!(moments.samples(), 999);
    assert!(Data::from_moments(&Moments::new(2)).is_err());
}

#[test]
fn sums_alone_say_what_they_cannot_give() {
    let x = chain(5_000, 5, 3);
    let data = Data::from_moments(&summed(&x, 500)).unwrap();
    assert_eq!(GraphSearch::new().fit(&data).unwrap().diagnostics(), []);
    let folds =
        Selection::new(Criterion::CrossValidation).fit(&Model::precision(0.0).unwrap(), &data);
    assert!(matches!(folds, Err(Error::NotStreamed(_))));

    let skewed = Data::from_moments(&summed(&x.map(|x| x.exp()), 500)).unwrap();
    assert!(has(
        &GraphSearch::new().fit(&skewed).unwrap(),
        |cause| *cause == Cause::NotGaussian
    ));
}

/// A table whose blocks have one length.
struct InBlocks(Mat<f64>, usize);

impl Source for InBlocks {
    fn tally(&self, pass: &Pass, _: &(dyn Fn() -> bool + Sync)) -> Result<Tally, Error> {
        let mut tallies = blocks(&self.0, self.1).map(|(first, block)| pass.tally(block, first));
        let mut total = tallies.next().unwrap()?;
        for tally in tallies {
            pass.merge(&mut total, tally?)?;
        }
        Ok(total)
    }
}

/// The last columns of `x` have these `roles`.
fn streamed(x: &Mat<f64>, roles: &[Role], gaps: Gaps, length: usize) -> Data {
    let n = x.ncols() - roles.len();
    let beside = |(&role, column)| Beside {
        name: format!("c{column}"),
        column,
        role,
    };
    let layout = Layout {
        variables: (0..n).collect(),
        beside: roles.iter().zip(n..).map(beside).collect(),
        gaps,
    };
    let source = Arc::new(InBlocks(x.clone(), length));
    let first = source
        .tally(&Pass::first(layout.clone()), &|| true)
        .unwrap();
    stream_data(source, layout, first, Preparation::new(), &Options::new()).unwrap()
}

fn has(graph: &Graph, is_it: impl Fn(&Cause) -> bool) -> bool {
    graph.diagnostics().iter().any(|found| is_it(found.cause()))
}

/// At this rate a false edge is too rare to allow for.
fn strict() -> GraphSearch {
    GraphSearch::new().fdr(0.002).unwrap()
}

#[track_caller]
fn assert_chain(graph: &Graph) {
    let pairs: Vec<_> = graph
        .edges()
        .iter()
        .map(|edge| (edge.source, edge.target))
        .collect();
    let n = graph.estimate().mean().len();
    assert_eq!(pairs, (1..n).map(|j| (j - 1, j)).collect::<Vec<_>>());
}

fn gap(a: &Graph, b: &Graph) -> f64 {
    (a.correlation().unwrap() - b.correlation().unwrap()).norm_max()
}

#[test]
fn covariates_from_blocks_give_the_residuals_that_they_give_in_memory() {
    let signal = chain(ROWS, 5, 4);
    let person = |i: usize| {
        if i == 5 {
            9_999.0
        } else {
            (i * i % 1_009) as f64
        }
    };
    let age = |i: usize| {
        if i % 500 == 3 {
            f64::NAN
        } else {
            1e6 + signal[(i, 4)]
        }
    };
    let x = Mat::from_fn(ROWS, 7, |i, j| match j {
        4 => age(i),
        5 => person(i),
        6 => (i % 3) as f64,
        _ => signal[(i, j)] + (person(i) * j as f64).sin() + (i % 3) as f64,
    });
    let label = |j: usize| Covariate::categorical("", x.col(j).iter().map(|x| Some(x.to_bits())));
    let covariates = vec![
        Covariate::numeric("", (0..ROWS).map(age)),
        label(5),
        label(6),
    ];
    let whole = Data::from_samples(x.subcols(0, 4))
        .unwrap()
        .adjusted_for(covariates)
        .unwrap();
    for length in [999, ROWS] {
        let data = streamed(
            &x,
            &[Role::Number, Role::Category, Role::Category],
            Gaps::Drop,
            length,
        );
        assert!(
            distance(&data, &whole) < 1e-9,
            "{}",
            distance(&data, &whole)
        );
        assert_eq!(data.samples(), whole.samples());
        assert_eq!(data.diagnostics()[3..], whole.diagnostics()[3..]);
    }
}

#[test]
fn folds_from_blocks_score_as_those_in_memory_do() {
    let selection = Selection::new(Criterion::CrossValidation)
        .grid(&[0.3, 0.1, 0.01])
        .unwrap()
        .whole_grid(true);
    let scores = |data: &Data| -> Vec<f64> {
        let selected = selection
            .fit(&Model::precision(0.0).unwrap(), data)
            .unwrap();
        selected.path().iter().map(|point| point.score).collect()
    };
    // The folds are others than in memory, but are the same for any blocks. With gaps, the two
    // estimate a held-out covariance in ways that differ by its standard error.
    let complete = chain(ROWS, 5, 5);
    for (x, tolerance) in [
        (with_gaps(&complete), (ROWS as f64).sqrt().recip()),
        (complete, 1e-3),
    ] {
        let whole = scores(&Preparation::new().pairwise(true).apply(x.as_ref()).unwrap());
        let [short, long] =
            [777, 30_000].map(|length| scores(&streamed(&x, &[], Gaps::Pairwise, length)));
        for ((whole, short), long) in whole.iter().zip(short).zip(long) {
            assert!((whole - short).abs() < tolerance, "{whole}, {short}");
            assert!((short - long).abs() < 1e-9, "{short}, {long}");
        }
    }
}

#[test]
fn the_graph_stays_robust_whatever_the_blocks_and_the_order_of_the_rows() {
    let latent = chain(ROWS, 6, 6);
    let mut x = Mat::from_fn(ROWS, 6, |i, j| match (j, latent[(i, j)]) {
        (0 | 1, value) => value.exp(),
        (2, value) => value.round().clamp(-1.0, 2.0),
        (3, value) => value.max(0.5),
        (_, value) => value,
    });
    x[(ROWS - 1, 5)] = 1e6;
    let whole = strict()
        .fit(&Data::from_samples(x.as_ref()).unwrap())
        .unwrap();
    let graph = strict()
        .fit(&streamed(&x, &[], Gaps::Pairwise, 1_000))
        .unwrap();
    assert_chain(&graph);
    assert!(gap(&graph, &whole) < 1e-3, "{}", gap(&graph, &whole));
    assert_eq!(graph.transformations().ordinal, [2, 3]);

    let mut rows: Vec<usize> = (0..ROWS).collect();
    rows.sort_by(|&a, &b| x[(a, 0)].total_cmp(&x[(b, 0)]));
    let sorted = Mat::from_fn(ROWS, 6, |i, j| x[(rows[i], j)]);
    let other = strict()
        .fit(&streamed(&sorted, &[], Gaps::Pairwise, 4_321))
        .unwrap();
    assert!(gap(&graph, &other) < 1e-9, "{}", gap(&graph, &other));
}

#[test]
fn a_table_of_few_distinct_rows_is_sampled_fairly() {
    // Four rows in five are all zeros.
    let x = chain(3 * ROWS, 5, 7).map(|&x| f64::from(x > 1.6));
    let whole = strict()
        .fit(&Data::from_samples(x.as_ref()).unwrap())
        .unwrap();
    let graph = strict()
        .fit(&streamed(&x, &[], Gaps::Pairwise, 5_000))
        .unwrap();
    assert_chain(&graph);
    assert!(gap(&graph, &whole) < 1e-6, "{}", gap(&graph, &whole));
}

#[test]
fn heavy_tails_limit_what_many_rows_are_worth() {
    let scales = chain(3 * ROWS, 1, 8);
    let latent = chain(3 * ROWS, 8, 9);
    let x = Mat::from_fn(3 * ROWS, 8, |i, j| {
        latent[(i, j)] * (0.6 * scales[(i, 0)]).exp()
    });
    let graph = strict()
        .fit(&streamed(&x, &[], Gaps::Pairwise, 5_000))
        .unwrap();
    assert_chain(&graph);
    assert!(has(&graph, |cause| matches!(cause, Cause::CountLimited(_))));
}

#[test]
fn a_time_series_from_blocks_gives_the_graph_of_its_innovations() {
    let innovations = chain(ROWS, 4, 10);
    let mut x = Mat::from_fn(ROWS, 5, |i, j| {
        if j < 4 {
            innovations[(i, j)]
        } else {
            (i / 14_000) as f64
        }
    });
    for i in (0..ROWS).filter(|i| i % 14_000 > 0) {
        for j in 0..4 {
            x[(i, j)] += [1.0, 0.2, 0.9, -0.5][j] * x[(i - 1, j)] + (i % 7 == 0) as u8 as f64;
        }
    }
    x[(500, 1)] = f64::NAN;
    let search = strict().time_series(true);
    let [short, long] = [997, 25_000].map(|length| {
        search
            .fit(&streamed(&x, &[Role::Category], Gaps::Drop, length))
            .unwrap()
    });
    assert_chain(&short);
    assert!(gap(&short, &long) < 1e-9, "{}", gap(&short, &long));
    let truth = Data::from_samples(innovations.as_ref()).unwrap();
    assert!((short.correlation().unwrap() - truth.correlation().unwrap()).norm_max() < 2e-3);
    assert!(has(&short, |cause| matches!(
        cause,
        Cause::Whitened { cycle: 7, .. }
    )));

    let unwhitened = strict()
        .fit(&streamed(&x, &[Role::Category], Gaps::Drop, 5_000))
        .unwrap();
    assert!(has(&unwhitened, |cause| matches!(
        cause,
        Cause::DependentRows(_)
    )));

    for i in 0..ROWS {
        x[(i, 4)] = (i % 5) as f64;
    }
    let in_turns = search.fit(&streamed(&x, &[Role::Category], Gaps::Drop, 5_000));
    assert!(matches!(in_turns, Err(Error::NotStreamed(_))));
}

/// The data of so many `rows` of a law in which all pairs have this partial correlation, but for
/// neighbours, which have 0.25.
fn dense(n: usize, partial: f64, rows: usize, seed: u64) -> Data {
    let precision = Mat::from_fn(n, n, |i, j| match i.abs_diff(j) {
        0 => 1.0,
        1 => -0.25,
        _ => partial * if (i * j + i + j) % 3 == 0 { 1.0 } else { -1.0 },
    });
    let factor = precision.llt(covest::faer::Side::Lower).unwrap();
    let mut x: Mat<f64> = support::normal(n, rows, seed);
    factor
        .L()
        .transpose()
        .solve_upper_triangular_in_place(&mut x);
    Data::from_moments(&summed(&x.transpose().to_owned(), rows)).unwrap()
}

#[test]
fn a_least_strength_keeps_its_rate_where_the_weak_edges_are_as_strong_as_it_allows() {
    let search = GraphSearch::new().min_strength(0.04).unwrap();
    let mut shares = 0.0;
    for seed in 0..20 {
        let data = dense(10, 0.04, 20_000, seed);
        let graph = search.fit(&data).unwrap();
        let edges = graph.edges();
        let strong = edges.iter().filter(|edge| edge.target == edge.source + 1);
        assert!(
            strong
                .clone()
                .all(|edge| (edge.partial_correlation - 0.25).abs() < 0.03)
        );
        assert_eq!(strong.count(), 9);
        assert!(
            edges
                .iter()
                .all(|edge| edge.partial_correlation.abs() > 0.04)
        );
        assert!(graph.estimate().converged() && graph.estimate().edge_count() == edges.len());
        shares += 1.0 - 9.0 / edges.len() as f64;
    }
    assert!(shares / 20.0 <= 0.1, "{}", shares / 20.0);

    let plain = GraphSearch::new().fit(&dense(10, 0.04, 20_000, 0)).unwrap();
    assert!(has(&plain, |cause| matches!(
        cause,
        Cause::NearlyComplete(_)
    )));
    assert!(GraphSearch::new().min_strength(1.0).is_err());
}

#[test]
fn a_least_strength_spares_forced_edges_and_goes_with_noise() {
    let search = GraphSearch::new()
        .min_strength(0.1)
        .unwrap()
        .noise_sd(0.2)
        .unwrap();
    let graph = search
        .force([(0, 5)])
        .fit(&dense(8, 0.03, 30_000, 1))
        .unwrap();
    assert_eq!((graph.edges().len(), graph.estimate().edge_count()), (8, 8));
    assert!(graph.estimate().converged());
}
