//! Dense Hermitian algebra on faer, with the threads always explicit.

use std::any::Any;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{llt, llt_pivoting};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::Conjugate;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use spectral_prox::scalar_prox::{Fit, ScalarFunction, penalty::Zero};
use spectral_prox::{Error, Scalar, Workspace, mirror_lower};

use super::threads::threads_for;

/// The Cholesky factor of a positive definite matrix.
pub(crate) struct Cholesky<T> {
    factor: Mat<T>,
    par: Par,
}

impl<T: Scalar> Cholesky<T> {
    /// Factors the lower triangle in place, or gives `None` if it is not positive definite.
    pub(crate) fn new(mut matrix: Mat<T>, par: Par) -> Option<Self> {
        let par = threads_for(matrix.nrows(), par);
        let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<T>(
            matrix.nrows(),
            par,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        llt::factor::cholesky_in_place(
            matrix.as_mut(),
            Default::default(),
            par,
            stack,
            Default::default(),
        )
        .ok()?;
        let is_sound = |i: usize| matrix[(i, i)].re() > 0.0 && matrix[(i, i)].re().is_finite();
        (0..matrix.nrows()).all(is_sound).then_some(Self {
            factor: matrix,
            par,
        })
    }

    pub(crate) fn log_det(&self) -> f64 {
        2.0 * self
            .factor
            .diagonal()
            .column_vector()
            .iter()
            .map(|pivot| pivot.re().ln())
            .sum::<f64>()
    }

    /// Multiplies by `L⁻¹`, where `L` is the leading part of the factor that has as many rows as
    /// `columns`.
    pub(crate) fn solve_lower(&self, columns: MatMut<'_, T>) {
        let factor = self
            .factor
            .submatrix(0, 0, columns.nrows(), columns.nrows());
        let par = if columns.ncols() == 1 {
            Par::Seq
        } else {
            self.par
        };
        faer::linalg::triangular_solve::solve_lower_triangular_in_place(factor, columns, par);
    }

    /// Multiplies by the inverse of the matrix, or of its leading part.
    pub(crate) fn solve(&self, vector: &mut [T]) {
        let n = vector.len();
        self.solve_lower(MatMut::from_column_major_slice_mut(vector, n, 1));
        let factor = self.factor.submatrix(0, 0, n, n);
        let column = MatMut::from_column_major_slice_mut(vector, n, 1);
        faer::linalg::triangular_solve::solve_upper_triangular_in_place(
            factor.adjoint(),
            column,
            Par::Seq,
        );
    }

    /// The inverse of the factor, `L⁻¹`.
    pub(crate) fn inverse_root(&self) -> Mat<T> {
        let mut root = Mat::zeros(self.factor.nrows(), self.factor.nrows());
        faer::linalg::triangular_inverse::invert_lower_triangular(
            root.as_mut(),
            self.factor.as_ref(),
            self.par,
        );
        root
    }

    /// The last row of `L⁻¹`.
    pub(crate) fn last_row_of_inverse_root(&self) -> Vec<T> {
        let n = self.factor.nrows();
        let mut row: Vec<T> = (0..n).map(|k| T::from(f64::from(k + 1 == n))).collect();
        faer::linalg::triangular_solve::solve_upper_triangular_in_place(
            self.factor.transpose(),
            MatMut::from_column_major_slice_mut(&mut row, n, 1),
            Par::Seq,
        );
        row
    }

    /// The inverse, exactly Hermitian.
    pub(crate) fn into_inverse(mut self) -> Mat<T> {
        let root = self.inverse_root();
        let lower = BlockStructure::TriangularLower;
        let upper = BlockStructure::TriangularUpper;
        triangular::matmul(
            &mut self.factor,
            lower,
            Accum::Replace,
            root.adjoint(),
            upper,
            &root,
            lower,
            T::from(1.0),
            self.par,
        );
        mirror_lower(self.factor.as_mut());
        self.factor
    }
}

/// A `Z` with as few rows as it can have, whose `ZᵀZ` is the `matrix` if that is semidefinite. It
/// is Cholesky's factor with complete pivoting.
pub(crate) fn semidefinite_root(mut matrix: Mat<f64>) -> Mat<f64> {
    let n = matrix.nrows();
    let mut order = vec![0_usize; n];
    let mut places = vec![0_usize; n];
    let mut scratch = MemBuffer::new(
        llt_pivoting::factor::cholesky_in_place_scratch::<usize, f64>(
            n,
            Par::Seq,
            Default::default(),
        ),
    );
    let rank = llt_pivoting::factor::cholesky_in_place(
        matrix.as_mut(),
        &mut order,
        &mut places,
        Par::Seq,
        MemStack::new(&mut scratch),
        Default::default(),
    )
    .map_or(0, |(info, _)| info.rank);
    Mat::from_fn(rank, n, |k, j| match places[j] {
        place if place >= k => matrix[(place, k)],
        _ => 0.0,
    })
}

/// Whether every eigenvalue exceeds `margin`.
pub(crate) fn is_definite<T: Scalar>(matrix: &Mat<T>, margin: f64, par: Par) -> bool {
    Cholesky::new(plus_diagonal(matrix.clone(), |_| -margin), par).is_some()
}

pub(crate) fn smallest_eigenvalue<T: Scalar>(matrix: &Mat<T>, par: Par) -> Result<f64, Error> {
    Ok(Workspace::new(matrix.nrows(), par).eigenvalues(matrix.as_ref())?[0])
}

/// Replaces each eigenvalue `x` by the minimiser of `−step·ln d + ½(d − x)²`.
pub(crate) fn log_det_prox(values: &mut [f64], step: f64) -> Result<(), Error> {
    let function = ScalarFunction::new(Fit::LogDet, Zero)?;
    for value in values {
        *value = function.prox(*value, step)?;
    }
    Ok(())
}

/// `matrix + diag(diagonal)`.
pub(crate) fn plus_diagonal<T: Scalar>(
    mut matrix: Mat<T>,
    diagonal: impl Fn(usize) -> f64,
) -> Mat<T> {
    for i in 0..matrix.nrows() {
        matrix[(i, i)] += T::from(diagonal(i));
    }
    matrix
}

pub(crate) fn diagonal_matrix<T: Scalar>(n: usize, diagonal: impl Fn(usize) -> f64) -> Mat<T> {
    plus_diagonal(Mat::zeros(n, n), diagonal)
}

/// Entry `(i, j)` times `factor(i)·factor(j)`. A Hermitian matrix stays exactly so.
pub(crate) fn rescaled<T: Scalar>(matrix: &Mat<T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    let factors: Vec<f64> = (0..matrix.nrows()).map(factor).collect();
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        matrix[(i, j)] * (factors[i] * factors[j])
    })
}

