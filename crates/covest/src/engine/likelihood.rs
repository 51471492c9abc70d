//! The Gaussian log-likelihood of an estimate.
//!
//! With `Σ` for the estimated covariance plus the noise, and `S` for the samples' mean square about
//! the estimate's mean, the *deviance* of one sample is `logdet Σ + tr(Σ⁻¹S)`. Its log-density is
//! `−(deviance + n·ln 2π)/2`, or `−(deviance + n·ln π)` if it is complex.

use std::f64::consts::PI;

use faer::{Mat, MatRef};
use splitting::Vector;

use super::blocks::Block;
use super::estimate::Estimate;
use super::posterior::Posterior;
use super::solution::Solution;
use crate::control::{Error, same_size};
use crate::data::{Data, Gram, Unit, check_entries};
use crate::numeric::{
    Scalar, cast, current_threads, gathered, hermitian_product, plus_diagonal, rescaled,
};

/// The mean square `S` of some samples, on an estimate's unit scale.
pub(crate) enum Scatter<T> {
    Whole(Unit<T>),
    /// A `Z` with `S = ZᴴZ`.
    Root(Mat<T>),
}

impl<T: Scalar> Scatter<T> {
    /// The covariance of some `variables` of `data`, which are divided by these `units`.
    pub(crate) fn of(data: &Data<T>, variables: &[usize], units: &[f64]) -> Self {
        let scales: Vec<f64> = variables.iter().map(|&i| data.sd[i] / units[i]).collect();
        match &data.correlation {
            Gram::Stored(matrix) => {
                Self::Whole(Unit(rescaled(&gathered(matrix, variables), |i| scales[i])))
            }
            Gram::Factored(root) => {
                Self::Root(Mat::from_fn(root.nrows(), variables.len(), |row, j| {
                    root[(row, variables[j])] * scales[j]
                }))
            }
        }
    }

    /// Adds `zᴴz`, for the `row` `z`.
    fn with_row(self, row: &[T]) -> Self {
        match self {
            Self::Whole(matrix) => Self::Whole(Unit(Mat::from_fn(row.len(), row.len(), |i, j| {
                matrix[(i, j)] + row[i].conjugate() * row[j]
            }))),
            Self::Root(mut root) => {
                root.resize_with(root.nrows() + 1, row.len(), |_, j| row[j]);
                Self::Root(root)
            }
        }
    }

    pub(crate) fn into_whole(self) -> Unit<T> {
        match self {
            Self::Whole(matrix) => matrix,
            Self::Root(root) => Unit(hermitian_product(
                root.adjoint(),
                root.as_ref(),
                current_threads(),
            )),
        }
    }
}

impl<T: Scalar> Estimate<T> {
    pub(crate) fn mean_log_density(&self, samples: MatRef<'_, T>) -> Result<f64, Error> {
        check_entries(samples)?;
        same_size(
            "one column for each variable",
            self.units.len(),
            samples.ncols(),
        )?;
        let root_count = (samples.nrows() as f64).sqrt();
        let deviance = self.deviance(|variables| {
            Scatter::Root(Mat::from_fn(samples.nrows(), variables.len(), |row, j| {
                (samples[(row, variables[j])] - self.mean[variables[j]]).conjugate()
                    / (self.units[variables[j]] * root_count)
            }))
        })?;
        Ok(self.log_density(deviance))
    }

    pub(crate) fn log_density_of(&self, data: &Data<T>) -> Result<f64, Error> {
        same_size(
            "one column for each variable",
            self.units.len(),
            data.variables(),
        )?;
        let deviance = self.deviance(|variables| {
            let shift = |&i: &usize| (data.mean[i] - self.mean[i]).conjugate() / self.units[i];
            Scatter::of(data, variables, &self.units)
                .with_row(&variables.iter().map(shift).collect::<Vec<_>>())
        })?;
        Ok(self.log_density(deviance))
    }

    /// `scatter` gives `S` on a set of variables.
    pub(crate) fn deviance(&self, scatter: impl Fn(&[usize]) -> Scatter<T>) -> Result<f64, Error> {
        let mut deviance = 2.0 * self.units.iter().map(|unit| unit.ln()).sum::<f64>();
        for block in &self.blocks {
            let noise = self.noise_of(block);
            deviance += match (&block.solution, scatter(&block.variables)) {
                (Solution::Factored { precision, factor }, Scatter::Root(root)) => Posterior::new(
                    precision,
                    &factor.elimination,
                    &noise,
                    &cast(root),
                    &current_threads(),
                )
                .ok_or(Error::SingularEstimate)?
                .deviance(factor),
                (Solution::Factored { precision, factor }, Scatter::Whole(scatter))
                    if noise.iter().all(|&noise| noise == 0.0) =>
                {
                    let entries = precision.pattern.places().zip(&precision.values);
                    let trace: f64 = entries.map(|(at, value)| value * scatter[at].re()).sum();
                    trace - factor.log_det()
                }
                (solution, scatter) => {
                    let cholesky = solution.factor(self.observed_covariance(block))?;
                    cholesky.log_det() + cholesky.into_inverse().dot(&scatter.into_whole())
                }
            };
        }
        Ok(deviance)
    }

    pub(crate) fn log_density(&self, deviance: f64) -> f64 {
        let n = self.units.len() as f64;
        if T::IS_REAL {
            -0.5 * (deviance + n * (2.0 * PI).ln())
        } else {
            -(deviance + n * PI.ln())
        }
    }

    /// A block's covariance with its noise.
    pub(crate) fn observed_covariance(&self, block: &Block<T>) -> Unit<T> {
        let noise = self.noise_of(block);
        let covariance = block.solution.covariance().into_owned().0;
        Unit(plus_diagonal(covariance, |i| noise[i]))
    }

    /// The variances of a block's noise, on the unit scale.
    fn noise_of(&self, block: &Block<T>) -> Vec<f64> {
        let variance = |&i: &usize| (self.noise_sd[i] / self.units[i]).powi(2);
        block.variables.iter().map(variance).collect()
    }
}
