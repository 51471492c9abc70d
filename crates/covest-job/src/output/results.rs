//! An outcome as the writers see it: the whole, or one of its groups.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use covest::faer::Mat;
use covest::{
    Edge, Estimate, LaggedEdge, PathPoint, Scalar, Stability, TestedDifference, TestedEdge,
};
use covest_figure::{Link, Scene};
use covest_table::printable;

use super::appearance::Appearance;
use super::arrangement::Arrangement;
use crate::outcome::{Groups, Outcome};

/// A view of an [`Outcome`], from which everything is written.
pub struct Results<'a, T: Scalar = f64> {
    outcome: &'a Outcome<T>,
    /// The group, unless this is the whole.
    pub(super) group: Option<usize>,
    /// The group's estimate. For the whole of a fit of groups it is the first group's, whose
    /// certificate covers all.
    pub estimate: &'a Estimate<T>,
    /// Sorted when first needed, since a dense graph has millions.
    edges: OnceLock<Vec<Edge<T>>>,
    pub(super) scene: OnceLock<Scene>,
    pub(super) shared: Arc<Shared>,
    pub(super) appearance: &'a Appearance,
    /// Whether the report stands among the other files, and may refer to them.
    pub is_in_folder: bool,
}

/// What all the views of one outcome need, and the first one computes.
pub(super) struct Shared {
    pub(super) arrangement: OnceLock<Arrangement>,
    /// For each estimate.
    explained_variance: Vec<OnceLock<Vec<Option<f64>>>>,
}

impl<T: Scalar> Deref for Results<'_, T> {
    type Target = Outcome<T>;

    fn deref(&self) -> &Outcome<T> {
        self.outcome
    }
}

impl<'a, T: Scalar> Results<'a, T> {
    /// The results of one `group`, or of the whole.
    pub fn new(outcome: &'a Outcome<T>, group: Option<usize>) -> Self {
        let shared = Shared {
            arrangement: OnceLock::new(),
            explained_variance: vec![OnceLock::new(); outcome.estimates.len()],
        };
        Self {
            outcome,
            group,
            estimate: &outcome.estimates[group.unwrap_or(0)],
            edges: OnceLock::new(),
            scene: OnceLock::new(),
            shared: Arc::new(shared),
            appearance: Appearance::PLAIN,
            is_in_folder: false,
        }
    }

    /// The same, with figures of this `appearance`.
    pub fn with_appearance(
        outcome: &'a Outcome<T>,
        group: Option<usize>,
        appearance: &'a Appearance,
    ) -> Result<Self> {
        appearance.check(&outcome.names)?;
        Ok(Self {
            appearance,
            ..Self::new(outcome, group)
        })
    }

    /// The results of one `group`, to be shown as these are.
    pub fn of_group(&self, group: usize) -> Self {
        self.view(Some(group))
    }

    pub(super) fn view(&self, group: Option<usize>) -> Self {
        Self {
            shared: Arc::clone(&self.shared),
            appearance: self.appearance,
            is_in_folder: self.is_in_folder,
            ..Self::new(self.outcome, group)
        }
    }

    /// For each variable; but a repaired matrix has none.
    pub(super) fn explained_variance(&self) -> &[Option<f64>] {
        if self.request.profile().repairs_matrix {
            return &[];
        }
        let own = &self.shared.explained_variance[self.group.unwrap_or(0)];
        own.get_or_init(|| self.estimate.explained_variance())
    }

    /// If the variables have groups: for each, the sum of the moduli of its edges to other groups.
    /// It is NaN for a variable without one. The whole of a fit of groups has none of its own.
    pub(super) fn bridge_strengths(&self) -> Option<Vec<f64>> {
        let groups = self
            .appearance
            .groups
            .as_ref()
            .filter(|_| !self.is_whole())?;
        let start = |group: &Option<String>| if group.is_some() { 0.0 } else { f64::NAN };
        let mut strengths: Vec<f64> = groups.iter().map(start).collect();
        for edge in self.edges() {
            if let (Some(one), Some(other)) = (&groups[edge.source], &groups[edge.target])
                && one != other
            {
                strengths[edge.source] += edge.weight.modulus();
                strengths[edge.target] += edge.weight.modulus();
            }
        }
        Some(strengths)
    }

    /// The edges, strongest first. For the whole of a fit of groups, each is as in the group where
    /// it is strongest.
    pub(super) fn edges(&self) -> &[Edge<T>] {
        self.edges.get_or_init(|| {
            let mut edges = Vec::new();
            if self.is_whole() {
                for estimate in &self.estimates[1..] {
                    edges.extend(estimate.edges());
                }
            }
            edges.extend(self.estimate.edges());
            // Weak edges that were left out of the estimate still counted in the tests.
            for edge in edges
                .iter_mut()
                .filter(|_| self.request.min_strength().is_some())
            {
                if let Some(test) = self.test(edge) {
                    edge.weight = T::from(test.partial_correlation);
                }
            }
            edges.sort_by(|a, b| b.weight.modulus().total_cmp(&a.weight.modulus()));
            if self.is_whole() {
                let mut seen = BTreeSet::new();
                edges.retain(|edge| seen.insert((edge.source, edge.target)));
            }
            edges
        })
    }

