//! Fits one setting of the parameters to all the data and to each resample, and scores it.

use std::collections::BTreeMap;

use faer::Par;
use rayon::prelude::*;
use splitting::Vector;

use super::resample::{Resample, folds, subsamples};
use super::{Criterion, PathPoint, Selection, noise};
use crate::fit::fit;
use crate::linalg::{current_threads, rescaled};
use crate::run::Budget;
use crate::scaled::Scaled;
use crate::{Data, Error, Estimate, Model, ModelKind, Scalar, Solver};

/// Resampled fits are only ranked, which needs less accuracy.
const RESAMPLING_TOL: f64 = 1e-4;
/// Heavy noise can make a precision model crawl long after its score has settled.
const RESAMPLING_ITERATIONS: usize = 150;

/// The parameters under choice.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Setting {
    pub(super) l1: f64,
    pub(super) low_rank: Option<f64>,
    pub(super) noise_share: Option<f64>,
}

impl Setting {
    pub(super) fn apply<T: Scalar>(self, model: Model, data: &Data<T>) -> Result<Model, Error> {
        let mut model = model.l1(self.l1)?;
        if let Some(low_rank) = self.low_rank {
            model = model.low_rank(low_rank)?;
        }
        match self.noise_share {
            Some(share) => noise::with_share(model, data, share),
            None => Ok(model),
        }
    }
}

/// A setting with its score and its fits.
#[derive(Clone)]
pub(super) struct Scored<T: Scalar> {
    pub(super) setting: Setting,
    pub(super) point: PathPoint,
    /// One for each fold.
    pub(super) losses: Vec<f64>,
    /// That of all the data, then one for each resample.
    pub(super) fits: Vec<Estimate<T>>,
}

pub(super) struct Scorer<'a, T: Scalar> {
    criterion: Criterion,
    ebic_gamma: f64,
    model: &'a Model,
    data: &'a Data<T>,
    resamples: Vec<Resample<T>>,
    budget: Budget,
}

impl<'a, T: Scalar> Scorer<'a, T> {
    pub(super) fn new(
        selection: &Selection,
        criterion: Criterion,
        model: &'a Model,
        data: &'a Data<T>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let rows =
            |name| data.source.as_ref().map(|(samples, _)| samples.nrows()).ok_or(Error::NeedsSamples(name));
        let splits = match criterion {
            Criterion::Ebic if model.kind != ModelKind::Precision => {
                return Err(Error::Unsupported("EBIC needs a precision model"));
            }
            Criterion::Ebic => data.samples().map(|_| Vec::new()).ok_or(Error::NeedsSampleCount("EBIC"))?,
            Criterion::CrossValidation => folds(rows("cross-validation")?, selection.folds, selection.seed)?,
            Criterion::Stars => subsamples(rows("StARS")?, selection.seed)?,
        };
        let mut budget = budget.loosened(if splits.is_empty() { 0.0 } else { RESAMPLING_TOL });
        let scaled = Scaled::new(model, data)?;
        let resamples: Vec<_> =
            splits.par_iter().map(|split| Resample::new(&scaled, split, &budget)).collect();
        let resamples: Vec<_> =
            resamples.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?;
        if resamples.len() < 2 && !splits.is_empty() {
            return Err(Error::Unsupported("the variables vary in too few samples to be resampled"));
        }
        if !resamples.is_empty()
            && model.kind == ModelKind::Precision
            && budget.options.solver == Solver::Auto
        {
            budget.options.max_iter = budget.options.max_iter.min(RESAMPLING_ITERATIONS);
        }
        // Resamples are fitted side by side, and share the memory.
        budget.options.memory_limit /= (resamples.len() + 1).min(current_threads().degree()) as u64;
        Ok(Self { criterion, ebic_gamma: selection.ebic_gamma, model, data, resamples, budget })
    }

