//! The tests of edges under noise.
//!
//! Noise fills in the inverse of `S`, so no regression can test a pair. An edge has a Wald test,
//! and any other pair a score test, both from the whole [`information`].

use faer::Mat;

use super::likelihood::{Curvature, Gradient, NOMINEES, Noisy, STEPS};
use crate::control::{Error, Run};
use crate::models::graph::information::{self, partial_correlation};
use crate::models::graph::regression::Regressors;
use crate::models::graph::search::{Evidence, Tests, nominees};
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{map_jobs, rescaled};

const LEAST_Z: f64 = 1.5;

impl Noisy<'_> {
    /// `N` times the variance of each edge's partial correlation.
    pub(in crate::models::graph) fn variances(&self, curvature: &Curvature) -> Vec<f64> {
        let used = self.parameters.len() + usize::from(self.learns && self.point.share > 0.0);
        information::variances(
            (&self.point.precision).into(),
            &self.graph,
            &curvature.factor,
            used,
        )
    }

    /// The standard error of a learnt share.
    pub(in crate::models::graph) fn share_error(&self, curvature: &Curvature) -> f64 {
        let mut last = vec![0.0; self.parameters.len() + 1];
        last[self.parameters.len()] = 1.0;
        curvature.factor.solve(&mut last);
        (2.0 * last[self.parameters.len()] / self.sample.count).sqrt()
    }

    /// The non-edges whose score is large beside its variance given one end's neighbours.
    fn nominate(&self, curvature: &Curvature, slope: &Gradient) -> Vec<Pair> {
        let units: Vec<f64> = (0..self.shape.len())
            .map(|i| curvature.signal[(i, i)].sqrt().recip())
            .collect();
        let (signal, gradient) = (
            rescaled(&curvature.signal, |i| units[i]),
            rescaled(&slope.matrix, |i| units[i]),
        );
        let nominate = |i: usize| {
            let regressors = Regressors::new(&signal, self.graph.of(i));
            let own = regressors.project(&signal, i);
            let variances = regressors.condition_all(&signal, &own).1;
            let scores = gradient
                .col_as_slice(i)
                .iter()
                .zip(variances)
                .map(|(entry, variance)| entry * entry / variance);
            nominees(
                i,
                scores.enumerate(),
                LEAST_Z * LEAST_Z * own.residual / self.sample.count,
                NOMINEES,
                &self.graph,
                self.known,
            )
        };
        Adjacency::new(
            units.len(),
            map_jobs(units.len(), self.par, &nominate).concat(),
        )
        .pairs()
        .collect()
    }
}

impl Tests for Noisy<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        self.set_graph(graph, run);
        let (curvature, slope) = self.minimize(
            if self.is_cold { 4 } else { 1 },
            STEPS[0],
            run,
            &|_, decrement| decrement < 0.3,
        )?;
        self.is_cold = false;
        let (count, size) = (self.sample.count, self.parameters.len());
        let wald = |(pair, variance): (Pair, f64)| {
            let partial = partial_correlation(&self.point.precision, pair).0;
            Evidence {
                pair,
                z: partial * (count / variance).sqrt(),
                indirect: 0.0,
            }
        };
        let edges = graph
            .pairs()
            .zip(self.variances(&curvature))
            .filter(|&(pair, _)| self.known.is_open(pair));
        let mut evidence: Vec<Evidence> = edges.map(wald).collect();

        // The last column is the gradient, so that an unfinished fit does not pass for a missing
        // edge.
        let (pairs, free) = (
            self.nominate(&curvature, &slope),
            size + usize::from(self.learns && self.point.share > 0.0),
        );
        let mut columns = Mat::zeros(free, pairs.len() + 1);
        for (at, &pair) in pairs.iter().enumerate() {
            information::cross(
                &curvature.signal,
                pair,
                &self.parameters,
                columns.col_as_slice_mut(at),
            );
            if let Some(with_share) = curvature.with_share.as_ref().filter(|_| free > size) {
                columns[(size, at)] = -2.0 * with_share[pair];
            }
        }
        columns
            .col_as_slice_mut(pairs.len())
            .copy_from_slice(&slope.vector[..free]);
        curvature.factor.solve_lower(columns.as_mut());
        for (at, &(i, j)) in pairs.iter().enumerate() {
            let (k, column) = (&curvature.signal, columns.col_as_slice(at));
            let own = 2.0 * (k[(i, i)] * k[(j, j)] + k[(i, j)].powi(2));
            let left =
                (own - column.iter().map(|entry| entry * entry).sum::<f64>()).max(1e-10 * own);
            let shared: f64 = column
                .iter()
                .zip(columns.col_as_slice(pairs.len()))
                .map(|(a, b)| a * b)
                .sum();
            evidence.push(Evidence {
                pair: (i, j),
                z: (2.0 * slope.matrix[(i, j)] - shared) * (0.5 * count / left).sqrt(),
                indirect: 0.0,
            });
        }
        Ok(evidence)
    }
}
