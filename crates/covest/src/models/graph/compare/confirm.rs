//! From the permutation tests to the differences: each group is fitted alone, on a graph that all
//! share, and a difference must show in those fits too.
//!
//! The permutation test is of a first-order approximation around the pooled fit. Where some pairs
//! differ much, its error can pass for a difference in others. The groups' own fits have no such
//! error, but their Wald tests cannot be trusted far out in the tails.

use super::contrast::{Contrast, Contrasts, OwnFit};
use super::influence::Directions;
use super::outcome::TestedDifference;
use super::permutation::PairTest;
use super::products::Products;
use super::units::Units;
use crate::control::{Error, Run};
use crate::data::Data;
use crate::engine::Estimate;
use crate::models::graph::fdr::benjamini_hochberg;
use crate::models::graph::fit::{Dense, certify, fit_or_shrink};
use crate::models::graph::order::Order;
use crate::models::graph::prepare::Prepared;
use crate::numeric::sort_by_number;
use crate::numeric::sparse::{Adjacency, Pair, pair};

pub(super) struct Fitter<'a> {
    pub(super) units: &'a Units,
    pub(super) products: &'a [Products],
    pub(super) prepared: &'a mut [Prepared],
    pub(super) order: &'a Order,
    /// The columns whose correlations were shrunk in some group, as there was no maximum.
    pub(super) shrunk: Vec<usize>,
    pub(super) run: &'a Run<'a>,
}

/// The differences, and the groups' fits on the graph that has them all.
pub(super) struct Confirmed {
    pub(super) differences: Vec<TestedDifference>,
    fits: Vec<OwnFit>,
    graph: Adjacency,
}

impl Confirmed {
    /// For each group, the sum of its partial correlations on the pooled `graph`, each times its
    /// sign in the `pooled` fit.
    pub(super) fn strengths(&self, graph: &Adjacency, pooled: &Directions) -> Vec<f64> {
        let mut strengths = vec![0.0; self.fits.len()];
        for edge in graph.pairs() {
            let sign = pooled.partial_correlation(edge).signum();
            for (strength, fit) in strengths.iter_mut().zip(&self.fits) {
                *strength += sign * fit.directions.partial_correlation(edge);
            }
        }
        strengths
    }
}

impl Fitter<'_> {
    /// Selects pairs by their permutation `tests`, and adds them to the `pooled` graph. Each then
    /// takes the larger of that p-value and the one from the groups' own fits. The selection is
    /// repeated until it takes no pair out of the graph.
    pub(super) fn confirm(
        &mut self,
        pooled: &Adjacency,
        tests: &[PairTest],
        fdr: f64,
    ) -> Result<Confirmed, Error> {
        // The positions of those that are selected, with their q-values.
        let select = |some: &[PairTest]| -> Vec<(usize, f64)> {
            let weighted: Vec<f64> = some.iter().map(|test| test.p_value / test.weight).collect();
            let q_values = benjamini_hochberg(&weighted, tests.len() as f64).into_iter();
            q_values
                .enumerate()
                .filter(|&(_, q_value)| q_value <= fdr)
                .collect()
        };
        let mut candidates: Vec<PairTest> =
            select(tests).iter().map(|&(at, _)| tests[at]).collect();
        loop {
            let graph = with_pairs(pooled, &candidates);
            let fits = self.fit(&graph)?;
            let contrasts = self.contrasts(&candidates, &graph, &fits);
            let mut stricter = candidates.clone();
            for (test, contrast) in stricter.iter_mut().zip(&contrasts) {
                test.p_value = test.p_value.max(contrast.p_value);
            }
            let selected = select(&stricter);
            let kept: Vec<PairTest> = selected.iter().map(|&(at, _)| candidates[at]).collect();
            if with_pairs(pooled, &kept).edge_count() < graph.edge_count() {
                candidates = kept;
                continue;
            }

            let difference = |&(at, q_value): &(usize, f64)| {
                self.difference(candidates[at].pair, &contrasts[at], q_value)
            };
            let mut differences: Vec<TestedDifference> = selected.iter().map(difference).collect();
            sort_by_number(&mut differences, |pair| -pair.difference.abs());
            sort_by_number(&mut differences, |pair| pair.q_value);
            return Ok(Confirmed {
                differences,
                fits,
                graph,
            });
        }
    }

    fn fit(&mut self, graph: &Adjacency) -> Result<Vec<OwnFit>, Error> {
        let mut fits = Vec::new();
        for Prepared { sample, .. } in self.prepared.iter_mut() {
            let mut model = Dense::new(sample, graph, self.run);
            let (fitted, shrunk) = fit_or_shrink(&mut model, sample, graph, self.run)?;
            (self.shrunk).extend(shrunk.into_iter().map(|place| self.order.columns[place]));
            fits.push(OwnFit {
                directions: Directions::new(&fitted.precision.to_dense()),
                fitted,
                correlation: sample.correlation.whole(self.run.par).into_owned(),
                count: sample.sampling.count(),
            });
        }
        Ok(fits)
    }

    fn contrasts(&self, tests: &[PairTest], graph: &Adjacency, fits: &[OwnFit]) -> Vec<Contrast> {
        if tests.is_empty() {
            return Vec::new();
        }
        let contrasts = Contrasts::new(self.units, graph, self.products, fits, self.run);
        tests.iter().map(|test| contrasts.of(test.pair)).collect()
    }

    /// In the data's order.
    fn difference(&self, (i, j): Pair, contrast: &Contrast, q_value: f64) -> TestedDifference {
        let (source, target) = pair(self.order.columns[i], self.order.columns[j]);
        let (first, second) = contrast.groups;
        let partials = &contrast.partial_correlations;
        TestedDifference {
            source,
            target,
            q_value,
            partial_correlations: partials.clone(),
            groups: contrast.groups,
            difference: partials[first] - partials[second],
            interval: contrast.interval,
        }
    }

    /// The estimates of these `groups`, each with the certificate of all.
    pub(super) fn certify(
        &self,
        confirmed: &Confirmed,
        groups: &[&Data],
    ) -> Result<Vec<Estimate>, Error> {
        let mut estimates = Vec::new();
        for ((fit, prepared), data) in confirmed.fits.iter().zip(&*self.prepared).zip(groups) {
            let correlation = prepared.sample.correlation.reordered(&self.order.places);
            let fitted = data.with_moments(correlation, prepared.sd.clone());
            let no_noise = vec![0.0; data.variables()];
            estimates.push(certify(
                &fit.fitted,
                &confirmed.graph,
                self.order,
                no_noise,
                &fitted,
                self.run,
            )?);
        }
        Estimate::certify_together(&mut estimates);
        Ok(estimates)
    }
}

fn with_pairs(graph: &Adjacency, tests: &[PairTest]) -> Adjacency {
    let mut graph = graph.clone();
    for test in tests {
        graph.set(test.pair, true);
    }
    graph
}
