//! What an [`Estimate`] computes on request.

use faer::{Mat, MatRef};

use super::compiled::compiled;
use crate::control::Error;
use crate::data::Data;
use crate::engine::{Centrality, Edge, Estimate, WeightedEdge, centralities};
use crate::numeric::{Scalar, current_threads};

impl<T: Scalar> Estimate<T> {
    /// The inverse of the covariance matrix, in the data's units. With hidden factors it is the
    /// sparse part `C`: the precision matrix given those.
    ///
    /// # Errors
    /// If it would take over 4 GiB, or a covariance model's estimate is singular.
    pub fn precision(&self) -> Result<Mat<T>, Error> {
        (compiled().precision)(self)
    }

    /// The correlation of each pair given all other variables, `−Cᵢⱼ/√(CᵢᵢCⱼⱼ)`, with 1 on the
    /// diagonal.
    ///
    /// # Errors
    /// As for [`precision`](Self::precision).
    pub fn partial_correlation(&self) -> Result<Mat<T>, Error> {
        (compiled().partial_correlation)(self)
    }

    /// The hidden factors' low-rank part `L`, in the units of the precision matrix. The covariance
    /// is `(C − L)⁻¹`.
    pub fn low_rank_part(&self) -> Option<Mat<T>> {
        (compiled().low_rank)(self)
    }

    /// The correlation of each variable (a row) with each hidden factor (a column), the strongest
    /// factor first. Factors are found only up to a rotation; these are uncorrelated, and each
    /// explains as much as it can.
    ///
    /// # Errors
    /// If an eigendecomposition fails.
    pub fn loadings(&self) -> Result<Mat<T>, Error> {
        (compiled().loadings)(self)
    }

    /// How central each variable is in the graph of the [`edges`](Self::edges).
    pub fn centralities(&self) -> Vec<Centrality> {
        let weighted = |edge: Edge<T>| WeightedEdge {
            ends: [edge.source, edge.target],
            modulus: edge.weight.modulus(),
            real_part: edge.weight.re(),
        };
        let edges: Vec<WeightedEdge> = self.edges().into_iter().map(weighted).collect();
        centralities(self.mean().len(), &edges, current_threads())
    }

    /// For each variable, the share of its variance that the other variables explain under this
    /// estimate: `1 − 1/(Cᵢᵢ·(C⁻¹)ᵢᵢ)`, where `C` is the [precision](Self::precision) matrix. It is
    /// a share of what any covariates, hidden factors and noise leave.
    ///
    /// It is `None` where a covariance model's estimate is singular.
    pub fn explained_variance(&self) -> Vec<Option<f64>> {
        (compiled().explained_variance)(self)
    }

    /// The mean log-density of `samples` (one in each row) under the Gaussian with the fitted mean,
    /// and the estimated covariance plus the noise. On samples that the fit has not seen, a higher
    /// value means a better model.
    ///
    /// Complex samples are taken to be circularly symmetric.
    ///
    /// # Errors
    /// If the samples are empty, not finite or of another width, or the covariance with its noise
    /// is singular.
    pub fn log_likelihood(&self, samples: MatRef<'_, T>) -> Result<f64, Error> {
        (compiled().log_likelihood)(self, samples)
    }

    /// The same for samples that have the means and the covariances of `data`, which may be only a
    /// matrix.
    ///
    /// # Errors
    /// If the data are of another width, or the covariance with its noise is singular.
    pub fn log_likelihood_of(&self, data: &Data<T>) -> Result<f64, Error> {
        (compiled().log_likelihood_of)(self, data)
    }
}
