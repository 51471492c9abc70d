//! The edges that are known beforehand.

use crate::numeric::sparse::{Adjacency, Pair};

pub(super) struct Known {
    pub(super) forced: Adjacency,
    pub(super) forbidden: Adjacency,
}

impl Known {
    pub(super) fn is_open(&self, pair: Pair) -> bool {
        pair.0 != pair.1 && !self.forced.has(pair) && !self.forbidden.has(pair)
    }

    /// How many pairs are tested.
    pub(super) fn open_count(&self) -> f64 {
        let n = self.forced.size();
        (n * (n - 1) / 2 - self.forced.edge_count() - self.forbidden.edge_count()) as f64
    }
}
