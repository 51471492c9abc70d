//! Exact screening: the connected parts of `|Sᵢⱼ| > μ₁wᵢⱼ` can be solved apart.
//!
//! A block-diagonal estimate has the gradient `±Sᵢⱼ` between its blocks, so it is optimal there
//! exactly when no such entry exceeds its penalty (Witten, Friedman and Simon, 2011; Mazumder and
//! Hastie, 2012). The matrix is read a tile at a time, so that it need never be held whole.

use std::sync::{Mutex, PoisonError};

use super::instance::Instance;
use crate::control::Run;
use crate::data::Gram;
use crate::numeric::Scalar;

/// A partition of the variables, by union-find.
#[derive(Clone)]
pub(crate) struct Partition {
    parent: Vec<usize>,
    size: Vec<usize>,
    largest: usize,
}

impl Partition {
    pub(crate) fn singletons(n: usize) -> Self {
        Self {
            parent: (0..n).collect(),
            size: vec![1; n],
            largest: 1,
        }
    }

    pub(crate) fn whole(n: usize) -> Self {
        Self {
            parent: vec![0; n],
            size: vec![n; n],
            largest: n,
        }
    }

    /// The connected components of a graph.
    pub(crate) fn connected(n: usize, links: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut partition = Self::singletons(n);
        for [i, j] in links {
            partition.join(i, j);
        }
        partition
    }

    /// The representative of a variable's part, with path halving.
    #[inline]
    fn root(&mut self, mut i: usize) -> usize {
        while self.parent[i] != i {
            self.parent[i] = self.parent[self.parent[i]];
            i = self.parent[i];
        }
        i
    }

    /// Joins two variables' parts, and says whether they were apart.
    #[inline]
    pub(crate) fn join(&mut self, i: usize, j: usize) -> bool {
        let a = self.root(i);
        let b = self.root(j);
        if a != b {
            let (small, large) = if self.size[a] < self.size[b] {
                (a, b)
            } else {
                (b, a)
            };
            self.parent[small] = large;
            self.size[large] += self.size[small];
            self.largest = self.largest.max(self.size[large]);
        }
        a != b
    }

    /// The size of the largest part.
    pub(crate) fn largest(&self) -> usize {
        self.largest
    }

    /// The parts, each in increasing order, sorted by their first variable.
    pub(crate) fn parts(&mut self) -> Vec<Vec<usize>> {
        let mut position = vec![None; self.parent.len()];
        let mut parts: Vec<Vec<usize>> = Vec::new();
        for i in 0..self.parent.len() {
            let part = *position[self.root(i)].get_or_insert_with(|| {
                parts.push(Vec::new());
                parts.len() - 1
            });
            parts[part].push(i);
        }
        parts
    }
}

/// Joins the variables whose entry of `matrix` exceeds their penalty, and gives the sum of the
/// squared entries off the diagonal, on the posed scale. Gives `None` if it was interrupted, or a
/// part grew beyond `max_size`.
pub(crate) fn screen<T: Scalar>(
    matrix: &Gram<T>,
    instance: &Instance<'_, T>,
    partition: &mut Partition,
    max_size: usize,
    run: &Run<'_>,
) -> Option<f64> {
    let shared = Mutex::new(partition);
    let squares = matrix.map_tiles(run, &|tile, first_row, first_column| {
        // A tile passes on only a spanning forest of its links, so the shared partition is locked
        // briefly however dense the tile is. Its nodes are its columns, and then its rows.
        let offset = if first_row == first_column {
            0
        } else {
            tile.ncols()
        };
        let mut local = Partition::singletons(offset + tile.nrows());
        let mut links = Vec::new();
        let mut squares = 0.0;
        for (column, j) in (first_column..first_column + tile.ncols()).enumerate() {
            let mut column_squares = 0.0;
            let first_below_diagonal = (j + 1).saturating_sub(first_row);
            for (row, &entry) in tile
                .col(column)
                .iter()
                .enumerate()
                .skip(first_below_diagonal)
            {
                let i = first_row + row;
                let modulus = entry.modulus();
                column_squares += (modulus * instance.spread[i]).powi(2);
                if modulus > instance.penalty(i, j) && local.join(offset + row, column) {
                    links.push((i, j));
                }
            }
            squares += 2.0 * column_squares * instance.spread[j].powi(2);
        }
        let mut partition = shared.lock().unwrap_or_else(PoisonError::into_inner);
        for (i, j) in links {
            _ = partition.join(i, j);
        }
        (partition.largest <= max_size).then_some(squares)
    })?;
    Some(squares.into_iter().sum())
}
