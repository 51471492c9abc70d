//! The part of the graph that the figures show, and an order that puts linked variables together.

use std::collections::BTreeMap;

/// More cannot be told apart on a page.
const MAX_NODES: usize = 600;

pub(super) struct Graph<'a> {
    pub(super) names: Vec<&'a str>,
    /// Two nodes and their signed strength, strongest first.
    pub(super) edges: Vec<(usize, usize, f64)>,
}

impl<'a> Graph<'a> {
    /// Keeps every variable if they are few, and else the ends of the strongest `edges`. Nodes are numbered in cluster order.
    pub(super) fn new(names: &'a [String], edges: impl Iterator<Item = (usize, usize, f64)> + Clone) -> Self {
        let mut nodes: BTreeMap<usize, usize> = BTreeMap::new();
        let all = if names.len() <= MAX_NODES { 0..names.len() } else { 0..0 };
        for variable in all.chain(edges.clone().flat_map(|(a, b, _)| [a, b])) {
            let next = nodes.len();
            if next == MAX_NODES {
                break;
            }
            nodes.entry(variable).or_insert(next);
        }
        let mut edges: Vec<_> =
            edges.filter_map(|(a, b, strength)| Some((*nodes.get(&a)?, *nodes.get(&b)?, strength))).collect();
        let mut place = vec![0; nodes.len()];
        cluster_order(nodes.len(), &edges)
            .into_iter()
            .enumerate()
            .for_each(|(position, node)| place[node] = position);
        edges.iter_mut().for_each(|(a, b, _)| (*a, *b) = (place[*a], place[*b]));
        let mut ordered = vec![""; nodes.len()];
        nodes.into_iter().for_each(|(variable, node)| ordered[place[node]] = &names[variable]);
        Self { names: ordered, edges }
    }

    /// The largest strength, to which widths and colours are scaled.
    pub(super) fn strongest(&self) -> f64 {
        self.edges.first().map_or(1.0, |edge| edge.2.abs())
    }
}

/// The leaves of an average-linkage tree, from left to right.
fn cluster_order(n: usize, edges: &[(usize, usize, f64)]) -> Vec<usize> {
    let mut links = vec![vec![0.0; n]; n];
    edges.iter().for_each(|&(a, b, strength)| (links[a][b], links[b][a]) = (strength.abs(), strength.abs()));
    let mut clusters: Vec<Vec<usize>> = (0..n).map(|node| vec![node]).collect();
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
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.len()));
    clusters.concat()
}
