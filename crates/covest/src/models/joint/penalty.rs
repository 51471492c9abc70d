//! The penalty on one entry of all groups.

use splitting::{CoupledPenalty, Coupling};

/// Both kinds are positively homogeneous, which the solvers rely on.
#[derive(Clone)]
pub(super) enum EntryPenalty {
    Coupled(CoupledPenalty),
    /// No penalty, but the entries are held to a structure. Each set of groups shares one value,
    /// and a group that is in no set has 0.
    Structure(Box<[Vec<usize>]>),
}

impl EntryPenalty {
    /// The structure of these `entries`: their zeros, and the ties that the `coupling` made.
    pub(super) fn structure_of(entries: &[f64], coupling: Coupling) -> Self {
        Self::Structure(tied_sets(entries, coupling).into())
    }

    /// The value at `entries`, which must keep to any structure.
    #[inline]
    pub(super) fn value(&self, entries: &[f64]) -> f64 {
        match self {
            Self::Coupled(penalty) => penalty.value(entries),
            Self::Structure(_) => 0.0,
        }
    }

    /// Whether these entries, which are equal and not 0, are allowed at no cost.
    pub(super) fn is_free_if_equal(&self, entries: &[f64]) -> bool {
        match self {
            Self::Coupled(penalty) => penalty.value(entries) == 0.0,
            Self::Structure(sets) => sets.iter().map(Vec::len).sum::<usize>() == entries.len(),
        }
    }

    #[inline(always)]
    pub(super) fn prox(&self, entries: &mut [f64], step: f64) {
        match self {
            Self::Coupled(penalty) => penalty.prox(entries, step),
            Self::Structure(sets) => project(sets, entries, |_| 1.0),
        }
    }

    /// The same with a step for each group.
    pub(super) fn prox_each(&self, entries: &mut [f64], steps: &[f64]) {
        match self {
            Self::Coupled(penalty) => penalty.prox_each(entries, steps),
            Self::Structure(sets) => project(sets, entries, |k| steps[k].recip()),
        }
    }
}

/// Gives each set the weighted mean of its entries, and the other groups 0.
fn project(sets: &[Vec<usize>], entries: &mut [f64], weight: impl Fn(usize) -> f64) {
    for (k, entry) in entries.iter_mut().enumerate() {
        if !sets.iter().any(|set| set.contains(&k)) {
            *entry = 0.0;
        }
    }
    for set in sets {
        let total: f64 = set.iter().map(|&k| weight(k)).sum();
        let mean = set.iter().map(|&k| weight(k) * entries[k]).sum::<f64>() / total;
        for &k in set {
            entries[k] = mean;
        }
    }
}

/// The groups whose `entries` are not 0, in sets that share one parameter. In a sequence, only
/// consecutive groups can.
pub(crate) fn tied_sets(entries: &[f64], coupling: Coupling) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..entries.len()).collect();
    if coupling != Coupling::Sequence {
        order.sort_by(|&a, &b| entries[a].total_cmp(&entries[b]));
    }
    let sets = order.chunk_by(|&a, &b| entries[a] == entries[b]);
    sets.filter(|set| entries[set[0]] != 0.0)
        .map(<[usize]>::to_vec)
        .collect()
}
