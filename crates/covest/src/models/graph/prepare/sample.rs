//! What the preparation hands on.

use std::sync::Arc;

use faer::{Mat, Par};

use super::repair::made_valid;
use super::sampling::{Sampling, Skewness, skewnesses};
use crate::control::{Cause, Diagnostic, Error, Run};
use crate::data::{Data, Gram};
use crate::models::graph::constants::{APPROXIMATE_ROWS, CHEAP_REPAIR_SIZE, DROWNED, REDUNDANT};
use crate::models::graph::outcome::Transformations;
use crate::models::graph::regression::Regressors;
use crate::numeric::map_jobs;
use crate::numeric::sparse::{Adjacency, Pair, Pattern, pair};

/// All that the tests know of the data.
pub(in crate::models::graph) struct Sample {
    pub(in crate::models::graph) correlation: Gram<f64>,
    pub(in crate::models::graph) sampling: Sampling,
    /// A factor `F` with fewer rows than columns, if stored correlations are known to be `FᵀF`.
    pub(in crate::models::graph) factor: Option<Mat<f64>>,
    /// Where the correlations are not stored: the pairs that are worth a test.
    pub(in crate::models::graph) candidates: Option<Arc<Pattern>>,
}

impl Sample {
    /// Pearson's correlations of `count` Gaussian rows.
    pub(in crate::models::graph) fn gaussian(correlation: Gram<f64>, count: f64) -> Self {
        Self {
            correlation,
            sampling: Sampling::gaussian(count),
            factor: None,
            candidates: None,
        }
    }

    /// A `correlation` of these centred `values`, which are worth `count` Gaussian rows. Each
    /// variable keeps the share `kept` of its information.
    pub(in crate::models::graph) fn of_values(
        correlation: Gram<f64>,
        values: &Mat<f64>,
        count: f64,
        kept: Vec<f64>,
    ) -> Self {
        let mut sample = Self::gaussian(correlation, count);
        sample.sampling.skewness = Some(Skewness::Observed(skewnesses(values)));
        if kept.iter().any(|&share| share < 1.0) {
            sample.sampling.lose(kept);
        }
        sample
    }

    /// The best estimate of each correlation, if these `groups` have the same: their mean, weighted
    /// by the information that each has of that pair. Only with those weights is it uncorrelated
    /// with the groups' differences. The groups are worth the share `independent` of their counts.
    pub(in crate::models::graph) fn pooled(
        groups: &[&Self],
        independent: f64,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let n = groups[0].size();
        let mean = |(i, j): Pair, weight: &dyn Fn(&Sampling) -> f64| {
            let mut total = 0.0;
            let mut sum = 0.0;
            for group in groups {
                let weight = weight(&group.sampling);
                total += weight;
                sum += weight * group.correlation.at(i, j);
            }
            sum / total
        };
        let correlation = Mat::from_fn(n, n, |i, j| {
            let pair = pair(i, j);
            let rough = mean(pair, &|sampling| sampling.information(pair, 0.0));
            mean(pair, &|sampling| sampling.information(pair, rough))
        });

        let samplings: Vec<&Sampling> = groups.iter().map(|group| &group.sampling).collect();
        let sampling = Sampling::pooled(&samplings, n, independent);
        // Weights that differ between pairs can leave the mean indefinite.
        let correlation = match sampling.excess {
            Some(_) => made_valid(correlation, &sampling, run.budget(), run.par)?.correlation,
            None => Gram::Stored(correlation),
        };
        Ok(Self {
            sampling,
            ..Self::gaussian(correlation, 0.0)
        })
    }

    /// The sample of the `covariance` that so many `factors` leave of these correlations, and its
    /// standard deviations.
    pub(in crate::models::graph) fn of_remainder(
        &self,
        covariance: Mat<f64>,
        factors: usize,
    ) -> (Self, Vec<f64>) {
        let variances: Vec<f64> = (0..self.size())
            .map(|i| covariance[(i, i)].max(REDUNDANT))
            .collect();
        let spreads: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
        let mut correlation = covariance;
        for (j, spread) in spreads.iter().enumerate() {
            let column = correlation.col_as_slice_mut(j);
            for (entry, other) in column.iter_mut().zip(&spreads) {
                *entry /= spread * other;
            }
            column[j] = 1.0;
        }
        let sample = Self {
            sampling: self.sampling.without_factors(factors, &variances),
            ..Self::gaussian(Gram::Stored(correlation), 0.0)
        };
        (sample, spreads)
    }

    /// The sample of some of the `variables`.
    pub(in crate::models::graph) fn restricted(&self, variables: &[usize]) -> Self {
        let correlation = self.correlation.select(variables, Par::Seq).0;
        Self {
            sampling: self.sampling.restricted(variables),
            ..Self::gaussian(Gram::Stored(correlation), 0.0)
        }
    }

