//! From tests to odds and q-values, by empirical Bayes (Efron, 2008; Stephens, 2017).
//!
//! A pair's `z` is standard normal unless it is an edge. The prior is learnt from all the tests, by
//! EM: how many edges there are, how strong they are, how likely in each [class](classify) of
//! pairs, and how unevenly they fall on the variables. It favours neither sign, so that reversing a
//! scale never changes the graph.

use std::collections::BTreeSet;

use super::entries::{LEVELS, Modelled};
use super::known::Known;
use super::search::{Evidence, LEAST_Z};
use crate::numeric::sparse::{Adjacency, Pair};

/// The expected `z` of an edge takes one of these many values, from the least up. Weaker edges
/// cannot be told from none.
const STRENGTHS: usize = 9;
const LEAST_STRENGTH: f64 = 2.0;
const STRENGTH_RATIO: f64 = 1.3;
/// The spread about each value, as a share of it.
const BLUR: f64 = 0.15;
/// All stronger evidence is equally certain, for the prior.
const CERTAIN: f64 = 18.0;
/// How many imagined edges hold each part of the prior near its plainest form.
const PRIOR_EDGES: f64 = 2.0;
const ITERATIONS: usize = 10;
/// An edge's own odds of being chance are at most this many times the rate, however many certain
/// edges would make up for it. At a rate of 0.1 that is about where one more edge stops improving
/// the graph.
pub(super) const OWN_ODDS: f64 = 15.0;
const CLASSES: usize = 10;

/// The logarithm of each pair's posterior odds of being an edge.
pub(super) fn log_odds(
    evidence: &[Evidence],
    graph: &Adjacency,
    known: &Known,
    model: Option<Modelled<'_>>,
) -> Vec<f64> {
    let (n, pairs) = (graph.size(), known.open_count().max(1.0));
    let ratios: Vec<[f64; STRENGTHS]> = evidence
        .iter()
        .map(|test| likelihood_ratios(test.z))
        .collect();
    let (classes, class_pairs) = classify(evidence, graph, known, model);

    let mut weights = [1.0 / STRENGTHS as f64; STRENGTHS];
    let mut prior = vec![
        (graph.edge_count() - known.forced.edge_count()).max(1) as f64 / pairs;
        evidence.len()
    ];
    let factor = |ratios: &[f64; STRENGTHS], weights: &[f64; STRENGTHS]| {
        ratios.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>()
    };
    for _ in 0..ITERATIONS {
        let (mut by_strength, mut by_class, mut degrees) = (
            [PRIOR_EDGES / STRENGTHS as f64; STRENGTHS],
            [0.0; CLASSES],
            vec![0.0; n],
        );
        let mut chances = Vec::with_capacity(evidence.len());
        for (at, Evidence { pair: (i, j), .. }) in evidence.iter().enumerate() {
            let total = 1.0 + prior[at] * factor(&ratios[at], &weights);
            (0..STRENGTHS)
                .for_each(|k| by_strength[k] += prior[at] * weights[k] * ratios[at][k] / total);
            let chance = 1.0 - total.recip();
            by_class[classes[at]] += chance;
            degrees[*i] += chance;
            degrees[*j] += chance;
            chances.push(chance);
        }
        let edges = by_class.iter().sum::<f64>();
        weights = by_strength.map(|count| count / (edges + PRIOR_EDGES));
        let density = (edges + 0.5) / (pairs + 1.0);
        let class_odds: [f64; CLASSES] = std::array::from_fn(|class| {
            let density = density * (by_class[class] + PRIOR_EDGES)
                / (class_pairs[class] * density + PRIOR_EDGES);
            density / (1.0 - density).max(0.2)
        });
        // Each variable has a propensity for edges, from the gamma law that explains the degrees'
        // spread beyond chance.
        let mean = 2.0 * edges / n as f64 + 1e-9;
        let variance = degrees
            .iter()
            .map(|degree| (degree - mean).powi(2))
            .sum::<f64>()
            / n as f64;
        let shape = mean * mean / (variance - 0.8 * mean * (1.0 - density)).max(mean * mean / 30.0);
        let shape = shape.max(0.5);
        for (at, Evidence { pair: (i, j), .. }) in evidence.iter().enumerate() {
            let propensity = |end: usize| (shape + degrees[end] - chances[at]) / (shape + mean);
            prior[at] = class_odds[classes[at]] * propensity(*i) * propensity(*j);
        }
    }
    let beyond = |z: f64| 0.5 * (z * z - CERTAIN * CERTAIN).max(0.0);
    (0..evidence.len())
        .map(|at| (prior[at] * factor(&ratios[at], &weights)).ln() + beyond(evidence[at].z))
        .collect()
}

