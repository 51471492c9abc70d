//! The parameters of a problem, apart from its data and its model.

use std::sync::Arc;

use faer::{Mat, MatRef};
use splitting::entrywise::WeightedL1;

use crate::control::{Error, nonnegative};
use crate::numeric::gathered;

/// What every penalised model has. [`Model`](crate::Model) describes each.
#[derive(Clone, Debug)]
pub(crate) struct Terms {
    pub(crate) l1: f64,
    pub(crate) low_rank: f64,
    pub(crate) min_eigenvalue: f64,
    pub(crate) noise: Noise,
    pub(crate) weights: Option<Arc<Mat<f64>>>,
    pub(crate) penalize_diagonal: bool,
    pub(crate) standardize: bool,
    /// Whether every penalised entry off the diagonal is held at zero.
    pub(crate) forbids_penalized_edges: bool,
}

/// Standard deviations, in the data's units.
#[derive(Clone, Debug)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
pub(crate) enum Noise {
    Equal(f64),
    Each(Vec<f64>),
}

impl Noise {
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        match self {
            Self::Equal(sd) => Self::Equal(*sd),
            Self::Each(each) => {
                Self::Each(kept.iter().filter_map(|&i| each.get(i).copied()).collect())
            }
        }
    }

    pub(crate) fn each(noise_sd: &[f64]) -> Result<Self, Error> {
        noise_sd
            .iter()
            .map(|&sd| nonnegative("noise_sd", sd))
            .collect::<Result<_, _>>()
            .map(Self::Each)
    }
}

impl Default for Terms {
    fn default() -> Self {
        Self {
            l1: 0.0,
            low_rank: 0.0,
            min_eigenvalue: 0.0,
            noise: Noise::Equal(0.0),
            weights: None,
            penalize_diagonal: false,
            standardize: true,
            forbids_penalized_edges: false,
        }
    }
}

impl Terms {
    /// The terms of the `kept` variables alone, which are in increasing order.
    pub(crate) fn restricted(&self, kept: &[usize]) -> Self {
        let mut terms = Self {
            noise: self.noise.restricted(kept),
            ..self.clone()
        };
        if let Some(weights) = &mut terms.weights
            && weights.nrows() > kept.len()
        {
            *weights = Arc::new(gathered(weights, kept));
        }
        terms
    }
}

/// Checks that the weights are symmetric and at least 0, and makes them exactly symmetric.
pub(crate) fn checked_weights(weights: MatRef<'_, f64>) -> Result<Arc<Mat<f64>>, Error> {
    WeightedL1::new(weights)?;
    let mut weights = weights.to_owned();
    spectral_prox::mirror_lower(weights.as_mut());
    Ok(Arc::new(weights))
}

/// Those of the `pairs` that lie among the `kept` variables, by their positions there.
pub(crate) fn pairs_within(pairs: &[(usize, usize)], kept: &[usize]) -> Vec<(usize, usize)> {
    let position = |variable: &usize| kept.binary_search(variable).ok();
    pairs
        .iter()
        .filter_map(|(i, j)| position(i).zip(position(j)))
        .collect()
}
