//! The three scales of a matrix, kept apart by type.
//!
//! | Scale | Variable `i` has the standard deviation | Type |
//! |---|---|---|
//! | the data's | that of its samples | a bare `Mat`, in the public API |
//! | unit | 1 | [`Unit`] |
//! | as posed | 1 when standardising, and else that of its samples | [`Posed`] |
//!
//! A solver that works on one scale throughout says which, and unwraps its input.

use std::ops::Deref;

use faer::Mat;

use crate::numeric::{Scalar, rescaled};

#[derive(Clone, Debug)]
pub(crate) struct Unit<T>(pub(crate) Mat<T>);

#[derive(Clone, Debug)]
pub(crate) struct Posed<T>(pub(crate) Mat<T>);

/// The standard deviations of some variables as posed, which lead from one scale to the other.
#[derive(Clone, Debug)]
pub(crate) struct Spread(pub(crate) Vec<f64>);

impl Spread {
    /// What turns a likelihood's objective on the unit scale into that of the problem as posed.
    pub(crate) fn objective_offset(&self) -> f64 {
        2.0 * self.iter().map(|spread| spread.ln()).sum::<f64>()
    }

    pub(crate) fn pose_covariance<T: Scalar>(&self, covariance: &Unit<T>) -> Posed<T> {
        Posed(rescaled(covariance, |i| self[i]))
    }

    pub(crate) fn unpose_covariance<T: Scalar>(&self, covariance: &Posed<T>) -> Unit<T> {
        Unit(rescaled(covariance, |i| self[i].recip()))
    }
}

/// What a variable is divided by to reach the unit scale.
#[inline]
pub(crate) fn unit(sd: f64) -> f64 {
    if sd == 0.0 { 1.0 } else { sd }
}

impl<T> Deref for Unit<T> {
    type Target = Mat<T>;

    fn deref(&self) -> &Mat<T> {
        &self.0
    }
}

impl<T> Deref for Posed<T> {
    type Target = Mat<T>;

    fn deref(&self) -> &Mat<T> {
        &self.0
    }
}

impl Deref for Spread {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}
