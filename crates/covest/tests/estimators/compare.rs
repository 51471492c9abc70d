//! The comparison of groups: its levels where they have one graph, and its findings where they do
//! not.

use std::time::Duration;

use covest::faer::Mat;
use covest::{Cause, Comparison, Covariate, Data, GraphComparison, Options, Preparation, Status};

use crate::support::{chain, covariance, data, normal, scale_columns};

const DRAWS: u64 = 200;

fn quick() -> GraphComparison {
    GraphComparison::new().permutations(199).unwrap()
}

/// A chain of six variables, from independent `white` values. It lacks the edge from 2 to 3 if it
/// `is_cut`.
fn linked(white: &Mat<f64>, is_cut: bool) -> Mat<f64> {
    let mut x = white.clone();
    for j in (1..6).filter(|&j| !(is_cut && j == 3)) {
        for i in 0..x.nrows() {
            x[(i, j)] = 0.6 * x[(i, j - 1)] + 0.8 * x[(i, j)];
        }
    }
    x
}

fn answers(x: &Mat<f64>, mean: f64, sd: f64) -> Mat<f64> {
    let above = |value: f64| [0.0, 0.7, 1.4].iter().filter(|&&cut| value > cut).count() as f64;
    x.map(|&value| above(mean + sd * value))
}

fn has(found: &Comparison, cause: &Cause) -> bool {
    found.diagnostics().iter().any(|said| said.cause() == cause)
}

/// A level of 5% gives 3 to 20 rejections in 200, but for once in 300 times.
#[track_caller]
fn assert_keeps_its_levels(compare: impl Fn(u64) -> Comparison) {
    let found: Vec<Comparison> = (0..DRAWS).map(compare).collect();
    let count = |holds: fn(&Comparison) -> bool| found.iter().filter(|one| holds(one)).count();
    let any = count(|one| one.p_value().unwrap() <= 0.05);
    let strength = count(|one| one.strength_p_value().unwrap() <= 0.05);
    let listing = count(|one| !one.differences().is_empty());
    let is_kept = (3..=20).contains(&any) && (3..=20).contains(&strength) && listing <= 20;
    assert!(is_kept, "{any}, {strength} and {listing} of {DRAWS}");
}

#[test]
fn groups_of_unequal_size_and_spread_keep_the_levels() {
    assert_keeps_its_levels(|seed| {
        let small = scale_columns(&chain::<f64>(40, 6, 0.6, DRAWS + seed), |j| 1.0 + j as f64);
        quick()
            .fit(&[data(&chain(200, 6, 0.6, seed)), data(&small)])
            .unwrap()
    });
}

#[test]
fn skewed_answers_with_other_means_and_spreads_keep_the_levels() {
    assert_keeps_its_levels(|seed| {
        let first = answers(&chain(500, 6, 0.6, seed), 0.6, 1.0);
        let second = answers(&chain(250, 6, 0.6, DRAWS + seed), -0.8, 1.3);
        quick().fit(&[data(&first), data(&second)]).unwrap()
    });
}

#[test]
fn gaps_that_two_columns_share_in_one_group_keep_the_levels() {
    assert_keeps_its_levels(|seed| {
        let mut second = chain::<f64>(300, 6, 0.6, DRAWS + seed);
        second.submatrix_mut(0, 1, 60, 2).fill(f64::NAN);
        let second = Preparation::new().pairwise(true).apply(second.as_ref());
        quick()
            .fit(&[data(&chain(300, 6, 0.6, seed)), second.unwrap()])
            .unwrap()
    });
}

#[test]
fn ranks_of_nearly_collinear_columns_do_not_tell_a_small_group_from_a_large_one() {
    assert_keeps_its_levels(|seed| {
        let group = |count, seed| data(&chain::<f64>(count, 6, 0.998, seed).map(|x| x.exp()));
        quick()
            .fit(&[group(300, seed), group(50, DRAWS + seed)])
            .unwrap()
    });

    // Columns of other shapes have to be ranked apart, and that is said.
    let skewed = chain::<f64>(300, 6, 0.998, 0).map(|x| (2.0 * x).exp());
    let groups = [data(&skewed), data(&chain(150, 6, 0.998, 1))];
    assert!(has(&quick().fit(&groups).unwrap(), &Cause::CollinearRanks));
}

