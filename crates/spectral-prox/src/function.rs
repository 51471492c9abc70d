use std::any::Any;
use std::sync::Arc;

use faer::{Mat, MatMut, MatRef, Par};
use scalar_prox::Error::{EmptyDomain, Unbounded};

use crate::workspace::{map_eigenvalues, rounding};
use crate::{Base, Error, Fit, Scalar, SpectralPenalty, Workspace, check_hermitian};

/// A function of a matrix's eigenvalues: a fit plus a penalty, the paper's `f + g₀`.
#[derive(Clone, Debug)]
pub struct SpectralFunction {
    pub(crate) base: Base,
    pub(crate) penalty: Arc<dyn Erased>,
    pub(crate) semidefinite: bool,
}

/// A penalty whose type can still be asked for, so that it can be saved.
pub(crate) trait Erased: SpectralPenalty + Any {}

impl<P: SpectralPenalty + Any> Erased for P {}

impl SpectralFunction {
    /// Pairs any fit with any penalty.
    ///
    /// # Errors
    /// If the fit's noise level is out of range, or the two have no matrix in common.
    pub fn new(fit: Fit, penalty: impl SpectralPenalty + 'static) -> Result<Self, Error> {
        Self::checked(fit, Arc::new(penalty), false)
    }

    /// Adds the constraint `C ⪰ 0`.
    ///
    /// # Errors
    /// If the penalty allows only negative eigenvalues.
    pub fn semidefinite(self) -> Result<Self, Error> {
        Self::checked(self.base.fit(), self.penalty, true)
    }

    /// The same penalty and constraint with another fit.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn with_fit(self, fit: Fit) -> Result<Self, Error> {
        Self::checked(fit, self.penalty, self.semidefinite)
    }

    fn checked(fit: Fit, penalty: Arc<dyn Erased>, semidefinite: bool) -> Result<Self, Error> {
        let base = if semidefinite {
            Base::new(fit)?.nonnegative()
        } else {
            Base::new(fit)?
        };
        if base.domain().start() <= penalty.domain().end() {
            Ok(Self {
                base,
                penalty,
                semidefinite,
            })
        } else {
            Err(EmptyDomain.into())
        }
    }

    /// Whether the penalty, and so the sum, is convex.
    pub fn is_convex(&self) -> bool {
        self.penalty.is_convex()
    }

    /// The value at a matrix, which is `+∞` outside the domain.
    ///
    /// An eigenvalue within rounding of 0, or of a bound, counts as on it. So the rank of a
    /// computed matrix is its numerical rank, and a projected matrix is feasible.
    ///
    /// # Errors
    /// Unless the matrix is square, finite and Hermitian.
    pub fn value<T: Scalar>(&self, matrix: MatRef<'_, T>) -> Result<f64, Error> {
        check_hermitian(matrix)?;
        let mut eigenvalues = Workspace::new(matrix.nrows(), Par::Seq)
            .eigenvalues(matrix)?
            .to_vec();
        let rounding = rounding(&eigenvalues);
        let allowed = self.penalty.domain();
        let lowest = allowed.start().max(*self.base.domain().start());
        for value in &mut eigenvalues {
            let near_zero = value.abs() <= rounding && lowest <= 0.0;
            let nearest = if near_zero { 0.0 } else { *value }
                .max(lowest)
                .min(*allowed.end());
            // A barrier's open end at 0 is not a bound that can be reached.
            if (nearest - *value).abs() <= rounding && nearest != f64::MIN_POSITIVE {
                *value = nearest;
            }
        }
        Ok(self.value_at_eigenvalues(&eigenvalues))
    }

    /// The value at a matrix with exactly these eigenvalues.
    pub fn value_at_eigenvalues(&self, eigenvalues: &[f64]) -> f64 {
        eigenvalues.iter().map(|&d| self.base.value(d)).sum::<f64>()
            + self.penalty.value(eigenvalues)
    }

    /// A global minimiser of `step·(f + g₀)(C) + ½‖C − matrix‖²` (the paper's Proposition 1).
    ///
    /// # Errors
    /// Unless the matrix is square, finite and Hermitian, and `step` (the paper's `γ`) is finite
    /// and above 0.
    pub fn prox<T: Scalar>(&self, matrix: MatRef<'_, T>, step: f64) -> Result<Mat<T>, Error> {
        map_eigenvalues(matrix, |values| self.prox_eigenvalues(values, step))
    }

    /// [`prox`](Self::prox) for a hot loop: reads only the lower triangle, writes to `out`, and
    /// allocates nothing. Returns the eigenvalues of `out`.
    ///
    /// # Errors
    /// If a size differs from the workspace's, an entry is not finite, or `step` is out of range.
    pub fn prox_into<'a, T: Scalar>(
        &self,
        matrix: MatRef<'_, T>,
        step: f64,
        out: MatMut<'_, T>,
        workspace: &'a mut Workspace<T>,
    ) -> Result<&'a [f64], Error> {
        workspace.map_eigenvalues(matrix, out, |values| self.prox_eigenvalues(values, step))
    }

    /// A global minimiser of `(f + g₀)(C) − tr(tilt·C)`, from one eigendecomposition (the paper's
    /// Theorem 1).
    ///
    /// # Errors
    /// If the problem has no minimiser, or `tilt` (the paper's `T`) is not square, finite and
    /// Hermitian.
    pub fn minimize<T: Scalar>(&self, tilt: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        map_eigenvalues(tilt, |values| {
            // A singular `tilt` must not pass for a definite one by the luck of rounding.
            let rounding = rounding(values);
            for value in values.iter_mut().filter(|value| value.abs() <= rounding) {
                *value = 0.0;
            }
            self.minimize_eigenvalues(values)
        })
    }

    fn prox_eigenvalues(&self, values: &mut [f64], step: f64) -> Result<(), Error> {
        self.penalty.minimize(self.base.proximal(step)?, values);
        if values.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Error::Penalty)
        }
    }

    pub(crate) fn minimize_eigenvalues(&self, values: &mut [f64]) -> Result<(), Error> {
        let tilts = values.to_vec();
        self.penalty.minimize(self.base, values);
        match values
            .iter()
            .zip(tilts)
            .find(|(value, _)| !value.is_finite())
        {
            None => Ok(()),
            Some((value, _)) if value.is_nan() => Err(Error::Penalty),
            Some((_, tilt)) => Err(Unbounded { tilt }.into()),
        }
    }
}
