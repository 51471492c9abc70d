//! The semidefinite part of each of a series of matrices that change slowly, and have few positive eigenvalues.
//!
//! A few steps of block Lanczos from the last eigenvectors find the new ones, and a Cholesky factorisation shows that
//! none was missed. What error is left is mended with the next matrix. An eigendecomposition costs several times as much, and takes over
//! wherever this fails.

use faer::{Mat, Par};
use spectral_prox::{Error, Workspace};

use crate::numeric::{Cholesky, Scalar, hermitian_product, product};

const BLOCKS: usize = 5;
/// The eigenvectors' residual must fall to this share of what the change of the matrix made it.
const ACCURACY: f64 = 0.25;

pub(super) struct Cone<T> {
    /// Those of the last matrix's positive eigenvalues.
    vectors: Mat<T>,
    par: Par,
}

impl<T: Scalar> Cone<T> {
    pub(super) fn new(n: usize, par: Par) -> Self {
        Self { vectors: Mat::zeros(n, 0), par }
    }

    /// `matrix` must be whole, and `workspace` of its size.
    pub(super) fn project(&mut self, matrix: &Mat<T>, workspace: &mut Workspace<T>) -> Result<Mat<T>, Error> {
        if let Some(part) = self.follow(matrix) {
            return Ok(part);
        }
        let (values, vectors) = workspace.eigenpairs(matrix.as_ref())?;
        let first = values.partition_point(|&value| value <= 0.0);
        self.vectors = vectors.subcols(first, values.len() - first).to_owned();
        Ok(self.multiply_out(&values[first..]))
    }

    fn multiply_out(&self, values: &[f64]) -> Mat<T> {
        let weighted =
            Mat::from_fn(self.vectors.nrows(), values.len(), |i, k| self.vectors[(i, k)] * values[k]);
        hermitian_product(weighted.as_ref(), self.vectors.adjoint(), self.par)
    }

    fn follow(&mut self, matrix: &Mat<T>) -> Option<Mat<T>> {
        let (n, rank) = self.vectors.shape();
        (rank > 0 && 3 * BLOCKS * rank <= n).then_some(())?;
        let (mut basis, mut images) = (Mat::zeros(n, BLOCKS * rank), Mat::zeros(n, BLOCKS * rank));
        basis.subcols_mut(0, rank).copy_from(&self.vectors);
        let mut moved = 0.0;
        for first in (0..BLOCKS).map(|block| block * rank) {
            let image = product(matrix.as_ref(), basis.subcols(first, rank), self.par);
            images.subcols_mut(first, rank).copy_from(&image);
            for (at, column) in (first + rank..BLOCKS * rank).zip(image.col_iter()) {
                let (mut new, known) = (column.as_mat().to_owned(), basis.subcols(0, at));
                // Once is not enough where little is left.
                for _ in 0..2 {
                    new -=
                        product(known, product(known.adjoint(), new.as_ref(), Par::Seq).as_ref(), Par::Seq);
                }
                let length = Some(new.norm_l2()).filter(|&length| length > 1e-14 * column.norm_l2())?;
                moved += if first == 0 { length * length } else { 0.0 };
                basis.subcols_mut(at, 1).copy_from(new / length);
            }
        }
        let (mut small, within) =
            (Workspace::new(BLOCKS * rank, Par::Seq), product(basis.adjoint(), images.as_ref(), Par::Seq));
        let (values, turns) = small.eigenpairs(within.as_ref()).ok()?;
        let (values, turns) = (&values[(BLOCKS - 1) * rank..], turns.subcols((BLOCKS - 1) * rank, rank));
        self.vectors = product(basis.as_ref(), turns, Par::Seq);
        let stretched = Mat::from_fn(n, rank, |i, k| self.vectors[(i, k)] * values[k]);
        let residual = (product(images.as_ref(), turns, Par::Seq) - stretched).norm_l2();
        (values[0] > 0.0 && residual <= ACCURACY * moved.sqrt()).then_some(())?;
        let part = self.multiply_out(values);
        Cholesky::new(&part * 2.0 - matrix, self.par).map(|_| part)
    }
}
