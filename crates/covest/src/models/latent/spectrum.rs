//! The eigenpairs that give the best factors for a sparse part `C`. They solve `AV = C⁻¹V·diag(λ)`
//! with `VᴴC⁻¹V = I`, where `A` is the correlation matrix, less any penalty on the trace.

use faer::{Mat, Par};
use spectral_prox::Workspace;

use crate::numeric::{Cholesky, Scalar, hermitian_product, product};

/// The eigenvectors that are followed beyond those of `L`, so that a new factor is noticed.
pub(super) const SPARE_VECTORS: usize = 8;

/// Some `λ` in decreasing order, and their `V`.
pub(super) struct Eigenpairs<T> {
    pub(super) values: Vec<f64>,
    pub(super) vectors: Mat<T>,
}

impl<T: Scalar> Eigenpairs<T> {
    /// The best within the span of `basis` (Rayleigh and Ritz), given its products with `C⁻¹`, the
    /// `metric`, and with `A`, the `image`. It keeps the `λ > 1`, and up to `spare` more. Gives
    /// `None` if the basis is dependent.
    pub(super) fn within(
        basis: &Mat<T>,
        metric: &Mat<T>,
        image: &Mat<T>,
        spare: usize,
        par: Par,
    ) -> Option<Self> {
        if basis.ncols() == 0 {
            return Some(Self {
                values: Vec::new(),
                vectors: basis.clone(),
            });
        }
        let projected = |right: &Mat<T>| hermitian_product(basis.adjoint(), right.as_ref(), par);
        let root = Cholesky::new(projected(metric), par)?.inverse_root();
        let half = product(root.as_ref(), projected(image).as_ref(), par);
        let whitened = hermitian_product(half.as_ref(), root.adjoint(), par);

        let mut workspace = Workspace::new(basis.ncols(), par);
        let (values, vectors) = workspace.eigenpairs(whitened.as_ref()).ok()?;
        let rank = values.iter().filter(|&&value| value > 1.0).count();
        let kept = values.len().min(rank + spare);
        let rotation = product(root.adjoint(), vectors.reverse_cols().subcols(0, kept), par);
        Some(Self {
            values: values.iter().rev().take(kept).copied().collect(),
            vectors: product(basis.as_ref(), rotation.as_ref(), par),
        })
    }

    /// The `λ > 1`.
    pub(super) fn of_factors(&self) -> &[f64] {
        &self.values[..self.values.partition_point(|&value| value > 1.0)]
    }
}

/// What a factor with the eigenvalue `λ > 1` takes from the deviance: `λ − 1 − ln λ`.
pub(super) fn factor_gain(value: f64) -> f64 {
    value - 1.0 - value.ln()
}

/// The first columns of `basis`, each times the root of the `square` that its value gives.
pub(super) fn scaled<T: Scalar>(basis: &Mat<T>, values: &[f64], square: fn(f64) -> f64) -> Mat<T> {
    let scales: Vec<f64> = values.iter().map(|&value| square(value).sqrt()).collect();
    Mat::from_fn(basis.nrows(), values.len(), |i, k| {
        basis[(i, k)] * scales[k]
    })
}