/// The rows of each matrix below those of the last. All must have the same columns.
pub(crate) fn stacked<'a>(parts: impl Iterator<Item = &'a Mat<f64>> + Clone) -> Mat<f64> {
    let count = parts.clone().map(Mat::nrows).sum();
    let mut all = Mat::zeros(count, parts.clone().next().map_or(0, Mat::ncols));
    let mut first_row = 0;
    for part in parts {
        all.subrows_mut(first_row, part.nrows()).copy_from(part);
        first_row += part.nrows();
    }
    all
}

pub(crate) fn product_into<T: Scalar>(
    out: MatMut<'_, T>,
    left: MatRef<'_, impl Conjugate<Canonical = T>>,
    right: MatRef<'_, impl Conjugate<Canonical = T>>,
    par: Par,
) {
    let par = threads_for(out.nrows().max(out.ncols()), par);
    faer::linalg::matmul::matmul(out, Accum::Replace, left, right, T::from(1.0), par);
}

pub(crate) fn product<T: Scalar>(
    left: MatRef<'_, impl Conjugate<Canonical = T>>,
    right: MatRef<'_, impl Conjugate<Canonical = T>>,
    par: Par,
) -> Mat<T> {
    let mut out = Mat::zeros(left.nrows(), right.ncols());
    product_into(out.as_mut(), left, right, par);
    out
}

