//! An undirected graph that can be changed, as adjacency lists.

use std::sync::Arc;

use faer::Mat;

use super::pattern::{Pattern, Symmetric};

/// Two variables, the smaller first.
pub(crate) type Pair = (usize, usize);

pub(crate) fn pair(i: usize, j: usize) -> Pair {
    (i.min(j), i.max(j))
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Adjacency {
    /// Each in increasing order.
    neighbours: Vec<Vec<usize>>,
}

impl Adjacency {
    pub(crate) fn new(n: usize, pairs: impl IntoIterator<Item = Pair>) -> Self {
        let mut graph = Self {
            neighbours: vec![Vec::new(); n],
        };
        for pair in pairs {
            graph.set(pair, true);
        }
        graph
    }

    pub(crate) fn size(&self) -> usize {
        self.neighbours.len()
    }

    pub(crate) fn of(&self, i: usize) -> &[usize] {
        &self.neighbours[i]
    }

    pub(crate) fn has(&self, (i, j): Pair) -> bool {
        self.neighbours[i].binary_search(&j).is_ok()
    }

    pub(crate) fn set(&mut self, (i, j): Pair, is_edge: bool) {
        for (own, other) in [(i, j), (j, i)] {
            match (self.neighbours[own].binary_search(&other), is_edge) {
                (Err(at), true) => self.neighbours[own].insert(at, other),
                (Ok(at), false) => drop(self.neighbours[own].remove(at)),
                _ => {}
            }
        }
    }

    /// In increasing order.
    pub(crate) fn pairs(&self) -> impl Iterator<Item = Pair> {
        (0..self.size()).flat_map(move |i| {
            self.of(i)
                .iter()
                .filter(move |&&j| j > i)
                .map(move |&j| (i, j))
        })
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.neighbours.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// The edges and the diagonal.
    pub(crate) fn pattern(&self) -> Arc<Pattern> {
        Arc::new(Pattern::of_sets(
            self.size(),
            &self.pairs().map(<[usize; 2]>::from).collect::<Vec<_>>(),
        ))
    }

    /// Those entries of a matrix.
    pub(crate) fn take(&self, matrix: &Mat<f64>) -> Symmetric {
        Symmetric::from_fn(self.pattern(), |i, j| matrix[(i, j)])
    }

    /// The other variables that share a neighbour with `i`, in increasing order.
    pub(crate) fn two_steps_from(&self, i: usize) -> Vec<usize> {
        let mut found: Vec<usize> = self
            .of(i)
            .iter()
            .flat_map(|&k| self.of(k))
            .copied()
            .filter(|&j| j != i)
            .collect();
        found.sort_unstable();
        found.dedup();
        found
    }
}
