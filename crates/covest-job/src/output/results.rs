//! An outcome as the writers see it: the whole, or one group of a joint fit.

use std::collections::BTreeSet;
use std::ops::Deref;

use covest::{Edge, Estimate, PathPoint, Scalar, TestedEdge};
use covest_table::printable;

use crate::outcome::{Groups, Outcome};

/// A view of an [`Outcome`], from which everything is written.
pub struct Results<'a, T: Scalar = f64> {
    outcome: &'a Outcome<T>,
    /// The group, unless this is the whole.
    pub(super) own: Option<usize>,
    /// For the whole of a joint fit, the first group's, which has the certificate of all.
    pub estimate: &'a Estimate<T>,
    /// Strongest first. For the whole of a joint fit, each is as in the group where it is strongest.
    pub(super) edges: Vec<Edge<T>>,
    pub(super) points: Vec<PathPoint>,
    /// Each variable's group, by which the report colours it.
    pub colors: Option<&'a [Option<String>]>,
    /// Whether the report stands among the other files, and may refer to them.
    pub is_in_folder: bool,
}

impl<T: Scalar> Deref for Results<'_, T> {
    type Target = Outcome<T>;

    fn deref(&self) -> &Outcome<T> {
        self.outcome
    }
}

impl<'a, T: Scalar> Results<'a, T> {
    /// Those of one `group`, or of the whole.
    pub fn new(outcome: &'a Outcome<T>, group: Option<usize>) -> Self {
        let estimates = group.map_or(&outcome.estimates[..], |own| &outcome.estimates[own..=own]);
        let mut edges: Vec<_> =
            estimates[1..].iter().chain(&estimates[..1]).flat_map(Estimate::edges).collect();
        edges.sort_by(|a, b| b.weight.modulus().total_cmp(&a.weight.modulus()));
        let mut seen = BTreeSet::new();
        edges.retain(|edge| estimates.len() == 1 || seen.insert((edge.source, edge.target)));
        let points = outcome.path.iter().map(|tried| tried.point()).collect();
        Self {
            outcome,
            own: group,
            estimate: &estimates[0],
            edges,
            points,
            colors: None,
            is_in_folder: false,
        }
    }

    /// Whether this is the whole of a joint fit.
    pub(super) fn is_whole(&self) -> bool {
        self.whole().is_some()
    }

    /// The correlations that were fitted, where they were prepared and are stored.
    pub fn correlation(&self) -> Option<covest::faer::MatRef<'a, T>> {
        Some(self.outcome.correlations.get(self.own.unwrap_or(0))?.as_ref()?.as_ref())
    }

    pub(super) fn whole(&self) -> Option<&'a Groups> {
        self.outcome.groups.as_ref().filter(|_| self.own.is_none())
    }

    pub(super) fn sample_count(&self) -> Option<usize> {
        self.own.map_or_else(|| self.samples.iter().copied().sum(), |own| self.samples[own])
    }

    pub(super) fn chosen_point(&self) -> Option<&PathPoint> {
        self.points.get(self.chosen?)
    }

    pub(super) fn test(&self, edge: &Edge<T>) -> Option<&'a TestedEdge> {
        let tests = &self.outcome.search.as_ref()?.tests;
        tests.get(
            tests
                .binary_search_by_key(&(edge.source, edge.target), |test| (test.source, test.target))
                .ok()?,
        )
    }

    /// What an edge's weight and its value are.
    pub(super) fn edge_terms(&self) -> (&'static str, &'static str) {
        if self.request.is_inverse() {
            ("partial correlation", "precision")
        } else {
            ("correlation", "covariance")
        }
    }
}

/// An edge's strength as one real number: with its sign, or the modulus of a complex one.
pub(super) fn strength<T: Scalar>(edge: &Edge<T>) -> f64 {
    if T::IS_REAL { edge.weight.re() } else { edge.weight.modulus() }
}

/// Text as it may stand in HTML or XML, in content and in quoted attributes.
pub(super) fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}
