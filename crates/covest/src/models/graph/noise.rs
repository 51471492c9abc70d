//! The noise of a search, between the data's units and the correlation scale.

use super::constants::DROWNED;
use super::fit::NoiseModel;
use super::order::Order;
use super::prepare::Sample;
use super::search::{Search, Start};
use super::select::{self, Chosen, UnderNoise};
use super::settings::GraphSearch;
use crate::control::Error;

pub(super) struct SearchNoise<'a> {
    pub(super) settings: &'a GraphSearch,
    /// The standard deviations of the known noise and of the variables, in the data's order.
    pub(super) known: Vec<f64>,
    pub(super) sd: &'a [f64],
    pub(super) order: &'a Order,
}

impl SearchNoise<'_> {
    /// Lowers the known noise wherever it would leave a variable almost no signal. Noise that was
    /// possible in the samples can, by chance, exceed what the covariates, the past and the factors
    /// leave of them.
    pub(super) fn limit(&mut self) {
        let most = (DROWNED / (1.0 + DROWNED)).sqrt();
        for (noise_sd, sd) in self.known.iter_mut().zip(self.sd) {
            *noise_sd = noise_sd.min(most * sd);
        }
    }

    /// The graph under the noise. There is none if no noise is known, and none is detected.
    pub(super) fn select(
        &self,
        search: Search<'_>,
        sample: &Sample,
        start: &Start,
    ) -> Result<UnderNoise, Error> {
        let under = |noise: NoiseModel| {
            select::with_noise(search, sample, start, self.settings.fdr, &noise)
        };
        let fixed = self.shares(&|column| self.known[column]);
        let mut found = UnderNoise {
            chosen: None,
            learnt: None,
        };
        if self.settings.auto_noise {
            found = under(NoiseModel {
                fixed: fixed.clone(),
                shape: Some(self.shape()),
            })?;
        }
        if found.chosen.is_none() && self.known.iter().any(|&sd| sd > 0.0) {
            found.chosen = under(NoiseModel::fixed(fixed))?.chosen;
        }
        Ok(found)
    }

    /// The standard deviation of each variable's noise, in the fit that was `chosen`.
    pub(super) fn into_fitted(self, chosen: &Chosen) -> Vec<f64> {
        match &chosen.noise {
            Some(shares) if self.settings.auto_noise => (self.order.places.iter().zip(self.sd))
                .map(|(&place, sd)| shares[place].sqrt() * sd)
                .collect(),
            _ => self.known,
        }
    }

    /// What a learnt share of noise multiplies.
    fn shape(&self) -> Vec<f64> {
        let smallest = self.sd.iter().copied().fold(f64::INFINITY, f64::min);
        match self.settings.equal_noise {
            true => self.shares(&|_| smallest),
            false => vec![1.0; self.sd.len()],
        }
    }

    /// The share of each variance that this `noise_sd` is, in the order of the search.
    fn shares(&self, noise_sd: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let share = |&column: &usize| (noise_sd(column) / self.sd[column]).powi(2);
        self.order.columns.iter().map(share).collect()
    }
}
