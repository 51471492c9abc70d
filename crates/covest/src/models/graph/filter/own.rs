//! Each column's autoregression: its regression on its own past, and on the design.
//!
//! Least squares understate the slopes `φ`, and badly so in short series that each have their own
//! mean (Nickell, 1981), since a past value's residual has a share of the later innovations in it.
//! With the impulse responses `ψ`, and the frame's leverages `τ`, the normal equation of lag `k` is
//! off by
//!
//! ```text
//! −RSS·Σₛ ψₛ·τ(k + s)
//! ```
//!
//! The slopes solve the equations less that bias (Breitung, Kripfganz and Hayakawa, 2022).

use faer::{Mat, Par};

use super::frame::Frame;
use crate::data::unit;
use crate::models::graph::constants::{HORIZON, REDUNDANT};
use crate::numeric::simd::inner_product;
use crate::numeric::{Cholesky, map_jobs, plus_diagonal};

/// The steps towards the corrected slopes. Each at least halves their error, away from a unit root.
const CORRECTIONS: usize = 20;

#[derive(Clone)]
pub(super) struct Autoregression {
    /// The sums of products of the residuals on the design, from lag 0.
    pub(super) products: Mat<f64>,
    /// The degrees of freedom of those residuals.
    pub(super) freedom: f64,
    /// From lag 1.
    pub(super) slopes: Vec<f64>,
}

impl Autoregression {
    /// One for each column of `values`.
    pub(super) fn of_all(frame: &Frame, values: &Mat<f64>, par: Par) -> Vec<Self> {
        map_jobs(values.ncols(), par, &|j| Self::new(frame, values, j))
    }

    fn new(frame: &Frame, values: &Mat<f64>, j: usize) -> Self {
        let size = frame.order() + 1;
        let mut lags: Vec<Vec<f64>> = (0..size).map(|lag| frame.column(values, j, lag)).collect();
        let freedom = frame.design.residualize(&mut lags);
        for lag in &mut lags {
            lag.retain(|value| !value.is_nan());
        }
        let mut fit = Self {
            products: Mat::from_fn(size, size, |a, b| inner_product(&lags[a], &lags[b])),
            freedom,
            slopes: vec![0.0; size - 1],
        };
        fit.solve(frame, 0.0);
        fit
    }

    /// The factor of the past values' products, with `ridge` added to each square.
    fn past(&self, ridge: f64) -> Option<Cholesky<f64>> {
        let order = self.slopes.len();
        let products = self.products.submatrix(1, 1, order, order).to_owned();
        let ridge = ridge + REDUNDANT * REDUNDANT * self.products[(0, 0)];
        Cholesky::new(plus_diagonal(products, |_| ridge), Par::Seq)
    }

    /// Sets the slopes. `ridge` is a penalty on their squares, in units of the present
    /// [sum of squares](Self::sum_of_squares).
    pub(super) fn solve(&mut self, frame: &Frame, ridge: f64) {
        let Some(past) = self.past(ridge * self.sum_of_squares()) else {
            return;
        };
        let with_present = self.products.col_as_slice(0)[1..].to_vec();
        self.slopes.clone_from(&with_present);
        past.solve(&mut self.slopes);

        // Near a unit root the equations can have no solution, and the steps must not run off.
        let most_persistence = self.slopes.iter().sum::<f64>().max(1.0);
        let most_squares = 4.0 * self.sum_of_squares();
        for _ in 0..CORRECTIONS {
            let squares = self.sum_of_squares();
            let mut slopes = self.biases(frame);
            for (slope, product) in slopes.iter_mut().zip(&with_present) {
                *slope = product + squares * *slope;
            }
            past.solve(&mut slopes);
            let excess = (slopes.iter().sum::<f64>() / most_persistence).max(1.0);
            let earlier = std::mem::take(&mut self.slopes);
            self.slopes = slopes.iter().map(|slope| slope / excess).collect();
            if self.sum_of_squares() > most_squares {
                self.slopes = earlier;
                return;
            }
        }
    }

