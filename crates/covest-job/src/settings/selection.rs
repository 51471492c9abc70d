//! How a penalised model chooses the penalties that were not given.

use anyhow::{Result, ensure};
use covest::{Criterion, Error, Selection};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::idle::Idle;
use crate::choices::Select;

/// How a fit is scored.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Choosing the penalty")
)]
#[serde(default)]
pub(crate) struct CriterionSettings {
    /// How to choose it [default: ebic; but cv for `covariance`, and for `precision` where another
    /// option is `auto`]
    #[cfg_attr(feature = "clap", arg(long))]
    select: Option<Select>,
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", help = ebic_gamma_help()))]
    pub(super) ebic_gamma: Option<f64>,
    #[cfg_attr(feature = "clap", arg(long, value_name = "K", help = folds_help()))]
    pub(super) folds: Option<usize>,
}

/// Which sparsity penalties are tried.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Choosing the penalty")
)]
#[serde(default)]
pub(crate) struct GridSettings {
    /// The penalties to try [default: log-spaced, down from where the graph is empty]
    #[cfg_attr(
        feature = "clap",
        arg(long, value_name = "X,X,…", value_delimiter = ',')
    )]
    #[cfg_attr(feature = "clap", arg(conflicts_with_all = ["grid_size", "grid_ratio"]))]
    pub(crate) grid: Vec<f64>,
    /// The number of penalties [default: 100; but 25 for cv and stars on over 50 variables]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    grid_size: Option<usize>,
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", help = grid_ratio_help()))]
    grid_ratio: Option<f64>,
    /// Go on after the score has clearly passed its minimum
    #[cfg_attr(feature = "clap", arg(long))]
    whole_grid: bool,
}

/// All the settings that decide the sparsity penalty.
#[derive(Clone, Copy)]
pub(super) struct PenaltyChoice<'a> {
    pub(super) l1: Option<f64>,
    pub(super) criterion: &'a CriterionSettings,
    pub(super) grid: &'a GridSettings,
}

impl PenaltyChoice<'_> {
    pub(super) fn check(self, spelling: &Spelling) -> Result<()> {
        let l1 = spelling.name("l1", "");
        let grid = spelling.name("grid", "");
        ensure!(
            self.l1.is_none() || self.grid.grid.is_empty(),
            "give {l1} or {grid}, not both"
        );
        Ok(())
    }

    /// The penalties that the user gave. A given `l1` is a grid of one.
    fn given(&self) -> &[f64] {
        if self.l1.is_some() {
            self.l1.as_slice()
        } else {
            &self.grid.grid
        }
    }

    /// The library's selection, by the model's `default` criterion unless another was asked for.
    pub(super) fn selection(self, default: Criterion, seed: u64) -> Result<Selection, Error> {
        let criterion = match self.criterion.select {
            Some(Select::Ebic) => Criterion::Ebic,
            Some(Select::Cv) => Criterion::CrossValidation,
            Some(Select::Stars) => Criterion::Stars,
            None => default,
        };
        let mut selection = Selection::new(criterion)
            .whole_grid(self.grid.whole_grid)
            .seed(seed);
        if !self.given().is_empty() {
            selection = selection.grid(self.given())?;
        }
        if let Some(size) = self.grid.grid_size {
            selection = selection.grid_size(size)?;
        }
        if let Some(ratio) = self.grid.grid_ratio {
            selection = selection.grid_ratio(ratio)?;
        }
        if let Some(gamma) = self.criterion.ebic_gamma {
            selection = selection.ebic_gamma(gamma)?;
        }
        if let Some(folds) = self.criterion.folds {
            selection = selection.folds(folds)?;
        }
        Ok(selection)
    }

    /// The settings that had no effect. `used` are the criteria that scored some fit.
    pub(super) fn idle(self, used: &[Criterion]) -> Vec<Idle> {
        let Self {
            criterion, grid, ..
        } = self;
        let given = self.given().len();
        let mut idle = Vec::new();
        if criterion.folds.is_some() && !used.contains(&Criterion::CrossValidation) {
            idle.push(Idle {
                setting: "folds",
                reason: "nothing was cross-validated",
            });
        }
        if criterion.ebic_gamma.is_some() && !used.contains(&Criterion::Ebic) {
            idle.push(IDLE_EBIC_GAMMA);
        }
        if criterion.select.is_some() && given == 1 && used.is_empty() {
            idle.push(Idle {
                setting: "select",
                reason: "there is only one penalty to try",
            });
        }
        if grid.grid_size.is_some() && given > 0 {
            idle.push(Idle {
                setting: "grid_size",
                reason: "the penalties were given",
            });
        }
        if grid.grid_ratio.is_some() && given > 0 {
            idle.push(Idle {
                setting: "grid_ratio",
                reason: "the penalties were given",
            });
        }
        idle
    }
}

pub(super) const IDLE_EBIC_GAMMA: Idle = Idle {
    setting: "ebic_gamma",
    reason: "EBIC chose nothing",
};

#[cfg(feature = "clap")]
pub(super) fn ebic_gamma_help() -> String {
    let default = Selection::DEFAULT_EBIC_GAMMA;
    format!("EBIC's γ; a larger one gives fewer edges [default: {default}]")
}

#[cfg(feature = "clap")]
fn folds_help() -> String {
    format!(
        "The folds of cross-validation [default: {}]",
        Selection::DEFAULT_FOLDS
    )
}

#[cfg(feature = "clap")]
fn grid_ratio_help() -> String {
    let default = Selection::DEFAULT_GRID_RATIO;
    format!("The smallest penalty as a share of the largest [default: {default}]")
}
