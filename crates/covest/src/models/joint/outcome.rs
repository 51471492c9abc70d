//! What a joint fit found.

use std::collections::BTreeMap;

use crate::control::{Diagnostic, Status, Stop};
use crate::engine::{Estimate, PathPoint};

/// The outcome of a [`JointModel`](crate::JointModel).
#[derive(Clone, Debug)]
pub struct Joint {
    pub(crate) estimates: Vec<Estimate>,
    pub(crate) share: f64,
    pub(crate) path: Vec<PathPoint>,
    pub(crate) interruption: Option<Stop>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// A pair of variables whose entry is not the same in all groups.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Difference {
    /// The smaller of its two columns.
    pub source: usize,
    /// The larger.
    pub target: usize,
    /// One for each group, and 0 where the pair is no edge.
    pub partial_correlations: Vec<f64>,
}

/// A pair of variables in one group. Both numbers are 0 where it is no edge.
#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    /// That of the precision matrix.
    pub(crate) value: f64,
    partial_correlation: f64,
}

impl Difference {
    /// The largest partial correlation less the smallest.
    pub fn range(&self) -> f64 {
        let values = || self.partial_correlations.iter().copied();
        values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
    }
}

impl Joint {
    /// One for each group. The `ℓ₁` penalty, the objective and the certificate of each are those of
    /// the whole.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// The penalty that drew the groups together.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// The pairs that differ between groups, the widest [range](Difference::range) first. They
    /// describe the estimates, and are no test: under
    /// [`Coupling::Group`](splitting::Coupling::Group) every edge differs a little.
    pub fn differences(&self) -> Vec<Difference> {
        let mut differences = Vec::new();
        for ((source, target), entries) in self.entries() {
            if entries.iter().any(|entry| entry.value != entries[0].value) {
                let partial_correlations = entries
                    .iter()
                    .map(|entry| entry.partial_correlation)
                    .collect();
                differences.push(Difference {
                    source,
                    target,
                    partial_correlations,
                });
            }
        }
        differences.sort_by(|a, b| b.range().total_cmp(&a.range()));
        differences
    }

    /// Each group's entry, for the pairs that are an edge in any.
    pub(crate) fn entries(&self) -> BTreeMap<(usize, usize), Vec<Entry>> {
        let mut pairs = BTreeMap::new();
        for (group, estimate) in self.estimates.iter().enumerate() {
            for edge in estimate.edges() {
                let entries = pairs
                    .entry((edge.source, edge.target))
                    .or_insert_with(|| vec![Entry::default(); self.estimates.len()]);
                entries[group] = Entry {
                    value: edge.value,
                    partial_correlation: edge.weight,
                };
            }
        }
        pairs
    }

    /// Every setting that was scored, in the order of the search. Its edges are those of any group.
    pub fn path(&self) -> &[PathPoint] {
        &self.path
    }

    /// The chosen setting, unless both penalties were given.
    pub fn chosen(&self) -> Option<&PathPoint> {
        self.path
            .iter()
            .find(|point| (point.l1, point.share) == (self.estimates[0].l1(), Some(self.share)))
    }

    /// The estimates' status, unless the search for the penalties was cut short.
    pub fn status(&self) -> Status {
        self.interruption
            .map_or(self.estimates[0].status(), Status::from)
    }

    /// What the user should know about the data and the result. They are not saved.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}
