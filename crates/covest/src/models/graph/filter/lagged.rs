//! The lagged effects of one variable on another, by a stepwise regression of each target.
//!
//! A target is always regressed on its own past. After the first round it is regressed on the
//! innovations of its neighbours too, which takes much of the noise out of its tests. That is
//! generalised least squares for seemingly unrelated regressions (Zellner, 1962).
//!
//! But an effect on a neighbour that was missed, or misjudged, then shows as one on the target. So
//! each parent must also be confirmed, at an ordinary level, by the regression without neighbours.

use faer::Par;

use super::lag_table::{Effect, Joint, LagTable};
use crate::control::{Error, Run};
use crate::data::Gram;
use crate::models::graph::constants::{
    CONFIRMATION_Z, LAG_CAUTION, LAG_ROUNDS, MAX_PARENTS, MAX_SHARE_LEFT,
};
use crate::models::graph::fdr::benjamini_hochberg;
use crate::models::graph::known::Known;
use crate::models::graph::order::Order;
use crate::models::graph::prepare::Sample;
use crate::models::graph::search::Search;
use crate::models::graph::test::Node;
use crate::numeric::{gathered, map_jobs, normal_tail, sort_by_number, upper_quantile};

/// A source in the regression of a target.
#[derive(Clone, Copy)]
pub(super) struct Term {
    /// Its column within the block of sources.
    pub(super) source: usize,
    /// In the data's units.
    pub(super) slope: f64,
    pub(super) standard_error: f64,
    pub(super) z: f64,
}

/// The regression of one target.
#[derive(Clone, Default)]
pub(super) struct Regression {
    /// The changes to the slopes on its own past, from lag 1.
    pub(super) own: Vec<Term>,
    /// The effects of other variables.
    pub(super) parents: Vec<Term>,
}

impl Regression {
    /// What is to be taken from the target. Without a parent, its own autoregression stands.
    pub(super) fn effects(&self) -> Vec<Effect> {
        if self.parents.is_empty() {
            return Vec::new();
        }
        let terms = self.own.iter().chain(&self.parents);
        terms.map(|term| (term.source, term.slope)).collect()
    }
}

/// The regression of each target, with the parents that pass a test at the false discovery `rate`.
pub(super) fn search(
    table: &LagTable<'_>,
    rate: f64,
    run: &Run<'_>,
) -> Result<Vec<Regression>, Error> {
    let n = table.variables();
    let mut regressions = vec![Regression::default(); n];
    let sources = |regression: &Regression| -> Vec<usize> {
        regression.parents.iter().map(|term| term.source).collect()
    };
    for round in 0..LAG_ROUNDS {
        let effects: Vec<Vec<Effect>> = regressions.iter().map(Regression::effects).collect();
        let joint = table.joint(&effects, run.par);
        let neighbours = match round {
            0 => vec![Vec::new(); n],
            _ => neighbours(&joint.sample, n, run)?,
        };
        let found: usize = regressions.iter().map(|one| one.parents.len()).sum();
        let level = rate / LAG_CAUTION * (found + 1) as f64 / hypothesis_count(table);
        let threshold = upper_quantile(0.5 * level.min(1.0));
        let next = map_jobs(n, run.par, &|i| {
            let start = sources(&regressions[i]);
            let found = regress(table, &joint, i, &neighbours[i], start, threshold);
            // The corrections for noise can leave two similar sources all but collinear. Their
            // slopes then run off, and add more to the target than they explain.
            if table.share_left(i, &found.effects()) <= MAX_SHARE_LEFT {
                found
            } else {
                regress(table, &joint, i, &neighbours[i], Vec::new(), f64::INFINITY)
            }
        });
        let is_settled = round > 0 && next.iter().map(sources).eq(regressions.iter().map(sources));
        regressions = next;
        if is_settled || run.interruption().is_some() {
            break;
        }
    }
    Ok(regressions)
}

/// The q-value of each parent, by target and then in the order of its regression.
pub(super) fn q_values(table: &LagTable<'_>, regressions: &[Regression]) -> Vec<f64> {
    let parents = regressions.iter().flat_map(|one| &one.parents);
    let p_values: Vec<f64> = parents
        .map(|term| 2.0 * normal_tail(term.z.abs()))
        .collect();
    benjamini_hochberg(&p_values, LAG_CAUTION * hypothesis_count(table))
}

