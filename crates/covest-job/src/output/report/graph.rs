//! The part of the graph that the figures show, and an order that puts linked variables together.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::communities;

/// More cannot be told apart on a page.
const MAX_NODES: usize = 600;
/// Where only a part is shown, it is made of connected pieces of up to so many variables.
pub(super) const NEIGHBOURHOOD: usize = 60;

pub(super) struct Graph<'a> {
    pub(super) names: Vec<&'a str>,
    /// Each node's column of the data.
    pub(super) variables: Vec<usize>,
    /// Two nodes and their signed strength, strongest first.
    pub(super) edges: Vec<(usize, usize, f64)>,
    /// Where each of those edges is among all.
    pub(super) ranks: Vec<usize>,
    /// Each node's group or community, if it has one. The largest is 0.
    pub(super) groups: Vec<Option<usize>>,
    /// The names of the user's groups.
    pub(super) legend: Vec<&'a str>,
}

impl<'a> Graph<'a> {
    /// Keeps every variable if they are few, and else the neighbourhoods of the strongest `edges`. Nodes are numbered by
    /// community, and in cluster order within it.
    pub(super) fn new(
        names: &'a [String],
        given: Option<&'a [Option<String>]>,
        edges: impl Iterator<Item = (usize, usize, f64)> + Clone,
    ) -> Self {
        let kept = if names.len() <= MAX_NODES {
            (0..names.len()).collect()
        } else {
            neighbourhoods(names.len(), &edges.clone().map(|(a, b, _)| [a, b]).collect::<Vec<_>>())
        };
        let nodes: BTreeMap<usize, usize> = kept.into_iter().zip(0..).collect();
        let shown = |(rank, (a, b, strength))| Some((rank, (*nodes.get(&a)?, *nodes.get(&b)?, strength)));
        let (ranks, mut edges): (Vec<usize>, Vec<_>) = edges.enumerate().filter_map(shown).unzip();
        let n = nodes.len();
        let (communities, members) = by_size(communities::find(n, &edges).into_iter().map(Some));
        let order: Vec<usize> =
            members.iter().flat_map(|(_, members)| cluster_order(members, &edges)).collect();
        let (mut place, mut variables) = (vec![0; n], vec![0; n]);
        order.iter().enumerate().for_each(|(position, &node)| place[node] = position);
        nodes.into_iter().for_each(|(variable, node)| variables[place[node]] = variable);
        edges.iter_mut().for_each(|(a, b, _)| (*a, *b) = (place[*a], place[*b]));
        let (groups, legend) = match given {
            Some(given) => {
                let (groups, members) = by_size(variables.iter().map(|&variable| given[variable].as_deref()));
                (groups, members.into_iter().map(|(name, _)| name).collect())
            }
            None => {
                let community =
                    |&node: &usize| communities[node].filter(|&community| members[community].1.len() > 1);
                (order.iter().map(community).collect(), Vec::new())
            }
        };
        Self {
            names: variables.iter().map(|&variable| names[variable].as_str()).collect(),
            variables,
            edges,
            ranks,
            groups,
            legend,
        }
    }

    /// The largest strength, to which widths and colours are scaled.
    pub(super) fn strongest(&self) -> f64 {
        self.edges.first().map_or(1.0, |edge| edge.2.abs())
    }
}

/// From the strongest edge that is not shown yet, follows the strongest links outwards. The strongest edges alone would, in a
/// large graph, be pairs that have nothing to do with each other.
fn neighbourhoods(n: usize, edges: &[[usize; 2]]) -> Vec<usize> {
    let (mut links, mut is_kept, mut kept) = (vec![Vec::new(); n], vec![false; n], Vec::new());
    for (rank, &[a, b]) in edges.iter().enumerate() {
        links[a].push(Reverse((rank, b)));
        links[b].push(Reverse((rank, a)));
    }
    for ends in edges {
        let most = MAX_NODES.min(kept.len() + NEIGHBOURHOOD);
        let mut frontier = BinaryHeap::from(ends.map(|end| Reverse((0, end))));
        while let Some(Reverse((_, variable))) = frontier.pop().filter(|_| kept.len() < most) {
            if !std::mem::replace(&mut is_kept[variable], true) {
                kept.push(variable);
                frontier.extend(&links[variable]);
            }
        }
    }
    kept
}

type Members<L> = Vec<(L, Vec<usize>)>;

/// The labels with their nodes, the commonest first; and where each node's label is among them.
fn by_size<L: Ord>(labels: impl ExactSizeIterator<Item = Option<L>>) -> (Vec<Option<usize>>, Members<L>) {
    let (mut numbers, mut members) = (vec![None; labels.len()], BTreeMap::<L, Vec<usize>>::new());
    for (node, label) in labels.enumerate() {
        if let Some(label) = label {
            members.entry(label).or_default().push(node);
        }
    }
    let mut members: Members<L> = members.into_iter().collect();
    members.sort_by_key(|(_, nodes)| Reverse(nodes.len()));
    for (number, (_, nodes)) in members.iter().enumerate() {
        nodes.iter().for_each(|&node| numbers[node] = Some(number));
    }
    (numbers, members)
}

/// The leaves of an average-linkage tree on these nodes, from left to right.
fn cluster_order(nodes: &[usize], edges: &[(usize, usize, f64)]) -> Vec<usize> {
    let n = nodes.len();
    let mut links = vec![vec![0.0; n]; n];
    for (a, b, strength) in edges {
        if let (Ok(a), Ok(b)) = (nodes.binary_search(a), nodes.binary_search(b)) {
            (links[a][b], links[b][a]) = (strength.abs(), strength.abs());
        }
    }
    let mut clusters: Vec<Vec<usize>> = nodes.iter().map(|&node| vec![node]).collect();
    let mut alive: Vec<usize> = (0..n).collect();
    loop {
        let (mut closest, mut pair) = (0.0, None);
        for (position, &a) in alive.iter().enumerate() {
            for &b in alive[position + 1..].iter().filter(|&&b| links[a][b] > 0.0) {
                let mean = links[a][b] / (clusters[a].len() * clusters[b].len()) as f64;
                if mean > closest {
                    (closest, pair) = (mean, Some((a, b)));
                }
            }
        }
        let Some((a, b)) = pair else { break };
        let merged = std::mem::take(&mut clusters[b]);
        clusters[a].extend(merged);
        alive.retain(|&cluster| cluster != b);
        for &other in &alive {
            links[a][other] += links[b][other];
            links[other][a] = links[a][other];
        }
    }
    clusters.sort_by_key(|cluster| Reverse(cluster.len()));
    clusters.concat()
}
