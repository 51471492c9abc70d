//! Bregman divergences of the fits, and the proxes they define.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use crate::hermitian::check_shape;
use crate::workspace::{map_eigenvalues, rounding};
use crate::{Base, Error, Fit, Scalar, SpectralFunction, Workspace};

/// The divergence `f(C) − f(Y) − tr(∇f(Y)(C − Y))` of `matrix = C` from `reference = Y`.
///
/// It is half the squared distance for the Frobenius fit, Stein's loss for the log-determinant, and
/// the quantum relative entropy for the entropy. It is `+∞` when `C` is outside the fit's domain.
///
/// # Errors
/// Unless both matrices are finite, Hermitian and of one size, and `Y` is in the interior of the
/// domain.
pub fn bregman_divergence<T: Scalar>(
    fit: Fit,
    matrix: MatRef<'_, T>,
    reference: MatRef<'_, T>,
) -> Result<f64, Error> {
    let fit = Base::new(fit)?.fit();
    let n = matrix.nrows();
    check_shape(reference, n)?;
    let point = Workspace::of(matrix)?;
    let reference = Workspace::of(reference)?;
    check_interior(fit, reference.values())?;
    // Summing scalar divergences, weighted by the overlap of the eigenvectors, keeps large values
    // from cancelling.
    let mut overlap = Mat::zeros(n, n);
    matmul(
        &mut overlap,
        Accum::Replace,
        point.vectors().adjoint(),
        reference.vectors(),
        T::from(1.0),
        Par::Seq,
    );
    let rounding = rounding(point.values());
    let mut total = 0.0;
    for (i, &c) in point.values().iter().enumerate() {
        let c = if (-rounding..0.0).contains(&c) {
            0.0
        } else {
            c
        };
        if fit.value(c) == f64::INFINITY {
            return Ok(f64::INFINITY);
        }
        for (j, &y) in reference.values().iter().enumerate() {
            total += overlap[(i, j)].inner(overlap[(i, j)]) * scalar_divergence(fit, c, y).max(0.0);
        }
    }
    Ok(total)
}

fn scalar_divergence(fit: Fit, c: f64, y: f64) -> f64 {
    match fit {
        Fit::Frobenius => 0.5 * (c - y).powi(2),
        Fit::LogDet => (c - y) / y - (c / y).ln(),
        Fit::Entropy if c > 0.0 => c * (c / y).ln() - (c - y),
        _ => fit.value(c) - fit.value(y) - fit.slope(y) * (c - y),
    }
}

fn check_interior(fit: Fit, eigenvalues: &[f64]) -> Result<(), Error> {
    match eigenvalues
        .iter()
        .find(|&&value| !fit.slope(value).is_finite())
    {
        Some(&eigenvalue) => Err(Error::NotDefinite { eigenvalue }),
        None => Ok(()),
    }
}

impl SpectralFunction {
    /// A minimiser of the penalty plus the fit's [`bregman_divergence`] from `reference` (the
    /// paper's Corollary 1).
    ///
    /// # Errors
    /// Unless `reference` is finite, Hermitian and in the interior of the fit's domain, and the fit
    /// is not zero.
    pub fn bregman_prox<T: Scalar>(&self, reference: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let fit = self.base.fit();
        if fit == Fit::Zero {
            return Err(Error::UnsupportedFit {
                needed: "a strictly convex fit",
            });
        }
        map_eigenvalues(reference, |values| {
            check_interior(fit, values)?;
            for value in values.iter_mut() {
                *value = fit.slope(*value);
            }
            self.minimize_eigenvalues(values)
        })
    }
}
