//! What an [`Estimate`] computes on request.

use faer::{Mat, MatRef};

use super::compiled::compiled;
use crate::control::Error;
use crate::engine::Estimate;
use crate::numeric::Scalar;

impl<T: Scalar> Estimate<T> {
    /// The inverse of the covariance matrix, in the data's units.
    ///
    /// # Errors
    /// If it would take over 4 GiB, or a covariance model's estimate is singular.
    pub fn precision(&self) -> Result<Mat<T>, Error> {
        (compiled().precision)(self)
    }

    /// The correlation of each pair given all other variables, `−Cᵢⱼ/√(CᵢᵢCⱼⱼ)`, with 1 on the diagonal.
    ///
    /// # Errors
    /// As for [`precision`](Self::precision).
    pub fn partial_correlation(&self) -> Result<Mat<T>, Error> {
        (compiled().partial_correlation)(self)
    }

    /// The mean log-density of `samples` (one in each row) under the Gaussian with the fitted mean, and the estimated
    /// covariance plus the noise. On samples that the fit has not seen, a higher value means a better model.
    ///
    /// Complex samples are taken to be circularly symmetric.
    ///
    /// # Errors
    /// If the samples are empty, not finite or of another width, or the covariance with its noise is singular.
    pub fn log_likelihood(&self, samples: MatRef<'_, T>) -> Result<f64, Error> {
        (compiled().log_likelihood)(self, samples)
    }
}
