//! [`Model`].

use std::any::Any;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spectral_prox::{Fit, SpectralFunction};
use splitting::entrywise::{ElasticNet, EntryBounds, FixedEntries, WeightedL1};

use super::version::Version;
use super::weights::{Weights, load_weights, save_weights};
use crate::api::model::Model;
use crate::control::{Error, Options};
use crate::engine::{ModelKind, Noise};
use crate::models::{Constraints, Penalty, Variant};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedModel {
    format_version: Version<2>,
    kind: ModelKind,
    l1: f64,
    low_rank: f64,
    noise_sd: Noise,
    weights: Option<Weights>,
    penalize_diagonal: bool,
    standardize: bool,
    spectral_penalty: Option<SpectralFunction>,
    entrywise_penalty: Option<Entrywise>,
    options: Options,
    /// Version 1 lacks the rest.
    #[serde(default)]
    min_eigenvalue: f64,
    #[serde(default)]
    distance_weights: Option<Weights>,
    #[serde(default)]
    penalty: Penalty,
}

/// Add new ones at the end, since some formats store the position.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Entrywise {
    WeightedL1(WeightedL1),
    ElasticNet(ElasticNet),
    EntryBounds(EntryBounds),
    FixedEntries(FixedEntries),
}

impl Entrywise {
    fn of(penalty: &dyn Any) -> Option<Self> {
        (penalty.downcast_ref().cloned().map(Self::WeightedL1))
            .or_else(|| penalty.downcast_ref().cloned().map(Self::ElasticNet))
            .or_else(|| penalty.downcast_ref().copied().map(Self::EntryBounds))
            .or_else(|| penalty.downcast_ref().cloned().map(Self::FixedEntries))
    }
}

/// Fails for a spectral or entrywise penalty of your own.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let entrywise = self.custom.entrywise.as_deref().map(|penalty| {
            Entrywise::of(penalty).ok_or_else(|| {
                ser::Error::custom(
                    "only an entrywise penalty from `splitting::entrywise` can be saved",
                )
            })
        });
        let (kind, constraints) = match &self.variant {
            Variant::Precision(_) => (ModelKind::Precision, Constraints::default()),
            Variant::Covariance => (ModelKind::Covariance, Constraints::default()),
            Variant::Latent => (ModelKind::Latent, Constraints::default()),
            Variant::Nearest(constraints) => (ModelKind::Nearest, constraints.clone()),
        };
        let terms = &self.terms;
        SavedModel {
            format_version: Version,
            kind,
            l1: terms.l1,
            low_rank: terms.low_rank,
            noise_sd: terms.noise.clone(),
            weights: terms.weights.as_deref().map(save_weights),
            penalize_diagonal: terms.penalize_diagonal,
            standardize: terms.standardize,
            spectral_penalty: self.custom.spectral.clone(),
            entrywise_penalty: entrywise.transpose()?,
            options: self.options.clone(),
            min_eigenvalue: terms.min_eigenvalue,
            penalty: self.penalty_shape(),
            distance_weights: constraints.weights.as_deref().map(save_weights),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedModel::deserialize(deserializer)?
            .load()
            .map_err(de::Error::custom)
    }
}

impl SavedModel {
    fn load(self) -> Result<Model, Error> {
        let model = match self.kind {
            ModelKind::Precision => Model::precision(0.0)?,
            ModelKind::Covariance => Model::covariance(0.0)?,
            ModelKind::Latent => Model::latent(0.0, 0.0)?,
            ModelKind::Nearest => Model::nearest(),
            ModelKind::Graph | ModelKind::Joint => {
                return Err(Error::Unsupported(
                    "this kind of model has its own settings, and is no `Model`",
                ));
            }
        };
        let mut model = model
            .l1(self.l1)?
            .low_rank(self.low_rank)?
            .options(self.options);
        model = match self.noise_sd {
            Noise::Equal(sd) => model.noise_sd(sd),
            Noise::Each(each) => model.noise_sd_each(&each),
        }?;
        if let Some(rows) = &self.weights {
            model = model.weights(load_weights(rows)?.as_ref())?;
        }
        if let Some(rows) = &self.distance_weights {
            model = model.distance_weights(load_weights(rows)?.as_ref())?;
        }
        if self.min_eigenvalue != 0.0 {
            model = model.min_eigenvalue(self.min_eigenvalue)?;
        }
        if let Some(function) = self.spectral_penalty {
            model.terms.low_rank = 0.0;
            model.custom.spectral = Some(function.with_fit(Fit::Zero)?.semidefinite()?);
        }
        model = match self.entrywise_penalty {
            None => model,
            Some(Entrywise::WeightedL1(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::ElasticNet(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::EntryBounds(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::FixedEntries(penalty)) => model.entrywise_penalty(penalty),
        };
        model
            .penalize_diagonal(self.penalize_diagonal)
            .standardize(self.standardize)
            .penalty(self.penalty)
    }
}
