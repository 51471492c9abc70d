//! The gradient of the noisy objective, in the notation of its [header](super::likelihood). The
//! parameters are the free entries of `C`, and then any learnt share.

use super::Noisy;
use super::likelihood::Point;
use crate::engine::Moments;
use crate::models::graph::constants::DROWNED;
use crate::models::graph::fit::information::multiplicity;
use crate::numeric::sparse::{SelectedInverse, Symmetric};
use crate::numeric::{both, largest, threads_for};

pub(super) struct Gradient {
    /// In the parameters.
    pub(super) vector: Vec<f64>,
    /// The largest entry on the graph and the diagonal.
    pub(super) largest: f64,
    /// What the Hessian's products need.
    inverse: SelectedInverse,
    moments: Moments,
}

impl Noisy {
    /// The guard's slope in each diagonal entry.
    pub(super) fn guards(&self, point: &Point) -> Vec<f64> {
        let slope = |i: usize| {
            2.0 * self.likelihood.guard_weight() * point.overshoot(i) * point.noise[i] / DROWNED
        };
        (0..self.graph.size()).map(slope).collect()
    }

    /// The guard's curvature in `DᵢᵢCᵢᵢ`, for each variable.
    pub(super) fn stiffnesses(&self) -> Vec<f64> {
        let stiffness = 2.0 * self.likelihood.guard_weight() / (DROWNED * DROWNED);
        (0..self.graph.size())
            .map(|i| stiffness * f64::from(self.point.overshoot(i) > 0.0))
            .collect()
    }

    pub(super) fn gradient(&self, point: &Point) -> Option<Gradient> {
        let guards = self.guards(point);
        let (inverse, moments) = both(
            threads_for(self.graph.size(), self.par),
            || point.factor.selected_inverse(&self.par),
            || point.posterior.moments(&point.precision, &self.par),
        );
        let (inverse, moments) = inverse.zip(moments)?;
        let covariance = point.factor.on_pattern(&inverse);
        let entries = self.parameters.iter().zip(&self.positions);
        let entries = entries.map(|(&(i, j), &[at, _])| {
            moments.second[at] - covariance[at] + if i == j { guards[i] } else { 0.0 }
        });
        let largest = largest(entries.clone().map(f64::abs));
        let mut vector: Vec<f64> = (entries.zip(&self.parameters))
            .map(|(entry, &at)| multiplicity(at) * entry)
            .collect();

        if let Some(shape) = &self.likelihood.noise.shape {
            let mut slopes = point.posterior.noise_slopes(&point.precision, &moments);
            for (i, guard) in guards.iter().enumerate().filter(|(_, guard)| **guard > 0.0) {
                slopes[i] += guard * point.precision.at(i, i) / point.noise[i];
            }
            vector.push(shape.iter().zip(slopes).map(|(a, b)| a * b).sum());
        }
        Some(Gradient {
            vector,
            largest,
            inverse,
            moments,
        })
    }

    /// The product of the Hessian in the entries of `C` with a `step`. `at` is the gradient at the
    /// present point.
    pub(super) fn hessian_product(
        &self,
        at: &Gradient,
        step: &[f64],
        out: &mut [f64],
    ) -> Option<()> {
        let point = &self.point;
        let delta = self.matrix_of(step);
        let product = (point.posterior).hessian_product(
            (&point.factor, &at.inverse),
            &at.moments,
            &delta,
            1.0,
            &self.par,
        )?;
        for (k, out) in out.iter_mut().enumerate() {
            *out = multiplicity(self.parameters[k]) * product[self.positions[k][0]];
        }
        for (i, stiffness) in self.stiffnesses().into_iter().enumerate() {
            out[i] += stiffness * point.noise[i].powi(2) * step[i];
        }
        Some(())
    }

    /// The matrix on the graph that has these values of the parameters.
    pub(super) fn matrix_of(&self, parameters: &[f64]) -> Symmetric {
        let pattern = self.point.precision.pattern.clone();
        let mut values = vec![0.0; pattern.entries()];
        for (&[position, mirror], &value) in self.positions.iter().zip(parameters) {
            values[position] = value;
            values[mirror] = value;
        }
        Symmetric { pattern, values }
    }
}
