//! `precision` and `covariance`: the paper's two models, which take the same settings.

use anyhow::{Result, ensure};
use covest::{Criterion, Error, Model};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use super::data::DataSettings;
use super::idle::Idle;
use super::run::RunSettings;
use super::selection::{CriterionSettings, GridSettings, PenaltyChoice};
use super::traits::{Analysis, Profile, Settings};
use crate::choices::{Level, Penalty};
use crate::inputs::Inputs;

/// The settings of `precision`.
#[derive(Clone, Serialize, Deserialize)]
pub struct PrecisionSettings(pub PenalizedSettings);

/// The settings of `covariance`.
#[derive(Clone, Serialize, Deserialize)]
pub struct CovarianceSettings(pub PenalizedSettings);

/// The terms of a penalised model, and how those that are not given are chosen.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Model")
)]
#[serde(default)]
pub struct PenalizedSettings {
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    #[cfg_attr(feature = "clap", arg(conflicts_with_all = ["select", "ebic_gamma", "whole_grid"]))]
    #[cfg_attr(feature = "clap", arg(conflicts_with_all = ["grid", "grid_size", "grid_ratio"]))]
    pub(crate) l1: Option<f64>,
    /// The penalty on the covariance's trace, which lowers its rank [default: 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X|auto"))]
    pub(crate) low_rank: Option<Level>,
    /// For `covariance`, keep every eigenvalue at least this large, on the scale as solved, so that
    /// the result can be inverted [default: 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X|auto"))]
    pub(crate) min_eigenvalue: Option<Level>,
    /// The measurement noise. The command has a flag of its own for it, which also takes a file.
    #[cfg_attr(feature = "clap", arg(skip))]
    pub noise_sd: Option<Level>,
    /// For `precision`, the shape of the sparsity penalty. The concave ones shrink strong edges
    /// less [default: l1]
    #[cfg_attr(feature = "clap", arg(long))]
    penalty: Option<Penalty>,
    /// Repeat the whole analysis on so many resamples, to show how sure each edge and each
    /// centrality is
    #[cfg_attr(feature = "clap", arg(long, value_name = "B"))]
    bootstrap: Option<usize>,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    conventions: Conventions,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    criterion: CriterionSettings,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    pub(crate) grid: GridSettings,
}

impl PenalizedSettings {
    fn choice(&self) -> PenaltyChoice<'_> {
        PenaltyChoice {
            l1: self.l1,
            criterion: &self.criterion,
            grid: &self.grid,
        }
    }

    fn chooses_noise(&self) -> bool {
        self.noise_sd == Some(Level::Auto)
    }

    fn chooses_low_rank(&self) -> bool {
        self.low_rank == Some(Level::Auto)
    }

    /// Gives `model` the terms that were given.
    fn with_terms(&self, model: Model, inputs: &Inputs) -> Result<Model, Error> {
        let mut model = model.penalty(match self.penalty {
            None | Some(Penalty::L1) => covest::Penalty::L1,
            Some(Penalty::Adaptive) => covest::Penalty::Adaptive,
            Some(Penalty::Scad) => covest::Penalty::Scad,
            Some(Penalty::Mcp) => covest::Penalty::Mcp,
        })?;
        if let Some(Level::Value(low_rank)) = self.low_rank {
            model = model.low_rank(low_rank)?;
        }
        if let Some(Level::Value(floor)) = self.min_eigenvalue {
            model = model.min_eigenvalue(floor)?;
        }
        model = match self.noise_sd {
            Some(Level::Value(sd)) => model.noise_sd(sd)?,
            Some(Level::Each) => model.noise_sd_each(&inputs.noise)?,
            Some(Level::Auto) | None => model,
        };
        self.conventions.apply(model, inputs)
    }
}

/// Only the noise can have one level for each variable.
pub(super) fn check_single(setting: &str, level: Level, spelling: &Spelling) -> Result<()> {
    let name = spelling.name(setting, "");
    ensure!(level != Level::Each, "{name} must be a number, or \"auto\"");
    Ok(())
}

/// All that `precision` and `covariance` differ in.
pub(crate) trait PenalizedModel {
    const PROFILE: Profile;

    fn settings(&self) -> &PenalizedSettings;

    /// The library's model, with no penalty yet.
    fn model() -> Result<Model, Error>;

    /// The criterion that is used unless another is asked for.
    fn default_criterion(&self) -> Criterion;
}

impl PenalizedModel for PrecisionSettings {
    const PROFILE: Profile = Profile {
        name: "precision",
        title: "graphical lasso",
        residual: "KKT residual",
        is_inverse: true,
        has_penalty: true,
        has_groups: false,
        has_factors: false,
        repairs_matrix: false,
        has_auto_correlation: false,
    };

    fn settings(&self) -> &PenalizedSettings {
        &self.0
    }

    fn model() -> Result<Model, Error> {
        Model::precision(0.0)
    }

    /// EBIC counts edges, and so cannot judge the noise or the rank.
    fn default_criterion(&self) -> Criterion {
        if self.0.chooses_noise() || self.0.chooses_low_rank() {
            Criterion::CrossValidation
        } else {
            Criterion::Ebic
        }
    }
}

impl PenalizedModel for CovarianceSettings {
    const PROFILE: Profile = Profile {
        name: "covariance",
        title: "sparse covariance",
        residual: "largest residual",
        is_inverse: false,
        has_penalty: true,
        has_groups: false,
        has_factors: false,
        repairs_matrix: false,
        has_auto_correlation: false,
    };

    fn settings(&self) -> &PenalizedSettings {
        &self.0
    }

    fn model() -> Result<Model, Error> {
        Model::covariance(0.0)
    }

    fn default_criterion(&self) -> Criterion {
        Criterion::CrossValidation
    }
}

impl<M: PenalizedModel> Settings for M {
    fn profile(&self) -> Profile {
        M::PROFILE
    }

    fn analysis(
        &self,
        _: &DataSettings,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        let settings = self.settings();
        let model = settings.with_terms(M::model()?, inputs)?;
        let selection = settings
            .choice()
            .selection(self.default_criterion(), run.seed())?
            .auto_noise(settings.chooses_noise())
            .auto_low_rank(settings.chooses_low_rank())
            .auto_min_eigenvalue(settings.min_eigenvalue == Some(Level::Auto));
        Ok(Analysis::Selection(selection, Box::new(model)))
    }

    fn check(&self, _: &DataSettings, spelling: &Spelling) -> Result<()> {
        let settings = self.settings();
        if let Some(low_rank) = settings.low_rank {
            check_single("low_rank", low_rank, spelling)?;
        }
        if let Some(floor) = settings.min_eigenvalue {
            check_single("min_eigenvalue", floor, spelling)?;
        }
        settings.choice().check(spelling)
    }

    fn idle(&self, _: &RunSettings, used: &[Criterion]) -> Vec<Idle> {
        let settings = self.settings();
        let mut idle = settings.choice().idle(used);
        idle.extend(settings.conventions.idle(settings.l1));
        idle
    }

    fn conventions(&self) -> Conventions {
        self.settings().conventions
    }

    fn penalty(&self) -> Option<Penalty> {
        self.settings().penalty
    }

    fn ebic_gamma(&self) -> Option<f64> {
        self.settings().criterion.ebic_gamma
    }

    fn folds(&self) -> Option<usize> {
        self.settings().criterion.folds
    }

    fn bootstrap(&self) -> Option<usize> {
        self.settings().bootstrap
    }
}
