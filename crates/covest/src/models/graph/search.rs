//! The stepwise search: test the edges and the likeliest other pairs, change a batch, and repeat.

use std::collections::HashMap;

use super::entries::Modelled;
use super::known::Known;
use crate::control::{Error, Run};
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::upper_quantile;

/// A pair that has entered the graph this often stays, which ends every cycle.
const MOST_ENTRIES: u8 = 2;
/// No pair is an edge, however likely beforehand, unless it passes its own test at 5%.
pub(super) const LEAST_Z: f64 = 1.96;
/// A search ends when it would change no more than one edge in so many. Those are borderline either
/// way.
const SETTLED: usize = 150;
/// The false discovery rate of the first graph. The result's own rate is applied only at the end.
const FIRST_RATE: f64 = 0.1;

/// How far a pair is from independent, given the rest of the graph, as a normal deviate.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    pub(super) pair: Pair,
    pub(super) z: f64,
    /// The correlation that the rest of the graph explains, if the tests have a
    /// [model](Tests::model).
    pub(super) indirect: f64,
}

pub(super) trait Tests {
    /// The evidence on every open edge, and on the open pairs that might become edges.
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error>;

    /// The correlations of all pairs under the graph that was last tested.
    fn model(&self) -> Option<Modelled<'_>> {
        None
    }
}

/// Gives each pair a margin, which is positive if it should be an edge.
pub(super) type Rule = fn(&[Evidence], &Adjacency, &Known, Option<Modelled<'_>>) -> Vec<f64>;

/// Benjamini and Hochberg's threshold, for the present number of edges.
pub(super) fn step_up(
    evidence: &[Evidence],
    graph: &Adjacency,
    known: &Known,
    _: Option<Modelled<'_>>,
) -> Vec<f64> {
    let found = graph.edge_count() - known.forced.edge_count();
    let threshold = |count: usize| {
        upper_quantile(0.5 * FIRST_RATE * count.max(1) as f64 / known.open_count().max(1.0))
    };
    let (to_stay, to_enter) = (threshold(found), threshold(found + 1));
    evidence
        .iter()
        .map(|test| {
            test.z.abs()
                - if graph.has(test.pair) {
                    to_stay
                } else {
                    to_enter
                }
        })
        .collect()
}

pub(super) struct Search<'a> {
    pub(super) known: &'a Known,
    /// No variable gains a neighbour beyond this.
    pub(super) max_degree: usize,
    pub(super) run: &'a Run<'a>,
}

impl Search<'_> {
    /// Changes `graph` until `rule` is content with it, or for so many rounds. Gives the evidence
    /// on the last graph, with its margins.
    pub(super) fn settle(
        &self,
        graph: &mut Adjacency,
        tests: &mut dyn Tests,
        rule: Rule,
        mut rounds: usize,
    ) -> Result<(Vec<Evidence>, Vec<f64>), Error> {
        let mut entries: HashMap<Pair, u8> = HashMap::new();
        loop {
            let evidence = tests.evidence(graph, self.run)?;
            let margins = rule(&evidence, graph, self.known, tests.model());
            let (mut leaving, mut entering) = (Vec::new(), Vec::new());
            for (&Evidence { pair, .. }, &margin) in evidence.iter().zip(&margins) {
                match (graph.has(pair), margin > 0.0) {
                    (true, false) if entries.get(&pair) != Some(&MOST_ENTRIES) => {
                        leaving.push((margin, pair))
                    }
                    (false, true)
                        if graph.of(pair.0).len().max(graph.of(pair.1).len()) < self.max_degree =>
                    {
                        entering.push((-margin, pair));
                    }
                    _ => {}
                }
            }
            let is_settled = leaving.len() + entering.len() <= graph.edge_count() / SETTLED;
            if is_settled || rounds == 0 || self.run.interruption().is_some() {
                return Ok((evidence, margins));
            }
            rounds -= 1;
            // A change outdates the other tests at its ends, so each variable has one at most. The
            // weakest leave first.
            let mut is_changed = vec![false; graph.size()];
            for (mut changes, is_edge) in [(leaving, false), (entering, true)] {
                changes.sort_by(|a, b| a.0.total_cmp(&b.0));
                for (_, (i, j)) in changes {
                    if !is_changed[i] && !is_changed[j] {
                        graph.set((i, j), is_edge);
                        *entries.entry((i, j)).or_default() += u8::from(is_edge);
                        (is_changed[i], is_changed[j]) = (true, true);
                    }
                }
            }
        }
    }
}

/// The pairs that join `i` to its few best partners by `score`, among the open non-edges that score
/// above `least`.
pub(super) fn nominees(
    i: usize,
    scores: impl Iterator<Item = (usize, f64)>,
    least: f64,
    most: usize,
    graph: &Adjacency,
    known: &Known,
) -> Vec<Pair> {
    let mut best: Vec<(f64, Pair)> = Vec::with_capacity(most + 1);
    let mut bar = least;
    for (j, score) in scores {
        if score > bar && !graph.has((i, j)) && known.is_open((i, j)) {
            best.insert(
                best.partition_point(|other| other.0 >= score),
                (score, (i.min(j), i.max(j))),
            );
            best.truncate(most);
            bar = if best.len() == most {
                best[most - 1].0
            } else {
                least
            };
        }
    }
    best.into_iter().map(|(_, pair)| pair).collect()
}
