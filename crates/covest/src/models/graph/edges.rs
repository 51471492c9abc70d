//! Each edge's partial correlation, with its standard error, interval and q-value.

use super::entries::Entries;
use super::fit::information::{partial_correlation, plain_variances};
use super::order::Order;
use super::outcome::TestedEdge;
use super::prepare::Sample;
use super::select::Chosen;
use super::test::Node;
use crate::control::Run;
use crate::engine::Estimate;
use crate::numeric::sparse::{Adjacency, Symmetric, pair};
use crate::numeric::upper_quantile;

/// The edges of `estimate`, in the data's order.
pub(super) fn tested_edges(
    chosen: &Chosen,
    sample: &Sample,
    estimate: &Estimate,
    order: &Order,
    run: &Run<'_>,
) -> Vec<TestedEdge> {
    let graph = &chosen.selected.graph;
    let q_values = &chosen.selected.q_values;
    let fit = estimate.warm();
    let precision = fit.entries(&order.columns);
    let variances = chosen.variances.clone().unwrap_or_else(|| {
        let covariance = (!chosen.fitted.is_sparse).then(|| fit.covariance(&order.columns).0);
        variances(sample, &precision, covariance.as_ref(), graph, run)
    });

    let critical = upper_quantile(0.025);
    let mut edges = Vec::new();
    for ((i, j), variance) in graph.pairs().zip(variances) {
        if precision.at(i, j) == 0.0 {
            continue;
        }
        let (source, target) = pair(order.columns[i], order.columns[j]);
        let (partial, _) = partial_correlation(Entries::Chosen(&precision), (i, j));
        let partial = partial.clamp(-1.0, 1.0);
        let tested = q_values.binary_search_by_key(&(i, j), |&(pair, _)| pair);
        edges.push(TestedEdge {
            source,
            target,
            partial_correlation: partial,
            standard_error: variance.sqrt(),
            interval: fisher_interval(partial, critical * variance.sqrt()),
            q_value: tested.ok().map(|at| q_values[at].1),
        });
    }
    edges.sort_unstable_by_key(|edge| (edge.source, edge.target));
    edges
}

/// The variance of each edge's partial correlation, without noise: that under Wishart's law, times
/// the mean inflation at the ends that have a regression.
fn variances(
    sample: &Sample,
    precision: &Symmetric,
    covariance: Option<&faer::Mat<f64>>,
    graph: &Adjacency,
    run: &Run<'_>,
) -> Vec<f64> {
    let nodes = Node::all(sample, graph, run.par);
    let freedom = (sample.sampling.count() - 3.0).max(1.0);
    let inflation = |i: usize, j: usize| Some(nodes[i].as_ref()?.inflation(sample, j));
    let mut variances = plain_variances(precision, covariance, graph, run);
    for ((i, j), variance) in graph.pairs().zip(&mut variances) {
        let inflation = match (inflation(i, j), inflation(j, i)) {
            (Some(a), Some(b)) => 0.5 * (a + b),
            (a, b) => a.or(b).unwrap_or(1.0),
        };
        *variance *= inflation / freedom;
    }
    variances
}

/// The interval that is symmetric after Fisher's transform, and has about this `half_width`.
fn fisher_interval(partial: f64, half_width: f64) -> (f64, f64) {
    // The transform has the slope 1/(1 − r²), and tanh(a ± b) has an addition formula.
    let slope = (1.0 - partial * partial).max(1e-15).recip();
    let reach = (half_width * slope).tanh().min(1.0 - 1e-15);
    let lower = (partial - reach) / (1.0 - partial * reach);
    let upper = (partial + reach) / (1.0 + partial * reach);
    (lower, upper)
}
