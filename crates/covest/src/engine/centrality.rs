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
    let (places, network) = Network::new(&neighbours);
    let job = |first: usize| {
        let mut search = Search { through: vec![0.0; n], ..Search::default() };
        let closeness: Vec<f64> =
            (first..n).step_by(JOBS).map(|source| search.explore(&network, source)).collect();
        (closeness, search.through)
    };
    let jobs = map_jobs(JOBS.min(n), par, &job);
    for (i, found) in places.into_iter().zip(&mut found) {
        found.closeness = Some(jobs[i % JOBS].0[i / JOBS]);
        found.betweenness = Some(jobs.iter().map(|(_, through)| through[i]).sum());
    }
    found
}

/// Each node's neighbours with their lengths, the nearest first. Nodes are numbered breadth first, so that a search reads them
/// in order.
struct Network {
    starts: Vec<usize>,
    links: Vec<(usize, f64)>,
}

impl Network {
    /// Gives each variable's number too.
    fn new(neighbours: &[Vec<(usize, f64)>]) -> (Vec<usize>, Self) {
        let (mut places, mut order) = (vec![usize::MAX; neighbours.len()], Vec::new());
        let (mut starts, mut links) = (vec![0], Vec::new());
        let mut number = |variable: usize, order: &mut Vec<usize>| {
            if places[variable] == usize::MAX {
                places[variable] = order.len();
                order.push(variable);
            }
            places[variable]
        };
        for root in 0..neighbours.len() {
            number(root, &mut order);
            while let Some(&variable) = order.get(starts.len() - 1) {
                let first = links.len();
                links.extend(
                    neighbours[variable].iter().map(|&(other, length)| (number(other, &mut order), length)),
                );
                links[first..].sort_by(|a, b| a.1.total_cmp(&b.1));
                starts.push(links.len());
            }
        }
        (places, Self { starts, links })
    }
}

/// Brandes's algorithm (2001), with its scratch.
#[derive(Default)]
struct Search {
    /// The shortest paths through each node, from the sources so far.
    through: Vec<f64>,
    /// For each node: its distance, the number of its shortest paths, and the paths that go on from it.
    distances: Vec<f64>,
    paths: Vec<f64>,
    beyond: Vec<f64>,
    /// The last edges of shortest paths, the nearest first.
    steps: Vec<(usize, usize)>,
    /// Numbers that are not negative are in the order of their bits, so a distance and its node make one key.
    frontier: BinaryHeap<Reverse<u128>>,
}

impl Search {
    /// Adds the shortest paths from `source`, and gives its closeness.
    fn explore(&mut self, network: &Network, source: usize) -> f64 {
        let Self { through, distances, paths, beyond, steps, frontier } = self;
        let n = through.len();
        for (list, start) in [(&mut *distances, f64::INFINITY), (&mut *paths, 0.0), (&mut *beyond, 0.0)] {
            list.clear();
            list.resize(n, start);
        }
        let key = |distance: f64, node: usize| Reverse(u128::from(distance.to_bits()) << 64 | node as u128);
        (distances[source], paths[source]) = (0.0, 1.0);
        frontier.push(key(0.0, source));
        // Once all are reached, no edge that is longer than the farthest can matter. In a dense graph that spares most.
        let (mut reached, mut settled, mut horizon) = (1, 0_usize, f64::INFINITY);
        while let Some(Reverse(nearest)) = frontier.pop() {
            let (own, node) = (f64::from_bits((nearest >> 64) as u64), nearest as u64 as usize);
            if own > distances[node] {
                continue;
            }
            let (most, links) =
                (own * (1.0 + TIE), &network.links[network.starts[node]..network.starts[node + 1]]);
            let longest = most.max(horizon - own);
            for &(other, length) in links.iter().take_while(|link| link.1 <= longest) {
                let theirs = distances[other];
                if own + length < theirs {
                    reached += usize::from(theirs.is_infinite());
                    distances[other] = own + length;
                    frontier.push(key(own + length, other));
                } else if theirs + length <= most && theirs < own {
                    paths[node] += paths[other];
                    steps.push((other, node));
                }
            }
            settled += 1;
            if reached == n && settled.is_power_of_two() {
                horizon = distances.iter().copied().fold(0.0, f64::max);
            }
        }
        for (other, node) in steps.drain(..).rev().filter(|&(_, node)| paths[node] > 0.0) {
            beyond[other] += paths[other] / paths[node] * (1.0 + beyond[node]);
        }
        beyond[source] = 0.0;
        through.iter_mut().zip(&*beyond).for_each(|(through, beyond)| *through += beyond);
        if n > 1 { distances.iter().sum::<f64>().recip() } else { 0.0 }
    }
}
