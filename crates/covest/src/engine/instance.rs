//! A problem's terms together with its data, with the penalties and the noise brought to the unit
//! scale.

use std::any::Any;
use std::sync::Arc;

use faer::Mat;

use super::terms::{Noise, Terms};
use crate::control::{Error, NoMinimizer, Run, require, same_size};
use crate::data::{Data, PairQuota, Spread, StrongPairs, unit};
use crate::numeric::Scalar;

/// From this many variables on, a graph may be handled through its strong pairs, with no dense
/// matrix.
pub(crate) const LARGE: usize = 1_000;

/// One problem to be solved.
pub(crate) struct Instance<'a, T: Scalar> {
    pub(crate) terms: &'a Terms,
    pub(crate) data: &'a Data<T>,
    /// Each variable's standard deviation in the problem as posed: 1 when standardising.
    pub(crate) spread: Vec<f64>,
    inverse_spread: Vec<f64>,
    /// In the data's units.
    pub(crate) noise_sd: Vec<f64>,
    /// The noise's share of each variable's variance.
    pub(crate) noise: Vec<f64>,
    is_noisy: bool,
}

impl<'a, T: Scalar> Instance<'a, T> {
    pub(crate) fn new(terms: &'a Terms, data: &'a Data<T>) -> Result<Self, Error> {
        let n = data.variables();
        let noise_sd = match &terms.noise {
            Noise::Equal(sd) => vec![*sd; n],
            Noise::Each(each) => each.clone(),
        };
        same_size("one noise level for each variable", n, noise_sd.len())?;
        same_size(
            "one row of weights for each variable",
            n,
            terms.weights.as_ref().map_or(n, |weights| weights.nrows()),
        )?;

        let spread: Vec<f64> = data
            .sd
            .iter()
            .map(|&sd| if terms.standardize { 1.0 } else { unit(sd) })
            .collect();
        let inverse_spread = spread.iter().map(|spread| spread.recip()).collect();
        let noise: Vec<f64> = noise_sd
            .iter()
            .zip(&data.sd)
            .map(|(noise, &sd)| (noise / unit(sd)).powi(2))
            .collect();
        let is_noisy = noise.iter().any(|&noise| noise > 0.0);
        let instance = Self {
            terms,
            data,
            spread,
            inverse_spread,
            noise_sd,
            noise,
            is_noisy,
        };
        for i in 0..n {
            let penalty = instance.penalty(i, i);
            let is_moderate = instance.noise[i] <= 1e100;
            require(
                "the penalty on the diagonal",
                penalty,
                penalty.is_finite(),
                "finite",
            )?;
            require(
                "noise_sd",
                instance.noise_sd[i],
                is_moderate,
                "at most 1e50 times the variable's standard deviation",
            )?;
        }
        Ok(instance)
    }

    pub(crate) fn refuse_constants(&self) -> Result<(), Error> {
        match self.data.sd.iter().position(|&sd| sd == 0.0) {
            Some(constant) => Err(NoMinimizer::Constant(self.data.variable(constant)).into()),
            None => Ok(()),
        }
    }

    pub(crate) fn spread_of(&self, variables: &[usize]) -> Spread {
        Spread(variables.iter().map(|&i| self.spread[i]).collect())
    }

    /// `μ₁wᵢⱼ` in the problem as posed.
    #[inline]
    pub(crate) fn posed_penalty(&self, i: usize, j: usize) -> f64 {
        if i == j && !self.terms.penalize_diagonal {
            return 0.0;
        }
        // A weight of 0 or ∞ holds whatever the penalty, and their product could be NaN.
        let l1 = if self.terms.forbids_penalized_edges && i != j {
            f64::INFINITY
        } else {
            self.terms.l1
        };
        match self.terms.weights.as_ref().map(|weights| weights[(i, j)]) {
            None => l1,
            Some(weight @ (0.0 | f64::INFINITY)) => weight,
            Some(weight) => l1 * weight,
        }
    }

    /// The same penalty on the unit scale: the correlation that two variables must exceed to be
    /// linked.
    #[inline]
    pub(crate) fn penalty(&self, i: usize, j: usize) -> f64 {
        self.posed_penalty(i, j) * (self.inverse_spread[i] * self.inverse_spread[j])
    }

    pub(crate) fn penalties(&self, variables: &[usize]) -> Mat<f64> {
        Mat::from_fn(variables.len(), variables.len(), |i, j| {
            self.penalty(variables[i], variables[j])
        })
    }

    /// The data, if they are real.
    pub(crate) fn real_data(&self) -> Option<&'a Data> {
        (self.data as &dyn Any).downcast_ref()
    }

    /// Every pair whose covariance as posed exceeds `floor`, and the next strongest until there are
    /// `min_pairs`.
    ///
    /// Gives `None` unless the data are real and [`LARGE`], all pairs have the same penalty, and
    /// most are below the floor.
    pub(crate) fn strong_pairs(
        &self,
        floor: f64,
        min_pairs: usize,
        run: &Run<'_>,
    ) -> Option<Arc<StrongPairs>> {
        let n = self.spread.len();
        let has_equal_penalties =
            self.terms.weights.is_none() && !self.terms.forbids_penalized_edges;
        if n < LARGE || !has_equal_penalties {
            return None;
        }
        let data = self.real_data()?;
        let max_pairs = PairQuota::room(run).min(n.saturating_mul(n) / 5);
        data.strong.get(
            &data.correlation,
            &self.spread,
            PairQuota {
                floor,
                min_pairs,
                max_pairs,
            },
            run,
        )
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.is_noisy
    }
}