    /// The lagged edges: those between two variables, and then those of a variable on itself, each
    /// with the largest `z` first.
    pub(super) fn lagged_edges(&self) -> Vec<&'a LaggedEdge> {
        let graph = self.outcome.graph.iter();
        let mut edges: Vec<&LaggedEdge> = graph.flat_map(|graph| graph.lagged_edges()).collect();
        let size = |edge: &LaggedEdge| (edge.coefficient / edge.standard_error).abs();
        edges.sort_by(|a, b| size(b).total_cmp(&size(a)));
        edges.sort_by_key(|edge| edge.source == edge.target);
        edges
    }

    /// The number of [`edges`](Self::edges).
    pub(super) fn edge_count(&self) -> usize {
        if self.is_whole() {
            self.edges().len()
        } else {
            self.estimate.edge_count()
        }
    }

    /// Whether this is the whole of a fit of groups.
    pub(super) fn is_whole(&self) -> bool {
        self.whole().is_some()
    }

    /// The groups, if this is the whole of a fit of groups.
    pub(super) fn whole(&self) -> Option<&'a Groups> {
        if self.group.is_none() {
            self.outcome.groups.as_ref()
        } else {
            None
        }
    }

    /// The correlations that were fitted, where they were prepared and are stored.
    pub fn correlation(&self) -> Option<Mat<T>> {
        self.outcome.correlation(self.group.unwrap_or(0))
    }

    pub(super) fn sample_count(&self) -> Option<usize> {
        match self.group {
            Some(group) => self.samples[group],
            None => self.samples.iter().copied().sum(),
        }
    }

    /// The bootstrap of this estimate. The whole of a fit of groups has none of its own.
    pub(super) fn stability(&self) -> Option<&'a Stability> {
        if self.is_whole() {
            return None;
        }
        self.outcome.stabilities.get(self.group.unwrap_or(0))
    }

    pub(super) fn chosen_point(&self) -> Option<&PathPoint> {
        self.path.get(self.chosen?)
    }

    /// The settings that were tried for the penalties. Any for a floor on the eigenvalues follow.
    pub(super) fn penalty_path(&self) -> &[PathPoint] {
        &self.path[..(self.path).partition_point(|point| point.min_eigenvalue.is_none())]
    }

    /// The one of those that was chosen.
    pub(super) fn chosen_penalty(&self) -> Option<&PathPoint> {
        let chosen = self.chosen_point()?;
        if chosen.min_eigenvalue.is_none() {
            return Some(chosen);
        }
        let penalties = |point: &PathPoint| (point.l1, point.low_rank);
        (self.penalty_path().iter()).rfind(|point| penalties(point) == penalties(chosen))
    }

    /// The test of an edge, if the edges were chosen by tests.
    pub(super) fn test(&self, edge: &Edge<T>) -> Option<&'a TestedEdge> {
        let tests = self.outcome.graph.as_ref()?.edges();
        let pair = (edge.source, edge.target);
        let position = tests
            .binary_search_by_key(&pair, |test| (test.source, test.target))
            .ok()?;
        Some(&tests[position])
    }

    /// The test of the groups' difference at this position, if they were compared.
    pub(super) fn tested_difference(&self, at: usize) -> Option<&'a TestedDifference> {
        self.outcome.comparison.as_ref()?.differences().get(at)
    }

    /// What an edge's weight is.
    pub(super) fn weight_name(&self) -> &'static str {
        if self.request.profile().is_inverse {
            "partial correlation"
        } else {
            "correlation"
        }
    }

    /// The matrix that an edge's value is an entry of.
    pub(super) fn matrix_name(&self) -> &'static str {
        if self.request.profile().is_inverse {
            "precision"
        } else {
            "covariance"
        }
    }
}

/// An edge's strength as one real number: with its sign, or the modulus of a complex one.
pub(super) fn strength<T: Scalar>(edge: &Edge<T>) -> f64 {
    if T::IS_REAL {
        edge.weight.re()
    } else {
        edge.weight.modulus()
    }
}

/// An edge as the figures take it.
pub(super) fn link<T: Scalar>(edge: &Edge<T>) -> Link {
    Link {
        a: edge.source,
        b: edge.target,
        strength: strength(edge),
    }
}

/// Text as it may stand in HTML or XML, in content and in quoted attributes.
pub(super) fn escaped(text: &str) -> String {
    covest_figure::escaped(&printable(text))
}
