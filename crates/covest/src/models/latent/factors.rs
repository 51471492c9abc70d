//! The hidden factors of a latent model's estimate.

use faer::Mat;
use spectral_prox::Workspace;

use crate::control::Error;
use crate::engine::Estimate;
use crate::numeric::{Cholesky, Scalar, current_threads, hermitian_product, rescaled};

impl<T: Scalar> Estimate<T> {
    /// The number of hidden factors of a latent model, and else 0.
    pub fn rank(&self) -> usize {
        self.blocks[0].solution.factors().map_or(0, Mat::ncols)
    }

    /// `L = FFᴴ`, in the data's units.
    pub(crate) fn dense_low_rank(&self) -> Option<Mat<T>> {
        let factors = self.blocks[0].solution.factors()?;
        Some(rescaled(
            &hermitian_product(factors.as_ref(), factors.adjoint(), current_threads()),
            |i| self.units[i].recip(),
        ))
    }

    /// The covariance is `C⁻¹ + ΛΛᴴ`. These are the principal axes of `ΛΛᴴ` on the correlation
    /// scale, each scaled by the root of its eigenvalue, and signed so that its entries have a
    /// positive sum.
    pub(crate) fn factor_loadings(&self) -> Result<Mat<T>, Error> {
        let solution = &self.blocks[0].solution;
        let n = self.units.len();
        let par = current_threads();
        if self.rank() == 0 {
            return Ok(Mat::zeros(n, 0));
        }
        let covariance = &solution.covariance().0;
        let given_factors = Cholesky::new(solution.estimated().0.clone(), par)
            .ok_or(Error::SingularEstimate)?
            .into_inverse();
        let common = rescaled(&(covariance - given_factors), |i| {
            covariance[(i, i)].re().sqrt().recip()
        });
        let mut workspace = Workspace::new(n, par);
        let (values, vectors) = workspace.eigenpairs(common.as_ref())?;
        let mut loadings = Mat::zeros(n, self.rank());
        for (mut column, at) in loadings.col_iter_mut().zip((0..n).rev()) {
            let size = values[at]
                .max(0.0)
                .sqrt()
                .copysign(vectors.col(at).sum().re());
            column.copy_from(vectors.col(at) * size);
        }
        Ok(loadings)
    }
}
