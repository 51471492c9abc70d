//! `joint`: one graph for each group or period.

use anyhow::Result;
use covest::{Criterion, Error, JointModel, splitting};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use super::data::DataSettings;
use super::idle::Idle;
use super::refit::Refit;
use super::run::RunSettings;
use super::selection::IDLE_EBIC_GAMMA;
use super::traits::{Analysis, GroupOrder, Profile, Settings};
use crate::choices::Coupling;
use crate::inputs::Inputs;

/// The settings of `joint`.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Groups")
)]
#[serde(default)]
pub struct JointSettings {
    /// In place of --by, cut consecutive rows into periods of so many
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", conflicts_with = "by"))]
    #[cfg_attr(feature = "clap", arg(value_parser = window_parser()))]
    pub(crate) window: Option<usize>,
    /// The penalty that draws the groups together [default: chosen from the data]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    pub(crate) share: Option<f64>,
    /// How they are drawn together
    #[cfg_attr(feature = "clap", arg(long, default_value = "group"))]
    pub(crate) coupling: Coupling,
    /// Put the groups in order of the numbers that name them, such as doses, and not of their first
    /// appearance
    #[cfg_attr(feature = "clap", arg(long))]
    sort_groups: bool,
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", help_heading = "Model"))]
    pub(crate) l1: Option<f64>,
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", help_heading = "Model"))]
    #[cfg_attr(feature = "clap", arg(help = super::selection::ebic_gamma_help()))]
    ebic_gamma: Option<f64>,
    /// Repeat the whole analysis on so many resamples of each group, to show how sure each edge and
    /// each centrality is
    #[cfg_attr(feature = "clap", arg(long, value_name = "B", help_heading = "Model"))]
    bootstrap: Option<usize>,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    refit: Refit,
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    conventions: Conventions,
}

/// A period needs two rows.
#[cfg(feature = "clap")]
fn window_parser() -> clap::builder::RangedI64ValueParser<usize> {
    clap::builder::RangedI64ValueParser::new().range(2..=i64::from(u32::MAX))
}

impl Settings for JointSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "joint",
            title: "joint graphical lasso",
            residual: "KKT residual",
            is_inverse: true,
            has_penalty: true,
            has_groups: true,
            has_factors: false,
            repairs_matrix: false,
            has_auto_correlation: false,
        }
    }

    fn analysis(
        &self,
        _: &DataSettings,
        _: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        let coupling = match self.coupling {
            Coupling::Group => splitting::Coupling::Group,
            Coupling::Fused => splitting::Coupling::Fused,
            Coupling::Sequence => splitting::Coupling::Sequence,
        };
        let mut model = JointModel::new()
            .names(inputs.table.group_names.clone())
            .coupling(coupling)
            .refit(self.refit.refit)
            .force(inputs.known.present())
            .standardize(self.conventions.standardize)
            .penalize_diagonal(self.conventions.penalize_diagonal);
        if let Some(l1) = self.l1 {
            model = model.l1(l1)?;
        }
        if let Some(share) = self.share {
            model = model.share(share)?;
        }
        if let Some(gamma) = self.ebic_gamma {
            model = model.ebic_gamma(gamma)?;
        }
        if let Some(weights) = inputs.weight_matrix() {
            model = model.weights(weights.as_ref())?;
        }
        Ok(Analysis::Joint(model))
    }

    fn check(&self, data: &DataSettings, spelling: &Spelling) -> Result<()> {
        data.require_samples("joint", spelling)
    }

    fn idle(&self, _: &RunSettings, used: &[Criterion]) -> Vec<Idle> {
        let mut idle = Vec::new();
        if self.ebic_gamma.is_some() && !used.contains(&Criterion::Ebic) {
            idle.push(IDLE_EBIC_GAMMA);
        }
        if self.sort_groups && self.window.is_some() {
            idle.push(Idle {
                setting: "sort_groups",
                reason: "periods are in order already",
            });
        }
        idle.extend(self.conventions.idle(self.l1));
        idle
    }

    fn conventions(&self) -> Conventions {
        self.conventions
    }

    fn ebic_gamma(&self) -> Option<f64> {
        self.ebic_gamma
    }

    fn bootstrap(&self) -> Option<usize> {
        self.bootstrap
    }

    fn group_order(&self) -> GroupOrder {
        if self.window.is_some() {
            GroupOrder::Any
        } else if self.sort_groups {
            GroupOrder::ByValue
        } else if self.coupling == Coupling::Sequence {
            GroupOrder::AsGiven
        } else {
            GroupOrder::Any
        }
    }

    fn window(&self) -> Option<usize> {
        self.window
    }
}
