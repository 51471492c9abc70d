//! From tests to posterior odds, by empirical Bayes (Efron, 2008; Stephens, 2017).
//!
//! A pair's `z` is standard normal unless it is an edge. An edge's `z` is normal about `±μ`, where
//! the strength `μ` has a distribution on a grid. EM learns that distribution from all the tests,
//! and the share of edges in each [`Class`] of pairs. The ends' [`Propensities`] then scale a
//! pair's prior odds. Pairs that were not worth a test count as no edges.

use super::degrees::Propensities;
use crate::models::graph::constants::{
    INDIRECT_LEVEL, LEAST_NULL_SHARE, PRIOR_EDGES, ROUNDS, STRENGTHS,
};
use crate::models::graph::entries::Modelled;
use crate::models::graph::known::Known;
use crate::models::graph::test::Evidence;
use crate::numeric::sparse::{Adjacency, Pair};

const GRID: usize = STRENGTHS.len();

/// Edges are commoner between variables that the rest of the graph correlates, and mostly have the
/// sign of that indirect correlation. No class depends on a variable's own sign, so reversing a
/// scale never changes the graph.
#[derive(Clone, Copy)]
enum Class {
    Uncorrelated,
    SameSign,
    OppositeSign,
}

/// What the prior needs to know of a test.
struct Case {
    class: Class,
    relative_odds: f64,
    /// The density of its `z` at each strength, over the density without an edge.
    likelihood_ratios: [f64; GRID],
}

struct Prior {
    /// The odds of an edge in each class.
    odds: [f64; 3],
    /// The probability of each strength.
    strengths: [f64; GRID],
}

/// The logarithm of each pair's posterior odds of being an edge.
pub(in crate::models::graph) fn log_odds(
    evidence: &[Evidence],
    graph: &Adjacency,
    known: &Known,
    model: Option<Modelled<'_>>,
) -> Vec<f64> {
    let modelled = |(i, j): Pair| model.map_or(0.0, |model| model.covariance.at(j, i));
    let is_large = |correlation: f64| correlation.abs() > INDIRECT_LEVEL;
    let strongest = STRENGTHS[GRID - 1];

    // The model has counted every correlated pair. An edge's own correlation is not indirect.
    let mut correlated = model.map_or(0.0, |model| model.correlated_pairs);
    for pair in graph.pairs().chain(known.forbidden.pairs()) {
        correlated -= f64::from(is_large(modelled(pair)));
    }
    let propensities = Propensities::new(graph);
    let mut cases = Vec::with_capacity(evidence.len());
    for test in evidence {
        let z = test.z.value();
        let mut indirect = modelled(test.pair);
        if graph.has(test.pair) {
            indirect = test.indirect;
            correlated += f64::from(is_large(indirect));
        }
        cases.push(Case {
            class: match is_large(indirect) {
                false => Class::Uncorrelated,
                true if indirect * z > 0.0 => Class::SameSign,
                true => Class::OppositeSign,
            },
            relative_odds: propensities.relative_odds(test.pair),
            likelihood_ratios: likelihood_ratios(z),
        });
    }

    // By chance, z has the sign of the indirect correlation for half the pairs.
    let correlated = correlated.clamp(0.0, known.open_count());
    let class_sizes = [
        known.open_count() - correlated,
        0.5 * correlated,
        0.5 * correlated,
    ];
    let found = graph.edge_count() - known.forced.edge_count();
    let mut prior = Prior {
        odds: [found.max(1) as f64 / known.open_count().max(1.0); 3],
        strengths: [1.0 / GRID as f64; GRID],
    };
    for _ in 0..2 * ROUNDS {
        prior = prior.updated(&cases, class_sizes);
    }

    let log_odds = |(case, test): (&Case, &Evidence)| {
        // Beyond the grid, the evidence grows as the likelihood ratio does.
        let beyond = 0.5 * (test.z.value().powi(2) - strongest * strongest).max(0.0);
        prior.posterior_odds(case).iter().sum::<f64>().ln() + beyond
    };
    cases.iter().zip(evidence).map(log_odds).collect()
}

/// `(φ(z − μ) + φ(z + μ))/2φ(z)` for each strength `μ`.
fn likelihood_ratios(z: f64) -> [f64; GRID] {
    let size = z.abs().min(STRENGTHS[GRID - 1]);
    STRENGTHS.map(|mu| (-0.5 * mu * mu).exp() * (mu * size).cosh())
}

impl Prior {
    /// The odds of an edge of each strength, against no edge.
    fn posterior_odds(&self, case: &Case) -> [f64; GRID] {
        let odds = self.odds[case.class as usize] * case.relative_odds;
        std::array::from_fn(|k| odds * self.strengths[k] * case.likelihood_ratios[k])
    }

    /// One step of EM. A few imagined edges hold the strengths near equal probabilities, and each
    /// class near the density of the whole graph.
    fn updated(&self, cases: &[Case], class_sizes: [f64; 3]) -> Self {
        let mut by_strength = [PRIOR_EDGES / GRID as f64; GRID];
        let mut by_class = [0.0; 3];
        for case in cases {
            let odds = self.posterior_odds(case);
            let total = 1.0 + odds.iter().sum::<f64>();
            for (count, odds) in by_strength.iter_mut().zip(odds) {
                *count += odds / total;
            }
            by_class[case.class as usize] += 1.0 - total.recip();
        }
        let edges: f64 = by_class.iter().sum();
        let density = (edges + 0.5) / (class_sizes.iter().sum::<f64>() + 1.0);
        let odds = |class: usize| {
            let share =
                (by_class[class] + PRIOR_EDGES) / (class_sizes[class] + PRIOR_EDGES / density);
            share / (1.0 - share).max(LEAST_NULL_SHARE)
        };
        Self {
            odds: std::array::from_fn(odds),
            strengths: by_strength.map(|count| count / (edges + PRIOR_EDGES)),
        }
    }
}
