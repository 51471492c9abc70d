//! The parameters near an entry of a sparse precision matrix.

use crate::models::graph::regression::Few;
use crate::numeric::sort_by_number;
use crate::numeric::sparse::{Adjacency, Pair, Symmetric, pair};

pub(super) struct Neighbourhoods {
    /// Each variable's edges with the size of their partial correlations, the strongest first.
    edges: Vec<Vec<(f64, Pair)>>,
}

impl Neighbourhoods {
    pub(super) fn new(precision: &Symmetric, graph: &Adjacency) -> Self {
        let diagonal: Vec<f64> = (0..graph.size()).map(|i| precision.at(i, i)).collect();
        let strength = |(i, j): Pair| precision.at(i, j).abs() / (diagonal[i] * diagonal[j]).sqrt();
        let edges_at = |i: usize| {
            let edges = graph.of(i).iter().map(|&j| pair(i, j));
            let mut edges: Vec<_> = edges.map(|edge| (strength(edge), edge)).collect();
            sort_by_number(&mut edges, |edge| -edge.0);
            edges
        };
        Self {
            edges: (0..graph.size()).map(edges_at).collect(),
        }
    }

    /// At most `size` parameters. They start with those of the entry's partial correlation, and go
    /// outwards a step at a time, by the strongest edges first.
    pub(super) fn near(&self, (i, j): Pair, size: usize) -> Vec<Pair> {
        let mut near = Vec::with_capacity(size);
        near.extend([(i, i), (j, j), (i, j)]);
        near.dedup();
        let mut frontier = vec![i, j];
        frontier.dedup();
        let mut edges = Vec::new();
        while near.len() < size && !frontier.is_empty() {
            edges.clear();
            for a in frontier.drain(..) {
                edges.extend(self.edges[a].iter().take(size));
            }
            sort_by_number(&mut edges, |edge: &(f64, Pair)| -edge.0);
            for &(_, (a, b)) in edges.iter().take(size) {
                for parameter in [(a, a), (b, b), (a, b)] {
                    if near.len() < size && !near.contains(&parameter) {
                        near.push(parameter);
                        frontier.extend((parameter.0 == parameter.1).then_some(parameter.0));
                    }
                }
            }
        }
        near
    }
}

/// The variables of some parameters, in increasing order.
pub(super) fn members(parameters: &[Pair]) -> Few<usize> {
    let mut members: Few<usize> = parameters.iter().flat_map(|&(a, b)| [a, b]).collect();
    members.sort_unstable();
    members.dedup();
    members
}