/// A product that is known to be Hermitian, at half the cost.
pub(crate) fn hermitian_product<T: Scalar>(
    left: MatRef<'_, impl Conjugate<Canonical = T>>,
    right: MatRef<'_, impl Conjugate<Canonical = T>>,
    par: Par,
) -> Mat<T> {
    let n = left.nrows();
    let lower = BlockStructure::TriangularLower;
    let full = BlockStructure::Rectangular;
    let mut out = Mat::zeros(n, n);
    triangular::matmul(
        &mut out,
        lower,
        Accum::Replace,
        left,
        full,
        right,
        full,
        T::from(1.0),
        threads_for(n, par),
    );
    mirror_lower(out.as_mut());
    out
}

/// The principal submatrix: the rows and columns `at`, in that order.
pub(crate) fn gathered<T: Scalar>(matrix: &Mat<T>, at: &[usize]) -> Mat<T> {
    let mut part = Mat::zeros(at.len(), at.len());
    for (j, column) in at.iter().map(|&j| matrix.col_as_slice(j)).enumerate() {
        for (entry, &i) in part.col_as_slice_mut(j).iter_mut().zip(at) {
            *entry = column[i];
        }
    }
    part
}

/// The places `(row, column)` of the lower triangle, column by column.
pub(crate) fn lower_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |column| (column..n).map(move |row| (row, column)))
}

/// Sums a symmetric function of the place over a whole `n × n` matrix, calling it on the lower
/// triangle only.
pub(crate) fn symmetric_sum(n: usize, term: impl Fn(usize, usize) -> f64) -> f64 {
    (0..n)
        .map(|j| term(j, j) + 2.0 * (j + 1..n).map(|i| term(i, j)).sum::<f64>())
        .sum()
}

/// The [`largest`] value of a function over the lower triangle.
pub(crate) fn symmetric_max(n: usize, term: impl Fn(usize, usize) -> f64) -> f64 {
    largest(lower_triangle(n).map(|(i, j)| term(i, j)))
}

/// The largest of some values and 0. NaN counts as infinite.
pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    let mut largest = 0.0;
    for value in values {
        if value > largest {
            largest = value;
        } else if value.is_nan() {
            largest = f64::INFINITY;
        }
    }
    largest
}

/// `weight·|entry|`, which is 0 at a zero entry even for an infinite weight.
#[inline]
pub(crate) fn weighted_modulus<T: Scalar>(weight: f64, entry: T) -> f64 {
    let modulus = entry.modulus();
    if modulus == 0.0 {
        0.0
    } else {
        weight * modulus
    }
}

/// The projection of `entry` on the disc of this radius.
#[inline]
pub(crate) fn clip<T: Scalar>(entry: T, radius: f64) -> T {
    let modulus = entry.modulus();
    if modulus <= radius {
        entry
    } else {
        entry / modulus * radius
    }
}

/// The subgradient of `penalty·|entry|` that comes nearest to cancelling `gradient`. The two add up
/// to the KKT residual.
#[inline]
pub(crate) fn l1_subgradient<T: Scalar>(entry: T, gradient: T, penalty: f64) -> T {
    match entry.modulus() {
        0.0 => -clip(gradient, penalty),
        modulus => entry / modulus * penalty,
    }
}

/// The KKT residual of a smooth function plus a weighted `ℓ₁` norm: the largest entry of the
/// minimum-norm subgradient.
pub(crate) fn l1_kkt_residual<T: Scalar>(
    matrix: &Mat<T>,
    gradient: &Mat<T>,
    penalty: &Mat<f64>,
) -> f64 {
    symmetric_max(matrix.nrows(), |i, j| {
        let subgradient = l1_subgradient(matrix[(i, j)], gradient[(i, j)], penalty[(i, j)]);
        (gradient[(i, j)] + subgradient).modulus()
    })
}

/// Changes the type of the entries, without a copy when it is the same.
pub(crate) fn cast<T: Scalar, U: Scalar>(mut matrix: Mat<T>) -> Mat<U> {
    match (&mut matrix as &mut dyn Any).downcast_mut::<Mat<U>>() {
        Some(same) => std::mem::replace(same, Mat::new()),
        None => Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
            U::from_complex(matrix[(i, j)].to_complex())
        }),
    }
}
