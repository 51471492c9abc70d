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

/// The subgradient is read off a proximal gradient step of this length, on each group's unit scale.
/// So entries count as tied if they are nearer than this times the residual.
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
        let mut residuals = Residuals::new(self);
        point.optimality =
            largest(lower_triangle(self.size()).map(|at| residuals.largest(&point, at)));
        Some(point)
    }

    /// The `Sₖ + Zₖ/wₖ`, for the subgradient `Z` of the penalty that comes nearest to cancelling the
    /// gradient. They are feasible in the dual, if they are definite.
    pub(super) fn duals(&self, point: &Point) -> Vec<Mat<f64>> {
        let mut duals = point.inverses.clone();
        let mut residuals = Residuals::new(self);
        for (i, j) in lower_triangle(self.size()) {
            for (dual, residual) in duals.iter_mut().zip(residuals.of(point, (i, j))) {
                dual[(i, j)] += residual;
                dual[(j, i)] = dual[(i, j)];
            }
        }
        duals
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
        let value = |(dual, weight): (Mat<f64>, &f64)| {
            // It must be definite by more than rounding.
            if !is_definite(&dual, 1e-13, self.par) {
                return None;
            }
            Some(weight * (Cholesky::new(dual, self.par)?.log_det() + self.size() as f64))
        };
        (self.duals(point).into_iter().zip(self.weights).map(value)).sum()
    }
}

/// The residuals `Sₖ + Zₖ/wₖ − Wₖ`, one entry at a time.
///
/// Tied groups share a residual. Each group takes its step on its own scale, so that one with a
/// small variance gets a small part of it.
struct Residuals<'a> {
    problem: &'a Problem<'a>,
    /// With a row for each group.
    variances: Mat<f64>,
    steps: Vec<f64>,
    entries: Vec<f64>,
}

impl<'a> Residuals<'a> {
    fn new(problem: &'a Problem<'a>) -> Self {
        let groups = problem.groups();
        Self {
            problem,
            variances: Mat::from_fn(groups, problem.size(), |k, i| problem.variance(k, i)),
            steps: vec![0.0; groups],
            entries: vec![0.0; groups],
        }
    }

    fn of(&mut self, point: &Point, at: (usize, usize)) -> &[f64] {
        let Self {
            problem,
            variances,
            steps,
            entries,
        } = self;
        let penalty = problem.penalty(at.0, at.1);
        let gradient =
            |k: usize| problem.weights[k] * (problem.covariances[k][at] - point.inverses[k][at]);

        // Most entries are 0 and stay so, which does not depend on the steps.
        if point.precisions.iter().all(|matrix| matrix[at] == 0.0) {
            for (k, entry) in entries.iter_mut().enumerate() {
                *entry = gradient(k);
            }
            penalty.prox(entries, 1.0);
            if entries.iter().all(|&entry| entry == 0.0) {
                return entries;
            }
        }

        for (k, entry) in entries.iter_mut().enumerate() {
            steps[k] = PROX_STEP / (variances[(k, at.0)] * variances[(k, at.1)]);
            *entry = point.precisions[k][at] - steps[k] * gradient(k);
        }
        penalty.prox_each(entries, steps);
        for (k, entry) in entries.iter_mut().enumerate() {
            *entry = (point.precisions[k][at] - *entry) / (steps[k] * problem.weights[k]);
        }
        entries
    }

    /// The largest of any group, relative to that group's variances.
    fn largest(&mut self, point: &Point, at: (usize, usize)) -> f64 {
        self.of(point, at);
        let variance = |k: usize, i: usize| self.variances[(k, i)];
        let relative_square = |(k, residual): (usize, &f64)| {
            residual * residual / (variance(k, at.0) * variance(k, at.1))
        };
        largest(self.entries.iter().enumerate().map(relative_square)).sqrt()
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
