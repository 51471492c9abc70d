//! All that the writers need to know of a run.

use std::collections::BTreeSet;

use covest::faer::MatRef;
use covest::{
    Criterion, Data, Diagnostic, Edge, Estimate, Graph, Joint, PathPoint, Scalar, Selected, Stability,
    Status, TestedEdge,
};
use covest_table::printable;

use super::manifest::Manifest;
use crate::messages::Messages;
use crate::request::Request;

pub(crate) struct Results<'a, T: Scalar> {
    pub(crate) request: &'a Request,
    pub(crate) names: &'a [String],
    /// Those of the variables, for colouring.
    pub(crate) groups: Option<&'a [Option<String>]>,
    pub(crate) found: Found<'a, T>,
    /// Strongest first. For the whole of a joint fit, each is as in the group where it is strongest.
    pub(crate) edges: Vec<Edge<T>>,
    pub(crate) solve_seconds: f64,
    pub(crate) messages: Messages,
    /// What has been written.
    pub(crate) files: Manifest,
}

/// What the library returned: an estimate, from a selection, a search for the graph, or a joint fit.
pub(crate) struct Found<'a, T: Scalar> {
    pub(super) estimate: &'a Estimate<T>,
    /// A joint fit's, or else none.
    all_estimates: &'a [Estimate<T>],
    pub(super) selected: Option<&'a Selected<T>>,
    pub(super) graph: Option<&'a Graph>,
    pub(super) grouped: Option<Grouped<'a>>,
    pub(crate) stability: Option<&'a Stability>,
    pub(super) samples: Option<usize>,
    /// Those that were fitted.
    pub(super) correlation: Option<MatRef<'a, T>>,
    /// The settings that were tried, and the one that was chosen.
    pub(super) path: &'a [PathPoint],
    pub(super) chosen: Option<&'a PathPoint>,
    pub(crate) status: Status,
    pub(crate) diagnostics: &'a [Diagnostic],
}

/// A joint fit, or one group of it.
#[derive(Clone, Copy)]
pub(crate) struct Grouped<'a> {
    pub(crate) joint: &'a Joint,
    pub(crate) names: &'a [String],
    pub(crate) data: &'a [Data],
    pub(crate) own: Option<usize>,
}

impl<'a> Found<'a, f64> {
    pub(crate) fn graph(graph: &'a Graph, samples: Option<usize>) -> Self {
        Self {
            graph: Some(graph),
            samples,
            correlation: graph.correlation(),
            ..Self::new(graph.estimate(), graph.status(), graph.diagnostics())
        }
    }

    pub(crate) fn joint(grouped: Grouped<'a>) -> Self {
        let Grouped { joint, data, own, .. } = grouped;
        let found = Self {
            grouped: Some(grouped),
            chosen: joint.chosen(),
            ..Self::new(&joint.estimates()[own.unwrap_or(0)], joint.status(), joint.diagnostics())
        };
        match own {
            Some(own) => Self {
                samples: data[own].samples(),
                correlation: data[own].correlation(),
                path: joint.path(),
                ..found
            },
            None => Self {
                samples: data.iter().map(Data::samples).sum(),
                all_estimates: joint.estimates(),
                path: joint.path(),
                ..found
            },
        }
    }
}

impl<'a, T: Scalar> Found<'a, T> {
    fn new(estimate: &'a Estimate<T>, status: Status, diagnostics: &'a [Diagnostic]) -> Self {
        Self {
            estimate,
            all_estimates: &[],
            selected: None,
            graph: None,
            grouped: None,
            stability: None,
            samples: None,
            correlation: None,
            path: &[],
            chosen: None,
            status,
            diagnostics,
        }
    }

    pub(crate) fn selected(selected: &'a Selected<T>, data: &'a Data<T>) -> Self {
        Self {
            selected: Some(selected),
            samples: data.samples(),
            correlation: data.correlation(),
            path: selected.path(),
            chosen: selected.chosen(),
            ..Self::new(selected.estimate(), selected.status(), selected.diagnostics())
        }
    }

    pub(crate) fn with_stability(self, stability: Option<&'a Stability>) -> Self {
        let status =
            stability.filter(|_| self.status == Status::Converged).map_or(self.status, Stability::status);
        Self { stability, status, ..self }
    }

    /// The joint fit, if this is the whole of one.
    pub(super) fn whole(&self) -> Option<Grouped<'a>> {
        self.grouped.filter(|grouped| grouped.own.is_none())
    }

    fn edges(&self) -> Vec<Edge<T>> {
        let mut edges: Vec<_> =
            self.all_estimates.iter().skip(1).chain([self.estimate]).flat_map(Estimate::edges).collect();
        edges.sort_by(|a, b| b.weight.modulus().total_cmp(&a.weight.modulus()));
        let mut seen = BTreeSet::new();
        edges.retain(|edge| self.all_estimates.is_empty() || seen.insert((edge.source, edge.target)));
        edges
    }

    /// Those that scored anything.
    pub(crate) fn criteria(&self) -> Vec<Criterion> {
        self.path.iter().map(|point| point.criterion).collect()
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

impl<'a, T: Scalar> Results<'a, T> {
    pub(crate) fn new(
        request: &'a Request,
        names: &'a [String],
        groups: Option<&'a [Option<String>]>,
        found: Found<'a, T>,
        solve_seconds: f64,
        messages: Messages,
    ) -> Self {
        Self {
            request,
            names,
            groups,
            edges: found.edges(),
            found,
            solve_seconds,
            messages,
            files: Manifest::new(),
        }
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