/// The class of each test, and the number of pairs in each class.
///
/// A class says whether the two share a neighbour, how large their indirect correlation is, and
/// whether `z` has its sign. By chance it has so for half the pairs.
fn classify(
    evidence: &[Evidence],
    graph: &Adjacency,
    known: &Known,
    model: Option<Modelled<'_>>,
) -> (Vec<usize>, [f64; CLASSES]) {
    let close: Vec<Vec<usize>> = (0..graph.size()).map(|i| graph.two_steps_from(i)).collect();
    let level = |indirect: f64| {
        usize::from(indirect.abs() > LEVELS[0]) + usize::from(indirect.abs() > LEVELS[1])
    };
    let class = |is_close: bool, level: usize, agrees: bool| {
        5 * usize::from(is_close)
            + if level > 0 && agrees {
                level + 2
            } else {
                level
            }
    };
    let is_close = |(i, j): Pair| close[i].binary_search(&j).is_ok();
    let modelled = |(i, j): Pair| model.map_or(0.0, |model| model.covariance.at(j, i));
    let indirect = |test: &Evidence| {
        if graph.has(test.pair) {
            test.indirect
        } else {
            modelled(test.pair)
        }
    };

    let mut counts = [0.0; CLASSES];
    let mut count = |is_close: bool, level: usize, pairs: f64| {
        counts[class(is_close, level, true)] += 0.5 * pairs;
        counts[class(is_close, level, false)] += 0.5 * pairs;
    };
    // All pairs are counted as distant, and the few others are then moved.
    let (n, [some, much]) = (graph.size(), model.map_or([0.0; 2], |model| model.above));
    for (level, pairs) in [(n * (n - 1) / 2) as f64 - some, some - much, much]
        .into_iter()
        .enumerate()
    {
        count(false, level, pairs);
    }
    for (i, close) in close.iter().enumerate() {
        for &j in close
            .iter()
            .filter(|&&j| j > i && !graph.has((i, j)) && known.is_open((i, j)))
        {
            count(false, level(modelled((i, j))), -1.0);
            count(true, level(modelled((i, j))), 1.0);
        }
    }
    graph
        .pairs()
        .chain(known.forbidden.pairs())
        .for_each(|pair| count(false, level(modelled(pair)), -1.0));
    for test in evidence.iter().filter(|test| graph.has(test.pair)) {
        count(is_close(test.pair), level(test.indirect), 1.0);
    }
    let classes = evidence.iter().map(|test| {
        class(
            is_close(test.pair),
            level(indirect(test)),
            indirect(test) * test.z > 0.0,
        )
    });
    (classes.collect(), counts)
}

/// The density of `z` at each strength, of either sign, over its density without an edge.
fn likelihood_ratios(z: f64) -> [f64; STRENGTHS] {
    let z = z.abs().min(CERTAIN);
    if z < LEAST_Z {
        return [1e-3; STRENGTHS];
    }
    std::array::from_fn(|k| {
        let strength = LEAST_STRENGTH * STRENGTH_RATIO.powi(k as i32);
        let variance = 1.0 + (BLUR * strength).powi(2);
        // The opposite sign's share is e^(−2·z·strength) of this, and matters only where no pair is
        // selected.
        0.5 * (0.5 * (z * z - (z - strength).powi(2) / variance)).exp() / variance.sqrt()
    })
}

/// For each pair, the least rate at which it is an edge: the expected share of false edges among it
/// and all surer ones.
///
/// It is false by `chance`, or to a `rival`; both are odds.
pub(super) fn q_values(chance: &[f64], rival: &[f64]) -> Vec<f64> {
    let doubts: Vec<f64> = chance
        .iter()
        .zip(rival)
        .map(|(chance, rival)| 1.0 - (1.0 + chance + rival).recip())
        .collect();
    // The rate rises from 0. At each rate, the surest pair that its own odds admit is taken if the
    // share allows it.
    let mut waiting: Vec<usize> = (0..doubts.len()).collect();
    waiting.sort_by(|&a, &b| chance[b].total_cmp(&chance[a]));
    // The bits of non-negative numbers are ordered as they are.
    let mut admitted: BTreeSet<(u64, usize)> = BTreeSet::new();
    let (mut q_values, mut rate, mut expected, mut count) =
        (vec![1.0; doubts.len()], 0.0_f64, 0.0, 0.0);
    loop {
        let next_admission = waiting
            .last()
            .map_or(f64::INFINITY, |&at| chance[at] / OWN_ODDS);
        if let Some(&(_, at)) = admitted.first()
            && expected + doubts[at] < next_admission * (count + 1.0)
        {
            (expected, count) = (expected + doubts[at], count + 1.0);
            rate = rate.max(expected / count);
            q_values[at] = rate.min(1.0);
            admitted.pop_first();
        } else if let Some(at) = waiting.pop() {
            rate = rate.max(next_admission);
            admitted.insert((doubts[at].to_bits(), at));
        } else {
            return q_values;
        }
    }
}
