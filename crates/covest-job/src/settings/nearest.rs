//! `nearest`: the nearest valid correlation or covariance matrix.

use covest::{Criterion, Error, Model, Selection};
use serde::{Deserialize, Serialize};

use super::conventions::Conventions;
use super::data::DataSettings;
use super::run::RunSettings;
use super::traits::{Analysis, Profile, Settings};
use crate::inputs::Inputs;

/// The settings of `nearest`.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default)]
pub struct NearestSettings {
    /// Whether the distance is between correlations. The flag says the opposite.
    #[cfg_attr(feature = "clap", arg(long = "no-standardize", action = clap::ArgAction::SetFalse))]
    #[cfg_attr(
        feature = "clap",
        arg(help = "Measure the distance in the matrix's own units, not between correlations")
    )]
    standardize: bool,
    /// Keep every eigenvalue at least this large, on the scale as solved, so that the result can be
    /// factorised
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    #[cfg_attr(feature = "clap", arg(default_value_t = Self::default().min_eigenvalue))]
    pub(crate) min_eigenvalue: f64,
}

impl Default for NearestSettings {
    fn default() -> Self {
        Self {
            standardize: true,
            min_eigenvalue: 0.0,
        }
    }
}

impl Settings for NearestSettings {
    fn profile(&self) -> Profile {
        Profile {
            name: "nearest",
            title: "nearest valid matrix",
            residual: "largest residual",
            is_inverse: false,
            has_penalty: false,
            has_groups: false,
            has_factors: false,
            repairs_matrix: true,
            has_auto_correlation: false,
        }
    }

    fn analysis(
        &self,
        _: &DataSettings,
        _: &RunSettings,
        inputs: &Inputs,
    ) -> Result<Analysis, Error> {
        let mut model = Model::nearest()
            .min_eigenvalue(self.min_eigenvalue)?
            .standardize(self.standardize);
        if let Some(weights) = inputs.weight_matrix() {
            model = model.distance_weights(weights.as_ref())?;
        }
        // With the one penalty 0 there is nothing to choose, and the criterion is never used.
        let selection = Selection::new(Criterion::CrossValidation).grid(&[0.0])?;
        Ok(Analysis::Selection(selection, Box::new(model)))
    }

    fn conventions(&self) -> Conventions {
        Conventions {
            standardize: self.standardize,
            ..Conventions::default()
        }
    }
}
