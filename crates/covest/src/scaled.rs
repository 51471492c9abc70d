//! A model laid over data: its parameters on the scale where every variable has variance 1.

use faer::Mat;

use crate::data::unit;
use crate::error::{require, same_size};
use crate::model::Noise;
use crate::{Data, Error, Model, ModelKind, NoMinimizer, Scalar};

pub(crate) struct Scaled<'a, T: Scalar> {
    pub(crate) model: &'a Model,
    pub(crate) data: &'a Data<T>,
    /// Each variable's standard deviation in the problem as posed: 1 when standardising.
    pub(crate) spread: Vec<f64>,
    inverse_spread: Vec<f64>,
    /// In the data's units.
    pub(crate) noise_sd: Vec<f64>,
    /// The noise's share of each variable's variance.
    pub(crate) noise: Vec<f64>,
}

impl<'a, T: Scalar> Scaled<'a, T> {
    pub(crate) fn new(model: &'a Model, data: &'a Data<T>) -> Result<Self, Error> {
        let n = data.variables();
        let noise_sd = match &model.noise {
            Noise::Equal(sd) => vec![*sd; n],
            Noise::Each(each) => each.clone(),
        };
        same_size("one noise level for each variable", n, noise_sd.len())?;
        same_size(
            "one row of weights for each variable",
            n,
            model.weights.as_ref().map_or(n, |weights| weights.nrows()),
        )?;
        same_size(
            "the entrywise penalty's size",
            n,
            model.custom.entrywise.as_ref().and_then(|penalty| penalty.size()).unwrap_or(n),
        )?;
        let spread: Vec<f64> =
            data.sd.iter().map(|&sd| if model.standardize { 1.0 } else { unit(sd) }).collect();
        let inverse_spread = spread.iter().map(|spread| spread.recip()).collect();
        let noise = noise_sd.iter().zip(&data.sd).map(|(noise, &sd)| (noise / unit(sd)).powi(2)).collect();
        let scaled = Self { model, data, spread, inverse_spread, noise_sd, noise };
        (0..n).try_for_each(|i| scaled.check_variable(i))?;
        Ok(scaled)
    }

    fn check_variable(&self, i: usize) -> Result<(), Error> {
        let is_precision = self.model.kind == ModelKind::Precision;
        let (sd, noise, penalty) = (self.data.sd[i], self.noise[i], self.penalty(i, i));
        if sd == 0.0 && (is_precision || self.model.standardize) {
            return Err(NoMinimizer::Constant(self.data.variable(i)).into());
        }
        require("the penalty on the diagonal", penalty, penalty.is_finite(), "finite")?;
        require(
            "noise_sd",
            self.noise_sd[i],
            noise <= 1e100,
            "at most 1e50 times the variable's standard deviation",
        )?;
        // As a variable's own variance tends to 0, the objective's slope in it tends to (noise − 1)/noise² + μ₀.
        let leaves_variance = noise + self.low_rank(i) * noise * noise < 1.0 - 1e-12;
        if is_precision && penalty == 0.0 && !leaves_variance && !self.model.custom.any() {
            return Err(NoMinimizer::NoVariance {
                variable: self.data.variable(i),
                sd,
                noise_sd: self.noise_sd[i],
            }
            .into());
        }
        Ok(())
    }

    /// `μ₁wᵢⱼ` in the problem as posed.
    #[inline]
    pub(crate) fn posed_penalty(&self, i: usize, j: usize) -> f64 {
        if i == j && !self.model.penalize_diagonal {
            return 0.0;
        }
        match &self.model.weights {
            None => self.model.l1,
            Some(weights) if weights[(i, j)].is_infinite() => f64::INFINITY,
            Some(weights) => self.model.l1 * weights[(i, j)],
        }
    }

    /// The same penalty on the unit scale: the correlation that two variables must exceed to be linked.
    #[inline]
    pub(crate) fn penalty(&self, i: usize, j: usize) -> f64 {
        self.posed_penalty(i, j) * (self.inverse_spread[i] * self.inverse_spread[j])
    }

    pub(crate) fn penalties(&self, variables: &[usize]) -> Mat<f64> {
        Mat::from_fn(variables.len(), variables.len(), |i, j| self.penalty(variables[i], variables[j]))
    }

    /// The weight on variable `i`'s variance in the precision model.
    pub(crate) fn low_rank(&self, i: usize) -> f64 {
        self.model.low_rank * self.spread[i].powi(2)
    }

    pub(crate) fn is_noisy_precision(&self) -> bool {
        self.model.kind == ModelKind::Precision && self.noise.iter().any(|&noise| noise > 0.0)
    }
}
