//! An inner product in which every variable counts alike, for splitting on variables of mixed
//! scale.
//!
//! With the plain inner product, the residual soon reaches the rounding of the large entries, while
//! the small ones are still far off. Anderson acceleration and the adaptive step would then see
//! only that rounding. Neither changes the fixed point, so both can use
//! `⟨A, B⟩ = Σ AᵢⱼBᵢⱼ/(SᵢᵢSⱼⱼ)` instead.

use faer::Mat;
use splitting::{Problem, Vector};

use crate::numeric::Scalar;

/// A Hermitian matrix, with the inner product that it is measured in.
#[derive(Clone)]
pub(super) struct ScaledMatrix<'a, T> {
    pub(super) matrix: Mat<T>,
    /// 1 over each variable's variance, or `None` for the plain inner product.
    pub(super) weights: Option<&'a [f64]>,
}

impl<T: Scalar> Vector for ScaledMatrix<'_, T> {
    fn dot(&self, other: &Self) -> f64 {
        let Some(weights) = self.weights else {
            return self.matrix.dot(&other.matrix);
        };
        let mut total = 0.0;
        for j in 0..weights.len() {
            let own = &self.matrix.col_as_slice(j)[j..];
            let theirs = &other.matrix.col_as_slice(j)[j..];
            let lower: f64 = own
                .iter()
                .zip(theirs)
                .zip(&weights[j..])
                .map(|((a, &b), weight)| a.inner(b) * weight)
                .sum();
            // Twice the lower triangle counts the diagonal once too often.
            total += weights[j] * (2.0 * lower - weights[j] * own[0].inner(theirs[0]));
        }
        total
    }

    fn combine(&mut self, keep: f64, weight: f64, other: &Self) {
        self.matrix.combine(keep, weight, &other.matrix);
    }

    fn assign(&mut self, other: &Self) {
        self.matrix.assign(&other.matrix);
    }
}

/// A problem on plain matrices, as one on [`ScaledMatrix`].
pub(super) struct OnScaledMatrices<'a, P>(
    pub(super) P,
    pub(super) std::marker::PhantomData<&'a ()>,
);

impl<'a, T: Scalar, P: Problem<Point = Mat<T>>> Problem for OnScaledMatrices<'a, P> {
    type Point = ScaledMatrix<'a, T>;
    type Error = P::Error;

    fn prox_first(
        &mut self,
        x: &Self::Point,
        step: f64,
        out: &mut Self::Point,
    ) -> Result<(), P::Error> {
        self.0.prox_first(&x.matrix, step, &mut out.matrix)
    }

    fn prox_second(&mut self, x: &mut Self::Point, step: f64) -> Result<(), P::Error> {
        self.0.prox_second(&mut x.matrix, step)
    }
}
