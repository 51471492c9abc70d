//! The pairs of variables that are known to be edges, or to be none.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};

use crate::notes::quoted;

/// Two variables by their positions, the smaller first.
type Pair = (usize, usize);

/// For each pair that is known, whether it is an edge.
#[derive(Clone, Debug, Default)]
pub struct KnownEdges(BTreeMap<Pair, bool>);

impl KnownEdges {
    /// Records one cell of a square matrix. The cell across the diagonal may repeat it, but not
    /// contradict it.
    pub(crate) fn mark(
        &mut self,
        i: usize,
        j: usize,
        is_edge: bool,
        names: &[String],
    ) -> Result<()> {
        let first_mark = *self.0.entry((i.min(j), i.max(j))).or_insert(is_edge);
        ensure!(
            first_mark == is_edge,
            "the edge of {} and {} is 1 in one triangle and 0 in the other",
            quoted(&names[i]),
            quoted(&names[j])
        );
        Ok(())
    }

    /// Whether no pair is known.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each pair that is known, with whether it is an edge.
    pub fn iter(&self) -> impl Iterator<Item = (Pair, bool)> {
        self.0.iter().map(|(&pair, &is_edge)| (pair, is_edge))
    }

    /// The pairs that are known to be edges.
    pub fn present(&self) -> impl Iterator<Item = Pair> {
        self.iter()
            .filter(|&(_, is_edge)| is_edge)
            .map(|(pair, _)| pair)
    }

    /// The pairs that are known to be no edges.
    pub fn absent(&self) -> impl Iterator<Item = Pair> {
        self.iter()
            .filter(|&(_, is_edge)| !is_edge)
            .map(|(pair, _)| pair)
    }
}