    /// For each lag `k`, the sum `Σₛ ψₛ·τ(k + s)`. It is minus the covariance, in innovation
    /// variances, between the residuals of the innovation and of the value `k` steps before.
    ///
    /// Under hidden factors the responses are not the column's own, and none is given.
    fn biases(&self, frame: &Frame) -> Vec<f64> {
        if frame.has_predictors() {
            return vec![0.0; self.slopes.len()];
        }
        let mut responses = vec![1.0];
        while responses.len() < HORIZON {
            let terms = self.slopes.iter().zip(responses.iter().rev());
            responses.push(terms.map(|(slope, response)| slope * response).sum());
        }
        let bias = |lag: usize| {
            let terms = responses.iter().zip(frame.leverages.iter().skip(lag));
            terms.map(|(response, leverage)| response * leverage).sum()
        };
        (0..self.slopes.len()).map(bias).collect()
    }

    /// That of the residuals.
    pub(super) fn sum_of_squares(&self) -> f64 {
        let mut filter = vec![1.0];
        filter.extend(self.slopes.iter().map(|slope| -slope));
        quadratic_form(&self.products, 0, &filter)
    }

    /// The variance of the innovations.
    pub(super) fn variance(&self) -> f64 {
        self.sum_of_squares() / (self.freedom - self.slopes.len() as f64).max(1.0)
    }

    /// Wald's `χ²` for the slope of the last lag.
    pub(super) fn last_lag_statistic(&self, frame: &Frame) -> f64 {
        let (Some(slope), Some(past)) = (self.slopes.last(), self.past(0.0)) else {
            return 0.0;
        };
        let last = self.slopes.len() - 1;
        let variance = self.variance() * past.into_inverse()[(last, last)];
        slope * slope / unit(variance * frame.correction_inflation())
    }

    /// By how many times the filter multiplies the variance of white noise.
    pub(super) fn noise_gain(&self) -> f64 {
        1.0 + inner_product(&self.slopes, &self.slopes)
    }
}

/// Shrinks the slopes towards their mean, as far as their differences are chance (James and Stein,
/// 1961). One filter for all keeps a graph exactly, while filters that differ by chance weaken
/// every correlation.
pub(super) fn shrink(fits: &mut [Autoregression]) {
    let order = fits[0].slopes.len();
    let n = fits.len() as f64;
    let mean: Vec<f64> = (0..order)
        .map(|lag| fits.iter().map(|fit| fit.slopes[lag]).sum::<f64>() / n)
        .collect();
    let distance = |fit: &Autoregression| {
        let differences: Vec<f64> = fit.slopes.iter().zip(&mean).map(|(a, b)| a - b).collect();
        quadratic_form(&fit.products, 1, &differences) / unit(fit.variance())
    };
    let statistic: f64 = fits.iter().map(distance).sum();
    let kept = (1.0 - order as f64 * (n - 1.0) / unit(statistic)).max(0.0);
    for fit in fits {
        for (slope, mean) in fit.slopes.iter_mut().zip(&mean) {
            *slope = mean + kept * (*slope - mean);
        }
    }
}

/// What its own past leaves of each column, on the rows of the frame. The design is not yet fitted.
pub(super) fn subtract_past(frame: &Frame, values: &Mat<f64>, fits: &[Autoregression]) -> Mat<f64> {
    let mut left = Mat::zeros(frame.rows().len(), values.ncols());
    for (j, fit) in fits.iter().enumerate() {
        let column = left.col_as_slice_mut(j);
        column.copy_from_slice(&frame.column(values, j, 0));
        for (slope, lag) in fit.slopes.iter().zip(1..) {
            for (value, earlier) in column.iter_mut().zip(frame.column(values, j, lag)) {
                *value -= slope * earlier;
            }
        }
    }
    left
}

/// `vᵀAv`, over the rows and columns of `A` from `first`.
fn quadratic_form(matrix: &Mat<f64>, first: usize, vector: &[f64]) -> f64 {
    let term =
        |(entry, j): (&f64, usize)| entry * inner_product(vector, &matrix.col_as_slice(j)[first..]);
    vector.iter().zip(first..).map(term).sum::<f64>().max(0.0)
}
