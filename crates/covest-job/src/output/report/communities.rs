//! Groups of variables that are linked more among themselves than to the rest, by the Louvain method (Blondel,
//! Guillaume, Lambiotte and Lefebvre, 2008).

use std::collections::BTreeMap;

const MOST_PASSES: usize = 30;

/// A label below `n` for each of `n` nodes.
pub(super) fn find(n: usize, edges: &[(usize, usize, f64)]) -> Vec<usize> {
    let mut labels: Vec<usize> = (0..n).collect();
    let total: f64 = edges.iter().map(|edge| 2.0 * edge.2.abs()).sum();
    loop {
        // Each community so far is one node.
        let (mut links, mut degrees) = (vec![BTreeMap::new(); n], vec![0.0; n]);
        for (a, b, weight) in
            edges.iter().flat_map(|&(a, b, strength)| [(a, b, strength.abs()), (b, a, strength.abs())])
        {
            degrees[labels[a]] += weight;
            if labels[a] != labels[b] {
                *links[labels[a]].entry(labels[b]).or_insert(0.0) += weight;
            }
        }
        let joined = gather(&links, &degrees, total);
        if joined.iter().copied().eq(0..n) {
            return labels;
        }
        labels.iter_mut().for_each(|label| *label = joined[*label]);
    }
}

/// Moves each node to the neighbouring community that raises the modularity most, until none moves.
fn gather(links: &[BTreeMap<usize, f64>], degrees: &[f64], total: f64) -> Vec<usize> {
    let (mut labels, mut sums): (Vec<usize>, _) = ((0..links.len()).collect(), degrees.to_vec());
    for _ in 0..MOST_PASSES {
        let before = labels.clone();
        for (node, links) in links.iter().enumerate() {
            sums[labels[node]] -= degrees[node];
            let mut pulls = BTreeMap::from([(labels[node], 1e-12)]);
            links.iter().for_each(|(&other, weight)| *pulls.entry(labels[other]).or_insert(0.0) += weight);
            let gains =
                pulls.into_iter().map(|(label, pull)| (pull - degrees[node] * sums[label] / total, label));
            labels[node] = gains.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(node, |(_, label)| label);
            sums[labels[node]] += degrees[node];
        }
        if labels == before {
            break;
        }
    }
    labels
}

#[cfg(test)]
mod tests {
    #[test]
    fn two_triangles_on_a_weak_bridge_are_two_communities() {
        let edges =
            [(0, 1, 0.4), (1, 2, -0.4), (0, 2, 0.3), (3, 4, 0.4), (4, 5, 0.4), (3, 5, 0.3), (2, 3, 0.1)];
        let labels = super::find(7, &edges);
        assert_eq!(labels, [0, 0, 0, 3, 3, 3, 6].map(|first| labels[first]));
        assert!(labels[0] != labels[3] && !labels[..6].contains(&labels[6]));
    }
}
