//! The scale and the extent of a sparsity penalty.

use covest::{Error, Model};
use serde::{Deserialize, Serialize};

use super::idle::Idle;
use crate::inputs::Inputs;

/// The conventions that every penalised model has.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Model")
)]
#[serde(default)]
pub struct Conventions {
    /// Whether to solve on the correlations. The flag says the opposite.
    #[cfg_attr(feature = "clap", arg(long = "no-standardize", action = clap::ArgAction::SetFalse))]
    #[cfg_attr(
        feature = "clap",
        arg(help = "Solve in the data's own units, so that they affect the graph")
    )]
    pub(crate) standardize: bool,
    /// Apply the sparsity penalty to the diagonal too
    #[cfg_attr(feature = "clap", arg(long))]
    pub(crate) penalize_diagonal: bool,
}

impl Default for Conventions {
    fn default() -> Self {
        Self {
            standardize: true,
            penalize_diagonal: false,
        }
    }
}

impl Conventions {
    /// Gives `model` these conventions, and the weights of its penalty.
    pub(super) fn apply(self, model: Model, inputs: &Inputs) -> Result<Model, Error> {
        let model = model
            .standardize(self.standardize)
            .penalize_diagonal(self.penalize_diagonal);
        match inputs.weight_matrix() {
            Some(weights) => model.weights(weights.as_ref()),
            None => Ok(model),
        }
    }

    /// `penalize_diagonal`, if it was asked for although the given `l1` is zero.
    pub(super) fn idle(self, l1: Option<f64>) -> Option<Idle> {
        let is_idle = self.penalize_diagonal && l1 == Some(0.0);
        is_idle.then_some(Idle {
            setting: "penalize_diagonal",
            reason: "the penalty is 0",
        })
    }
}
