//! The tests of edges under noise.
//!
//! Noise fills in the inverse of `S`, so no regression can test a pair. An edge has a Wald test,
//! and any other pair a score test, both from the Fisher information of all the parameters.

use faer::Mat;

use super::separator::surroundings;
use super::{Evidence, Tests, nominees};
use crate::control::{Error, Run};
use crate::models::graph::constants::{FEW_NOMINEES, LEAST_Z};
use crate::models::graph::entries::Entries;
use crate::models::graph::fit::information::partial_correlation;
use crate::models::graph::fit::{Covariances, Derivatives, Noisy};
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::regression::Regressors;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{map_jobs, rescaled};

pub(in crate::models::graph) struct NoisyTests<'a> {
    /// It counts the sampling model's excess as noise.
    pub(in crate::models::graph) likelihood: &'a mut Noisy,
    pub(in crate::models::graph) sample: &'a Sample,
    pub(in crate::models::graph) known: &'a Known,
}

impl NoisyTests<'_> {
    fn evidence_from(&self, pair: Pair, statistic: f64) -> Evidence {
        Evidence {
            pair,
            z: self.sample.sampling.likelihood_z(pair, statistic),
            indirect: 0.0,
        }
    }

    /// Each open edge's partial correlation, over its standard error.
    fn wald_tests(&self, graph: &Adjacency, at: &Derivatives) -> Vec<Evidence> {
        let mut evidence = Vec::new();
        for (pair, variance) in graph.pairs().zip(self.likelihood.variances(at)) {
            if self.known.is_open(pair) {
                let partial =
                    partial_correlation(Entries::Chosen(self.likelihood.precision()), pair).0;
                evidence.push(self.evidence_from(pair, partial / variance.sqrt()));
            }
        }
        evidence
    }

    /// The non-edges whose squared score is large beside its variance given one end's neighbours.
    /// `ratios_at` lists those ratios for a variable.
    fn nominate<I: Iterator<Item = (usize, f64)>>(
        &self,
        graph: &Adjacency,
        ratios_at: impl Fn(usize) -> I + Sync,
        run: &Run<'_>,
    ) -> Vec<Pair> {
        let least = LEAST_Z.powi(2) / self.sample.sampling.count();
        let of = |i: usize| nominees(i, ratios_at(i), least, FEW_NOMINEES, graph, self.known);
        let nominated = map_jobs(graph.size(), run.par, &of).concat();
        Adjacency::new(graph.size(), nominated).pairs().collect()
    }

    /// Nominates among all pairs, given the covariance of the posterior `means`.
    fn nominate_any(&self, graph: &Adjacency, means: &Mat<f64>, run: &Run<'_>) -> Vec<Pair> {
        let units: Vec<f64> = (0..graph.size())
            .map(|i| means[(i, i)].sqrt().recip())
            .collect();
        let slopes = rescaled(&self.likelihood.slopes(means), |i| units[i]);
        let means = rescaled(means, |i| units[i]);
        let ratios_at = |i: usize| {
            let regressors = Regressors::new(&means, graph.of(i));
            let own = regressors.project(&means, i);
            let (_, variances) = regressors.condition_all(&means, &own);
            (slopes.col_as_slice(i).iter().zip(variances))
                .map(move |(slope, variance)| slope * slope / (variance * own.residual))
                .enumerate()
        };
        self.nominate(graph, ratios_at, run)
    }

    /// Nominates among each variable's `partners`.
    fn nominate_among(
        &self,
        graph: &Adjacency,
        partners: &[Vec<usize>],
        means: Entries<'_>,
        run: &Run<'_>,
    ) -> Vec<Pair> {
        let ratios_at = |i: usize| {
            let regressors = Regressors::new(means, graph.of(i));
            let own = regressors.project(means, i).residual;
            partners[i].iter().map(move |&j| {
                let slope = self.likelihood.slope((i, j), means);
                (
                    j,
                    slope * slope / (regressors.project(means, j).residual * own),
                )
            })
        };
        self.nominate(graph, ratios_at, run)
    }

    /// The score tests of the nominees.
    fn test_nominees(
        &self,
        graph: &Adjacency,
        at: &Derivatives,
        run: &Run<'_>,
    ) -> Option<Vec<Evidence>> {
        if let Entries::Dense(means) = at.covariances.of_means() {
            return self.score_tests(&self.nominate_any(graph, means, run), &at.covariances, at);
        }
        let partners: Vec<Vec<usize>> = (0..graph.size())
            .map(|i| self.sample.partners(graph, i))
            .collect();
        let sets = || {
            let of = |i: usize| {
                partners[i]
                    .iter()
                    .map(move |&j| surroundings(graph, i, &[j]))
            };
            (0..graph.size()).flat_map(of).collect()
        };
        let covariances = self.likelihood.covariances_beside(&at.covariances, &sets)?;
        let pairs = self.nominate_among(graph, &partners, covariances.of_means(), run);
        self.score_tests(&pairs, &covariances, at)
    }

    pub(super) fn score_tests(
        &self,
        pairs: &[Pair],
        covariances: &Covariances,
        at: &Derivatives,
    ) -> Option<Vec<Evidence>> {
        let scores = self.likelihood.scores(pairs, covariances, at)?;
        let test = |(&pair, score): (&Pair, f64)| self.evidence_from(pair, score);
        Some(pairs.iter().zip(scores).map(test).collect())
    }
}

impl Tests for NoisyTests<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        let at = self.likelihood.follow(graph, run)?;
        let mut evidence = self.wald_tests(graph, &at);
        if run.interruption().is_none() {
            let nominees = self.test_nominees(graph, &at, run);
            evidence.extend(nominees.ok_or(Error::SingularEstimate)?);
        }
        Ok(evidence)
    }
}