    pub(super) fn score(&self, setting: Setting, warm: Option<&Scored<T>>) -> Result<Scored<T>, Error> {
        let par = if self.resamples.is_empty() { current_threads() } else { Par::Seq };
        let task = |index: usize| {
            let resample = index.checked_sub(1).map(|index| &self.resamples[index]);
            let (model, data) = resample.map_or_else(
                || (self.model.clone(), self.data),
                |resample| (resample.restrict(self.model), &resample.train),
            );
            let estimate = fit(
                &setting.apply(model, data)?,
                data,
                warm.map(|warm| &warm.fits[index]),
                &self.budget,
                par,
            )?;
            let test = resample.and_then(|resample| resample.test.as_ref());
            Ok((test.map(|test| self.loss(&estimate, test)).transpose()?, estimate))
        };
        let results: Vec<Result<_, Error>> =
            (0..self.resamples.len() + 1).into_par_iter().with_max_len(1).map(task).collect();
        let (losses, fits): (Vec<_>, Vec<_>) = results.into_iter().collect::<Result<_, _>>()?;
        let losses: Vec<f64> = losses.into_iter().flatten().collect();
        let edges = fits[0].edge_count();
        let (score, standard_error) = match self.criterion {
            Criterion::Ebic => (self.ebic(&fits[0], edges), None),
            Criterion::CrossValidation => (mean(&losses), Some(standard_error(&losses))),
            Criterion::Stars => (self.instability(&fits[1..]), None),
        };
        let Setting { l1, noise_share, .. } = setting;
        let converged = fits.iter().all(Estimate::converged);
        let point = PathPoint {
            criterion: self.criterion,
            l1,
            low_rank: fits[0].low_rank(),
            noise_share,
            edges,
            score,
            standard_error,
            converged,
        };
        Ok(Scored { setting, point, losses, fits })
    }

    fn ebic(&self, estimate: &Estimate<T>, edges: usize) -> f64 {
        let count = self.data.mean_overlap.or(self.data.samples().map(|count| count as f64)).unwrap_or(1.0);
        let bic = count * estimate.certificate.deviance + edges as f64 * count.ln();
        // A complex sample holds two real numbers, and so does a complex edge.
        (if T::IS_REAL { bic } else { 2.0 * bic })
            + 4.0 * self.ebic_gamma * edges as f64 * (self.data.variables() as f64).ln()
    }

    fn loss(&self, estimate: &Estimate<T>, test: &Data<T>) -> Result<f64, Error> {
        let scatter = |variables: &[usize]| {
            rescaled(&test.correlation.select(variables, Par::Seq), |i| {
                test.sd[variables[i]] / estimate.units[variables[i]]
            })
        };
        if self.model.kind == ModelKind::Precision {
            return Ok(-estimate.log_density(estimate.deviance(scatter)?));
        }
        let spread = |i: usize| if self.model.standardize { 1.0 } else { estimate.units[i] };
        // Between the blocks, the estimate is zero and the error is the held-out matrix itself.
        let mut loss = test.correlation.squared_norm(|i| spread(i) * test.sd[i] / estimate.units[i]);
        for block in &estimate.blocks {
            let posed = |matrix| rescaled(&matrix, |i| spread(block.variables[i]));
            let (fitted, held_out) =
                (posed(estimate.observed_covariance(block)), posed(scatter(&block.variables)));
            loss += fitted.dot(&fitted) - 2.0 * fitted.dot(&held_out);
        }
        Ok(loss)
    }

    fn instability(&self, fits: &[Estimate<T>]) -> f64 {
        let mut counts: BTreeMap<(usize, usize), u32> = BTreeMap::new();
        for (estimate, Resample { variables, .. }) in fits.iter().zip(&self.resamples) {
            estimate.edges().iter().for_each(|edge| {
                *counts.entry((variables[edge.source], variables[edge.target])).or_default() += 1
            });
        }
        let shares = counts.into_values().map(|count| f64::from(count) / fits.len() as f64);
        let n = self.data.variables() as f64;
        shares.fold(0.0, |sum, share| sum + 2.0 * share * (1.0 - share)) / (0.5 * n * (n - 1.0)).max(1.0)
    }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn standard_error(values: &[f64]) -> f64 {
    let (mean, count) = (mean(values), values.len() as f64);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
}
