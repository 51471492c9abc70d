//! Each kind of `z`, against the standard normal distribution, on pairs that are no edges.

use faer::{Mat, Par};

use super::random_effect::{absorb_weak_edges, choose_lambda};
use super::separator::Separators;
use super::{Node, NoisyTests, Tests};
use crate::data::Correlation::{self, Kendall, Pearson, Polychoric, Spearman};
use crate::data::Preparation;
use crate::models::graph::fit::{Dense, Likelihood, Model, NoiseModel, Noisy};
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::simulate::{Tree, normal, prepared, sample, with_run};
use crate::numeric::Cholesky;
use crate::numeric::sparse::Adjacency;

/// The mean is near 0, the standard deviation is from `least` to 1.06, and at most 1.8% lie beyond
/// the two-sided 1% point. With 2,000 values, those bounds are over three standard errors off.
#[track_caller]
fn assert_normal(name: &str, z: &[f64], least: f64) {
    let count = z.len() as f64;
    let mean = z.iter().sum::<f64>() / count;
    let sd = (z.iter().map(|z| z * z).sum::<f64>() / count).sqrt();
    let tail = z.iter().filter(|z| z.abs() > 2.576).count() as f64 / count;
    let is_normal = mean.abs() < 0.12 && (least..1.06).contains(&sd) && tail < 0.018;
    assert!(
        count >= 2_000.0 && is_normal,
        "{name}: {count} values, mean {mean}, sd {sd}, tail {tail}"
    );
}

/// The tests of all the non-edges, each at its first end.
fn null_z(sample: &Sample, graph: &Adjacency) -> Vec<f64> {
    let mut z = Vec::new();
    for (i, node) in Node::all(sample, graph, Par::Seq).iter().enumerate() {
        for j in (i + 1..graph.size()).filter(|&j| !graph.has((i, j))) {
            z.push(node.as_ref().unwrap().test(sample, j, j).z.value());
        }
    }
    z
}

/// 400 rows of `tree`, spoilt in the `ways` that are named.
fn spoilt(tree: &Tree, ways: &str, seed: u64) -> Mat<f64> {
    let x = tree.draw(400, seed);
    let other = normal(400, tree.n, 1_000 + seed);
    let scales = normal(400, 4, 2_000 + seed);
    Mat::from_fn(400, tree.n, |i, j| {
        let mut value = x[(i, j)];
        for way in ways.split(' ') {
            value = match way {
                "tails" => value / scales.row(i).norm_l2(),
                "skew" => value.exp(),
                "floor" if j % 2 == 0 => value.max(0.0),
                "binary" => f64::from(value > 0.3 * (j % 3) as f64),
                "rare" => f64::from(value > 1.5),
                "answers" => value.round().clamp(-1.0, 2.0),
                "gaps" if other[(i, j)] > 0.7 => f64::NAN,
                _ => value,
            };
        }
        value
    })
}

fn check(tree: &Tree, ways: &str, preparation: Preparation, least: f64) {
    let graph = if tree.r == 0.0 {
        Adjacency::new(tree.n, [])
    } else {
        tree.graph()
    };
    let each = |seed| {
        null_z(
            &prepared(&spoilt(tree, ways, seed), preparation).sample,
            &graph,
        )
    };
    let z: Vec<f64> = (0..16).flat_map(each).collect();
    assert_normal(&format!("{ways}, {preparation:?}"), &z, least);
}

fn by(correlation: Correlation) -> Preparation {
    Preparation::new().correlation(correlation).pairwise(true)
}

#[test]
fn partial_correlations_of_awkward_data() {
    let chain = Tree::chain(20, 0.5);
    for ways in [
        "none",
        "tails",
        "skew",
        "gaps",
        "binary",
        "answers",
        "answers gaps",
        "floor",
    ] {
        check(&chain, ways, by(Pearson), 0.9);
    }
    check(&chain, "answers", by(Polychoric), 0.9);
    check(&chain, "skew", by(Spearman), 0.9);
    check(&chain, "skew", by(Kendall), 0.9);
    // These are conservative. EM loses less than pairwise deletion does, and the correction for
    // rare values narrows one side of z.
    check(&chain, "gaps", Preparation::new().em(true), 0.8);
    check(&chain, "tails skew gaps", by(Pearson), 0.8);
    check(&chain, "rare", by(Pearson), 0.6);
}

#[test]
fn rank_correlations_of_tied_columns() {
    for correlation in [Spearman, Kendall] {
        check(&Tree::chain(20, 0.0), "binary", by(correlation), 0.9);
        check(&Tree::chain(20, 0.0), "rare", by(correlation), 0.7);
    }
}

