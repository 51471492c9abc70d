//! The choice of the model.

use serde::{Deserialize, Serialize};

use super::compare::CompareSettings;
use super::graph::GraphSettings;
use super::joint::JointSettings;
use super::latent::LatentSettings;
use super::nearest::NearestSettings;
use super::penalized::{CovarianceSettings, PrecisionSettings};
use super::traits::Settings;

/// A model with its settings. No match on it has a wildcard, so the compiler lists the places that
/// a new model must answer.
#[derive(Clone, Serialize, Deserialize)]
#[serde(tag = "model", rename_all = "lowercase")]
#[expect(missing_docs, reason = "each is the subcommand of its name")]
pub enum ModelSettings {
    Graph(GraphSettings),
    Precision(PrecisionSettings),
    Covariance(CovarianceSettings),
    Latent(LatentSettings),
    Joint(JointSettings),
    Compare(CompareSettings),
    Nearest(NearestSettings),
}

impl ModelSettings {
    pub(crate) fn settings(&self) -> &dyn Settings {
        match self {
            Self::Graph(settings) => settings,
            Self::Precision(settings) => settings,
            Self::Covariance(settings) => settings,
            Self::Latent(settings) => settings,
            Self::Joint(settings) => settings,
            Self::Compare(settings) => settings,
            Self::Nearest(settings) => settings,
        }
    }
}
