//! [`Joint`] and [`Stability`]. Their diagnostics are not saved.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::version::Version;
use crate::control::{Status, Stop};
use crate::engine::{Centrality, Estimate, ModelKind, PathPoint};
use crate::models::Joint;
use crate::selection::{EdgeStability, Part, Stability};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedJoint {
    format_version: Version<1>,
    estimates: Vec<Estimate>,
    share: f64,
    path: Vec<PathPoint>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_refit: bool,
    status: Status,
}

impl Serialize for Joint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let estimates = self.estimates.clone();
        let path = self.path.clone();
        SavedJoint {
            format_version: Version,
            estimates,
            share: self.share,
            is_refit: self.is_refit,
            path,
            status: self.status(),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Joint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedJoint {
            estimates,
            share,
            path,
            is_refit,
            status,
            ..
        } = SavedJoint::deserialize(deserializer)?;
        let is_group = |estimate: &Estimate| {
            estimate.kind() == ModelKind::Joint
                && estimate.mean().len() == estimates[0].mean().len()
        };
        if !(estimates.len() >= 2 && estimates.iter().all(is_group) && share >= 0.0) {
            return Err(de::Error::custom(
                "not a valid joint result: it needs two or more groups of one size, and a share \
                 of at least 0",
            ));
        }
        let interruption = Stop::of(status);
        Ok(Self {
            estimates,
            share,
            path,
            is_refit,
            interruption,
            diagnostics: Vec::new(),
        })
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedStability {
    format_version: Version<1>,
    draws: usize,
    edges: Vec<EdgeStability>,
    centralities: Vec<(Centrality, Centrality)>,
    status: Status,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    part: Option<Part>,
}

impl Serialize for Stability {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            draws,
            edges,
            centralities,
            status,
            part,
            ..
        } = self.clone();
        SavedStability {
            format_version: Version,
            draws,
            edges,
            centralities,
            status,
            part,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Stability {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedStability {
            draws,
            edges,
            centralities,
            status,
            part,
            ..
        } = SavedStability::deserialize(deserializer)?;
        let is_sound = |edge: &EdgeStability| {
            edge.source < edge.target
                && edge.target < centralities.len()
                && (0.0..=1.0).contains(&edge.selected)
        };
        if !(edges.iter().all(is_sound)
            && edges.is_sorted_by_key(|edge| (edge.source, edge.target)))
        {
            return Err(de::Error::custom(
                "not a valid bootstrap result: an edge is out of range or out of order",
            ));
        }
        Ok(Self {
            draws,
            edges,
            centralities,
            status,
            part,
            diagnostics: Vec::new(),
        })
    }
}
