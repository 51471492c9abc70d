//! How central each variable is in a weighted graph, by the conventions of R's qgraph.
//!
//! An edge of weight `w` has the length `1/|w|`. Closeness and betweenness need all shortest paths.
//! They come from Brandes's algorithm (2001): Dijkstra's search from each source `s` counts the
//! shortest paths `σ(v)` to each node, and a pass back sums the *dependencies*
//!
//! ```text
//! δ(v) = Σ σ(v)/σ(u) · (1 + δ(u)),   over the nodes u that follow v on a shortest path.
//! ```
//!
//! A node's betweenness is the sum of its dependencies over all sources.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use faer::Par;

use crate::numeric::map_jobs;
use crate::numeric::sparse::{Compressed, Symmetric};

/// Beyond this many variables, all shortest paths cost too much.
const MAX_VARIABLES_FOR_PATHS: usize = 5_000;
/// The sources are divided among this many jobs whatever the threads, so that sums keep their
/// order.
const JOBS: usize = 16;
/// Paths whose lengths agree to this share are equally short.
const TIE: f64 = 1e-12;

/// How central a variable is. An edge's weight is its [strength](crate::Edge::weight), and its
/// length 1 over the modulus of that.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Centrality {
    /// The sum of the moduli of its edges' weights.
    pub strength: f64,
    /// The sum of their real parts, with the signs.
    pub expected_influence: f64,
    /// 1 over the sum of its distances to all others, and so 0 in a graph that is not connected.
    /// `None` above 5,000 variables.
    pub closeness: Option<f64>,
    /// The number of shortest paths through it, each pair counted in both directions. `None`
    /// likewise.
    pub betweenness: Option<f64>,
}

/// An edge, whose weight may be complex.
pub(crate) struct WeightedEdge {
    pub(crate) ends: [usize; 2],
    pub(crate) modulus: f64,
    pub(crate) real_part: f64,
}

pub(crate) fn centralities(n: usize, edges: &[WeightedEdge], par: Par) -> Vec<Centrality> {
    let isolated = Centrality {
        strength: 0.0,
        expected_influence: 0.0,
        closeness: None,
        betweenness: None,
    };
    let mut centralities = vec![isolated; n];
    for edge in edges {
        for end in edge.ends {
            centralities[end].strength += edge.modulus;
            centralities[end].expected_influence += edge.real_part;
        }
    }
    if n > MAX_VARIABLES_FOR_PATHS {
        return centralities;
    }

    let (nodes, links) = search_graph(n, edges);
    let job = |first_source: usize| {
        let mut search = Brandes {
            betweenness: vec![0.0; n],
            ..Brandes::default()
        };
        let sources = (first_source..n).step_by(JOBS);
        let closeness: Vec<f64> = sources
            .map(|source| search.add_source(&links, source))
            .collect();
        (closeness, search.betweenness)
    };
    let jobs = map_jobs(JOBS.min(n), par, &job);
    for (centrality, node) in centralities.iter_mut().zip(nodes) {
        let (closeness, _) = &jobs[node % JOBS];
        centrality.closeness = Some(closeness[node / JOBS]);
        centrality.betweenness = Some(jobs.iter().map(|(_, betweenness)| betweenness[node]).sum());
    }
    centralities
}

/// A neighbour, and the length of the edge to it.
type Link = (usize, f64);

/// Each variable's node, and each node's links, the shortest first. The nodes are numbered breadth
/// first, so that a search reads memory in order.
fn search_graph(n: usize, edges: &[WeightedEdge]) -> (Vec<usize>, Compressed<Link>) {
    let lengths: Vec<_> = edges
        .iter()
        .map(|edge| (edge.ends[0], edge.ends[1], edge.modulus.recip()))
        .collect();
    let lengths = Symmetric::from_entries(n, &lengths);

    let mut nodes = vec![0; n];
    let mut is_seen = vec![false; n];
    let mut order = Vec::with_capacity(n);
    let mut visited = 0;
    for root in 0..n {
        if !std::mem::replace(&mut is_seen[root], true) {
            order.push(root);
        }
        while let Some(&variable) = order.get(visited) {
            nodes[variable] = visited;
            visited += 1;
            for &neighbour in lengths.pattern.rows(variable) {
                if !std::mem::replace(&mut is_seen[neighbour], true) {
                    order.push(neighbour);
                }
            }
        }
    }

    let links = Compressed::build(n, |node, links: &mut Vec<Link>| {
        let first = links.len();
        let neighbours = lengths
            .column(order[node])
            .filter(|&(other, _)| other != order[node]);
        links.extend(neighbours.map(|(other, length)| (nodes[other], length)));
        links[first..].sort_by(|a, b| a.1.total_cmp(&b.1));
    });
    (nodes, links)
}

