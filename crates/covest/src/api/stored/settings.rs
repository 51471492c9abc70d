//! What is asked for: [`Options`], [`Model`], [`Selection`], [`JointModel`] and [`Bootstrap`].

use std::any::Any;
use std::time::Duration;

use faer::Mat;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use spectral_prox::{Fit, SpectralFunction};
use splitting::Coupling;
use splitting::entrywise::{ElasticNet, EntryBounds, FixedEntries, WeightedL1};

use super::version::{Version, finite};
use crate::api::model::Model;
use crate::control::{Error, Options, Solver, same_size};
use crate::engine::{Criterion, ModelKind, Noise};
use crate::models::{JointModel, Penalty};
use crate::selection::{Bootstrap, Selection};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedOptions {
    solver: Solver,
    tol: f64,
    max_iter: usize,
    time_limit: Option<Duration>,
    memory_limit: u64,
    /// Whether `tol` and `max_iter` were set. Version 1 lacks it: there they were, unless they are the defaults.
    #[serde(default)]
    are_given: Option<(bool, bool)>,
}

/// The observer is not saved.
impl Serialize for Options {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            solver,
            tol,
            max_iter,
            time_limit,
            memory_limit,
            is_tol_given,
            is_max_iter_given,
            observer: _,
        } = *self;
        let are_given = Some((is_tol_given, is_max_iter_given));
        SavedOptions { solver, tol, max_iter, time_limit, memory_limit, are_given }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedOptions { solver, tol, max_iter, time_limit, memory_limit, are_given } =
            SavedOptions::deserialize(deserializer)?;
        let (is_tol_given, is_max_iter_given) =
            are_given.unwrap_or((tol != Self::new().tol, max_iter != Self::new().max_iter));
        let checked =
            Self::new().tol(tol).and_then(|options| options.max_iter(max_iter)).map_err(de::Error::custom)?;
        Ok(Self { solver, time_limit, memory_limit, is_tol_given, is_max_iter_given, ..checked })
    }
}

/// The rows of the lower triangle.
type Weights = Vec<Vec<Option<f64>>>;

fn save_weights(weights: &Mat<f64>) -> Weights {
    (0..weights.nrows()).map(|i| (0..=i).map(|j| finite(weights[(i, j)])).collect()).collect()
}

fn load_weights(rows: &Weights) -> Result<Mat<f64>, Error> {
    for (row, length) in rows.iter().zip(1..) {
        same_size("a row of the weights' lower triangle", length, row.len())?;
    }
    Ok(Mat::from_fn(rows.len(), rows.len(), |i, j| rows[i.max(j)][i.min(j)].unwrap_or(f64::INFINITY)))
}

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
            weights: terms.weights.as_deref().map(save_weights),
            penalize_diagonal: terms.penalize_diagonal,
            standardize: terms.standardize,
            spectral_penalty: self.custom.spectral.clone(),
            entrywise_penalty: entrywise.transpose()?,
            options: self.options.clone(),
            min_eigenvalue: self.constraints.min_eigenvalue,
            penalty: self.penalty,
            distance_weights: self.constraints.weights.as_deref().map(save_weights),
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
        model.penalize_diagonal(self.penalize_diagonal).standardize(self.standardize).penalty(self.penalty)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedSelection {
    format_version: Version<1>,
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

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedJointModel {
    format_version: Version<1>,
    l1: Option<f64>,
    share: Option<f64>,
    coupling: Coupling,
    ebic_gamma: f64,
    names: Vec<String>,
    weights: Option<Weights>,
    penalize_diagonal: bool,
    standardize: bool,
    options: Options,
}

impl Serialize for JointModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { l1, share, coupling, ebic_gamma, names, terms, options } = self.clone();
        let (weights, penalize_diagonal, standardize) =
            (terms.weights.as_deref().map(save_weights), terms.penalize_diagonal, terms.standardize);
        SavedJointModel {
            format_version: Version,
            l1,
            share,
            coupling,
            ebic_gamma,
            names,
            weights,
            penalize_diagonal,
            standardize,
            options,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for JointModel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedJointModel::deserialize(deserializer)?.load().map_err(de::Error::custom)
    }
}

impl SavedJointModel {
    fn load(self) -> Result<JointModel, Error> {
        let mut model = JointModel::new()
            .coupling(self.coupling)
            .ebic_gamma(self.ebic_gamma)?
            .names(self.names)
            .options(self.options);
        if let Some(l1) = self.l1 {
            model = model.l1(l1)?;
        }
        if let Some(share) = self.share {
            model = model.share(share)?;
        }
        if let Some(rows) = &self.weights {
            model = model.weights(load_weights(rows)?.as_ref())?;
        }
        Ok(model.penalize_diagonal(self.penalize_diagonal).standardize(self.standardize))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedBootstrap {
    format_version: Version<1>,
    draws: usize,
    seed: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    part: Option<(usize, usize)>,
}

impl Serialize for Bootstrap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        SavedBootstrap { format_version: Version, draws: self.draws, seed: self.seed, part: self.part }
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Bootstrap {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedBootstrap { draws, seed, part, .. } = SavedBootstrap::deserialize(deserializer)?;
        let whole = Self::new(draws).map_err(de::Error::custom)?.seed(seed);
        part.map_or(Ok(whole), |(part, parts)| whole.part(part, parts)).map_err(de::Error::custom)
    }
}
