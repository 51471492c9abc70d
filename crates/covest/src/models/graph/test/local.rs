//! Tests without noise: each end of a pair tests their partial correlation, given its other
//! neighbours (Meinshausen and Bühlmann, 2006), or given those that
//! [separate](super::separator) the two.

use std::cell::OnceCell;

use faer::Par;

use super::node::{EndTest, Node};
use super::separator::{Separators, surroundings};
use super::{Evidence, Tests, nominees};
use crate::control::{Error, Run};
use crate::models::graph::constants::{END_WEIGHT_OFFSET, FEW_NOMINEES, LEAST_Z, SHORTLIST};
use crate::models::graph::entries::Modelled;
use crate::models::graph::fit::Model;
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::regression::Few;
use crate::numeric::map_jobs;
use crate::numeric::sparse::{Adjacency, Pair};

pub(in crate::models::graph) struct LocalTests<'a> {
    sample: &'a Sample,
    known: &'a Known,
    /// Without it, every neighbour is conditioned on.
    model: Option<&'a mut dyn Model>,
    /// The graph that was last tested.
    graph: Option<Adjacency>,
    variables: Vec<Variable>,
    /// The last tests in increasing order, each with its pair's modelled correlation at the time.
    last: Vec<(Evidence, f64)>,
}

#[derive(Default)]
struct Variable {
    /// Its regression on its neighbours. A hub with too many has none.
    node: Option<Node>,
    /// The non-edges that it puts forward for a test.
    nominees: Vec<Pair>,
}

impl<'a> LocalTests<'a> {
    pub(in crate::models::graph) fn new(
        sample: &'a Sample,
        known: &'a Known,
        model: Option<&'a mut dyn Model>,
    ) -> Self {
        Self {
            sample,
            known,
            model,
            graph: None,
            variables: (0..sample.size()).map(|_| Variable::default()).collect(),
            last: Vec::new(),
        }
    }

    /// Regresses each variable whose neighbours have changed, and says which those were.
    fn regress(&mut self, graph: &Adjacency, par: Par) -> Vec<bool> {
        let before = self.graph.replace(graph.clone());
        let has_changed: Vec<bool> = (0..graph.size())
            .map(|i| {
                before
                    .as_ref()
                    .is_none_or(|before| before.of(i) != graph.of(i))
            })
            .collect();
        let changed: Vec<usize> = (0..graph.size()).filter(|&i| has_changed[i]).collect();

        let sample = self.sample;
        let known = self.known;
        let most = if self.model.is_some() {
            SHORTLIST
        } else {
            FEW_NOMINEES
        };
        let least = LEAST_Z.powi(2) / sample.sampling.count();
        let regressed = map_jobs(changed.len(), par, &|at| {
            let i = changed[at];
            let node = Node::new(sample, i, graph.of(i));
            let scores = node
                .as_ref()
                .map(|node| node.squared_partials(sample, graph));
            let nominees = nominees(i, scores.into_iter().flatten(), least, most, graph, known);
            Variable { node, nominees }
        });
        for (i, variable) in changed.into_iter().zip(regressed) {
            self.variables[i] = variable;
        }
        has_changed
    }

    /// The open edges and the nominees, in increasing order.
    fn pairs(&self, graph: &Adjacency) -> Vec<Pair> {
        let mut pairs: Vec<Pair> = graph.pairs().filter(|&at| self.known.is_open(at)).collect();
        for variable in &self.variables {
            pairs.extend(&variable.nominees);
        }
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// Fits the model to `graph`, so that it can separate these `pairs`.
    fn refit(&mut self, graph: &Adjacency, pairs: &[Pair], run: &Run<'_>) -> Result<(), Error> {
        let Some(model) = &mut self.model else {
            return Ok(());
        };
        let sets = || {
            let mut sets: Vec<Few<usize>> = (0..graph.size())
                .map(|i| surroundings(graph, i, &[]))
                .collect();
            for &(i, j) in pairs {
                sets.push(surroundings(graph, i, &[j]));
                sets.push(surroundings(graph, j, &[i]));
            }
            for (i, j) in self.known.forbidden.pairs() {
                sets.push(Few::from_slice(&[i, j]));
            }
            sets
        };
        model.follow(self.sample, graph, run)?;
        model.expect(&sets, run);
        Ok(())
    }
}

impl Tests for LocalTests<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        let has_changed = self.regress(graph, run.par);
        let pairs = self.pairs(graph);
        self.refit(graph, &pairs, run)?;
        let sample = self.sample;
        let model = self.model.as_ref().map(|model| model.covariance());
        let modelled = |(i, j): Pair| model.map_or(0.0, |model| model.at(j, i));

