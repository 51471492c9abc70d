//! [`Graph`]. Its correlations and its diagnostics are not saved.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::version::Version;
use crate::control::{Status, Stop};
use crate::engine::{Estimate, ModelKind};
use crate::models::{Graph, LaggedEdge, LearntNoise, TestedEdge, Transformations};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedGraph {
    format_version: Version<1>,
    estimate: Estimate,
    edges: Vec<TestedEdge>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    lagged: Vec<LaggedEdge>,
    noise: Option<LearntNoise>,
    transformations: Transformations,
    status: Status,
}

impl Serialize for Graph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let saved = SavedGraph {
            format_version: Version,
            estimate: self.estimate.clone(),
            edges: self.edges.clone(),
            lagged: self.lagged.clone(),
            noise: self.noise,
            transformations: self.transformations.clone(),
            status: self.status(),
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Graph {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = SavedGraph::deserialize(deserializer)?;
        saved
            .load()
            .map_err(|fault| de::Error::custom(format!("not a valid graph: {fault}")))
    }
}

impl SavedGraph {
    fn load(self) -> Result<Graph, &'static str> {
        let Self {
            estimate,
            edges,
            lagged,
            noise,
            transformations,
            status,
            ..
        } = self;
        if estimate.kind() != ModelKind::Graph {
            return Err("its estimate is of another model");
        }
        let variables = estimate.mean().len();
        if edges
            .iter()
            .any(|edge| edge.source >= edge.target || edge.target >= variables)
        {
            return Err("an edge is out of range");
        }
        if (lagged.iter()).any(|edge| edge.source.max(edge.target) >= variables || edge.lag == 0) {
            return Err("a lagged edge is out of range");
        }
        if !edges.is_sorted_by_key(|edge| (edge.source, edge.target)) {
            return Err("its edges are out of order");
        }
        transformations.check(variables)?;
        Ok(Graph {
            estimate,
            edges,
            lagged,
            correlation: None,
            noise,
            transformations,
            interruption: Stop::of(status),
            diagnostics: Vec::new(),
        })
    }
}

impl Transformations {
    pub(super) fn check(&self, variables: usize) -> Result<(), &'static str> {
        let lists = [
            &self.normal_scores,
            &self.clipped,
            &self.ordinal,
            &self.logarithms,
        ];
        if lists
            .into_iter()
            .flatten()
            .any(|&column| column >= variables)
        {
            return Err("a transformed column is out of range");
        }
        Ok(())
    }
}
