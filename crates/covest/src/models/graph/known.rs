//! The edges that are known beforehand.

use super::settings::GraphSearch;
use crate::control::{Error, check_pairs};
use crate::numeric::sparse::{Adjacency, Pair};

#[derive(Clone)]
pub(super) struct Known {
    pub(super) forced: Adjacency,
    pub(super) forbidden: Adjacency,
}

impl Known {
    /// The known edges of `settings`, with column `i` moved to `places[i]`.
    pub(super) fn new(settings: &GraphSearch, places: &[usize]) -> Result<Self, Error> {
        let n = places.len();
        let graph = |pairs: &[(usize, usize)]| {
            check_pairs(pairs, n)?;
            let moved = pairs.iter().map(|&(i, j)| (places[i], places[j]));
            Ok::<_, Error>(Adjacency::new(n, moved))
        };
        let forced = graph(&settings.forced)?;
        let forbidden = graph(&settings.forbidden)?;
        if forced.pairs().any(|pair| forbidden.has(pair)) {
            return Err(Error::Unsupported("an edge is both forced and forbidden"));
        }
        Ok(Self { forced, forbidden })
    }

    /// Every pair of `n` variables is open.
    pub(super) fn nothing(n: usize) -> Self {
        Self {
            forced: Adjacency::new(n, []),
            forbidden: Adjacency::new(n, []),
        }
    }

    /// Whether a pair is to be tested.
    pub(super) fn is_open(&self, pair: Pair) -> bool {
        pair.0 != pair.1 && !self.forced.has(pair) && !self.forbidden.has(pair)
    }

    /// How many pairs are tested.
    pub(super) fn open_count(&self) -> f64 {
        let n = self.forced.size();
        (n * (n - 1) / 2 - self.forced.edge_count() - self.forbidden.edge_count()) as f64
    }
}