#[test]
fn tests_given_a_separator() {
    let tree = Tree::chain(20, 0.5);
    let graph = tree.graph();
    let mut z = Vec::new();
    for seed in 0..16 {
        let sample = sample(&tree.draw(400, seed));
        let model = with_run(|run| Dense::new(&sample, &graph, run));
        let separators = Separators::new(&sample, &graph, &Known::nothing(20), model.covariance());
        for i in 1..18 {
            let paths = separators.at(i);
            // The path to a variable two steps on leads through one neighbour only.
            assert_eq!(paths.towards(i + 2)[..], [i + 1]);
            for j in i + 2..20 {
                let node = paths.regression(&paths.towards(j)).unwrap();
                z.push(node.test(&sample, j, j).z.value());
            }
        }
    }
    assert_normal("separators", &z, 0.9);
}

#[test]
fn a_random_effect_absorbs_weak_edges_and_leaves_a_true_graph_alone() {
    // Three pairs in ten are edges, and the graph has none of them.
    let chance = normal(100, 100, 1);
    let precision = Mat::from_fn(100, 100, |i, j| match chance[(i.max(j), i.min(j))] {
        _ if i == j => 1.0,
        value if value.abs() > 1.04 => 0.085_f64.copysign(value),
        _ => 0.0,
    });
    let root = Cholesky::new(precision.clone(), Par::Seq)
        .unwrap()
        .inverse_root();
    let dense = sample(&(normal(600, 100, 2) * root));
    let empty = Adjacency::new(100, []);
    let of_non_edges = |sample: &Sample| -> Vec<f64> {
        let pairs = (0..100).flat_map(|i| (i + 1..100).map(move |j| (i, j)));
        let tests = pairs.zip(null_z(sample, &empty));
        tests
            .filter(|&(pair, _)| precision[pair] == 0.0)
            .map(|(_, z)| z)
            .collect()
    };
    let plain = of_non_edges(&dense);
    assert!(plain.iter().filter(|z| z.abs() > 2.576).count() > plain.len() / 25);
    let mixed = with_run(|run| absorb_weak_edges(&dense, &empty, run)).unwrap();
    assert_normal("random effect", &of_non_edges(&mixed), 0.9);

    // Nothing is missing from this graph, and coarse answers must not pass for weak edges. By
    // chance a slight effect is often fitted; the dense graph above has a λ of about 0.4.
    let star = Tree::star(25, 0.7);
    for ways in ["none", "binary"] {
        let is_absorbed = |&seed: &u64| {
            let sample = sample(&spoilt(&star, ways, seed));
            let lambda = with_run(|run| choose_lambda(&sample, &star.graph(), run));
            lambda.is_some_and(|lambda| lambda < 3.0)
        };
        assert!((0..10).filter(is_absorbed).count() <= 1, "{ways}");
    }
}

#[test]
fn wald_and_score_tests_under_noise() {
    let tree = Tree::chain(20, 0.6);
    let chain = tree.graph();
    let known = Known::nothing(20);
    let non_edges: Vec<_> = (0..20)
        .flat_map(|i| (i + 2..20).map(move |j| (i, j)))
        .collect();
    for (name, has_gaps) in [("noise", false), ("noise and gaps", true)] {
        let mut wald = Vec::new();
        let mut score = Vec::new();
        for seed in 0..120 {
            let holes = normal(1_000, 20, 500 + seed);
            let x = tree.draw(1_000, seed) + normal(1_000, 20, 1_000 + seed) * 0.5;
            let x = Mat::from_fn(1_000, 20, |i, j| match has_gaps && holes[(i, j)] > 0.7 {
                true => f64::NAN,
                false => x[(i, j)],
            });
            let sample = sample(&x);
            let noise = NoiseModel::fixed(vec![0.2; 20]);
            let mut graph = chain.clone();
            with_run(|run| {
                let likelihood = Likelihood::for_tests(&sample, &noise, run.par);
                let mut tests = NoisyTests {
                    likelihood: &mut Noisy::from_plain_fit(likelihood, &sample, &graph, run)
                        .unwrap(),
                    sample: &sample,
                    known: &known,
                };
                tests.likelihood.warm_up(run).unwrap();
                let at = tests.likelihood.follow(&graph, run).unwrap();
                score.extend(
                    tests
                        .score_tests(&non_edges, &at.covariances, &at)
                        .unwrap()
                        .iter()
                        .map(|test| test.z.value()),
                );

                for i in 0..20 {
                    graph.set((i, (i + 7) % 20), true);
                }
                let evidence = tests.evidence(&graph, run).unwrap();
                let spare = evidence
                    .iter()
                    .filter(|test| graph.has(test.pair) && !chain.has(test.pair));
                wald.extend(spare.map(|test| test.z.value()));
            });
        }
        assert_normal(name, &wald, 0.9);
        assert_normal(name, &score, 0.9);
    }
}