        // A test is kept unless one of its ends has changed, or a distant change has opened a
        // path. That moves the modelled correlation, here counted in standard errors; an edge's
        // is fixed, so edges are always tested again.
        let still_valid = |&pair: &Pair| {
            let at = self.last.binary_search_by_key(&pair, |last| last.0.pair);
            let (test, then) = self.last[at.ok()?];
            let shift = (modelled(pair) - then).abs() * sample.sampling.count().sqrt();
            let is_stale = has_changed[pair.0]
                || has_changed[pair.1]
                || shift > 0.05
                || (model.is_some() && graph.has(pair));
            (!is_stale).then_some((test, then))
        };
        let kept: Vec<Option<(Evidence, f64)>> = pairs.iter().map(still_valid).collect();

        let stale = pairs.iter().zip(&kept).filter(|(_, kept)| kept.is_none());
        let stale = Adjacency::new(graph.size(), stale.map(|(&pair, _)| pair));
        let variables = &self.variables;
        let separators = model.map(|model| Separators::new(sample, graph, self.known, model));
        let ends = map_jobs(graph.size(), run.par, &|i| {
            test_at_end(sample, variables, separators, i, stale.of(i))
        });
        let end = |i: usize, j: usize| ends[i][stale.of(i).partition_point(|&other| other < j)];
        let fresh = |(i, j): Pair| Some((combine((i, j), end(i, j), end(j, i))?, modelled((i, j))));

        self.last = (pairs.into_iter().zip(kept))
            .filter_map(|(pair, kept)| kept.or_else(|| fresh(pair)))
            .collect();
        Ok(self.last.iter().map(|&(test, _)| test).collect())
    }

    fn model(&self) -> Option<Modelled<'_>> {
        self.model.as_ref().map(|model| model.modelled())
    }
}

/// The tests at `i` of its pairs with `others`. A hub with too many neighbours leaves each test to
/// the other end, unless that is such a hub too.
fn test_at_end(
    sample: &Sample,
    variables: &[Variable],
    separators: Option<Separators<'_>>,
    i: usize,
    others: &[usize],
) -> Vec<Option<EndTest>> {
    let node = variables[i].node.as_ref();
    let paths = OnceCell::new();
    let test = |&j: &usize| {
        if node.is_none() && variables[j].node.is_some() {
            return None;
        }
        let separated = separators.and_then(|separators| {
            let paths = paths.get_or_init(|| separators.at(i));
            paths.regression(&paths.towards(j))
        });
        Some(separated.as_ref().or(node)?.test(sample, j, j))
    };
    others.iter().map(test).collect()
}

/// The mean of the two ends' tests. The end that conditions on fewer variables counts for more:
/// what a hub's many neighbours leave of it is mostly noise.
fn combine(pair: Pair, first: Option<EndTest>, second: Option<EndTest>) -> Option<Evidence> {
    let a = first.or(second)?;
    let b = second.or(first)?;
    let weight = |end: EndTest| (END_WEIGHT_OFFSET + end.conditioned as f64).powi(-2);
    let share = weight(b) / (weight(a) + weight(b));
    Some(Evidence {
        pair,
        z: a.z.mean_with(b.z, share),
        indirect: (1.0 - share) * a.indirect + share * b.indirect,
    })
}
