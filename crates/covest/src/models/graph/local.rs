//! Tests without noise: each end of a pair tests their partial correlation, given its other
//! neighbours.
//!
//! Any set that separates two variables in the graph gives a valid test, and a smaller one gives a
//! stronger test: in a tree, the plain correlation is the likelihood ratio itself. So once a first
//! graph is found, an end conditions only on the neighbours through which the fitted model carries
//! some correlation to the other end.

use faer::{Mat, Par};

use super::entries::{Entries, Modelled};
use super::known::Known;
use super::model::Model;
use super::regression::{Few, Projection, Regressors};
use super::sample::Sample;
use super::search::{Evidence, Tests, nominees};
use crate::control::{Error, Run};
use crate::data::{Gram, SinglePrecision};
use crate::numeric::map_jobs;
use crate::numeric::simd::combine_columns;
use crate::numeric::sparse::Pattern;
use crate::numeric::sparse::{Adjacency, Pair, pair};

/// Each variable nominates the pairs with at least this `z`: so many for the first graph, and so
/// many later.
const NOMINATED_Z: f64 = 1.7;
const FIRST_NOMINEES: usize = 2;
const NOMINEES: usize = 6;
/// Neighbours are left out of a test for as long as, all together, they would shift its `z` by less
/// than this.
const MOST_SHIFT: f64 = 0.4;
/// A larger set gains little over all the neighbours, which cost less.
const LARGEST_SEPARATOR: usize = 6;
/// Where the correlations are not stored, each pass over them finds a variable so many candidates.
const CANDIDATES: usize = 12;
/// The rivals of a variable are those most like it, within two steps.
const MOST_RIVALS: usize = 3;

/// One variable's regression on its neighbours.
pub(super) struct Node {
    pub(super) regressors: Regressors,
    pub(super) own: Projection,
    nominees: Vec<Pair>,
}

impl Node {
    pub(super) fn new(sample: &Sample, i: usize, set: &[usize]) -> Self {
        let regressors = Regressors::new(&sample.correlation, set);
        Self {
            own: regressors.project(&sample.correlation, i),
            regressors,
            nominees: Vec::new(),
        }
    }

    /// What the regression leaves of the variable's column of `values`, scaled as that column is.
    pub(super) fn residuals(&self, values: &Mat<f64>) -> Vec<f64> {
        let (scale, mut column) = (self.own.residual.sqrt().recip(), vec![0.0; values.nrows()]);
        let weights: Vec<f64> = self
            .regressors
            .slopes(&self.own)
            .iter()
            .map(|slope| -slope * scale)
            .chain([scale])
            .collect();
        combine_columns(
            &mut column,
            values,
            &[&self.regressors.set[..], &[self.own.variable]].concat(),
            &weights,
        );
        column
    }

    /// For the variables that it may nominate, how much of its variance each would explain.
    fn gains(&self, sample: &Sample, graph: &Adjacency) -> Box<dyn Iterator<Item = (usize, f64)>> {
        let i = self.own.variable;
        if let Some(matrix) = sample.correlation.stored() {
            let (covariances, variances) = self.regressors.condition_all(matrix, &self.own);
            return Box::new(
                covariances
                    .into_iter()
                    .zip(variances)
                    .map(|(a, b)| a * a / b)
                    .enumerate(),
            );
        }
        let mut others = graph.two_steps_from(i);
        others.extend(
            sample
                .candidates
                .iter()
                .flat_map(|candidates| candidates.rows(i)),
        );
        others.sort_unstable();
        others.dedup();
        let gain = |j: usize| {
            let other = self.regressors.project(&sample.correlation, j);
            (
                j,
                self.own
                    .partial_correlation(&other, (&sample.correlation).into())
                    .powi(2)
                    * self.own.residual,
            )
        };
        Box::new(others.into_iter().map(gain).collect::<Vec<_>>().into_iter())
    }

    /// The regressions of this variable and of `other` on its neighbours but `left_out`, and how
    /// many those are.
    fn projections(
        &self,
        sample: &Sample,
        other: usize,
        left_out: usize,
    ) -> (Projection, Projection, usize) {
        let (own, other) = (
            self.own.clone(),
            self.regressors.project(&sample.correlation, other),
        );
        match self.regressors.set.iter().position(|&k| k == left_out) {
            Some(position) => {
                let direction = self.regressors.own_direction(position);
                (
                    own.without(&direction),
                    other.without(&direction),
                    self.regressors.set.len() - 1,
                )
            }
            None => (own, other, self.regressors.set.len()),
        }
    }

