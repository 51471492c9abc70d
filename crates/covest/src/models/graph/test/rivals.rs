//! Whether an edge's place belongs to a rival: an edge from one of its ends to a neighbour of the
//! other.
//!
//! A test says that something is missing without the edge. With few samples, it often cannot say
//! which of two correlated variables should have it.

use super::node::Node;
use super::separator::{Separators, surroundings};
use crate::control::Run;
use crate::models::graph::constants::RIVALS;
use crate::models::graph::fdr::Propensities;
use crate::models::graph::fit::Model;
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::numeric::sparse::{Adjacency, Pair, pair};
use crate::numeric::{map_jobs, sort_by_number};

/// For each of the `pairs`, the sum over its rivals of their posterior odds against it.
pub(in crate::models::graph) fn rival_odds(
    sample: &Sample,
    model: &mut dyn Model,
    graph: &Adjacency,
    known: &Known,
    pairs: &[Pair],
    run: &Run<'_>,
) -> Vec<f64> {
    let similar = map_jobs(graph.size(), run.par, &|j| most_similar(sample, graph, j));
    let sets = || {
        let mut sets = Vec::new();
        for &(i, j) in pairs {
            sets.push(surroundings(graph, i, &[&similar[j][..], &[j]].concat()));
            sets.push(surroundings(graph, j, &[&similar[i][..], &[i]].concat()));
        }
        sets
    };
    model.expect(&sets, run);
    let separators = Separators::new(sample, graph, known, model.covariance());
    let ends = map_jobs(graph.size(), run.par, &|i| {
        Some((Node::new(sample, i, graph.of(i))?, separators.at(i)))
    });
    let propensities = Propensities::new(graph);

    // The odds that `i` is joined to a variable like `j`, and not to `j`.
    let at_end = |i: usize, j: usize| {
        let Some((node, paths)) = &ends[i] else {
            return 0.0;
        };
        let towards_j = paths.towards(j);
        let mut odds = 0.0;
        for &k in &similar[j] {
            if !known.is_open(pair(i, k)) || graph.has((i, k)) {
                continue;
            }
            let mut set = [&towards_j[..], &paths.towards(k), &[j]].concat();
            set.sort_unstable();
            set.dedup();
            let separated = match graph.has((i, j)) {
                true => paths.regression(&set),
                false => Node::new(sample, i, &set),
            };
            let node = separated.as_ref().unwrap_or(node);
            odds += propensities.odds_of_rival(i, j, k) * likelihood_ratio(sample, node, j, k);
        }
        odds
    };
    map_jobs(pairs.len(), run.par, &|at| {
        let (i, j) = pairs[at];
        at_end(i, j) + at_end(j, i)
    })
}

/// The neighbours of `j` that are most correlated with it. A copy is the same variable, and no
/// rival.
fn most_similar(sample: &Sample, graph: &Adjacency, j: usize) -> Vec<usize> {
    let mut near: Vec<(f64, usize)> = (graph.of(j).iter())
        .map(|&k| (sample.correlation.at(k, j).abs(), k))
        .filter(|&(likeness, _)| likeness < 1.0 - 1e-7)
        .collect();
    sort_by_number(&mut near, |rival| -rival.0);
    near.into_iter().take(RIVALS).map(|(_, k)| k).collect()
}

/// The likelihood ratio of `rival` in the place of `partner`, which is a regressor of `node`.
///
/// Each of the two is judged by what it leaves for the other to explain. Their own tests would
/// favour whichever is measured better, and a coarse hub would lose its edges.
fn likelihood_ratio(sample: &Sample, node: &Node, partner: usize, rival: usize) -> f64 {
    let log_ratio = |node: &Node, other: usize, left_out: usize| {
        0.5 * node.test(sample, other, left_out).z.value().powi(2)
    };
    let rival_alone = log_ratio(node, rival, partner);
    let rival_beside = log_ratio(node, rival, rival);
    // A rival that is as strong beside the partner as it is alone does not compete with it.
    let competing = -(rival_beside - rival_alone).exp_m1();
    if competing <= 0.0 {
        return 0.0;
    }
    let swapped = node.with_replaced(sample, partner, rival);
    let partner_beside = log_ratio(&swapped, partner, partner);
    let gain = |other: usize| {
        let i = node.own.variable;
        (sample.sampling).information_gain((i, other), sample.correlation.at(i, other))
    };
    let log_ratio = gain(rival) * rival_beside - gain(partner) * partner_beside;
    // Odds of e⁵ already rule the edge out, and larger ones could overflow.
    log_ratio.min(5.0).exp() * competing
}