/// How many effects of one variable on another there could be.
fn hypothesis_count(table: &LagTable<'_>) -> f64 {
    (table.source_count() * (table.variables() - 1)).max(1) as f64
}

/// Each variable's neighbours in the first graph of the innovations.
fn neighbours(joint: &Sample, n: usize, run: &Run<'_>) -> Result<Vec<Vec<usize>>, Error> {
    let block: Vec<usize> = (n..2 * n).collect();
    let innovations = Gram::Stored(gathered(&joint.correlation.whole(run.par), &block));
    let order = Order::canonical(&innovations, run.par);
    let mut sample = Sample::gaussian(
        innovations.reordered(&order.columns),
        joint.sampling.count(),
    );
    let known = &Known::nothing(n);
    let graph = Search { known, run }.start(&mut sample, None)?.first;
    let of = |&place: &usize| graph.of(place).iter().map(|&k| order.columns[k]).collect();
    Ok(order.places.iter().map(of).collect())
}

/// From the sources `parents`, drops the weakest whose `|z|` is below the `threshold`, or else adds
/// the strongest above it, until neither can be done.
fn regress(
    table: &LagTable<'_>,
    joint: &Joint,
    target: usize,
    neighbours: &[usize],
    mut parents: Vec<usize>,
    threshold: f64,
) -> Regression {
    let n = table.variables();
    let sample = &joint.sample;
    let column = |source: usize| 2 * n + source;
    let own: Vec<usize> = (target..table.source_count()).step_by(n).collect();
    let mut innovations = Vec::new();
    if 2 * neighbours.len() <= sample.sampling.max_regressors() {
        innovations.extend(neighbours.iter().map(|neighbour| n + neighbour));
    }
    let term = |node: &Node, source: usize| {
        let (slope, standard_error) = node.slope(sample, column(source));
        let unit = table.slope_unit(joint, target, source);
        Term {
            source,
            slope: unit * slope,
            standard_error: unit * standard_error,
            z: node.test(sample, column(source), column(source)).z.value(),
        }
    };

    // A source that has left does not enter again, which ends every cycle.
    let mut is_open: Vec<bool> = (0..table.source_count())
        .map(|at| at % n != target)
        .collect();
    let mut regression = Regression::default();
    loop {
        let mut past: Vec<usize> = own.iter().chain(&parents).copied().map(column).collect();
        past.extend(column(table.source_count())..sample.size());
        let (Some(node), Some(alone)) = (
            Node::new(sample, target, &[&past[..], &innovations].concat()),
            Node::new(sample, target, &past),
        ) else {
            return regression;
        };
        let is_confirmed =
            |found: &Term| term(&alone, found.source).z * found.z.signum() > CONFIRMATION_Z;
        regression.own = own.iter().map(|&source| term(&node, source)).collect();
        regression.parents = parents.iter().map(|&source| term(&node, source)).collect();
        for &source in &parents {
            is_open[source] = false;
        }

        let failing = (regression.parents.iter())
            .filter(|parent| parent.z.abs() < threshold || !is_confirmed(parent));
        if let Some(weakest) = failing.min_by(|a, b| a.z.abs().total_cmp(&b.z.abs())) {
            parents.retain(|&source| source != weakest.source);
            continue;
        }

        if parents.len() == MAX_PARENTS {
            return regression;
        }
        let scores = node.squared_partials_with_all(&sample.correlation.whole(Par::Seq));
        let mut candidates: Vec<usize> = (0..table.source_count())
            .filter(|&source| is_open[source])
            .collect();
        candidates.retain(|&source| scores[column(source)] * sample.sampling.count() > 1.0);
        sort_by_number(&mut candidates, |&source| -scores[column(source)]);
        let terms = candidates.into_iter().map(|source| term(&node, source));
        match terms
            .take_while(|next| next.z.abs() > threshold)
            .find(is_confirmed)
        {
            Some(next) => parents.push(next.source),
            None => return regression,
        }
    }
}
