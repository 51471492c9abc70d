//! The Gaussian log-likelihood of samples with missing values.
//!
//! The observed part `o` of a sample is Gaussian with the covariance `Σₒₒ`. That need not be factored
//! for each sample. Let `C = Σ⁻¹`, let `z` be the sample's deviation from the mean with 0 in its
//! missing part `m`, and let `g = (Cz)ₘ`. By the Schur complement,
//!
//! ```text
//! logdet Σₒₒ = logdet Σ + logdet Cₘₘ        zₒᵀΣₒₒ⁻¹zₒ = zᵀCz − gᵀCₘₘ⁻¹g
//! ```

use std::f64::consts::TAU;

use faer::{Mat, MatRef, Par};

use super::estimate::Estimate;
use crate::control::{Error, same_size};
use crate::data::check_entries;
use crate::numeric::{Cholesky, current_threads, gathered, plus_diagonal, product};

impl Estimate<f64> {
    /// The same as [`log_likelihood`](Self::log_likelihood), for `samples` with NaN where a value is
    /// missing. Each sample counts with the marginal density of the values that it has.
    ///
    /// # Errors
    /// If the samples are empty, infinite or of another width, or the covariance with its noise is
    /// singular, or too large to be dense.
    pub fn log_likelihood_with_gaps(&self, samples: MatRef<'_, f64>) -> Result<f64, Error> {
        if !samples.has_nan() {
            return self.log_likelihood(samples);
        }
        let (count, n) = samples.shape();
        same_size("one column for each variable", self.mean.len(), n)?;
        let deviations = Mat::from_fn(count, n, |row, j| match samples[(row, j)] {
            value if value.is_nan() => 0.0,
            value => value - self.mean[j],
        });
        check_entries(deviations.as_ref())?;

        let par = current_threads();
        let covariance = plus_diagonal(self.covariance()?, |i| self.noise_sd[i].powi(2));
        let whole = Cholesky::new(covariance, par).ok_or(Error::SingularEstimate)?;
        let log_det = whole.log_det();
        let precision = whole.into_inverse();
        let weighted = product(deviations.as_ref(), precision.as_ref(), par);

        let mut total = 0.0;
        for row in 0..count {
            let missing: Vec<usize> = (0..n).filter(|&j| samples[(row, j)].is_nan()).collect();
            let part = Cholesky::new(gathered(&precision, &missing), Par::Seq)
                .ok_or(Error::SingularEstimate)?;
            // With Cₘₘ = LLᵀ, gᵀCₘₘ⁻¹g is ‖L⁻¹g‖².
            let mut solved = Mat::from_fn(missing.len(), 1, |k, _| weighted[(row, missing[k])]);
            part.solve_lower(solved.as_mut());
            let filled: f64 = (0..n)
                .map(|j| deviations[(row, j)] * weighted[(row, j)])
                .sum();
            let distance = filled - solved.squared_norm_l2();
            let observed = (n - missing.len()) as f64;
            total -= 0.5 * (log_det + part.log_det() + distance + observed * TAU.ln());
        }
        Ok(total / count as f64)
    }
}
