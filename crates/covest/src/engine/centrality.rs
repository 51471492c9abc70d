//! How central each variable is in a graph, by the conventions of R's qgraph.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use faer::Par;

use crate::numeric::map_jobs;

/// Beyond this many variables, all shortest paths cost too much.
const MOST_FOR_PATHS: usize = 5_000;
/// The sources are dealt into so many jobs whatever the threads, so that sums keep their order.
const JOBS: usize = 16;
/// Paths whose lengths agree to this share are equally short.
const TIE: f64 = 1e-12;

/// How central a variable is. An edge's weight is its [strength](crate::Edge::weight), and its length 1 over the modulus
/// of that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Centrality {
    /// The sum of the moduli of its edges' weights.
    pub strength: f64,
    /// The sum of their real parts, with the signs.
    pub expected_influence: f64,
    /// 1 over the sum of its distances to all others, and so 0 in a graph that is not connected. `None` above 5,000
    /// variables.
    pub closeness: Option<f64>,
    /// The number of shortest paths through it, each pair counted in both directions. `None` likewise.
    pub betweenness: Option<f64>,
}

/// Each edge is its two ends, the modulus of its weight, and the real part.
pub(crate) fn centralities(n: usize, edges: &[(usize, usize, f64, f64)], par: Par) -> Vec<Centrality> {
    let mut found =
        vec![Centrality { strength: 0.0, expected_influence: 0.0, closeness: None, betweenness: None }; n];
    let mut neighbours = vec![Vec::new(); n];
    for &(i, j, modulus, real) in edges {
        for (own, other) in [(i, j), (j, i)] {
            found[own].strength += modulus;
            found[own].expected_influence += real;
            neighbours[own].push((other, modulus.recip()));
        }
    }
    if n > MOST_FOR_PATHS {
        return found;
    }
    neighbours.iter_mut().for_each(|edges| edges.sort_by(|a, b| a.1.total_cmp(&b.1)));
    let job = |first: usize| {
        let mut through = vec![0.0; n];
        let closeness: Vec<f64> =
            (first..n).step_by(JOBS).map(|source| explore(&neighbours, source, &mut through)).collect();
        (closeness, through)
    };
    let jobs = map_jobs(JOBS.min(n), par, &job);
    for (i, found) in found.iter_mut().enumerate() {
        found.closeness = Some(jobs[i % JOBS].0[i / JOBS]);
        found.betweenness = Some(jobs.iter().map(|(_, through)| through[i]).sum());
    }
    found
}

/// Adds the shortest paths from `source` to the counts `through` each variable (Brandes, 2001), and gives its closeness.
/// Each list of neighbours starts with the nearest.
fn explore(neighbours: &[Vec<(usize, f64)>], source: usize, through: &mut [f64]) -> f64 {
    let n = neighbours.len();
    let (mut distances, mut order) = (vec![f64::INFINITY; n], Vec::new());
    // Numbers that are not negative are in the order of their bits.
    let mut frontier = BinaryHeap::from([Reverse((0, source))]);
    distances[source] = 0.0;
    // Once all are reached, no path beyond the farthest can matter. In a dense graph that spares most edges.
    let (mut reached, mut horizon) = (1, f64::INFINITY);
    while let Some(Reverse((bits, node))) = frontier.pop() {
        let own = f64::from_bits(bits);
        if own > distances[node] {
            continue;
        }
        order.push(node);
        for &(other, length) in neighbours[node].iter().take_while(|edge| own + edge.1 < horizon) {
            if own + length < distances[other] {
                reached += usize::from(distances[other].is_infinite());
                distances[other] = own + length;
                frontier.push(Reverse((distances[other].to_bits(), other)));
            }
        }
        if reached == n && order.len().is_power_of_two() {
            horizon = distances.iter().copied().fold(0.0, f64::max);
        }
    }
    let distances = &distances;
    let before = |node: usize| {
        let most = distances[node] * (1.0 + TIE);
        let near = neighbours[node].iter().take_while(move |edge| edge.1 <= most);
        near.filter(move |&&(other, length)| {
            distances[other] < distances[node] && distances[other] + length <= most
        })
        .map(|edge| edge.0)
    };
    let (mut paths, mut beyond) = (vec![0.0; n], vec![0.0; n]);
    let mut steps = Vec::new();
    paths[source] = 1.0;
    for &node in &order[1..] {
        for other in before(node) {
            paths[node] += paths[other];
            steps.push((other, node));
        }
    }
    for &(other, node) in steps.iter().rev().filter(|&&(_, node)| paths[node] > 0.0) {
        beyond[other] += paths[other] / paths[node] * (1.0 + beyond[node]);
    }
    order[1..].iter().for_each(|&node| through[node] += beyond[node]);
    if n > 1 { distances.iter().sum::<f64>().recip() } else { 0.0 }
}
