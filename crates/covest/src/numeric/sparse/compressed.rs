//! Compressed sparse storage: one list for each node, end to end in one vector.

use std::ops::Range;

/// The lists of a graph's nodes, or the columns of a matrix.
#[derive(Debug, PartialEq)]
pub(crate) struct Compressed<E> {
    /// Where each list starts, and then where the last one ends.
    pub(super) starts: Vec<usize>,
    pub(super) entries: Vec<E>,
}

impl<E> Compressed<E> {
    /// Has `append(j, entries)` push the list of node `j`, for one node after another.
    pub(crate) fn build(nodes: usize, mut append: impl FnMut(usize, &mut Vec<E>)) -> Self {
        let mut starts = vec![0];
        let mut entries = Vec::new();
        for j in 0..nodes {
            append(j, &mut entries);
            starts.push(entries.len());
        }
        Self { starts, entries }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where the list of node `j` lies among all entries.
    #[inline]
    pub(crate) fn range(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub(crate) fn list(&self, j: usize) -> &[E] {
        &self.entries[self.range(j)]
    }
}
