//! The start of the search: the likeliest forest (Chow and Liu, 1968), under a prior that lets hubs
//! attract edges.
//!
//! From an empty graph, a search joins a hub's neighbours to each other, and sticks there. A forest
//! has no room for those edges.

use super::Search;
use crate::engine::Partition;
use crate::models::graph::constants::{ROUNDS, SHORTLIST};
use crate::models::graph::fdr::{Propensities, step_up_threshold};
use crate::models::graph::prepare::{Sample, Z};
use crate::models::graph::test::{Node, nominees};
use crate::numeric::map_jobs;
use crate::numeric::sparse::{Adjacency, Pair};

/// A pair's plain correlation, and its test.
#[derive(Clone)]
struct MarginalTest {
    pair: Pair,
    correlation: f64,
    z: Z,
}

impl Search<'_> {
    /// The forced edges, and a forest of significant ones that closes no cycle with them.
    ///
    /// A pair's weight is `−N·ln(1 − r²)`, which is twice its log-likelihood ratio, plus twice the
    /// logarithm of its prior odds. Those follow from its ends' degrees in the last forest, much as
    /// in the reweighting of Liu and Ihler (2011).
    ///
    /// The excess attenuates `r`, as noise would. All pairs take the mean excess here, or a hub
    /// that is measured coarsely would lose its edges to those of its neighbours that are not.
    pub(super) fn forest(&self, sample: &mut Sample) -> Adjacency {
        let n = sample.size();
        self.add_candidates(sample, &Adjacency::new(n, []));
        let tests = self.marginal_tests(sample);
        let threshold = step_up_threshold(n, self.known).powi(2);
        let mean_excess = (0..n).map(|i| sample.sampling.excess(i)).sum::<f64>() / n as f64;
        let count = sample.sampling.count();

        let mut forest = Adjacency::new(n, []);
        for _ in 0..ROUNDS {
            let propensities = Propensities::new(&forest);
            let mut weighted = Vec::with_capacity(tests.len());
            for test in &tests {
                let prior = 2.0 * propensities.relative_odds(test.pair).ln();
                if test.z.value().powi(2) + prior > threshold {
                    let attenuated = test.correlation / (1.0 + mean_excess);
                    let squared = attenuated.powi(2).min(1.0 - 1e-12);
                    weighted.push((prior - count * (-squared).ln_1p(), test.pair));
                }
            }
            forest = self.kruskal(n, weighted);
        }
        forest
    }

    /// The forest of the largest correlations, significant or not.
    pub(super) fn spanning_forest(&self, sample: &Sample) -> Adjacency {
        let tests = self.marginal_tests(sample);
        let weighted = tests.iter().map(|test| (test.correlation.abs(), test.pair));
        self.kruskal(sample.size(), weighted.collect())
    }

    /// The tests of the open pairs that are among a variable's strongest.
    fn marginal_tests(&self, sample: &Sample) -> Vec<MarginalTest> {
        let empty = Adjacency::new(sample.size(), []);
        let known = self.known;
        let strongest = |i: usize| {
            let Some(node) = Node::new(sample, i, &[]) else {
                return Vec::new();
            };
            let test = |pair: Pair| {
                let other = pair.0 + pair.1 - i;
                MarginalTest {
                    pair,
                    correlation: sample.correlation.at(pair.0, pair.1),
                    z: node.test(sample, other, other).z,
                }
            };
            let scores = node.squared_partials(sample, &empty).into_iter();
            let pairs = nominees(i, scores, 0.0, SHORTLIST, &empty, known);
            pairs.into_iter().map(test).collect()
        };
        map_jobs(sample.size(), self.run.par, &strongest).concat()
    }

    /// The forced edges, and the spanning forest of greatest weight.
    fn kruskal(&self, n: usize, mut weighted: Vec<(f64, Pair)>) -> Adjacency {
        let mut forest = self.known.forced.clone();
        let mut trees = Partition::connected(n, forest.pairs().map(<[usize; 2]>::from));
        weighted.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, (i, j)) in weighted {
            if trees.join(i, j) {
                forest.set((i, j), true);
            }
        }
        forest
    }
}
