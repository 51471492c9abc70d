//! Projection on the semidefinite cone, for a series of matrices that change slowly and have few
//! positive eigenvalues.
//!
//! The projection of `A` is its positive part `A₊ = Σ λvvᴴ`, over the eigenpairs with `λ > 0`. An
//! eigendecomposition gives it, but costs several times as much as the following, which is tried
//! first.
//!
//! 1. Build a block Krylov space from the last matrix's eigenvectors (block Lanczos; Golub and
//!    Underwood, 1977).
//! 2. Take the largest Ritz pairs in it.
//! 3. Check that none was missed: `2A₊ − A` must be positive definite.
//!
//! The small error that remains is corrected with the next matrix.

use faer::{Mat, Par};
use spectral_prox::{Error, Workspace};

use crate::numeric::{Cholesky, Scalar, hermitian_product, product};

/// The blocks of the Krylov space.
const BLOCKS: usize = 5;
/// The eigenvectors' residual must fall to this share of what the change of the matrix made it.
const ACCURACY: f64 = 0.25;

pub(super) struct ConeProjector<T> {
    /// Those of the last matrix's positive eigenvalues.
    vectors: Mat<T>,
    par: Par,
}

impl<T: Scalar> ConeProjector<T> {
    pub(super) fn new(n: usize, par: Par) -> Self {
        Self {
            vectors: Mat::zeros(n, 0),
            par,
        }
    }

    /// `matrix` must be whole, and `workspace` of its size.
    pub(super) fn project(
        &mut self,
        matrix: &Mat<T>,
        workspace: &mut Workspace<T>,
    ) -> Result<Mat<T>, Error> {
        if let Some(part) = self.project_by_lanczos(matrix) {
            return Ok(part);
        }
        self.project_exactly(matrix, workspace)
    }

    /// The projection, by an eigendecomposition.
    pub(super) fn project_exactly(
        &mut self,
        matrix: &Mat<T>,
        workspace: &mut Workspace<T>,
    ) -> Result<Mat<T>, Error> {
        let (values, vectors) = workspace.eigenpairs(matrix.as_ref())?;
        let first = values.partition_point(|&value| value <= 0.0);
        self.vectors = vectors.subcols(first, values.len() - first).to_owned();
        Ok(self.positive_part(&values[first..]))
    }

    /// `Σ λvvᴴ`, for these eigenvalues of the vectors in hand.
    fn positive_part(&self, values: &[f64]) -> Mat<T> {
        let weighted = Mat::from_fn(self.vectors.nrows(), values.len(), |i, k| {
            self.vectors[(i, k)] * values[k]
        });
        hermitian_product(weighted.as_ref(), self.vectors.adjoint(), self.par)
    }

    /// Gives `None` if the rank is too high for this to pay, or the result is not accurate enough.
    fn project_by_lanczos(&mut self, matrix: &Mat<T>) -> Option<Mat<T>> {
        let (n, rank) = self.vectors.shape();
        if rank == 0 || 3 * BLOCKS * rank > n {
            return None;
        }

        // An orthonormal basis of the Krylov space, and its images under the matrix.
        let mut basis = Mat::zeros(n, BLOCKS * rank);
        let mut images = Mat::zeros(n, BLOCKS * rank);
        basis.subcols_mut(0, rank).copy_from(&self.vectors);
        let mut first_residual_squared = 0.0;
        for first in (0..BLOCKS).map(|block| block * rank) {
            let image = product(matrix.as_ref(), basis.subcols(first, rank), self.par);
            images.subcols_mut(first, rank).copy_from(&image);
            for (at, column) in (first + rank..BLOCKS * rank).zip(image.col_iter()) {
                let mut direction = column.as_mat().to_owned();
                let earlier = basis.subcols(0, at);
                // Gram-Schmidt is done twice, as once leaves rounding errors where little remains.
                for _ in 0..2 {
                    direction -= product(
                        earlier,
                        product(earlier.adjoint(), direction.as_ref(), Par::Seq).as_ref(),
                        Par::Seq,
                    );
                }
                let length = direction.norm_l2();
                if length <= 1e-14 * column.norm_l2() || length.is_nan() {
                    return None;
                }
                if first == 0 {
                    first_residual_squared += length * length;
                }
                basis.subcols_mut(at, 1).copy_from(direction / length);
            }
        }

        // Rayleigh-Ritz.
        let mut small = Workspace::new(BLOCKS * rank, Par::Seq);
        let projected = product(basis.adjoint(), images.as_ref(), Par::Seq);
        let (values, rotation) = small.eigenpairs(projected.as_ref()).ok()?;
        let values = &values[(BLOCKS - 1) * rank..];
        let rotation = rotation.subcols((BLOCKS - 1) * rank, rank);
        self.vectors = product(basis.as_ref(), rotation, Par::Seq);
        let scaled_vectors = Mat::from_fn(n, rank, |i, k| self.vectors[(i, k)] * values[k]);
        let residual = (product(images.as_ref(), rotation, Par::Seq) - scaled_vectors).norm_l2();
        let is_accurate = residual <= ACCURACY * first_residual_squared.sqrt();
        if !(values[0] > 0.0 && is_accurate) {
            return None;
        }
        let part = self.positive_part(values);
        Cholesky::new(&part * 2.0 - matrix, self.par).map(|_| part)
    }
}
