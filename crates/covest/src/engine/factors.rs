//! The hidden factors of a latent model's estimate.

use faer::Mat;
use spectral_prox::Workspace;

use super::estimate::Estimate;
use crate::control::Error;
use crate::numeric::{Cholesky, Scalar, current_threads, hermitian_product, rescaled};

impl<T: Scalar> Estimate<T> {
    pub(crate) fn dense_low_rank(&self) -> Option<Mat<T>> {
        let factors = self.blocks[0].solution.factors()?;
        Some(rescaled(&hermitian_product(factors.as_ref(), factors.adjoint(), current_threads()), |i| {
            self.units[i].recip()
        }))
    }

    /// The covariance is `C⁻¹ + ΛΛᴴ`, and these are the principal axes of `Λ`.
    pub(crate) fn factor_loadings(&self) -> Result<Mat<T>, Error> {
        let (solution, n, par) = (&self.blocks[0].solution, self.units.len(), current_threads());
        if self.rank() == 0 {
            return Ok(Mat::zeros(n, 0));
        }
        let covariance = &solution.covariance().0;
        let own =
            Cholesky::new(solution.sparse().0.clone(), par).ok_or(Error::SingularEstimate)?.into_inverse();
        let shared = rescaled(&(covariance - own), |i| covariance[(i, i)].re().sqrt().recip());
        let mut workspace = Workspace::new(n, par);
        let (values, vectors) = workspace.eigenpairs(shared.as_ref())?;
        let mut loadings = Mat::zeros(n, self.rank());
        for (mut column, at) in loadings.col_iter_mut().zip((0..n).rev()) {
            let size = values[at].max(0.0).sqrt().copysign(vectors.col(at).sum().re());
            column.copy_from(vectors.col(at) * size);
        }
        Ok(loadings)
    }
}