#[test]
fn persons_whose_own_graphs_vary_are_permuted_whole() {
    assert_keeps_its_levels(|seed| {
        let group = |seed: u64| {
            let strengths = normal::<f64>(25, 1, seed);
            let rows = |person: usize| {
                let strength = (0.4 + 0.4 * strengths[(person, 0)]).tanh();
                chain::<f64>(12, 4, strength, 1_000 + 25 * seed + person as u64)
            };
            let persons: Vec<Mat<f64>> = (0..25).map(rows).collect();
            let x = Mat::from_fn(300, 4, |i, j| persons[i / 12][(i % 12, j)]);
            let person = Covariate::categorical("person", (0..300).map(|i| Some(i / 12)));
            data(&x).adjusted_for(vec![person]).unwrap()
        };
        quick().fit(&[group(seed), group(DRAWS + seed)]).unwrap()
    });
}

/// Two groups of `count` rows. The first `matched` are of the same persons in both, and have 90% of
/// their variance in common.
fn twice(count: usize, matched: usize, is_cut: bool, seed: u64) -> [Data; 2] {
    let first = normal::<f64>(count, 6, seed);
    let mut second = normal::<f64>(count, 6, DRAWS + seed);
    let mixed = first.subrows(0, matched) * 0.9 + second.subrows(0, matched) * 0.19_f64.sqrt();
    second.subrows_mut(0, matched).copy_from(mixed);
    [data(&linked(&first, false)), data(&linked(&second, is_cut))]
}

#[test]
fn paired_rows_keep_the_levels_though_some_persons_are_unmatched() {
    let first = (0..100).map(Some).collect();
    let second = (0..100).map(|i| (i < 90).then_some(i)).collect();
    let persons = [first, second];
    assert_keeps_its_levels(|seed| {
        quick()
            .fit_paired(&twice(100, 90, false, seed), &persons)
            .unwrap()
    });
}

#[test]
fn pairing_finds_what_independent_groups_cannot() {
    let persons = vec![(0..50).map(Some).collect(); 2];
    let is_found = |found: Comparison| {
        found
            .differences()
            .iter()
            .any(|pair| (pair.source, pair.target) == (2, 3))
    };
    let mut paired = 0;
    let mut independent = 0;
    for seed in 0..30 {
        let groups = twice(50, 50, true, seed);
        paired += usize::from(is_found(quick().fit_paired(&groups, &persons).unwrap()));
        independent += usize::from(is_found(quick().fit(&groups).unwrap()));
    }
    assert!(
        paired >= 15 && paired >= 3 * independent,
        "{paired} and {independent}"
    );
}

#[test]
fn the_intervals_cover_the_true_difference() {
    // Within a chain whose neighbours have the correlation r, the partial one is r/(1 + r²).
    let truth = 0.6 / 1.36;
    let mut covered = 0;
    for seed in 0..DRAWS {
        let groups = [(600, false, seed), (300, true, DRAWS + seed)]
            .map(|(count, is_cut, seed)| data(&linked(&normal(count, 6, seed), is_cut)));
        let found = quick().fit(&groups).unwrap();
        let pair = found
            .differences()
            .iter()
            .find(|pair| (pair.source, pair.target) == (2, 3))
            .unwrap();
        covered += usize::from(pair.interval.0 < truth && truth < pair.interval.1);
    }
    assert!((182..=198).contains(&covered), "{covered}");
}

