use std::fmt;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd_scratch};
use faer::prelude::Reborrow;
use faer::prelude::ReborrowMut;
use faer::{Mat, MatMut, MatRef, Par, unzip, zip};

use crate::hermitian::{check_shape, largest_entry};
use crate::{Error, Scalar, check_hermitian, mirror_lower};

/// Below this size, threads slow faer's eigendecomposition down.
const PARALLEL_SIZE: usize = 300;

/// The memory for eigendecompositions of one size. Once it is built, none of its methods allocates.
pub struct Workspace<T: Scalar = f64> {
    par: Par,
    /// The input while decomposing, and the weighted eigenvectors while rebuilding.
    scaled: Mat<T>,
    vectors: Mat<T>,
    diagonal: Diag<T>,
    values: Vec<f64>,
    scratch: MemBuffer,
}

impl<T: Scalar> Workspace<T> {
    /// A workspace for `n × n` matrices. It uses the threads of `par` only where `n` is large
    /// enough to gain.
    pub fn new(n: usize, par: Par) -> Self {
        let par = if n < PARALLEL_SIZE { Par::Seq } else { par };
        let scratch = self_adjoint_evd_scratch::<T>(
            n.max(1),
            ComputeEigenvectors::Yes,
            par,
            Default::default(),
        );
        Self {
            par,
            scaled: Mat::zeros(n, n),
            vectors: Mat::zeros(n, n),
            diagonal: Diag::zeros(n),
            values: vec![0.0; n],
            scratch: MemBuffer::new(scratch),
        }
    }

    /// Checks a caller's matrix in full, and decomposes it.
    pub(crate) fn of(matrix: MatRef<'_, T>) -> Result<Self, Error> {
        check_hermitian(matrix)?;
        let mut workspace = Self::new(matrix.nrows(), Par::Seq);
        workspace.decompose(matrix)?;
        Ok(workspace)
    }

    /// The eigenvalues of a Hermitian matrix in increasing order, without its eigenvectors. Only
    /// the lower triangle is read.
    ///
    /// # Errors
    /// If the matrix has another size, or an entry that is not finite.
    pub fn eigenvalues(&mut self, matrix: MatRef<'_, T>) -> Result<&[f64], Error> {
        self.run(matrix, false)?;
        Ok(&self.values)
    }

    /// The eigenvalues in increasing order, and the eigenvectors as columns. Only the lower
    /// triangle is read.
    ///
    /// # Errors
    /// As for [`eigenvalues`](Self::eigenvalues).
    pub fn eigenpairs(&mut self, matrix: MatRef<'_, T>) -> Result<(&[f64], MatRef<'_, T>), Error> {
        self.decompose(matrix)?;
        Ok((&self.values, self.vectors.as_ref()))
    }

    /// Writes `U·diag(d)·Uᴴ` to `out`, where `matrix = U·diag(λ)·Uᴴ` and `map` turns the increasing
    /// `λ` into `d`. Returns `d`. Only the lower triangle of `matrix` is read, and `out` is exactly
    /// Hermitian.
    ///
    /// # Errors
    /// If a matrix has another size, if an entry is not finite, or if `map` fails.
    pub fn map_eigenvalues(
        &mut self,
        matrix: MatRef<'_, T>,
        out: MatMut<'_, T>,
        map: impl FnOnce(&mut [f64]) -> Result<(), Error>,
    ) -> Result<&[f64], Error> {
        check_shape(out.rb(), self.values.len())?;
        self.decompose(matrix)?;
        map(&mut self.values)?;
        self.rebuild(out);
        Ok(&self.values)
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(crate) fn vectors(&self) -> MatRef<'_, T> {
        self.vectors.as_ref()
    }

    fn decompose(&mut self, matrix: MatRef<'_, T>) -> Result<(), Error> {
        self.run(matrix, true)
    }

    fn run(&mut self, matrix: MatRef<'_, T>, with_vectors: bool) -> Result<(), Error> {
        let n = self.values.len();
        check_shape(matrix, n)?;
        // faer's divide and conquer silently loses accuracy unless the entries are near 1, and a
        // NaN costs it seconds. A power of two rescales without rounding.
        let exponent = largest_entry(matrix, |column| column)?
            .log2()
            .round()
            .clamp(-1000.0, 1000.0);
        let unit = exponent.exp2();
        let inverse = (-exponent).exp2();
        for j in 0..n {
            zip!(
                self.scaled.col_mut(j).subrows_mut(j, n - j),
                matrix.col(j).subrows(j, n - j)
            )
            .for_each(|unzip!(to, from)| *to = *from * inverse);
        }
        let vectors = with_vectors.then(|| self.vectors.as_mut());
        let stack = MemStack::new(&mut self.scratch);
        let converged = T::eigen(
            self.scaled.as_ref(),
            self.diagonal.as_mut(),
            vectors,
            self.par,
            stack,
        );
        for (value, found) in self
            .values
            .iter_mut()
            .zip(self.diagonal.column_vector().iter())
        {
            *value = found.re() * unit;
        }
        if converged && self.values.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(Error::Eigendecomposition)
        }
    }

    /// Multiplies out only the eigenpairs that survive, into one triangle.
    fn rebuild(&mut self, mut out: MatMut<'_, T>) {
        out.fill(T::from(0.0));
        let mut first = 0;
        for run in self.values.split(|&value| value == 0.0) {
            if !run.is_empty() {
                let vectors = self.vectors.subcols(first, run.len());
                for (k, &value) in run.iter().enumerate() {
                    zip!(self.scaled.col_mut(k), vectors.col(k))
                        .for_each(|unzip!(to, from)| *to = *from * value);
                }
                T::add_outer(
                    out.rb_mut(),
                    self.scaled.subcols(0, run.len()),
                    vectors,
                    self.par,
                );
            }
            first += run.len() + 1;
        }
        mirror_lower(out);
    }
}

impl<T: Scalar> fmt::Debug for Workspace<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Workspace")
            .field("n", &self.values.len())
            .finish_non_exhaustive()
    }
}

/// [`Workspace::map_eigenvalues`] for a single call: checks the whole matrix, and allocates.
pub(crate) fn map_eigenvalues<T: Scalar>(
    matrix: MatRef<'_, T>,
    map: impl FnOnce(&mut [f64]) -> Result<(), Error>,
) -> Result<Mat<T>, Error> {
    let mut workspace = Workspace::of(matrix)?;
    map(&mut workspace.values)?;
    let mut out = Mat::zeros(matrix.nrows(), matrix.nrows());
    workspace.rebuild(out.as_mut());
    Ok(out)
}

/// How far rounding can move these computed eigenvalues.
pub(crate) fn rounding(eigenvalues: &[f64]) -> f64 {
    let largest = eigenvalues
        .iter()
        .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    (16.0 + 2.0 * eigenvalues.len() as f64) * f64::EPSILON * largest
}