    pub(in crate::models::graph) fn size(&self) -> usize {
        self.correlation.size()
    }

    /// Where the correlations are not stored, the variables whose pairs with `i` are looked at: its
    /// candidates, and those within two steps of it.
    pub(in crate::models::graph) fn partners(&self, graph: &Adjacency, i: usize) -> Vec<usize> {
        let mut others = graph.two_steps_from(i);
        if let Some(candidates) = &self.candidates {
            others.extend(candidates.rows(i).iter().filter(|&&j| j != i));
        }
        others.sort_unstable();
        others.dedup();
        others
    }

    /// Counts no more rows than approximate correlations are worth. Gives a note if it had more.
    pub(in crate::models::graph) fn limit_count(&mut self) -> Option<Diagnostic> {
        let is_limited = self.sampling.count > APPROXIMATE_ROWS as f64;
        self.sampling.count = self.sampling.count.min(APPROXIMATE_ROWS as f64);
        is_limited.then(|| Diagnostic::new(Cause::CountLimited(APPROXIMATE_ROWS), &[]))
    }

    /// Holds the correlations whole from now on.
    pub(in crate::models::graph) fn store(&mut self, par: Par) {
        if self.correlation.stored().is_none() {
            self.correlation = Gram::Stored(self.correlation.whole(par).into_owned());
            self.candidates = None;
        }
    }

    /// The sample of the signals, given each variable's share of `noise`. Their correlations are
    /// disattenuated (Spearman, 1904), and the noise joins the excess.
    ///
    /// Among many variables they cannot be repaired afterwards. There, at most half is taken of
    /// what a variable's neighbours in `graph` leave of it, which on a tree keeps them valid.
    pub(in crate::models::graph) fn denoised(
        &self,
        noise: &[f64],
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let least = 1.0 / (1.0 + DROWNED);
        let kept: Vec<f64> = noise.iter().map(|share| (1.0 - share).max(least)).collect();
        if self.size() <= CHEAP_REPAIR_SIZE {
            let signals = self.correlation.disattenuated(&kept);
            return self.derived(&signals.whole(run.par), kept, run);
        }
        let safely_kept = map_jobs(self.size(), run.par, &|i| {
            let neighbours = Regressors::new(&self.correlation, graph.of(i));
            kept[i].max(1.0 - 0.5 * neighbours.project(&self.correlation, i).residual)
        });
        let mut sampling = self.sampling.clone();
        sampling.lose(kept);
        Ok(Self {
            sampling,
            ..Self::gaussian(self.correlation.disattenuated(&safely_kept), 0.0)
        })
    }

    /// The sample of another `correlation`, which was computed from these and is made valid. In it,
    /// each variable keeps the share `kept` of its information.
    pub(super) fn derived(
        &self,
        correlation: &Mat<f64>,
        kept: Vec<f64>,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let mut sampling = self.sampling.clone();
        sampling.lose(kept);
        Ok(Self {
            correlation: made_valid(correlation.clone(), &sampling, run.budget(), run.par)?
                .correlation,
            sampling,
            factor: None,
            candidates: None,
        })
    }
}

/// A sample, and what was done to get it.
pub(in crate::models::graph) struct Prepared {
    pub(in crate::models::graph) sample: Sample,
    /// The standard deviations that take a result to the data's units, in the data's order.
    pub(in crate::models::graph) sd: Vec<f64>,
    /// Whether something was allowed for that leaves a bias, however many the rows.
    pub(in crate::models::graph) is_approximate: bool,
    /// If any column is coarse: where each is cut, on its latent scale.
    pub(in crate::models::graph) thresholds: Option<Vec<f64>>,
    pub(in crate::models::graph) transformations: Transformations,
    pub(in crate::models::graph) diagnostics: Vec<Diagnostic>,
}

impl Prepared {
    /// Records what was `done` to the columns of `data`, before its rows were filtered.
    pub(in crate::models::graph) fn add_earlier(&mut self, done: &Transformations, data: &Data) {
        for (cause, all, earlier) in [
            (
                Cause::Clipped,
                &mut self.transformations.clipped,
                &done.clipped,
            ),
            (
                Cause::Logarithms,
                &mut self.transformations.logarithms,
                &done.logarithms,
            ),
            (
                Cause::NormalScores,
                &mut self.transformations.normal_scores,
                &done.normal_scores,
            ),
        ] {
            if earlier.is_empty() {
                continue;
            }
            all.extend(earlier);
            all.sort_unstable();
            all.dedup();
            self.diagnostics.retain(|found| *found.cause() != cause);
            let variables = all.iter().map(|&j| data.variable(j));
            self.diagnostics
                .insert(0, Diagnostic::new(cause, &[]).about(variables));
        }
    }
}
