//! The derivatives against differences of the objective, and the local information against the
//! exact one.

use faer::{Mat, Par};

use super::{Derivatives, Likelihood, NoiseModel, Noisy};
use crate::data::{Gram, normalize};
use crate::models::graph::prepare::Sample;
use crate::models::graph::simulate::{Tree, normal, with_run};
use crate::numeric::sparse::{Adjacency, Pair};

const COUNT: usize = 2_000;

/// Noisy draws from `tree`, whose correlations are not stored.
fn noisy_sample(tree: &Tree) -> Sample {
    let n = tree.graph().size();
    let x: Mat<f64> = tree.draw(COUNT, 1) + normal(COUNT, n, 2) * 0.5;
    let root = normalize(x.as_ref(), true).unwrap().0;
    Sample::gaussian(Gram::Factored(root), COUNT as f64)
}

fn learnt(fixed: Vec<f64>) -> NoiseModel {
    NoiseModel {
        shape: Some(vec![1.0; fixed.len()]),
        fixed,
    }
}

fn fitted(sample: &Sample, graph: &Adjacency, exact_size: usize) -> (Noisy, Derivatives) {
    let likelihood = Likelihood::for_tests(sample, &learnt(vec![0.0; graph.size()]), Par::Seq);
    with_run(|run| {
        let mut noisy = Noisy::from_plain_fit(likelihood, sample, graph, run).unwrap();
        noisy.exact_size = exact_size;
        let (fit, at) = noisy.finish(graph, run).unwrap();
        assert!(fit.is_met);
        (noisy, at)
    })
}

#[test]
fn the_gradient_and_the_hessian_match_differences_with_and_without_the_guard() {
    let tree = Tree::chain(9, 0.95);
    let mut graph = tree.graph();
    graph.set((0, 5), true);
    let sample = noisy_sample(&tree);
    let noise = learnt((0..9).map(|i| 0.5 * i as f64).collect());
    let likelihood = Likelihood::for_tests(&sample, &noise, Par::Seq);
    let mut noisy =
        with_run(|run| Noisy::from_plain_fit(likelihood, &sample, &graph, run)).unwrap();
    let start = noisy.matrix_of(&[[4.0; 9], [-1.2; 9]].concat());
    noisy.point = noisy.evaluate(start, 0.1).unwrap();
    let guards = noisy.guards(&noisy.point);
    assert!(guards[1] == 0.0 && guards[8] > 0.0);

    let size = noisy.parameters.len();
    let at = noisy.gradient(&noisy.point).unwrap();
    for k in 0..=size {
        let unit: Vec<f64> = (0..size).map(|other| f64::from(other == k)).collect();
        let [ahead, behind] = [1e-5, -1e-5].map(|length| {
            let mut precision = noisy.matrix_of(&unit);
            for (entry, from) in precision.values.iter_mut().zip(&noisy.precision().values) {
                *entry = from + length * *entry;
            }
            noisy
                .evaluate(precision, 0.1 + length * f64::from(k == size))
                .unwrap()
        });
        assert!(((ahead.objective - behind.objective) / 2e-5 - at.vector[k]).abs() < 1e-7);
        if k < size {
            let mut product = vec![0.0; size];
            noisy.hessian_product(&at, &unit, &mut product).unwrap();
            let [ahead, behind] = [ahead, behind].map(|end| noisy.gradient(&end).unwrap().vector);
            for other in 0..size {
                assert!(((ahead[other] - behind[other]) / 2e-5 - product[other]).abs() < 1e-7);
            }
        }
    }
}

#[test]
fn the_local_information_is_near_the_exact_one() {
    for tree in [
        Tree::chain(150, 0.6),
        Tree::chain(150, 0.9),
        Tree::star(60, 0.7),
    ] {
        let mut graph = tree.graph();
        let n = graph.size();
        for i in (1..n - 2).step_by(9) {
            graph.set((i, i + 2), true);
        }
        let unstored = noisy_sample(&tree);
        let mut stored = noisy_sample(&tree);
        stored.store(Par::Seq);
        let pairs: Vec<Pair> = (1..n - 40)
            .flat_map(|i| [(i, i + 3), (i, i + 40)])
            .collect();
        let statistics = |(noisy, at): (Noisy, Derivatives)| {
            let sets = || pairs.iter().map(|&(i, j)| [i, j][..].into()).collect();
            let covariances = noisy.covariances_beside(&at.covariances, &sets).unwrap();
            let scores = noisy.scores(&pairs, &covariances, &at).unwrap();
            (
                noisy.share(),
                noisy.share_error(&at),
                noisy.variances(&at),
                scores,
            )
        };
        let exact = statistics(fitted(&stored, &graph, usize::MAX));
        for sample in [&stored, &unstored] {
            let local = statistics(fitted(sample, &graph, 0));
            let is_near = |(ours, theirs): (&f64, &f64)| (ours / theirs - 1.0).abs() < 0.03;
            assert!((local.0 - exact.0).abs() < 1e-5);
            assert!(is_near((&local.1, &exact.1)));
            assert!(local.2.iter().zip(&exact.2).all(is_near));
            assert!(local.3.iter().zip(&exact.3).all(is_near));
        }
    }
}
