//! `latent`: a sparse graph, and a few hidden factors.

use anyhow::Result;
use covest::{Criterion, Error, Model};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use super::data::DataSettings;
use super::idle::Idle;
use super::penalized::check_single;
use super::refit::Refit;
use super::run::RunSettings;
use super::selection::{CriterionSettings, GridSettings, PenaltyChoice};
use super::traits::{Analysis, Profile, Settings};
use crate::choices::Level;
use crate::inputs::Inputs;

/// The settings of `latent`. Only Python offers the grid.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Model")
)]
#[serde(default)]
pub struct LatentSettings {
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    pub(crate) l1: Option<f64>,
    /// The penalty on the factors; a larger one gives fewer
    #[cfg_attr(
        feature = "clap",
        arg(long, value_name = "X|auto", default_value = "auto")
    )]
    pub(crate) low_rank: Level,
    /// Repeat the whole analysis on so many resamples of the rows, to show how sure each edge and
    /// each centrality is
    #[cfg_attr(feature = "clap", arg(long, value_name = "B"))]
    bootstrap: Option<usize>,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    refit: Refit,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    conventions: Conventions,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    criterion: CriterionSettings,
    #[cfg_attr(feature = "clap", arg(skip))]
    #[serde(flatten)]
    pub(crate) grid: GridSettings,
}

impl LatentSettings {
    fn choice(&self) -> PenaltyChoice<'_> {
        PenaltyChoice {
            l1: self.l1,
            criterion: &self.criterion,
            grid: &self.grid,
        }
    }
}

impl Settings for LatentSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "latent",
            title: "graph with hidden factors",
            residual: "largest residual",
            is_inverse: true,
            has_penalty: true,
            has_groups: false,
            has_factors: true,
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
        let mut model = Model::latent(0.0, 0.0)?;
        if let Level::Value(low_rank) = self.low_rank {
            model = model.low_rank(low_rank)?;
        }
        let model = self.conventions.apply(model, inputs)?;
        let selection = self
            .choice()
            .selection(Criterion::Ebic, run.seed())?
            .auto_low_rank(self.low_rank == Level::Auto)
            .refit(self.refit.refit);
        Ok(Analysis::Selection(selection, Box::new(model)))
    }

    fn check(&self, _: &DataSettings, spelling: &Spelling) -> Result<()> {
        check_single("low_rank", self.low_rank, spelling)?;
        self.choice().check(spelling)
    }

    fn idle(&self, _: &RunSettings, used: &[Criterion]) -> Vec<Idle> {
        let mut idle = self.choice().idle(used);
        idle.extend(self.conventions.idle(self.l1));
        idle
    }

    fn conventions(&self) -> Conventions {
        self.conventions
    }

    fn ebic_gamma(&self) -> Option<f64> {
        self.criterion.ebic_gamma
    }

    fn folds(&self) -> Option<usize> {
        self.criterion.folds
    }

    fn bootstrap(&self) -> Option<usize> {
        self.bootstrap
    }
}
