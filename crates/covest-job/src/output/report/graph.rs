//! The part of the graph that the figures show, and an order that puts linked variables together.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::communities;
use super::link::Link;

/// More cannot be told apart on a page.
const MAX_NODES: usize = 600;
/// Where only a part is shown, it is made of connected pieces of up to so many variables.
pub(super) const NEIGHBOURHOOD: usize = 60;

pub(super) struct Graph<'a> {
    pub(super) names: Vec<&'a str>,
    /// Each node's column of the data.
    pub(super) variables: Vec<usize>,
    /// The edges between the nodes, strongest first.
    pub(super) edges: Vec<Link>,
    /// The rank of each of those edges among all the estimate's.
    pub(super) ranks: Vec<usize>,
    /// Each node's group or community, if it has one. The largest is 0.
    pub(super) groups: Vec<Option<usize>>,
    /// The names of the user's groups.
    pub(super) legend: Vec<&'a str>,
}

impl<'a> Graph<'a> {
    /// Keeps every variable if they are few, and else the neighbourhoods of the strongest edges,
    /// which come first in `all_edges`. Nodes are numbered by community, and in cluster order
    /// within it.
    pub(super) fn new(
        names: &'a [String],
        given_groups: Option<&'a [Option<String>]>,
        all_edges: &[Link],
    ) -> Self {
        let kept: Vec<usize> = if names.len() <= MAX_NODES {
            (0..names.len()).collect()
        } else {
            neighbourhoods(names.len(), all_edges)
        };
        let n = kept.len();

        // The subgraph on the kept variables.
        let node_of: BTreeMap<usize, usize> = kept.iter().copied().zip(0..).collect();
        let mut edges = Vec::new();
        let mut ranks = Vec::new();
        for (rank, edge) in all_edges.iter().enumerate() {
            if let (Some(&a), Some(&b)) = (node_of.get(&edge.a), node_of.get(&edge.b)) {
                edges.push(Link { a, b, ..*edge });
                ranks.push(rank);
            }
        }

        // Number its nodes anew.
        let communities = Partition::by_size(communities::find(n, &edges).into_iter().map(Some));
        let mut order = Vec::new();
        for (_, members) in &communities.parts {
            order.extend(cluster_order(members, &edges));
        }
        let mut position = vec![0; n];
        for (new, &old) in order.iter().enumerate() {
            position[old] = new;
        }
        for edge in &mut edges {
            edge.a = position[edge.a];
            edge.b = position[edge.b];
        }
        let variables: Vec<usize> = order.iter().map(|&node| kept[node]).collect();

        let (groups, legend) = match given_groups {
            Some(given) => {
                let groups = Partition::by_size(
                    variables.iter().map(|&variable| given[variable].as_deref()),
                );
                (
                    groups.part_of,
                    groups.parts.into_iter().map(|(name, _)| name).collect(),
                )
            }
            None => {
                // A node on its own is no community.
                let has_company = |&part: &usize| communities.parts[part].1.len() > 1;
                let groups = order
                    .iter()
                    .map(|&node| communities.part_of[node].filter(has_company));
                (groups.collect(), Vec::new())
            }
        };
        let names = variables
            .iter()
            .map(|&variable| names[variable].as_str())
            .collect();
        Self {
            names,
            variables,
            edges,
            ranks,
            groups,
            legend,
        }
    }

    /// Whether the figures need their larger size.
    pub(super) fn is_large(&self) -> bool {
        self.names.len() > 60
    }

    /// The largest strength, to which widths and colours are scaled.
    pub(super) fn strongest(&self) -> f64 {
        self.edges.first().map_or(1.0, |edge| edge.strength.abs())
    }
}

/// From the strongest edge that is not shown yet, follows the strongest links outwards. The
/// strongest edges alone would, in a large graph, be pairs that have nothing to do with each other.
fn neighbourhoods(n: usize, edges: &[Link]) -> Vec<usize> {
    // Each variable's neighbours, with the rank of the edge to them. The heap gives the lowest rank
    // first.
    let mut neighbours = vec![Vec::new(); n];
    for (rank, edge) in edges.iter().enumerate() {
        neighbours[edge.a].push(Reverse((rank, edge.b)));
        neighbours[edge.b].push(Reverse((rank, edge.a)));
    }
    let mut is_kept = vec![false; n];
    let mut kept = Vec::new();
    for edge in edges {
        let limit = MAX_NODES.min(kept.len() + NEIGHBOURHOOD);
        let mut frontier = BinaryHeap::from([Reverse((0, edge.a)), Reverse((0, edge.b))]);
        while kept.len() < limit
            && let Some(Reverse((_, variable))) = frontier.pop()
        {
            if !is_kept[variable] {
                is_kept[variable] = true;
                kept.push(variable);
                frontier.extend(&neighbours[variable]);
            }
        }
    }
    kept
}

/// Nodes, divided by their labels.
struct Partition<L> {
    /// Each label with its nodes, the commonest first.
    parts: Vec<(L, Vec<usize>)>,
    /// For each node that has a label, its position in `parts`.
    part_of: Vec<Option<usize>>,
}

impl<L: Ord> Partition<L> {
    fn by_size(labels: impl ExactSizeIterator<Item = Option<L>>) -> Self {
        let mut part_of = vec![None; labels.len()];
        let mut members = BTreeMap::<L, Vec<usize>>::new();
        for (node, label) in labels.enumerate() {
            if let Some(label) = label {
                members.entry(label).or_default().push(node);
            }
        }
        let mut parts: Vec<_> = members.into_iter().collect();
        parts.sort_by_key(|(_, nodes)| Reverse(nodes.len()));
        for (part, (_, nodes)) in parts.iter().enumerate() {
            for &node in nodes {
                part_of[node] = Some(part);
            }
        }
        Self { parts, part_of }
    }
}

/// The leaves of an average-linkage tree (UPGMA) on these sorted nodes, from left to right.
fn cluster_order(nodes: &[usize], edges: &[Link]) -> Vec<usize> {
    let n = nodes.len();
    // The sum of the absolute strengths between two clusters.
    let mut weight = vec![vec![0.0; n]; n];
    for edge in edges {
        if let (Ok(a), Ok(b)) = (nodes.binary_search(&edge.a), nodes.binary_search(&edge.b)) {
            weight[a][b] = edge.strength.abs();
            weight[b][a] = edge.strength.abs();
        }
    }
    let mut clusters: Vec<Vec<usize>> = nodes.iter().map(|&node| vec![node]).collect();
    let mut unmerged: Vec<usize> = (0..n).collect();
    loop {
        // Find the two clusters with the largest mean weight between them.
        let mut largest_mean = 0.0;
        let mut closest = None;
        for (position, &a) in unmerged.iter().enumerate() {
            for &b in unmerged[position + 1..]
                .iter()
                .filter(|&&b| weight[a][b] > 0.0)
            {
                let mean = weight[a][b] / (clusters[a].len() * clusters[b].len()) as f64;
                if mean > largest_mean {
                    largest_mean = mean;
                    closest = Some((a, b));
                }
            }
        }
        // Merge the second into the first.
        let Some((a, b)) = closest else { break };
        let merged = std::mem::take(&mut clusters[b]);
        clusters[a].extend(merged);
        unmerged.retain(|&cluster| cluster != b);
        for &other in &unmerged {
            weight[a][other] += weight[b][other];
            weight[other][a] = weight[a][other];
        }
    }
    clusters.sort_by_key(|cluster| Reverse(cluster.len()));
    clusters.concat()
}
