//! [`Options`], [`Model`] and [`Selection`].

use std::any::Any;
use std::time::Duration;

use faer::Mat;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spectral_prox::{Fit, SpectralFunction};
use splitting::entrywise::{ElasticNet, EntryBounds, FixedEntries, WeightedL1};

use super::version::{Version, finite};
use crate::api::model::Model;
use crate::control::{Error, Options, Solver, same_size};
use crate::engine::{ModelKind, Noise};
use crate::selection::{Criterion, Selection};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedOptions {
    solver: Solver,
    tol: f64,
    max_iter: usize,
    time_limit: Option<Duration>,
    memory_limit: u64,
}

/// The observer is not saved.
impl Serialize for Options {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { solver, tol, max_iter, time_limit, memory_limit, observer: _ } = *self;
        SavedOptions { solver, tol, max_iter, time_limit, memory_limit }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedOptions { solver, tol, max_iter, time_limit, memory_limit } =
            SavedOptions::deserialize(deserializer)?;
        Self { solver, time_limit, memory_limit, ..Self::new() }
            .tol(tol)
            .and_then(|options| options.max_iter(max_iter))
            .map_err(de::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedModel {
    format_version: Version,
    kind: ModelKind,
    l1: f64,
    low_rank: f64,
    noise_sd: Noise,
    /// The rows of the lower triangle.
    weights: Option<Vec<Vec<Option<f64>>>>,
    penalize_diagonal: bool,
    standardize: bool,
    spectral_penalty: Option<SpectralFunction>,
    entrywise_penalty: Option<Entrywise>,
    options: Options,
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
                ser::Error::custom("only an entrywise penalty from `splitting::entrywise` can be saved")
            })
        });
        let terms = &self.terms;
        SavedModel {
            format_version: Version,
            kind: self.kind,
            l1: terms.l1,
            low_rank: terms.low_rank,
            noise_sd: terms.noise.clone(),
            weights: terms.weights.as_ref().map(|weights| {
                (0..weights.nrows()).map(|i| (0..=i).map(|j| finite(weights[(i, j)])).collect()).collect()
            }),
            penalize_diagonal: terms.penalize_diagonal,
            standardize: terms.standardize,
            spectral_penalty: self.custom.spectral.clone(),
            entrywise_penalty: entrywise.transpose()?,
            options: self.options.clone(),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedModel::deserialize(deserializer)?.load().map_err(de::Error::custom)
    }
}

impl SavedModel {
    fn load(self) -> Result<Model, Error> {
        let mut model = Model { kind: self.kind, ..Model::precision(self.l1)? }
            .low_rank(self.low_rank)?
            .options(self.options);
        model = match self.noise_sd {
            Noise::Equal(sd) => model.noise_sd(sd),
            Noise::Each(each) => model.noise_sd_each(&each),
        }?;
        if let Some(rows) = self.weights {
            for (row, length) in rows.iter().zip(1..) {
                same_size("a row of the weights' lower triangle", length, row.len())?;
            }
            model = model.weights(
                Mat::from_fn(rows.len(), rows.len(), |i, j| {
                    rows[i.max(j)][i.min(j)].unwrap_or(f64::INFINITY)
                })
                .as_ref(),
            )?;
        }
        if let Some(function) = self.spectral_penalty {
            (model.terms.low_rank, model.custom.spectral) =
                (0.0, Some(function.with_fit(Fit::Zero)?.semidefinite()?));
        }
        model = match self.entrywise_penalty {
            None => model,
            Some(Entrywise::WeightedL1(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::ElasticNet(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::EntryBounds(penalty)) => model.entrywise_penalty(penalty),
            Some(Entrywise::FixedEntries(penalty)) => model.entrywise_penalty(penalty),
        };
        Ok(model.penalize_diagonal(self.penalize_diagonal).standardize(self.standardize))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedSelection {
    format_version: Version,
    criterion: Criterion,
    grid: Option<Vec<f64>>,
    grid_size: Option<usize>,
    grid_ratio: f64,
    whole_grid: bool,
    ebic_gamma: f64,
    folds: usize,
    seed: u64,
    auto_noise: bool,
    auto_low_rank: bool,
}

impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedSelection {
            format_version: Version,
            criterion: self.criterion,
            grid: self.grid.clone(),
            grid_size: self.grid_size,
            grid_ratio: self.grid_ratio,
            whole_grid: self.whole_grid,
            ebic_gamma: self.ebic_gamma,
            folds: self.folds,
            seed: self.seed,
            auto_noise: self.auto_noise,
            auto_low_rank: self.auto_low_rank,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedSelection::deserialize(deserializer)?.load().map_err(de::Error::custom)
    }
}

impl SavedSelection {
    fn load(self) -> Result<Selection, Error> {
        let mut selection = Selection::new(self.criterion)
            .grid_ratio(self.grid_ratio)?
            .ebic_gamma(self.ebic_gamma)?
            .folds(self.folds)?;
        if let Some(grid) = &self.grid {
            selection = selection.grid(grid)?;
        }
        if let Some(size) = self.grid_size {
            selection = selection.grid_size(size)?;
        }
        Ok(selection
            .whole_grid(self.whole_grid)
            .seed(self.seed)
            .auto_noise(self.auto_noise)
            .auto_low_rank(self.auto_low_rank))
    }
}
