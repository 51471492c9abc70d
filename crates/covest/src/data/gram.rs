//! A correlation matrix that need not be held whole.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Col, Mat, MatRef, Par};
use rayon::prelude::*;

use super::scale::Unit;
use crate::control::Run;
use crate::numeric::simd::inner_product;
use crate::numeric::sparse::Monitor;
use crate::numeric::{
    Scalar, gathered, hermitian_product, product, product_into, rescaled, semidefinite_root,
};

/// The side of the square tiles in which all pairs are read.
pub(super) const TILE: usize = 384;

type Visit<'a, T, R> = dyn Fn(MatRef<'_, T>, usize, usize) -> Option<R> + Sync + 'a;

/// A Hermitian matrix, held whole or as `ZᴴZ` through its factor `Z`. The methods of `Gram<f64>`
/// assume a unit diagonal.
#[derive(Clone, Debug)]
pub(crate) enum Gram<T> {
    Stored(Mat<T>),
    Factored(Mat<T>),
}

impl<T: Scalar> Gram<T> {
    pub(crate) fn size(&self) -> usize {
        let (Self::Stored(source) | Self::Factored(source)) = self;
        source.ncols()
    }

    pub(crate) fn stored(&self) -> Option<&Mat<T>> {
        if let Self::Stored(matrix) = self {
            Some(matrix)
        } else {
            None
        }
    }

    /// The squared Frobenius norm, once row and column `i` are multiplied by `spread(i)`.
    pub(crate) fn squared_norm(&self, spread: impl Fn(usize) -> f64) -> f64 {
        self.isospectral(spread, Par::Seq).squared_norm_l2()
    }

    /// A matrix with the non-zero eigenvalues that this has once row and column `i` are multiplied
    /// by `spread(i)`.
    pub(crate) fn isospectral(&self, spread: impl Fn(usize) -> f64, par: Par) -> Mat<T> {
        match self {
            Self::Stored(matrix) => rescaled(matrix, spread),
            // ZZᴴ has the non-zero eigenvalues of ZᴴZ, and is the smaller.
            Self::Factored(factor) => {
                let factor = Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| {
                    factor[(i, j)] * spread(j)
                });
                hermitian_product(factor.as_ref(), factor.adjoint(), par)
            }
        }
    }

    /// The matrix itself.
    pub(crate) fn whole(&self, par: Par) -> Cow<'_, Mat<T>> {
        match self {
            Self::Stored(matrix) => Cow::Borrowed(matrix),
            Self::Factored(factor) => Cow::Owned(gram(factor, par)),
        }
    }

    /// The rows and columns of these variables.
    pub(crate) fn select(&self, variables: &[usize], par: Par) -> Unit<T> {
        let n = variables.len();
        Unit(match self {
            Self::Stored(matrix) if n == matrix.nrows() && variables.is_sorted() => matrix.clone(),
            Self::Stored(matrix) => gathered(matrix, variables),
            Self::Factored(factor) => gram(
                &Mat::from_fn(factor.nrows(), n, |i, j| factor[(i, variables[j])]),
                par,
            ),
        })
    }

    /// Calls `visit(tile, first_row, first_column)` on tiles that cover the lower triangle, and
    /// lists the results in a fixed order. Gives `None` as soon as a visit does, or if the run is
    /// interrupted.
    pub(crate) fn map_tiles<R: Send>(
        &self,
        run: &Run<'_>,
        visit: &Visit<'_, T, R>,
    ) -> Option<Vec<R>> {
        let n = self.size();
        let begun = AtomicUsize::new(0);
        let corners: Vec<_> = (0..n)
            .step_by(TILE)
            .flat_map(|column| (column..n).step_by(TILE).map(move |row| (row, column)))
            .collect();
        let should_continue = || {
            let share = begun.fetch_add(1, Ordering::Relaxed) as f64 / corners.len() as f64;
            run.should_continue(Some(share))
        };
        let visit_corner = |buffer: &mut Option<Mat<T>>, &(row, column): &(usize, usize)| {
            let rows = TILE.min(n - row);
            let columns = TILE.min(n - column);
            match self {
                Self::Stored(matrix) => {
                    visit(matrix.submatrix(row, column, rows, columns), row, column)
                }
                Self::Factored(_) if !should_continue() => None,
                Self::Factored(factor) => {
                    let buffer = buffer.get_or_insert_with(|| Mat::zeros(TILE, TILE));
                    let left = factor.subcols(row, rows);
                    let right = factor.subcols(column, columns);
                    product_into(
                        buffer.submatrix_mut(0, 0, rows, columns),
                        left.adjoint(),
                        right,
                        Par::Seq,
                    );
                    visit(buffer.submatrix(0, 0, rows, columns), row, column)
                }
            }
        };
        if run.par == Par::Seq || corners.len() == 1 {
            let mut buffer = None;
            corners
                .iter()
                .map(|corner| visit_corner(&mut buffer, corner))
                .collect()
        } else {
            corners.par_iter().map_init(|| None, visit_corner).collect()
        }
    }
}

