//! The forms in which a solved block's matrices are held. All are on the unit scale.

use std::borrow::Cow;
use std::sync::Arc;

use faer::{Mat, Par};

use crate::control::Error;
use crate::data::Unit;
use crate::numeric::sparse::{Factor, Symmetric};
use crate::numeric::{Cholesky, Scalar, cast, current_threads, lower_triangle, plus_diagonal};

#[derive(Clone, Debug)]
pub(crate) enum Solution<T> {
    /// A sparse, definite precision matrix, with its inverse.
    Precision {
        precision: Unit<T>,
        covariance: Unit<T>,
    },
    /// A large, real precision matrix that is never held dense, with its factor.
    Factored {
        precision: Symmetric,
        factor: Arc<Factor>,
    },
    /// A precision matrix `C − FFᴴ`: its sparse part `C`, the `factors` `F`, and its inverse.
    SparseMinusLowRank {
        precision: Unit<T>,
        factors: Mat<T>,
        covariance: Unit<T>,
    },
    /// A sparse, semidefinite covariance matrix, with the Lagrange multiplier of that constraint.
    Covariance {
        covariance: Unit<T>,
        multiplier: Unit<T>,
    },
}

/// How the estimated matrix is stored.
pub(super) enum Held<'a, T> {
    Dense(&'a Unit<T>),
    Sparse(&'a Symmetric),
}

impl<T: Scalar> Solution<T> {
    /// The *estimated* matrix is the one that the model makes sparse.
    pub(super) fn held(&self) -> Held<'_, T> {
        match self {
            Self::Precision {
                precision: matrix, ..
            }
            | Self::SparseMinusLowRank {
                precision: matrix, ..
            }
            | Self::Covariance {
                covariance: matrix, ..
            } => Held::Dense(matrix),
            Self::Factored { precision, .. } => Held::Sparse(precision),
        }
    }

    /// The estimated matrix, made dense if need be.
    pub(crate) fn estimated(&self) -> Cow<'_, Unit<T>> {
        match self.held() {
            Held::Dense(matrix) => Cow::Borrowed(matrix),
            Held::Sparse(matrix) => Cow::Owned(Unit(cast(matrix.to_dense()))),
        }
    }

    /// One of its entries.
    pub(crate) fn at(&self, i: usize, j: usize) -> T {
        match self.held() {
            Held::Dense(matrix) => matrix[(i, j)],
            Held::Sparse(matrix) => T::from(matrix.at(i, j)),
        }
    }

    /// The entries of its lower triangle that are not zero, column by column.
    pub(crate) fn entries(&self) -> Box<dyn Iterator<Item = (usize, usize, T)> + '_> {
        match self.held() {
            Held::Dense(matrix) => {
                let entries = lower_triangle(matrix.nrows()).map(|(i, j)| (i, j, matrix[(i, j)]));
                Box::new(entries.filter(|entry| entry.2.modulus() != 0.0))
            }
            Held::Sparse(matrix) => {
                Box::new(matrix.lower().map(|(i, j, value)| (i, j, T::from(value))))
            }
        }
    }

    /// Whether the estimated matrix is a precision matrix.
    pub(crate) fn is_inverse(&self) -> bool {
        !matches!(self, Self::Covariance { .. })
    }

    pub(crate) fn factors(&self) -> Option<&Mat<T>> {
        if let Self::SparseMinusLowRank { factors, .. } = self {
            Some(factors)
        } else {
            None
        }
    }

    pub(crate) fn covariance(&self) -> Cow<'_, Unit<T>> {
        match self {
            Self::Precision { covariance, .. }
            | Self::SparseMinusLowRank { covariance, .. }
            | Self::Covariance { covariance, .. } => Cow::Borrowed(covariance),
            Self::Factored { factor, .. } => {
                Cow::Owned(Unit(cast(factor.dense_inverse(current_threads()))))
            }
        }
    }

    pub(crate) fn precision(&self) -> Result<Unit<T>, Error> {
        match self {
            Self::Covariance { covariance, .. } => {
                Ok(Unit(self.factor(covariance.clone())?.into_inverse()))
            }
            _ => Ok(self.estimated().into_owned()),
        }
    }

    /// The Cholesky factor of this solution's `covariance`, to which noise may have been added. A
    /// covariance estimate can be singular, so it must be definite by more than rounding.
    pub(crate) fn factor(&self, Unit(covariance): Unit<T>) -> Result<Cholesky<T>, Error> {
        if let Self::Covariance { .. } = self {
            let margin = |i| -1e-13 * covariance.nrows() as f64 * covariance[(i, i)].re();
            Cholesky::new(plus_diagonal(covariance.clone(), margin), Par::Seq)
                .ok_or(Error::SingularEstimate)?;
        }
        Cholesky::new(covariance, Par::Seq).ok_or(Error::SingularEstimate)
    }
}
