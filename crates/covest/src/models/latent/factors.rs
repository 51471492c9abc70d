//! The hidden factors of an estimate.

use std::sync::Arc;

use faer::Mat;
use spectral_prox::Workspace;

use crate::control::Error;
use crate::data::Unit;
use crate::engine::{Block, Estimate, Solution};
use crate::numeric::{
    Cholesky, Scalar, current_threads, hermitian_product, plus_diagonal, product, rescaled,
};

impl<T: Scalar> Estimate<T> {
    /// The number of hidden factors, which is 0 for a model without any.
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

impl Estimate {
    /// The estimate of `e + Bf`, where this is that of `e`, and `B` are the `loadings` on its unit
    /// scale. By Woodbury's identity, `L = CB(I + BᵀCB)⁻¹BᵀC`.
    pub(crate) fn with_factors(mut self, loadings: &Mat<f64>) -> Result<Self, Error> {
        let par = current_threads();
        let all: Vec<usize> = (0..self.units.len()).collect();
        let precision = self.warm().entries(&all).to_dense();
        let mut factors = product(precision.as_ref(), loadings.as_ref(), par);
        let inner = plus_diagonal(product(loadings.transpose(), factors.as_ref(), par), |_| {
            1.0
        });
        let root = Cholesky::new(inner, par).ok_or(Error::SingularEstimate)?;
        root.solve_lower(factors.transpose_mut());
        let common = hermitian_product(loadings.as_ref(), loadings.transpose(), par);
        let solution = Solution::SparseMinusLowRank {
            covariance: Unit(self.warm().covariance(&all).0 + common),
            precision: Unit(precision),
            factors,
        };
        self.blocks = vec![Arc::new(Block {
            variables: all,
            solution,
            measure: self.measure,
            iterations: self.iterations,
            stop: None,
        })];
        Ok(self)
    }
}
