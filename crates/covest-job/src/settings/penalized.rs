//! `precision` and `covariance`: the paper's two models, which take the same settings.

use anyhow::{Result, ensure};
use covest::{Criterion, Error, Model};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use super::data::DataSettings;
use super::run::RunSettings;
use super::selection::{CriterionSettings, GridSettings, IDLE_DIAGONAL, PenaltyChoice};
use super::traits::{Analysis, Idle, Profile, Settings};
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

    /// Gives `model` these terms. What is left open is chosen by the `default` criterion, unless
    /// another was asked for.
    fn analysis(
        &self,
        model: Model,
        default: Criterion,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        let mut model = model.penalty(match self.penalty {
            None | Some(Penalty::L1) => covest::Penalty::L1,
            Some(Penalty::Adaptive) => covest::Penalty::Adaptive,
            Some(Penalty::Scad) => covest::Penalty::Scad,
            Some(Penalty::Mcp) => covest::Penalty::Mcp,
        })?;
        if let Some(Level::Value(low_rank)) = self.low_rank {
            model = model.low_rank(low_rank)?;
        }
        model = match self.noise_sd {
            Some(Level::Value(sd)) => model.noise_sd(sd)?,
            Some(Level::Each) => model.noise_sd_each(&inputs.noise)?,
            Some(Level::Auto) | None => model,
        };
        let model = self.conventions.apply(model, inputs)?;
        let selection = self
            .choice()
            .selection(default, run.seed())?
            .auto_noise(self.chooses_noise())
            .auto_low_rank(self.chooses_low_rank());
        Ok(Analysis::Selection(selection, Box::new(model)))
    }

    fn check(&self, spelling: &Spelling) -> Result<()> {
        if let Some(low_rank) = self.low_rank {
            check_low_rank(low_rank, spelling)?;
        }
        self.choice().check(spelling)
    }

    fn idle(&self, used: &[Criterion]) -> Vec<Idle> {
        let mut idle = self.choice().idle(used);
        if self.conventions.is_diagonal_idle(self.l1) {
            idle.push(IDLE_DIAGONAL);
        }
        idle
    }
}

/// Only the noise can have one level for each variable.
pub(super) fn check_low_rank(low_rank: Level, spelling: &Spelling) -> Result<()> {
    let name = spelling.name("low_rank", "");
    ensure!(
        low_rank != Level::Each,
        "{name} must be a number, or \"auto\""
    );
    Ok(())
}

impl Settings for PrecisionSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "precision",
            title: "graphical lasso",
            residual: "KKT residual",
            is_inverse: true,
            has_penalty: true,
            has_groups: false,
            has_factors: false,
            repairs_matrix: false,
            has_auto_correlation: false,
        }
    }

    fn analysis(
        &self,
        _: &DataSettings,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        // EBIC counts edges, and so cannot judge the noise or the rank.
        let default = if self.0.chooses_noise() || self.0.chooses_low_rank() {
            Criterion::CrossValidation
        } else {
            Criterion::Ebic
        };
        self.0
            .analysis(Model::precision(0.0)?, default, run, inputs)
    }

    fn check(&self, _: &DataSettings, spelling: &Spelling) -> Result<()> {
        self.0.check(spelling)
    }

    fn idle(&self, _: &RunSettings, used: &[Criterion]) -> Vec<Idle> {
        self.0.idle(used)
    }

    fn conventions(&self) -> Conventions {
        self.0.conventions
    }

    fn penalty(&self) -> Option<Penalty> {
        self.0.penalty
    }

    fn bootstrap(&self) -> Option<usize> {
        self.0.bootstrap
    }
}

impl Settings for CovarianceSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "covariance",
            title: "sparse covariance",
            residual: "largest residual",
            is_inverse: false,
            has_penalty: true,
            has_groups: false,
            has_factors: false,
            repairs_matrix: false,
            has_auto_correlation: false,
        }
    }

    fn analysis(
        &self,
        _: &DataSettings,
        run: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        self.0.analysis(
            Model::covariance(0.0)?,
            Criterion::CrossValidation,
            run,
            inputs,
        )
    }

    fn check(&self, _: &DataSettings, spelling: &Spelling) -> Result<()> {
        self.0.check(spelling)
    }

    fn idle(&self, _: &RunSettings, used: &[Criterion]) -> Vec<Idle> {
        self.0.idle(used)
    }

    fn conventions(&self) -> Conventions {
        self.0.conventions
    }

    fn penalty(&self) -> Option<Penalty> {
        self.0.penalty
    }

    fn bootstrap(&self) -> Option<usize> {
        self.0.bootstrap
    }
}
