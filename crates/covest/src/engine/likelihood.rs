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
use super::solution::Solution;
use crate::control::{Error, same_size};
use crate::data::{Data, Unit, check_entries};
use crate::numeric::{Scalar, current_threads, hermitian_product, plus_diagonal};

impl<T: Scalar> Estimate<T> {
    pub(crate) fn mean_log_density(&self, samples: MatRef<'_, T>) -> Result<f64, Error> {
        check_entries(samples)?;
        same_size(
            "one column for each variable",
            self.units.len(),
            samples.ncols(),
        )?;
        let count = samples.nrows();
        let deviance = self.deviance(|variables| {
            let scaled = Mat::from_fn(count, variables.len(), |row, j| {
                (samples[(row, variables[j])] - self.mean[variables[j]]).conjugate()
                    / self.units[variables[j]]
            });
            Unit(
                hermitian_product(scaled.adjoint(), scaled.as_ref(), current_threads())
                    / count as f64,
            )
        })?;
        Ok(self.log_density(deviance))
    }

    pub(crate) fn log_density_of(&self, data: &Data<T>) -> Result<f64, Error> {
        same_size(
            "one column for each variable",
            self.units.len(),
            data.variables(),
        )?;
        let shift = |i: usize| data.mean[i] - self.mean[i];
        let deviance = self.deviance(|variables| {
            let correlation = data.correlation.select(variables, current_threads());
            Unit(Mat::from_fn(variables.len(), variables.len(), |a, b| {
                let i = variables[a];
                let j = variables[b];
                (correlation[(a, b)] * (data.sd[i] * data.sd[j]) + shift(i) * shift(j).conjugate())
                    / (self.units[i] * self.units[j])
            }))
        })?;
        Ok(self.log_density(deviance))
    }

    /// `scatter` gives `S` on a set of variables, on the estimate's unit scale.
    pub(crate) fn deviance(&self, scatter: impl Fn(&[usize]) -> Unit<T>) -> Result<f64, Error> {
        let mut deviance = 2.0 * self.units.iter().map(|unit| unit.ln()).sum::<f64>();
        for block in &self.blocks {
            if let Solution::Factored { precision, factor } = &block.solution {
                // tr(CS) needs S only where C is not zero.
                let mut trace = 0.0;
                for (i, j, value) in precision.lower() {
                    let multiplicity = if i == j { 1.0 } else { 2.0 };
                    trace += value
                        * scatter(&[block.variables[i], block.variables[j]])[(0, 1)].re()
                        * multiplicity;
                }
                deviance += trace - factor.log_det();
                continue;
            }
            let cholesky = block.solution.factor(self.observed_covariance(block))?;
            deviance +=
                cholesky.log_det() + cholesky.into_inverse().dot(&scatter(&block.variables));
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
        let noise = |i: usize| {
            (self.noise_sd()[block.variables[i]] / self.units[block.variables[i]]).powi(2)
        };
        Unit(plus_diagonal(
            block.solution.covariance().into_owned().0,
            noise,
        ))
    }
}
