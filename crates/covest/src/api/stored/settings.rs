//! What is asked for: [`Options`], [`Selection`], [`JointModel`] and [`Bootstrap`].

use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use splitting::Coupling;

use super::version::Version;
use super::weights::{Weights, load_weights, save_weights};
use crate::control::{Error, Options, Solver};
use crate::engine::Criterion;
use crate::models::JointModel;
use crate::selection::{Bootstrap, Selection};

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedOptions {
    solver: Solver,
    tol: f64,
    max_iter: usize,
    time_limit: Option<Duration>,
    memory_limit: u64,
    /// Whether `tol` and `max_iter` were set. Version 1 lacks it: there they were, unless they are
    /// the defaults.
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
        SavedOptions {
            solver,
            tol,
            max_iter,
            time_limit,
            memory_limit,
            are_given,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Options {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedOptions {
            solver,
            tol,
            max_iter,
            time_limit,
            memory_limit,
            are_given,
        } = SavedOptions::deserialize(deserializer)?;
        let (is_tol_given, is_max_iter_given) =
            are_given.unwrap_or((tol != Self::DEFAULT_TOL, max_iter != Self::DEFAULT_MAX_ITER));
        let checked = Self::new()
            .tol(tol)
            .and_then(|options| options.max_iter(max_iter))
            .map_err(de::Error::custom)?;
        Ok(Self {
            solver,
            time_limit,
            memory_limit,
            is_tol_given,
            is_max_iter_given,
            ..checked
        })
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    no_refit: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    auto_min_eigenvalue: bool,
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
            no_refit: !self.refit,
            auto_min_eigenvalue: self.auto_min_eigenvalue,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedSelection::deserialize(deserializer)?
            .load()
            .map_err(de::Error::custom)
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
            .auto_low_rank(self.auto_low_rank)
            .auto_min_eigenvalue(self.auto_min_eigenvalue)
            .refit(!self.no_refit))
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    no_refit: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    forced: Vec<(usize, usize)>,
}

impl Serialize for JointModel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self {
            l1,
            share,
            coupling,
            ebic_gamma,
            names,
            terms,
            options,
            refit,
            forced,
        } = self.clone();
        let weights = terms.weights.as_deref().map(save_weights);
        let penalize_diagonal = terms.penalize_diagonal;
        let standardize = terms.standardize;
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
            no_refit: !refit,
            forced,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for JointModel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        SavedJointModel::deserialize(deserializer)?
            .load()
            .map_err(de::Error::custom)
    }
}

impl SavedJointModel {
    fn load(self) -> Result<JointModel, Error> {
        let mut model = JointModel::new()
            .coupling(self.coupling)
            .ebic_gamma(self.ebic_gamma)?
            .names(self.names)
            .refit(!self.no_refit)
            .force(self.forced)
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
        Ok(model
            .penalize_diagonal(self.penalize_diagonal)
            .standardize(self.standardize))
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
        SavedBootstrap {
            format_version: Version,
            draws: self.draws,
            seed: self.seed,
            part: self.part,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Bootstrap {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedBootstrap {
            draws, seed, part, ..
        } = SavedBootstrap::deserialize(deserializer)?;
        let whole = Self::new(draws).map_err(de::Error::custom)?.seed(seed);
        part.map_or(Ok(whole), |(part, parts)| whole.part(part, parts))
            .map_err(de::Error::custom)
    }
}
