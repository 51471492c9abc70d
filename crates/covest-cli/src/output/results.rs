//! All that the writers need to know of a run.

use covest::{Edge, Estimate, ModelKind, Scalar, Selected};
use covest_table::printable;

use crate::args::Request;
use crate::messages::Messages;

pub(crate) struct Results<'a, T: Scalar> {
    pub(super) request: &'a Request,
    pub(super) names: &'a [String],
    pub(super) samples: Option<usize>,
    pub(super) selected: &'a Selected<T>,
    pub(super) estimate: &'a Estimate<T>,
    /// Strongest first.
    pub(super) edges: Vec<Edge<T>>,
    pub(super) solve_seconds: f64,
    pub(super) messages: &'a Messages,
}

impl<'a, T: Scalar> Results<'a, T> {
    pub(crate) fn new(
        request: &'a Request,
        names: &'a [String],
        samples: Option<usize>,
        selected: &'a Selected<T>,
        solve_seconds: f64,
        messages: &'a Messages,
    ) -> Self {
        let estimate = selected.estimate();
        let mut edges = estimate.edges();
        edges.sort_by(|a, b| b.weight.modulus().total_cmp(&a.weight.modulus()));
        Self { request, names, samples, selected, estimate, edges, solve_seconds, messages }
    }

    /// What an edge's weight and its value are.
    pub(super) fn edge_terms(&self) -> (&'static str, &'static str) {
        if self.request.kind == ModelKind::Precision {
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