/// The sums of Brandes's algorithm, with its scratch.
#[derive(Default)]
struct Brandes {
    /// From the sources so far.
    betweenness: Vec<f64>,
    distances: Vec<f64>,
    /// `σ`.
    path_counts: Vec<f64>,
    /// `δ`.
    dependencies: Vec<f64>,
    /// Each predecessor on a shortest path with its node, by increasing distance of the node.
    predecessors: Vec<(usize, usize)>,
    /// Dijkstra's queue, of [`queue_key`]s.
    queue: BinaryHeap<Reverse<u128>>,
}

/// Packs a distance and a node into one integer, which compares quickly. Numbers that are not
/// negative are in the order of their bits.
fn queue_key(distance: f64, node: usize) -> Reverse<u128> {
    Reverse(u128::from(distance.to_bits()) << 64 | node as u128)
}

impl Brandes {
    /// Adds the dependencies on `source` to the betweenness, and gives its closeness.
    fn add_source(&mut self, links: &Compressed<Link>, source: usize) -> f64 {
        let n = self.betweenness.len();
        self.count_shortest_paths(links, source);

        let Self {
            betweenness,
            distances,
            path_counts,
            dependencies,
            predecessors,
            ..
        } = self;
        dependencies.clear();
        dependencies.resize(n, 0.0);
        for (predecessor, node) in predecessors.drain(..).rev() {
            if path_counts[node] > 0.0 {
                dependencies[predecessor] +=
                    path_counts[predecessor] / path_counts[node] * (1.0 + dependencies[node]);
            }
        }
        dependencies[source] = 0.0;
        for (betweenness, dependency) in betweenness.iter_mut().zip(&*dependencies) {
            *betweenness += dependency;
        }
        if n > 1 {
            distances.iter().sum::<f64>().recip()
        } else {
            0.0
        }
    }

    /// Dijkstra's search.
    fn count_shortest_paths(&mut self, links: &Compressed<Link>, source: usize) {
        let n = self.betweenness.len();
        let Self {
            distances,
            path_counts,
            predecessors,
            queue,
            ..
        } = self;
        distances.clear();
        distances.resize(n, f64::INFINITY);
        path_counts.clear();
        path_counts.resize(n, 0.0);
        distances[source] = 0.0;
        path_counts[source] = 1.0;
        queue.push(queue_key(0.0, source));

        let mut reached = 1;
        let mut settled = 0_usize;
        // An upper bound on all distances. A link that leads beyond it cannot matter, which in a
        // dense graph is true of most.
        let mut max_distance = f64::INFINITY;
        while let Some(Reverse(key)) = queue.pop() {
            let distance = f64::from_bits((key >> 64) as u64);
            let node = key as u64 as usize;
            if distance > distances[node] {
                continue;
            }

            let tied_distance = distance * (1.0 + TIE);
            let longest = tied_distance.max(max_distance - distance);
            for &(other, length) in links.list(node).iter().take_while(|link| link.1 <= longest) {
                let other_distance = distances[other];
                if distance + length < other_distance {
                    reached += usize::from(other_distance.is_infinite());
                    distances[other] = distance + length;
                    queue.push(queue_key(distance + length, other));
                } else if other_distance + length <= tied_distance && other_distance < distance {
                    path_counts[node] += path_counts[other];
                    predecessors.push((other, node));
                }
            }

            settled += 1;
            if reached == n && settled.is_power_of_two() {
                max_distance = distances.iter().copied().fold(0.0, f64::max);
            }
        }
    }
}