    fn test(&self, sample: &Sample, other: usize, left_out: usize) -> Evidence {
        let (own, other, conditioned) = self.projections(sample, other, left_out);
        let z = sample.z(&self.regressors, &own, &other, conditioned);
        Evidence {
            pair: pair(own.variable, other.variable),
            z,
            indirect: own.explained(&other),
        }
    }

    pub(super) fn inflation(&self, sample: &Sample, other: usize) -> f64 {
        let (own, other, _) = self.projections(sample, other, other);
        sample.inflation(&self.regressors, &own, &other)
    }
}

/// Adds to the candidates of factored correlations: for each variable, those whose residuals under
/// `graph` are most like its own. So an edge is found even if it has no plain correlation.
pub(super) fn widen(sample: &mut Sample, graph: &Adjacency, run: &Run<'_>) {
    let (Gram::Factored(factor), n) = (&sample.correlation, graph.size()) else {
        return;
    };
    let residuals = Gram::Factored(residuals(sample, graph, factor, run.par));
    let Some(mut pairs) =
        SinglePrecision::new(&residuals, (0..n).collect()).partners(CANDIDATES, run)
    else {
        return;
    };
    pairs.extend(
        sample
            .candidates
            .iter()
            .flat_map(Pattern::places)
            .filter(|(i, j)| i > j)
            .map(<[usize; 2]>::from),
    );
    sample.candidates = Some(Pattern::of_sets(n, &pairs));
}

/// What each variable's neighbours leave of its column of `values`.
pub(super) fn residuals(
    sample: &Sample,
    graph: &Adjacency,
    values: &Mat<f64>,
    par: Par,
) -> Mat<f64> {
    let columns = map_jobs(graph.size(), par, &|i| {
        Node::new(sample, i, graph.of(i)).residuals(values)
    });
    Mat::from_fn(values.nrows(), columns.len(), |row, j| columns[j][row])
}

/// A variable with its neighbours and some others.
fn surroundings(graph: &Adjacency, i: usize, others: &[usize]) -> Few<usize> {
    graph
        .of(i)
        .iter()
        .chain([&i])
        .chain(others)
        .copied()
        .collect()
}

/// Finds which of a variable's neighbours lead to another variable, under a fitted covariance.
struct Paths<'a> {
    node: &'a Node,
    slopes: Few<f64>,
    model: Entries<'a>,
    /// The neighbours and the variable itself, under the model.
    around: Regressors,
}

impl<'a> Paths<'a> {
    fn new(node: &'a Node, model: Entries<'a>) -> Self {
        let around = Regressors::new(
            model,
            &[&node.regressors.set[..], &[node.own.variable][..]].concat(),
        );
        Self {
            node,
            slopes: node.regressors.slopes(&node.own),
            model,
            around,
        }
    }

    /// The neighbours that carry correlation to `j`, but for `j` itself.
    fn towards(&self, sample: &Sample, j: usize) -> Few<usize> {
        let near = &self.node.regressors.set;
        let mut partner = self.around.project(self.model, j);
        if let Ok(position) = near.binary_search(&j) {
            partner = partner.without(&self.around.own_direction(position));
        }
        let most = MOST_SHIFT * (self.node.own.residual * partner.residual / sample.count).sqrt();
        let flows = self
            .slopes
            .iter()
            .zip(self.around.slopes(&partner))
            .map(|(a, b)| a * b);
        let mut flows: Few<(f64, usize)> = flows
            .zip(near.iter().copied())
            .filter(|&(_, k)| k != j)
            .collect();
        flows.sort_unstable_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let mut shift = 0.0;
        let kept = flows.into_iter().skip_while(|&(flow, _)| {
            shift += flow;
            shift.abs().max(flow.abs()) < most
        });
        kept.map(|(_, k)| k).collect()
    }

    /// The regression on `separator` alone, unless that on all the neighbours will do.
    fn given(&self, sample: &Sample, separator: &[usize]) -> Option<Node> {
        (separator.len() <= LARGEST_SEPARATOR && separator.len() < self.slopes.len())
            .then(|| Node::new(sample, self.node.own.variable, separator))
    }
}

