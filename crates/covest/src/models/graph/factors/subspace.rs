//! The likeliest factors, given the precision matrix `C` of the rest.
//!
//! They span the leading eigenvectors `U` of `SC`, scaled so that `UᵀCU = I` (Lawley and Maxwell,
//! 1971). With `Y = SCU` and `H = UᵀCY`, the loadings have `BBᵀ = U(H − I)Uᵀ`. What is left is
//!
//! ```text
//! S − UYᵀ − YUᵀ + U(H + I)Uᵀ
//! ```
//!
//! which is `S` projected off `U`, with the model's own variance along `U`. It is definite for any
//! `U`, and is `S − BBᵀ` at the eigenvectors. So a factor with known loadings is only a column of
//! `U` that is held fixed, whatever its distribution.

use faer::{Mat, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use crate::control::Error;
use crate::numeric::{Cholesky, plus_diagonal, product};

pub(super) struct Subspace<'a> {
    covariance: &'a Mat<f64>,
    /// `U`, `CU`, `Y` and `H`. The first column is held fixed, if there is a known factor.
    axes: Mat<f64>,
    weights: Mat<f64>,
    images: Mat<f64>,
    variances: Mat<f64>,
    /// The known loadings `b`, and `ln(bᵀCb)`.
    known: Option<(&'a [f64], f64)>,
    par: Par,
}

impl<'a> Subspace<'a> {
    /// The span of the `known` loadings and of the `start`. Gives `None` unless `precision` is
    /// definite on it.
    pub(super) fn new(
        covariance: &'a Mat<f64>,
        precision: &Mat<f64>,
        known: Option<&'a [f64]>,
        start: faer::MatRef<'_, f64>,
        par: Par,
    ) -> Option<Self> {
        let fixed = usize::from(known.is_some());
        let entry = |i: usize, k: usize| match known {
            Some(known) if k == 0 => known[i],
            _ => start[(i, k - fixed)],
        };
        let mut axes = Mat::from_fn(start.nrows(), fixed + start.ncols(), entry);
        let mut weights = product(precision.as_ref(), axes.as_ref(), par);

        // Gram and Schmidt's method, in the metric of C, keeps the first column's direction.
        let metric = product(axes.transpose(), weights.as_ref(), par);
        let known = known.map(|known| (known, metric[(0, 0)].ln()));
        let root = Cholesky::new(metric, Par::Seq)?;
        root.solve_lower(axes.transpose_mut());
        root.solve_lower(weights.transpose_mut());

        let images = product(covariance.as_ref(), weights.as_ref(), par);
        Some(Self {
            covariance,
            variances: product(weights.transpose(), images.as_ref(), par),
            axes,
            weights,
            images,
            known,
            par,
        })
    }

    /// One step of orthogonal iteration, under a `precision` that may be new.
    pub(super) fn improve(&mut self, precision: &Mat<f64>) {
        let start = self.images.subcols(self.fixed(), self.free());
        let known = self.known.map(|(known, _)| known);
        if let Some(next) = Self::new(self.covariance, precision, known, start, self.par) {
            *self = next;
        }
    }

    /// The combinations of the variables that estimate the factors (Bartlett, 1937).
    pub(super) fn weights(&self) -> &Mat<f64> {
        &self.weights
    }

    /// The number of factors, with any known one.
    pub(super) fn rank(&self) -> usize {
        self.axes.ncols()
    }

    fn fixed(&self) -> usize {
        usize::from(self.known.is_some())
    }

    fn free(&self) -> usize {
        self.rank() - self.fixed()
    }

    fn free_variances(&self) -> Mat<f64> {
        let first = self.fixed();
        (self
            .variances
            .submatrix(first, first, self.free(), self.free()))
        .to_owned()
    }

    /// The covariance that the factors leave.
    pub(super) fn remainder(&self) -> Mat<f64> {
        // With Z = Y − U(H + I)/2, that is S − UZᵀ − ZUᵀ.
        let inner = plus_diagonal(self.variances.clone(), |_| 1.0) * 0.5;
        let z = &self.images - product(self.axes.as_ref(), inner.as_ref(), self.par);
        let half = product(self.axes.as_ref(), z.transpose(), self.par);
        let n = half.nrows();
        Mat::from_fn(n, n, |i, j| {
            self.covariance[(i, j)] - (half[(i, j)] + half[(j, i)])
        })
    }

    /// What the factors add to the deviance of one sample, `tr(CS) − ln det C`, under the
    /// `precision` of the last step. The known factor's variance is left open, as in restricted
    /// maximum likelihood.
    pub(super) fn deviance_change(&self) -> f64 {
        let trace: f64 = self.variances.diagonal().column_vector().sum();
        let log_det = Cholesky::new(self.free_variances(), Par::Seq).map(|root| root.log_det());
        let known = self.known.map_or(0.0, |(_, log_norm)| log_norm);
        log_det.unwrap_or(f64::INFINITY) + self.free() as f64 - trace + known
    }

    /// `B`, without the known factor.
    pub(super) fn loadings(&self) -> Result<Mat<f64>, Error> {
        let (variances, mut rotation) =
            principal_axes(&self.free_variances(), self.free(), Par::Seq)?;
        for (mut column, variance) in rotation.col_iter_mut().zip(variances) {
            column *= (variance - 1.0).max(0.0).sqrt();
        }
        let free = self.axes.subcols(self.fixed(), self.free());
        Ok(product(free, rotation.as_ref(), self.par))
    }
}

/// `tr(CS) − ln det C`, which is infinite unless `C` is definite.
pub(super) fn deviance(covariance: &Mat<f64>, precision: &Mat<f64>) -> f64 {
    match Cholesky::new(precision.clone(), Par::Seq) {
        Some(root) => precision.dot(covariance) - root.log_det(),
        None => f64::INFINITY,
    }
}

/// The `count` largest eigenvalues of `matrix`, from the largest, with their eigenvectors.
pub(super) fn principal_axes(
    matrix: &Mat<f64>,
    count: usize,
    par: Par,
) -> Result<(Vec<f64>, Mat<f64>), Error> {
    let n = matrix.nrows();
    if count == 0 {
        return Ok((Vec::new(), Mat::zeros(n, 0)));
    }
    let mut workspace = Workspace::new(n, par);
    let (values, vectors) = workspace.eigenpairs(matrix.as_ref())?;
    let largest = values.iter().rev().take(count).copied().collect();
    Ok((
        largest,
        Mat::from_fn(n, count, |i, k| vectors[(i, n - 1 - k)]),
    ))
}
