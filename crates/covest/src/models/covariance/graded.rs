//! The splitting, with its progress measured on the unit scale.
//!
//! On mixed scales the residual reaches the rounding of the large entries while the small ones are still far off. From
//! then on the accelerator and the step's balance would see only that rounding. Neither changes the fixed point, so they
//! can be given another inner product, in which every variable counts alike.

use faer::Mat;
use splitting::{Problem, Vector};

use crate::numeric::Scalar;

/// A matrix, and if it is measured on the unit scale, 1 over each variable's variance.
#[derive(Clone)]
pub(super) struct Graded<'a, T>(pub(super) Mat<T>, pub(super) Option<&'a [f64]>);

impl<T: Scalar> Vector for Graded<'_, T> {
    fn dot(&self, other: &Self) -> f64 {
        let Some(weights) = self.1 else { return self.0.dot(&other.0) };
        let column = |j: usize| {
            let entries = self.0.col_as_slice(j)[j..].iter().zip(&other.0.col_as_slice(j)[j..]);
            let below: f64 = entries.zip(&weights[j..]).map(|((a, &b), weight)| a.inner(b) * weight).sum();
            weights[j] * (2.0 * below - weights[j] * self.0[(j, j)].inner(other.0[(j, j)]))
        };
        (0..weights.len()).map(column).sum()
    }

    fn combine(&mut self, keep: f64, weight: f64, other: &Self) {
        self.0.combine(keep, weight, &other.0);
    }

    fn assign(&mut self, other: &Self) {
        self.0.assign(&other.0);
    }
}

/// A problem on matrices, as one on [`Graded`] ones.
pub(super) struct OnGraded<'a, P>(pub(super) P, pub(super) std::marker::PhantomData<&'a ()>);

impl<'a, T: Scalar, P: Problem<Point = Mat<T>>> Problem for OnGraded<'a, P> {
    type Point = Graded<'a, T>;
    type Error = P::Error;

    fn prox_first(&mut self, x: &Self::Point, step: f64, out: &mut Self::Point) -> Result<(), P::Error> {
        self.0.prox_first(&x.0, step, &mut out.0)
    }

    fn prox_second(&mut self, x: &mut Self::Point, step: f64) -> Result<(), P::Error> {
        self.0.prox_second(&mut x.0, step)
    }
}