pub(super) struct LocalTests<'a> {
    sample: &'a Sample,
    known: &'a Known,
    nodes: Vec<Option<Node>>,
    /// Without it, every neighbour is conditioned on.
    model: Option<&'a mut dyn Model>,
    /// The last round's tests, in increasing order, each with its pair's correlation under the
    /// model.
    last: Vec<(Evidence, f64)>,
}

impl<'a> LocalTests<'a> {
    pub(super) fn new(
        sample: &'a Sample,
        known: &'a Known,
        model: Option<&'a mut dyn Model>,
    ) -> Self {
        Self {
            sample,
            known,
            nodes: (0..sample.size()).map(|_| None).collect(),
            model,
            last: Vec::new(),
        }
    }

    /// Regresses each variable whose neighbours have changed, and has it nominate anew. Says which
    /// those were.
    fn refresh(&mut self, graph: &Adjacency, par: Par) -> Vec<bool> {
        let (sample, known) = (self.sample, self.known);
        let is_stale = |&i: &usize| {
            self.nodes[i]
                .as_ref()
                .is_none_or(|node| node.regressors.set[..] != *graph.of(i))
        };
        let stale: Vec<usize> = (0..graph.size()).filter(is_stale).collect();
        let most = if self.model.is_some() {
            NOMINEES
        } else {
            FIRST_NOMINEES
        };
        let regress = |at: usize| {
            let (i, node) = (stale[at], Node::new(sample, stale[at], graph.of(stale[at])));
            let gains = node.gains(sample, graph);
            let least = -node.own.residual * (-NOMINATED_Z.powi(2) / sample.count).exp_m1();
            Node {
                nominees: nominees(i, gains, least, most, graph, known),
                ..node
            }
        };
        let mut has_changed = vec![false; graph.size()];
        for (&i, node) in stale.iter().zip(map_jobs(stale.len(), par, &regress)) {
            (self.nodes[i], has_changed[i]) = (Some(node), true);
        }
        has_changed
    }
}

impl Tests for LocalTests<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        let has_changed = self.refresh(graph, run.par);
        let nodes: Vec<&Node> = self.nodes.iter().flatten().collect();
        let mut pairs: Vec<Pair> = graph
            .pairs()
            .filter(|&pair| self.known.is_open(pair))
            .collect();
        nodes.iter().for_each(|node| pairs.extend(&node.nominees));
        pairs.sort_unstable();
        pairs.dedup();
        if let Some(model) = &mut self.model {
            let sets = || {
                let ends = pairs.iter().flat_map(|&(i, j)| {
                    [surroundings(graph, i, &[j]), surroundings(graph, j, &[i])]
                });
                let forbidden = self
                    .known
                    .forbidden
                    .pairs()
                    .map(|(i, j)| Few::from_slice(&[i, j]));
                (0..graph.size())
                    .map(|i| surroundings(graph, i, &[]))
                    .chain(ends)
                    .chain(forbidden)
                    .collect()
            };
            model.follow(self.sample, graph, run)?;
            model.expect(&sets, run);
        }
        let model = self.model.as_ref().map(|model| model.covariance());
        let modelled = |(i, j): Pair| model.map_or(0.0, |model| model.at(j, i));
        // A distant change matters if it opens a path, which shows in the model's correlation,
        // except on an edge.
        let still_valid = |&(i, j): &Pair| {
            let (test, then) = self.last[self
                .last
                .binary_search_by_key(&(i, j), |last| last.0.pair)
                .ok()?];
            let shift = (modelled((i, j)) - then).abs() * self.sample.count.sqrt();
            let is_stale = has_changed[i]
                || has_changed[j]
                || shift > 0.1 * MOST_SHIFT
                || (model.is_some() && graph.has((i, j)));
            (!is_stale).then_some((test, then))
        };
        let kept: Vec<Option<(Evidence, f64)>> = pairs.iter().map(still_valid).collect();
        let stale = pairs.iter().zip(&kept).filter(|(_, kept)| kept.is_none());
        let tested = Adjacency::new(graph.size(), stale.map(|(&pair, _)| pair));
        let ends = map_jobs(graph.size(), run.par, &|i| {
            let paths = model.map(|model| Paths::new(nodes[i], model));
            let test = |&j: &usize| match &paths {
                Some(paths) => {
                    let node = paths.given(self.sample, &paths.towards(self.sample, j));
                    node.as_ref().unwrap_or(nodes[i]).test(self.sample, j, j)
                }
                None => nodes[i].test(self.sample, j, j),
            };
            tested.of(i).iter().map(test).collect::<Vec<_>>()
        });
        let end = |i: usize, j: usize| ends[i][tested.of(i).partition_point(|&other| other < j)];
        let both = |(i, j): Pair| {
            let (a, b, indirect) = (
                end(i, j).z,
                end(j, i).z,
                0.5 * (end(i, j).indirect + end(j, i).indirect),
            );
            let mean_square = 0.5 * (a * a.abs() + b * b.abs());
            Evidence {
                pair: (i, j),
                z: mean_square.abs().sqrt().copysign(mean_square),
                indirect,
            }
        };
        self.last = pairs
            .into_iter()
            .zip(kept)
            .map(|(pair, kept)| kept.unwrap_or_else(|| (both(pair), modelled(pair))))
            .collect();
        Ok(self.last.iter().map(|&(test, _)| test).collect())
    }

    fn model(&self) -> Option<Modelled<'_>> {
        self.model.as_ref().map(|model| model.modelled())
    }
}

