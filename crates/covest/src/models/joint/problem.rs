//! One block of the joint model, on the scale where each variable's pooled variance is 1, and its
//! certificate.
//!
//! The KKT conditions are `wₖ(Sₖ − Wₖ) + Zₖ = 0`, with `Wₖ = Cₖ⁻¹` and `Z` a subgradient of the
//! penalty. The optimality is the largest entry of `Sₖ + Zₖ/wₖ − Wₖ`, relative to that group's
//! variances.

use faer::{Mat, Par};
use splitting::Vector;

use super::penalty::EntryPenalty;
use crate::numeric::{Cholesky, is_definite, largest, lower_triangle};

/// The subgradient is read off a proximal gradient step of this length. So entries count as tied if
/// they are nearer than this times the residual.
const PROX_STEP: f64 = 1e-2;

pub(super) struct Problem<'a> {
    pub(super) covariances: Vec<Mat<f64>>,
    /// `wₖ`.
    pub(super) weights: &'a [f64],
    /// The penalty on each entry of all groups, by columns. On the diagonal it does not couple
    /// them.
    pub(super) penalties: Vec<EntryPenalty>,
    pub(super) par: Par,
}

/// Positive definite matrices, one for each group, with their measures.
pub(super) struct Point {
    pub(super) precisions: Vec<Mat<f64>>,
    pub(super) inverses: Vec<Mat<f64>>,
    /// `tr(SₖCₖ) − logdet Cₖ`.
    pub(super) deviances: Vec<f64>,
    pub(super) optimality: f64,
}

impl Problem<'_> {
    pub(super) fn size(&self) -> usize {
        self.covariances[0].nrows()
    }

    pub(super) fn groups(&self) -> usize {
        self.weights.len()
    }

    #[inline]
    pub(super) fn penalty(&self, i: usize, j: usize) -> &EntryPenalty {
        &self.penalties[j * self.size() + i]
    }

    /// The diagonal of `Wₖ` at the solution: the group's variance, plus any penalty on the
    /// diagonal.
    pub(super) fn variance(&self, group: usize, i: usize) -> f64 {
        self.covariances[group][(i, i)] + self.penalty(i, i).value(&[1.0]) / self.weights[group]
    }

    /// The best diagonal matrices.
    pub(super) fn diagonal_solution(&self) -> Vec<Mat<f64>> {
        let n = self.size();
        (0..self.groups())
            .map(|k| {
                Mat::from_fn(n, n, |i, j| {
                    if i == j {
                        self.variance(k, i).recip()
                    } else {
                        0.0
                    }
                })
            })
            .collect()
    }

    /// `None` unless all are definite.
    pub(super) fn evaluate(&self, precisions: Vec<Mat<f64>>) -> Option<Point> {
        let mut inverses = Vec::new();
        let mut deviances = Vec::new();
        for (precision, covariance) in precisions.iter().zip(&self.covariances) {
            let factor = Cholesky::new(precision.clone(), self.par)?;
            deviances.push(precision.dot(covariance) - factor.log_det());
            inverses.push(factor.into_inverse());
        }
        let mut point = Point {
            precisions,
            inverses,
            deviances,
            optimality: 0.0,
        };
        let scales = Mat::from_fn(self.groups(), self.size(), |k, i| {
            self.variance(k, i).sqrt().recip()
        });
        let mut dual = vec![0.0; self.groups()];
        let residual = |(i, j): (usize, usize)| {
            self.dual_entries(&point, i, j, &mut dual);
            let of_group = |k: usize| {
                (dual[k] - point.inverses[k][(i, j)]).abs() * scales[(k, i)] * scales[(k, j)]
            };
            largest((0..self.groups()).map(of_group))
        };
        point.optimality = largest(lower_triangle(self.size()).map(residual));
        Some(point)
    }

    /// `Sₖ + Zₖ/wₖ`, for the subgradient `Z` of the penalty that comes nearest to cancelling the
    /// gradient.
    #[inline]
    fn dual_entries(&self, point: &Point, i: usize, j: usize, dual: &mut [f64]) {
        let stepped = |k: usize| {
            point.precisions[k][(i, j)]
                - PROX_STEP
                    * self.weights[k]
                    * (self.covariances[k][(i, j)] - point.inverses[k][(i, j)])
        };
        for (k, entry) in dual.iter_mut().enumerate() {
            *entry = stepped(k);
        }
        self.penalty(i, j).prox(dual, PROX_STEP);
        for (k, entry) in dual.iter_mut().enumerate() {
            *entry = point.inverses[k][(i, j)]
                + (point.precisions[k][(i, j)] - *entry) / (PROX_STEP * self.weights[k]);
        }
    }

    pub(super) fn objective(&self, point: &Point) -> f64 {
        let mut entries = vec![0.0; self.groups()];
        let penalty = |(i, j): (usize, usize)| {
            for (entry, precision) in entries.iter_mut().zip(&point.precisions) {
                *entry = precision[(i, j)];
            }
            self.penalty(i, j).value(&entries) * if i == j { 1.0 } else { 2.0 }
        };
        let penalties: f64 = lower_triangle(self.size()).map(penalty).sum();
        let deviance: f64 = point
            .deviances
            .iter()
            .zip(self.weights)
            .map(|(deviance, weight)| deviance * weight)
            .sum();
        penalties + deviance
    }

    /// The dual's `Σ wₖ(logdet Wₖ + n)` at a feasible point near the inverses, if that is definite.
    pub(super) fn dual_value(&self, point: &Point) -> Option<f64> {
        let mut duals = point.inverses.clone();
        let mut entries = vec![0.0; self.groups()];
        for (i, j) in lower_triangle(self.size()) {
            self.dual_entries(point, i, j, &mut entries);
            for (dual, &entry) in duals.iter_mut().zip(&entries) {
                dual[(i, j)] = entry;
            }
        }
        let value = |(dual, weight): (Mat<f64>, &f64)| {
            // It must be definite by more than rounding.
            if !is_definite(&dual, 1e-13, self.par) {
                return None;
            }
            Some(weight * (Cholesky::new(dual, self.par)?.log_det() + self.size() as f64))
        };
        duals.into_iter().zip(self.weights).map(value).sum()
    }
}

/// Keeps the nearer to optimal, and gives the optimality of `point`.
pub(super) fn keep_better(best: &mut Point, point: Option<Point>) -> f64 {
    let Some(point) = point else {
        return f64::INFINITY;
    };
    let optimality = point.optimality;
    if optimality < best.optimality {
        *best = point;
    }
    optimality
}
