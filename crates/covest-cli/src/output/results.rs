//! All that the writers need to know of a run.

use covest::{Criterion, Diagnostic, Edge, Estimate, Graph, Scalar, Selected, Status, TestedEdge};
use covest_table::printable;

use super::manifest::Manifest;
use crate::messages::Messages;
use crate::request::Request;

pub(crate) struct Results<'a, T: Scalar> {
    pub(crate) request: &'a Request,
    pub(crate) names: &'a [String],
    pub(crate) groups: Option<Vec<Option<String>>>,
    pub(crate) samples: Option<usize>,
    pub(crate) found: Found<'a, T>,
    /// Strongest first.
    pub(crate) edges: Vec<Edge<T>>,
    pub(crate) solve_seconds: f64,
    pub(crate) messages: Messages,
    /// What has been written.
    pub(crate) files: Manifest,
}

/// What the library returned: an estimate, from a selection or from a search for the graph.
pub(crate) struct Found<'a, T: Scalar> {
    pub(super) estimate: &'a Estimate<T>,
    pub(super) selected: Option<&'a Selected<T>>,
    pub(super) graph: Option<&'a Graph>,
    pub(crate) status: Status,
    pub(crate) diagnostics: &'a [Diagnostic],
}

impl<'a> Found<'a, f64> {
    pub(crate) fn graph(graph: &'a Graph) -> Self {
        let (estimate, status, diagnostics) = (graph.estimate(), graph.status(), graph.diagnostics());
        Self { estimate, selected: None, graph: Some(graph), status, diagnostics }
    }
}

impl<'a, T: Scalar> Found<'a, T> {
    pub(crate) fn selected(selected: &'a Selected<T>) -> Self {
        let (estimate, status, diagnostics) =
            (selected.estimate(), selected.status(), selected.diagnostics());
        Self { estimate, selected: Some(selected), graph: None, status, diagnostics }
    }

    pub(crate) fn edges(&self) -> Vec<Edge<T>> {
        let mut edges = self.estimate.edges();
        edges.sort_by(|a, b| b.weight.modulus().total_cmp(&a.weight.modulus()));
        edges
    }

    /// Those that scored anything.
    pub(crate) fn criteria(&self) -> Vec<Criterion> {
        self.selected.iter().flat_map(|selected| selected.path()).map(|point| point.criterion).collect()
    }

    pub(super) fn test(&self, edge: &Edge<T>) -> Option<&'a TestedEdge> {
        let tests = self.graph?.edges();
        tests.get(
            tests
                .binary_search_by_key(&(edge.source, edge.target), |test| (test.source, test.target))
                .ok()?,
        )
    }
}

impl<T: Scalar> Results<'_, T> {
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
