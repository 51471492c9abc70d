//! Groups of variables that are linked more among themselves than to the rest, by the Louvain
//! method (Blondel, Guillaume, Lambiotte and Lefebvre, 2008).
//!
//! It raises the modularity `Q = Σ (w_ij − d_i·d_j / 2m) / 2m`, summed over the pairs within a
//! community. The weight `w` is an edge's absolute strength, the degree `d` is the sum of a node's
//! weights, and `2m` is the sum of all degrees.

use std::collections::BTreeMap;

use crate::network::Link;

const MAX_PASSES: usize = 30;
/// A node stays in its community unless a move gains more than this.
const TIE_BREAK: f64 = 1e-12;

/// A label below `n` for each of `n` nodes.
pub(crate) fn find(n: usize, links: &[Link]) -> Vec<usize> {
    let mut labels: Vec<usize> = (0..n).collect();
    let total_degree: f64 = links.iter().map(|link| 2.0 * link.strength.abs()).sum();
    loop {
        // Each community so far becomes one node.
        let mut weights = vec![BTreeMap::new(); n];
        let mut degrees = vec![0.0; n];
        for link in links {
            let weight = link.strength.abs();
            for (from, to) in [
                (labels[link.a], labels[link.b]),
                (labels[link.b], labels[link.a]),
            ] {
                degrees[from] += weight;
                if from != to {
                    *weights[from].entry(to).or_insert(0.0) += weight;
                }
            }
        }
        let merged = move_nodes(&weights, &degrees, total_degree);
        if merged.iter().copied().eq(0..n) {
            return labels;
        }
        for label in &mut labels {
            *label = merged[*label];
        }
    }
}

/// Moves each node to the neighbouring community that raises the modularity most, until none moves.
/// Joining the community `c` gains `w(node, c) − d(node)·d(c) / 2m`, up to a constant factor.
fn move_nodes(weights: &[BTreeMap<usize, f64>], degrees: &[f64], total_degree: f64) -> Vec<usize> {
    let mut labels: Vec<usize> = (0..weights.len()).collect();
    let mut community_degrees = degrees.to_vec();
    for _ in 0..MAX_PASSES {
        let before = labels.clone();
        for (node, neighbours) in weights.iter().enumerate() {
            community_degrees[labels[node]] -= degrees[node];
            let mut weight_to = BTreeMap::from([(labels[node], TIE_BREAK)]);
            for (&neighbour, weight) in neighbours {
                *weight_to.entry(labels[neighbour]).or_insert(0.0) += weight;
            }
            let gains = weight_to.into_iter().map(|(label, weight)| {
                (
                    label,
                    weight - degrees[node] * community_degrees[label] / total_degree,
                )
            });
            labels[node] = gains
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(node, |(label, _)| label);
            community_degrees[labels[node]] += degrees[node];
        }
        if labels == before {
            break;
        }
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_triangles_on_a_weak_bridge_are_two_communities() {
        let edges = [
            (0, 1, 0.4),
            (1, 2, -0.4),
            (0, 2, 0.3),
            (3, 4, 0.4),
            (4, 5, 0.4),
            (3, 5, 0.3),
            (2, 3, 0.1),
        ];
        let labels = find(7, &edges.map(|(a, b, strength)| Link { a, b, strength }));
        assert_eq!(labels, [0, 0, 0, 3, 3, 3, 6].map(|first| labels[first]));
        assert!(labels[0] != labels[3] && !labels[..6].contains(&labels[6]));
    }
}
