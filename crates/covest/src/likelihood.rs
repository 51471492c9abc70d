use std::f64::consts::PI;

use faer::{Mat, MatRef};
use splitting::Vector;

use crate::data::check_entries;
use crate::error::same_size;
use crate::estimate::Block;
use crate::linalg::{current_threads, hermitian_product, plus_diagonal};
use crate::{Error, Estimate, Scalar};

impl<T: Scalar> Estimate<T> {
    /// The mean log-density of `samples` (one in each row) under the Gaussian with the fitted mean, and the estimated
    /// covariance plus the noise. On samples that the fit has not seen, a higher value means a better model.
    ///
    /// Complex samples are taken to be circularly symmetric.
    ///
    /// # Errors
    /// If the samples are empty, not finite or of another width, or the covariance with its noise is singular.
    pub fn log_likelihood(&self, samples: MatRef<'_, T>) -> Result<f64, Error> {
        check_entries(samples)?;
        same_size("one column for each variable", self.units.len(), samples.ncols())?;
        let count = samples.nrows();
        let deviance = self.deviance(|variables| {
            let scaled = Mat::from_fn(count, variables.len(), |row, j| {
                (samples[(row, variables[j])] - self.mean[variables[j]]).conjugate()
                    / self.units[variables[j]]
            });
            hermitian_product(scaled.adjoint(), scaled.as_ref(), current_threads()) / count as f64
        })?;
        Ok(self.log_density(deviance))
    }

    /// `logdet Σ + tr(Σ⁻¹S)`, where `Σ` includes the noise, given each block of `S` on the estimate's unit scale.
    pub(crate) fn deviance(&self, scatter: impl Fn(&[usize]) -> Mat<T>) -> Result<f64, Error> {
        let mut deviance = 2.0 * self.units.iter().map(|unit| unit.ln()).sum::<f64>();
        for block in &self.blocks {
            let cholesky = self.factor(self.observed_covariance(block))?;
            deviance += cholesky.log_det() + cholesky.into_inverse().dot(&scatter(&block.variables));
        }
        Ok(deviance)
    }

    pub(crate) fn log_density(&self, deviance: f64) -> f64 {
        let n = self.units.len() as f64;
        if T::IS_REAL { -0.5 * (deviance + n * (2.0 * PI).ln()) } else { -(deviance + n * PI.ln()) }
    }

    /// A block's covariance with its noise, on the unit scale.
    pub(crate) fn observed_covariance(&self, block: &Block<T>) -> Mat<T> {
        let noise = |i: usize| (self.noise_sd()[block.variables[i]] / self.units[block.variables[i]]).powi(2);
        plus_diagonal(self.covariance_of(block).clone(), noise)
    }
}