impl Gram<f64> {
    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        match self {
            Self::Stored(matrix) => matrix[(i, j)],
            Self::Factored(_) if i == j => 1.0,
            Self::Factored(factor) => inner_product(factor.col_as_slice(i), factor.col_as_slice(j)),
        }
    }

    /// A `Z` whose `ZᵀZ` is the matrix of these variables, unless that is indefinite.
    pub(crate) fn root(&self, variables: &[usize], par: Par) -> Option<Mat<f64>> {
        if let Self::Factored(factor) = self {
            let entry = |i, j: usize| factor[(i, variables[j])];
            return Some(Mat::from_fn(factor.nrows(), variables.len(), entry));
        }
        let Unit(matrix) = self.select(variables, par);
        let root = semidefinite_root(matrix.clone());
        let error = (hermitian_product(root.transpose(), root.as_ref(), par) - matrix).norm_max();
        (error <= 4.0 * f64::EPSILON * variables.len() as f64).then_some(root)
    }

    /// The product with a vector.
    pub(crate) fn times(&self, vector: &Col<f64>) -> Col<f64> {
        let vector = vector.as_mat();
        let image = match self {
            Self::Stored(matrix) => product(matrix.as_ref(), vector, Par::Seq),
            Self::Factored(factor) => {
                let rows = product(factor.as_ref(), vector, Par::Seq);
                product(factor.transpose(), rows.as_ref(), Par::Seq)
            }
        };
        image.col(0).to_owned()
    }

    /// The same variables in another order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Self {
        match self {
            Self::Stored(matrix) => Self::Stored(gathered(matrix, order)),
            Self::Factored(factor) => {
                Self::Factored(Mat::from_fn(factor.nrows(), order.len(), |i, j| {
                    factor[(i, order[j])]
                }))
            }
        }
    }

    /// Multiplies these variables' correlations with all others by `kept`.
    pub(crate) fn shrink(&mut self, variables: &[usize], kept: f64) {
        for &j in variables {
            match self {
                Self::Stored(matrix) => {
                    for entry in matrix.col_mut(j).iter_mut() {
                        *entry *= kept;
                    }
                    for entry in matrix.row_mut(j).iter_mut() {
                        *entry *= kept;
                    }
                    matrix[(j, j)] = 1.0;
                }
                // Its diagonal is taken to be 1.
                Self::Factored(factor) => {
                    for entry in factor.col_mut(j).iter_mut() {
                        *entry *= kept;
                    }
                }
            }
        }
    }

    /// The correlations of the signals, which are the shares `kept` of the variances.
    pub(crate) fn disattenuated(&self, kept: &[f64]) -> Self {
        let scale = |j: usize| kept[j].sqrt().recip();
        match self {
            Self::Stored(matrix) => {
                let mut signals = rescaled(matrix, scale);
                signals.diagonal_mut().fill(1.0);
                Self::Stored(signals)
            }
            // Its diagonal is taken to be 1.
            Self::Factored(factor) => {
                Self::Factored(Mat::from_fn(factor.nrows(), factor.ncols(), |i, j| {
                    factor[(i, j)] * scale(j)
                }))
            }
        }
    }

    /// The sum of the squares of each column.
    pub(crate) fn column_squares(&self, par: Par) -> Vec<f64> {
        let squares = |left: &Mat<f64>, right: &Mat<f64>| {
            (0..self.size())
                .map(|j| inner_product(left.col_as_slice(j), right.col_as_slice(j)))
                .collect()
        };
        match self {
            Self::Stored(matrix) => squares(matrix, matrix),
            Self::Factored(factor) => squares(
                factor,
                &product(
                    self.isospectral(|_| 1.0, par).as_ref(),
                    factor.as_ref(),
                    par,
                ),
            ),
        }
    }
}

/// `ZᴴZ` for columns of norm 0 or up to 1, with a diagonal of exactly 0 or 1.
pub(super) fn gram<T: Scalar>(normalized: &Mat<T>, par: Par) -> Mat<T> {
    let mut gram = hermitian_product(normalized.adjoint(), normalized.as_ref(), par);
    for i in 0..gram.nrows() {
        gram[(i, i)] = T::from(gram[(i, i)].re().round());
    }
    gram
}