/// For each pair, the odds that its place belongs to a rival: an edge from one end to a variable
/// near the other.
///
/// A test says that something is missing without the edge. With few samples, it often cannot say
/// which of two correlated variables should have it.
pub(super) fn rival_odds(
    sample: &Sample,
    model: &mut dyn Model,
    graph: &Adjacency,
    known: &Known,
    evidence: &[Evidence],
    run: &Run<'_>,
) -> Vec<f64> {
    let par = run.par;
    let nodes = map_jobs(graph.size(), par, &|i| Node::new(sample, i, graph.of(i)));
    let around = map_jobs(graph.size(), par, &|j| {
        let mut around = [graph.of(j), &graph.two_steps_from(j)].concat();
        // A copy is the same variable, and no rival.
        let likeness = |k: usize| sample.correlation.at(k, j).abs();
        around.sort_unstable();
        around.dedup();
        let mut around: Vec<(f64, usize)> = around.into_iter().map(|k| (likeness(k), k)).collect();
        around.retain(|other| other.0 < 1.0 - 1e-7);
        around.sort_by(|a, b| b.0.total_cmp(&a.0));
        around
            .into_iter()
            .take(MOST_RIVALS)
            .map(|other| other.1)
            .collect::<Vec<usize>>()
    });
    let sets = || {
        let ends = evidence
            .iter()
            .flat_map(|&Evidence { pair: (i, j), .. }| [(i, j), (j, i)]);
        ends.map(|(i, j)| surroundings(graph, i, &[&around[j][..], &[j]].concat()))
            .collect()
    };
    model.expect(&sets, run);
    let model = model.covariance();
    let paths = map_jobs(graph.size(), par, &|i| Paths::new(&nodes[i], model));
    let at_end = |i: usize, j: usize, z: f64| {
        let (paths, towards_j) = (&paths[i], paths[i].towards(sample, j));
        let odds = |&k: &usize| {
            let mut set = [&towards_j[..], &paths.towards(sample, k), &[j]].concat();
            set.sort_unstable();
            set.dedup();
            let small = if graph.has((i, j)) {
                paths.given(sample, &set)
            } else {
                Some(Node::new(sample, i, &set))
            };
            let size = |other, left_out| {
                small
                    .as_ref()
                    .unwrap_or(&nodes[i])
                    .test(sample, other, left_out)
                    .z
                    .abs()
            };
            // What the larger set took from the pair's own test is given back to all three.
            let scale = (z.abs() / size(j, j).max(1e-9)).max(1.0);
            let [own, instead, beside] = [(j, j), (k, j), (k, k)]
                .map(|(other, left_out)| log_factor(scale * size(other, left_out)));
            // What speaks for the rival beside the edge does not speak against the edge.
            (instead - own).min(0.0).exp() * -(beside - instead).min(0.0).exp_m1()
        };
        around[j]
            .iter()
            .filter(|&&k| known.is_open(pair(i, k)) && !graph.has((i, k)))
            .map(odds)
            .sum::<f64>()
    };
    map_jobs(evidence.len(), par, &|at| {
        let Evidence {
            pair: (i, j), z, ..
        } = evidence[at];
        at_end(i, j, z) + at_end(j, i, z)
    })
}

/// Roughly the logarithm of a test's Bayes factor: that of an edge of the best strength, or of the
/// least that is found.
fn log_factor(z: f64) -> f64 {
    0.5 * (z * z - (3.0 - z).max(0.0).powi(2))
}
