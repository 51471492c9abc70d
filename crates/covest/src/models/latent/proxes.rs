//! The latent model as a sum of two functions of the pair `[C | L]`, each with its prox.
//!
//! 1. The likelihood depends only on `R = C − L`. Its prox with the step `γ` takes `R` to the
//!    log-det prox of `R − 2γS` with the step `2γ`, and `C` and `L` each make half of that move.
//! 2. The penalties are separate. Their prox soft-thresholds `C`, and projects `L − γM` on the
//!    semidefinite cone.

use faer::Mat;
use spectral_prox::Workspace;
use splitting::Vector;

use super::cone::ConeProjector;
use super::problem::{Point, Problem};
use crate::control::{Scalable, Scales, Start};
use crate::numeric::{Scalar, clip, log_det_prox, rescaled};

pub(super) struct Proxes<'a, T: Scalar> {
    problem: &'a Problem<T>,
    /// The problem's terms, on the scales of the splitting.
    correlation: Mat<T>,
    penalty: Mat<f64>,
    trace_weights: Vec<f64>,
    workspace: Workspace<T>,
    cone: ConeProjector<T>,
    input: Mat<T>,
    output: Mat<T>,
}

impl<'a, T: Scalar> Proxes<'a, T> {
    pub(super) fn new(problem: &'a Problem<T>) -> Self {
        let n = problem.size();
        Self {
            problem,
            correlation: problem.correlation.clone(),
            penalty: problem.penalty.clone(),
            trace_weights: problem.trace_weights.clone(),
            workspace: Workspace::new(n, problem.par),
            cone: ConeProjector::new(n, problem.par),
            input: Mat::zeros(n, n),
            output: Mat::zeros(n, n),
        }
    }
}

impl<T: Scalar> Scalable<T> for Proxes<'_, T> {
    /// Both parts take that of their difference.
    fn diagonals(pair: &Mat<T>) -> Mat<f64> {
        let n = pair.nrows();
        Mat::from_fn(n, 2, |i, _| (pair[(i, i)] - pair[(i, n + i)]).re())
    }

    fn set_scales(&mut self, scales: &Scales) {
        let scale = |i: usize| scales.get(0, i);
        self.correlation = rescaled(&self.problem.correlation, scale);
        self.penalty = rescaled(&self.problem.penalty, scale);
        for (i, weight) in self.trace_weights.iter_mut().enumerate() {
            *weight = self.problem.trace_weights[i] * scale(i).powi(2);
        }
    }
}

impl<T: Scalar> splitting::Problem for Proxes<'_, T> {
    type Point = Mat<T>;
    type Error = splitting::Error;

    fn prox_first(
        &mut self,
        pair: &Mat<T>,
        step: f64,
        out: &mut Mat<T>,
    ) -> Result<(), Self::Error> {
        let n = self.problem.size();
        let step = 2.0 * step;
        // input = C − L − step·S, and output is its prox.
        self.input.copy_from(pair.subcols(0, n));
        self.output.copy_from(pair.subcols(n, n));
        self.input.combine(1.0, -1.0, &self.output);
        self.input.combine(1.0, -step, &self.correlation);
        self.workspace
            .map_eigenvalues(self.input.as_ref(), self.output.as_mut(), |values| {
                log_det_prox(values, step)
            })?;

        // output = how far C − L has moved.
        self.output.combine(1.0, -1.0, &self.input);
        self.output.combine(1.0, -step, &self.correlation);
        for column in 0..2 * n {
            let changes = self.output.col_as_slice(column % n);
            let share = if column < n { 0.5 } else { -0.5 };
            let entries = out
                .col_as_slice_mut(column)
                .iter_mut()
                .zip(pair.col_as_slice(column));
            for ((out, &from), &change) in entries.zip(changes) {
                *out = from + change * share;
            }
        }
        Ok(())
    }

    fn prox_second(&mut self, pair: &mut Mat<T>, step: f64) -> Result<(), Self::Error> {
        let n = self.problem.size();
        for j in 0..n {
            let entries = pair.col_as_slice_mut(j).iter_mut();
            for (entry, penalty) in entries.zip(self.penalty.col_as_slice(j)) {
                let threshold = step * penalty;
                *entry = if entry.modulus() <= threshold {
                    T::from(0.0)
                } else {
                    *entry - clip(*entry, threshold)
                };
            }
        }
        self.input.copy_from(pair.subcols(n, n));
        for i in 0..n {
            self.input[(i, i)] -= T::from(step * self.trace_weights[i]);
        }
        pair.subcols_mut(n, n)
            .copy_from(self.cone.project(&self.input, &mut self.workspace)?);
        Ok(())
    }
}

/// `C` and `L`, each exactly Hermitian.
pub(super) fn parts<T: Scalar>(pair: &Mat<T>) -> (Mat<T>, Mat<T>) {
    let n = pair.nrows();
    let mut sparse = pair.subcols(0, n).to_owned();
    spectral_prox::mirror_lower(sparse.as_mut());
    (sparse, pair.subcols(n, n).to_owned())
}

/// `point`, with the subgradient that it would have if it were optimal.
pub(super) fn start<T: Scalar>(problem: &Problem<T>, point: &Point<T>) -> Start<T> {
    let gradient = &problem.correlation - &point.covariance;
    Start {
        point: faer::concat![[point.sparse, point.hidden]],
        subgradient: faer::concat![[-&gradient, gradient]],
    }
}
