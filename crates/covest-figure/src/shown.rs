//! The part of the graph that the figures show, and an order that puts linked variables together.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use crate::communities;
use crate::network::Link;

/// More cannot be told apart on a page.
pub const MAX_NODES: usize = 600;
/// Where only a part is shown, it is made of connected pieces of up to so many variables.
pub const NEIGHBOURHOOD: usize = 60;

/// The variables that are shown, as nodes. They are numbered by community, and in cluster order
/// within it.
pub struct Shown {
    /// Each node's variable.
    pub variables: Vec<usize>,
    /// Each node's community, unless it is on its own. The largest is 0.
    pub communities: Vec<Option<usize>>,
    /// Each variable's node.
    nodes: Vec<Option<usize>>,
}

impl Shown {
    /// Shows all of so many `variables` if they are few, and else the neighbourhoods of the
    /// strongest `edges`, which come first.
    pub fn choose(variables: usize, edges: &[Link]) -> Self {
        let kept = if variables <= MAX_NODES {
            (0..variables).collect()
        } else {
            neighbourhoods(variables, edges)
        };
        Self::these(kept, variables, edges)
    }

    /// Shows those that are `kept`, of so many `variables`.
    pub fn these(mut kept: Vec<usize>, variables: usize, edges: &[Link]) -> Self {
        kept.sort_unstable();
        let unordered = Self::numbered(kept, variables);
        let links: Vec<Link> = edges
            .iter()
            .filter_map(|&edge| unordered.link(edge))
            .collect();
        let labels = communities::find(unordered.variables.len(), &links);
        let communities = Partition::by_size(labels.into_iter().map(Some));

        let mut ordered = Vec::new();
        let mut community_of = Vec::new();
        for (community, (_, members)) in communities.parts.iter().enumerate() {
            for node in cluster_order(members, &links) {
                ordered.push(unordered.variables[node]);
                community_of.push((members.len() > 1).then_some(community));
            }
        }
        Self {
            communities: community_of,
            ..Self::numbered(ordered, variables)
        }
    }

    /// The `shown` ones of so many `variables`, in this order.
    fn numbered(shown: Vec<usize>, variables: usize) -> Self {
        let mut nodes = vec![None; variables];
        for (node, &variable) in shown.iter().enumerate() {
            nodes[variable] = Some(node);
        }
        Self {
            variables: shown,
            communities: Vec::new(),
            nodes,
        }
    }

    /// An `edge` between variables as a link between their nodes, if both are shown.
    pub fn link(&self, edge: Link) -> Option<Link> {
        Some(Link {
            a: self.nodes[edge.a]?,
            b: self.nodes[edge.b]?,
            ..edge
        })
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
pub struct Partition<L> {
    /// Each label with its nodes, the commonest first.
    pub parts: Vec<(L, Vec<usize>)>,
    /// For each node that has a label, its position in `parts`.
    pub part_of: Vec<Option<usize>>,
}

impl<L: Ord> Partition<L> {
    /// From each node's label, if it has one.
    pub fn by_size(labels: impl ExactSizeIterator<Item = Option<L>>) -> Self {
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