#[test]
fn an_edge_whose_signs_cancel_in_the_pool_is_found_among_three_groups() {
    let group = |slope: f64, seed: u64| {
        let mut x = normal::<f64>(300, 5, seed);
        for i in 0..300 {
            x[(i, 3)] += slope * x[(i, 1)];
            x[(i, 4)] += 0.7 * x[(i, 0)];
        }
        x
    };
    let x = [group(0.5, 0), group(0.0, 1), group(-0.5, 2)];
    let found = GraphComparison::new().fit(&x.each_ref().map(data)).unwrap();
    let [pair] = found.differences() else {
        panic!("{:?}", found.differences())
    };
    assert_eq!((pair.source, pair.target, pair.groups), (1, 3, (0, 2)));
    assert!(found.p_value().unwrap() < 0.01 && pair.interval.0 > 0.6);

    // Each group has the maximum of its own likelihood, on the same two edges.
    for ((estimate, x), partial) in found
        .estimates()
        .iter()
        .zip(&x)
        .zip(&pair.partial_correlations)
    {
        let error = estimate.covariance().unwrap() - covariance(x);
        assert!(estimate.converged() && estimate.edge_count() == 2);
        assert!(error[(1, 3)].abs() < 1e-6 && error[(0, 4)].abs() < 1e-6);
        assert!((estimate.partial_correlation().unwrap()[(1, 3)] - partial).abs() < 1e-6);
    }
}

#[test]
fn weaker_edges_show_in_the_total_strength() {
    let groups = [data(&chain(400, 20, 0.5, 0)), data(&chain(400, 20, 0.4, 1))];
    let found = GraphComparison::new().fit(&groups).unwrap();
    assert!(found.strength_p_value().unwrap() < 0.01);
    for (strength, r) in found.strengths().iter().zip([0.5, 0.4]) {
        assert!(
            (strength - 19.0 * r / (1.0 + r * r)).abs() < 0.6,
            "{strength}"
        );
    }
}

#[test]
fn the_result_follows_the_seed_and_not_the_threads() {
    let groups = [data(&chain(100, 20, 0.5, 0)), data(&chain(60, 20, 0.45, 1))];
    let p_value = |threads: usize, seed: u64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let comparison = GraphComparison::new().seed(seed);
        pool.unwrap()
            .install(|| comparison.fit(&groups).unwrap().p_value())
    };
    assert!(p_value(1, 0) == p_value(3, 0) && p_value(1, 0) != p_value(1, 1));
}

#[test]
fn what_cannot_be_compared_is_named_and_a_stopped_run_has_no_p_value() {
    let x = chain::<f64>(50, 4, 0.5, 0);
    let comparison = quick().names(vec!["east".into(), "west".into()]);
    let refusal = |second: Data| comparison.fit(&[data(&x), second]).unwrap_err().to_string();
    let mut constant = x.clone();
    constant.col_mut(2).fill(1.0);
    for (second, cause) in [
        (data(&constant), "column 2 is constant"),
        (
            Preparation::new()
                .assume_centered(true)
                .apply(constant.as_ref())
                .unwrap(),
            "column 2 is constant",
        ),
        (data(&x.subrows(0, 3).to_owned()), "at least 4"),
        (data(&x.subcols(0, 3).to_owned()), "as many variables"),
        (
            Data::from_covariance(covariance(&x).as_ref()).unwrap(),
            "needs their samples",
        ),
    ] {
        let said = refusal(second);
        assert!(said.contains("west") && said.contains(cause), "{said}");
    }

    let groups = [data(&x), data(&chain(50, 4, 0.5, 1))];
    let strangers = [(0..50).map(Some).collect(), (50..100).map(Some).collect()];
    assert!(has(
        &quick().fit_paired(&groups, &strangers).unwrap(),
        &Cause::NoPairs
    ));
    assert!(quick().fit_paired(&groups, &strangers[..1]).is_err());
    let strict = quick().fdr(0.001).unwrap().fit(&groups).unwrap();
    assert!(has(&strict, &Cause::FewPermutations(199)));

    let stopped = quick().options(Options::new().time_limit(Duration::ZERO));
    let stopped = stopped.fit(&groups).unwrap();
    assert!(stopped.status() == Status::TimeLimit && stopped.p_value().is_none());
}
