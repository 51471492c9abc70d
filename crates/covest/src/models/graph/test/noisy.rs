//! The tests of edges under noise.
//!
//! Noise fills in the inverse of `S`, so no regression can test a pair. An edge has a Wald test,
//! and any other pair a score test, both from the whole Fisher [`information`].

use faer::Mat;

use super::{Evidence, Tests, nominees};
use crate::control::{Error, Run};
use crate::models::graph::constants::{FEW_NOMINEES, LEAST_Z};
use crate::models::graph::fit::information::{self, partial_correlation};
use crate::models::graph::fit::{Derivatives, Noisy};
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sampling;
use crate::models::graph::regression::Regressors;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{map_jobs, rescaled};

pub(in crate::models::graph) struct NoisyTests<'a> {
    /// It counts the sampling model's excess as noise.
    pub(in crate::models::graph) likelihood: &'a mut Noisy,
    pub(in crate::models::graph) sampling: &'a Sampling,
    pub(in crate::models::graph) known: &'a Known,
}

impl NoisyTests<'_> {
    fn evidence_from(&self, pair: Pair, statistic: f64) -> Evidence {
        Evidence {
            pair,
            z: self.sampling.likelihood_z(pair, statistic),
            indirect: 0.0,
        }
    }

    /// Each open edge's partial correlation, over its standard error.
    fn wald_tests(&self, graph: &Adjacency, at: &Derivatives) -> Vec<Evidence> {
        let mut evidence = Vec::new();
        for (pair, variance) in graph.pairs().zip(self.likelihood.variances(at)) {
            if self.known.is_open(pair) {
                let partial = partial_correlation(self.likelihood.precision(), pair).0;
                evidence.push(self.evidence_from(pair, partial / variance.sqrt()));
            }
        }
        evidence
    }

    /// The non-edges whose score is large beside its variance given one end's neighbours.
    fn nominate(&self, graph: &Adjacency, at: &Derivatives, run: &Run<'_>) -> Vec<Pair> {
        let n = graph.size();
        let units: Vec<f64> = (0..n).map(|i| at.signal[(i, i)].sqrt().recip()).collect();
        let signal = rescaled(&at.signal, |i| units[i]);
        let gradient = rescaled(&at.gradient.matrix, |i| units[i]);
        let nominate = |i: usize| {
            let regressors = Regressors::new(&signal, graph.of(i));
            let own = regressors.project(&signal, i);
            let (_, variances) = regressors.condition_all(&signal, &own);
            let scores = (gradient.col_as_slice(i).iter().zip(variances))
                .map(|(entry, variance)| entry * entry / (variance * own.residual));
            let least = LEAST_Z.powi(2) / self.sampling.count();
            nominees(
                i,
                scores.enumerate(),
                least,
                FEW_NOMINEES,
                graph,
                self.known,
            )
        };
        let nominated = map_jobs(n, run.par, &nominate).concat();
        Adjacency::new(n, nominated).pairs().collect()
    }

    /// Neyman's C(α) tests (1959): each pair's score less its regression on the scores of the
    /// parameters, so that an unfinished fit does not pass for a missing edge.
    pub(super) fn score_tests(&self, pairs: &[Pair], at: &Derivatives) -> Vec<Evidence> {
        let parameters = self.likelihood.parameters();
        let free = self.likelihood.free_count();

        // Each pair's information with the parameters, and then the gradient; all whitened.
        let mut columns = Mat::zeros(free, pairs.len() + 1);
        for (k, &pair) in pairs.iter().enumerate() {
            let column = columns.col_as_slice_mut(k);
            information::cross(&at.signal, pair, parameters, column);
            if let Some(with_share) = at.with_share.as_ref().filter(|_| free > parameters.len()) {
                column[parameters.len()] = -2.0 * with_share[pair];
            }
        }
        (columns.col_as_slice_mut(pairs.len())).copy_from_slice(&at.gradient.vector[..free]);
        at.information.solve_lower(columns.as_mut());

        let gradient = columns.col(pairs.len());
        let test = |(k, &(i, j)): (usize, &Pair)| {
            let signal = &at.signal;
            let whole = 2.0 * (signal[(i, i)] * signal[(j, j)] + signal[(i, j)].powi(2));
            let efficient = (whole - columns.col(k).squared_norm_l2()).max(1e-10 * whole);
            let score = 2.0 * at.gradient.matrix[(i, j)] - columns.col(k).transpose() * gradient;
            self.evidence_from((i, j), score / (2.0 * efficient).sqrt())
        };
        pairs.iter().enumerate().map(test).collect()
    }
}

impl Tests for NoisyTests<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        let at = self.likelihood.follow(graph, run)?;
        let mut evidence = self.wald_tests(graph, &at);
        evidence.extend(self.score_tests(&self.nominate(graph, &at, run), &at));
        Ok(evidence)
    }
}
