//! Newton's method on the pattern, within an [`Orthant`] and by conjugate gradients.

use std::borrow::Cow;
use std::sync::Arc;

use splitting::Vector;

use super::{NoisySamples, Point, Restricted};
use crate::control::{Run, Stagnation};
use crate::models::precision::orthant::{Curvature, Orthant, backtrack};
use crate::numeric::sparse::Symmetric;

/// The weights that the concave part of the noisy Hessian gets, until a step succeeds.
const CONCAVE_WEIGHTS: [f64; 4] = [1.0, 0.9, 0.5, 0.0];

impl Restricted<'_> {
    /// Takes steps from a definite matrix within the pattern, until the tolerance is met, the run
    /// ends, or the method is stuck.
    pub(in crate::models) fn improve(&self, start: Point, run: &mut Run<'_>) -> Point {
        let mut point = start;
        if !Arc::ptr_eq(&point.matrix.pattern, &self.correlation.pattern) {
            match self.evaluate(&point.matrix, run) {
                Some(on_this_pattern) => point = on_this_pattern,
                None => {
                    return Point {
                        optimality: f64::INFINITY,
                        ..point
                    };
                }
            }
        }
        let mut stagnation = Stagnation::new(20);
        for iteration in 0.. {
            if run.is_finished(point.optimality) || stagnation.is_stuck(iteration, point.optimality)
            {
                break;
            }
            let Some(next) = self.step(&point, run) else {
                break;
            };
            point = next;
            run.measured(point.optimality);
            run.end_iteration(None);
        }
        point
    }

    fn step(&self, point: &Point, run: &Run<'_>) -> Option<Point> {
        let orthant = Orthant::new(point.entries.iter().copied(), point.optimality);
        let preconditioner = self.preconditioner(&point.matrix);
        let attempts = self.samples.map_or(1, |_| CONCAVE_WEIGHTS.len());
        (CONCAVE_WEIGHTS.into_iter().take(attempts)).find_map(|concave_weight| {
            let mut model = Quadratic {
                point,
                preconditioner: &preconditioner,
                concave_weight,
                run,
            };
            let step = orthant.minimize(&mut model, point.optimality, self.forcing, run)?;
            self.line_search(point, &step, orthant.slope_along(&step), run)
        })
    }

    /// With no zeros, the Fisher information would have the inverse `Δ ↦ HΔH`, for `H = C + CDC`.
    /// This is `C`, scaled to the diagonal of `H`.
    fn preconditioner<'m>(&self, matrix: &'m Symmetric) -> Cow<'m, Symmetric> {
        let Some(NoisySamples { noise, .. }) = self.samples else {
            return Cow::Borrowed(matrix);
        };
        let scale = |j: usize| {
            let added = matrix.column(j).map(|(k, value)| value * value * noise[k]);
            (1.0 + added.sum::<f64>() / matrix.at(j, j)).sqrt()
        };
        let scales: Vec<f64> = (0..matrix.size()).map(scale).collect();
        Cow::Owned(matrix.rescaled(&scales))
    }

    fn line_search(
        &self,
        point: &Point,
        step: &Vec<f64>,
        slope: f64,
        run: &Run<'_>,
    ) -> Option<Point> {
        // The sums are long, and their rounding grows with the root of their length.
        let l1_norm: f64 = point.matrix.values.iter().map(|value| value.abs()).sum();
        let of_noise = (point.posterior.as_ref()).map_or(0.0, |found| found.0.magnitude());
        let magnitude =
            (point.objective.abs() + 2.0 * l1_norm + of_noise) * (step.len() as f64).sqrt();
        let try_length = |length: f64| {
            let mut values = point.matrix.values.clone();
            values.combine(1.0, length, step);
            let trial = self.try_values(values, run)?;
            Some((trial.objective - point.objective, trial))
        };
        let differentiate = |trial| {
            let next = self.differentiate(trial, run)?;
            Some((next.optimality < point.optimality, next))
        };
        let (next, _) = backtrack(slope, magnitude, try_length, differentiate, run)?;
        Some(next)
    }
}

/// The quadratic model at a point.
struct Quadratic<'a> {
    point: &'a Point,
    preconditioner: &'a Symmetric,
    concave_weight: f64,
    run: &'a Run<'a>,
}

impl Curvature for Quadratic<'_> {
    fn hessian(&mut self, delta: &[f64], out: &mut [f64]) -> Option<()> {
        let point = self.point;
        let Some((posterior, moments)) = &point.posterior else {
            return (point.factor).sandwich(&point.inverse, delta, out, self.run);
        };
        let delta = Symmetric {
            pattern: Arc::clone(&point.matrix.pattern),
            values: delta.to_vec(),
        };
        let prior = (&*point.factor, &point.inverse);
        let weight = self.concave_weight;
        out.copy_from_slice(&posterior.hessian_product(prior, moments, &delta, weight, self.run)?);
        Some(())
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.preconditioner.sandwich(residual, out);
    }
}
