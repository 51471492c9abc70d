//! The change of variable `C ↦ W·C·Wᴴ`, which only shifts the log-determinant by a constant.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::{Mat, MatRef, Par};

use crate::hermitian::{check_shape, largest_entry};
use crate::{Error, Fit, Scalar, SpectralFunction, mirror_lower};

impl SpectralFunction {
    /// A minimiser of `step·(−logdet C + g₀(W·C·Wᴴ)) + ½‖W·C·Wᴴ − matrix‖²`, where `W` is
    /// `transform`.
    ///
    /// # Errors
    /// As for [`prox`](Self::prox); also if the fit is not the log-determinant, or `W` is not
    /// invertible.
    pub fn prox_transformed<T: Scalar>(
        &self,
        transform: MatRef<'_, T>,
        matrix: MatRef<'_, T>,
        step: f64,
    ) -> Result<Mat<T>, Error> {
        if self.base.fit() != Fit::LogDet {
            return Err(Error::UnsupportedFit {
                needed: "the log-determinant fit",
            });
        }
        let n = matrix.nrows();
        check_shape(transform, n)?;
        largest_entry(transform, |_| 0)?;
        let mut result = self.prox(matrix, step)?;

        let mut lu = transform.to_owned();
        let mut forward = vec![0_usize; n];
        let mut backward = vec![0_usize; n];
        let scratch = factor::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default())
            .or(solve::solve_in_place_scratch::<usize, T>(n, n, Par::Seq));
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        let (_, pivots) = factor::lu_in_place(
            lu.as_mut(),
            &mut forward,
            &mut backward,
            Par::Seq,
            stack,
            Default::default(),
        );
        let independent = |j: usize| {
            lu[(j, j)].modulus() > n as f64 * f64::EPSILON * lu.col(j).subrows(0, j + 1).norm_max()
        };
        if let Some(column) = (0..n).find(|&j| !independent(j)) {
            return Err(Error::Singular { column });
        }
        // W⁻¹·P·W⁻ᴴ = W⁻¹·(W⁻¹·P)ᴴ, as P is Hermitian.
        solve::solve_in_place(
            lu.as_ref(),
            lu.as_ref(),
            pivots,
            result.as_mut(),
            Par::Seq,
            stack,
        );
        result = result.adjoint().to_owned();
        solve::solve_in_place(
            lu.as_ref(),
            lu.as_ref(),
            pivots,
            result.as_mut(),
            Par::Seq,
            stack,
        );
        mirror_lower(result.as_mut());
        largest_entry(result.as_ref(), |_| 0)?;
        Ok(result)
    }
}
