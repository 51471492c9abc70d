//! Fits one setting of the parameters to all the data and to each resample, and scores it.

use std::collections::BTreeMap;

use faer::Par;

use splitting::Vector;

use super::noise;
use super::refit::Refit;
use super::resample::{self, Resample};
use super::resampling::Resampling;
use super::settings::Selection;
use crate::control::{Budget, Error, Solver, nonnegative};
use crate::data::{Data, Spread, Unit};
use crate::engine::{Criterion, Edge, Estimate, Family, Instance, Loss, PathPoint, Terms, fit};
use crate::numeric::{Cholesky, Scalar, current_threads, map_jobs, rescaled, upper_quantile};

/// Resampled fits are only ranked, which needs less accuracy.
const RESAMPLING_TOL: f64 = 1e-4;
/// No fit holds more matrices of the data's size.
pub(super) const MOST_MATRICES: f64 = 56.0;
const SUBSAMPLES: usize = 20;

/// The parameters under choice.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trial {
    pub(super) l1: f64,
    pub(super) low_rank: Option<f64>,
    pub(super) noise_share: Option<f64>,
}

impl Trial {
    pub(super) fn apply<T: Scalar>(self, mut terms: Terms, data: &Data<T>) -> Terms {
        (terms.l1, terms.low_rank) = (self.l1, self.low_rank.unwrap_or(terms.low_rank));
        if let Some(share) = self.noise_share {
            terms.noise = noise::from_share(share, terms.standardize, data);
        }
        terms
    }
}

/// A setting with its score and its fits.
#[derive(Clone)]
pub(super) struct Scored<T: Scalar> {
    pub(super) trial: Trial,
    pub(super) point: PathPoint,
    /// One for each fold.
    pub(super) losses: Vec<f64>,
    /// That of all the data, then one for each resample.
    pub(super) fits: Vec<Estimate<T>>,
}

pub(super) struct Scorer<'a, T: Scalar> {
    criterion: Criterion,
    ebic_gamma: f64,
    family: &'a dyn Family<T>,
    terms: &'a Terms,
    data: &'a Data<T>,
    resamples: Vec<Resample<T>>,
    budget: Budget,
}

impl<'a, T: Scalar> Scorer<'a, T> {
    /// A complex sample holds two real numbers, and so does a complex edge.
    const PARTS: f64 = if T::IS_REAL { 1.0 } else { 2.0 };

    pub(super) fn new(
        selection: &Selection,
        criterion: Criterion,
        family: &'a dyn Family<T>,
        terms: &'a Terms,
        data: &'a Data<T>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let tuning = family.tuning();
        let plan = match criterion {
            Criterion::Ebic if tuning.loss != Loss::Likelihood => {
                return Err(Error::Unsupported("EBIC needs a precision model"));
            }
            Criterion::Ebic if data.samples().is_none() => return Err(Error::NeedsSampleCount("EBIC")),
            Criterion::Ebic => None,
            Criterion::CrossValidation => {
                Some((Resampling::folds(selection.folds, selection.seed), "cross-validation"))
            }
            Criterion::Stars => Some((Resampling::subsamples(SUBSAMPLES, selection.seed), "StARS")),
        };
        let (mut budget, mut resamples) = (budget.clone(), Vec::new());
        let is_resampled = plan.is_some() || budget.draw.is_some();
        if let Some(tol) = tuning
            .rough_tol
            .or(is_resampled.then_some(RESAMPLING_TOL))
            .filter(|_| !budget.options.is_tol_given)
        {
            budget.options.tol = tol;
        }
        if let Some((resampling, purpose)) = plan {
            let instance = Instance::new(terms, data)?;
            family.check(&instance)?;
            resamples.extend(
                resample::draw(&resampling, purpose, family, &instance, &budget)?.into_iter().flatten(),
            );
            if resamples.len() < 2 {
                return Err(Error::Unsupported("the variables vary in too few samples to be resampled"));
            }
            if budget.options.solver == Solver::Auto && !budget.options.is_max_iter_given {
                budget.options.max_iter = budget.options.max_iter.min(tuning.ranking_iterations);
            }
        }
        Ok(Self { criterion, ebic_gamma: selection.ebic_gamma, family, terms, data, resamples, budget })
    }

    pub(super) fn score(&self, trial: Trial, warm: Option<&Scored<T>>) -> Result<Scored<T>, Error> {
        let (across, par) = share_threads(self.resamples.len() + 1, self.data, &self.budget);
        let task = |index: usize| {
            let resample = index.checked_sub(1).map(|index| &self.resamples[index]);
            let (terms, data) = match resample {
                Some(resample) => (self.terms.restricted(&resample.variables), &resample.train),
                None => (self.terms.clone(), self.data),
            };
            let (terms, warm) = (trial.apply(terms, data), warm.map(|warm| &warm.fits[index]));
            let estimate = fit(self.family, &terms, data, warm, &self.budget, par)?;
            let test = resample.and_then(|resample| resample.test.as_ref());
            Ok((test.map(|test| loss(self.family, &terms, &estimate, test)).transpose()?, estimate))
        };
        let results: Vec<Result<_, Error>> = map_jobs(self.resamples.len() + 1, across, &task);
        let (losses, fits): (Vec<_>, Vec<_>) = results.into_iter().collect::<Result<_, _>>()?;
        let losses: Vec<f64> = losses.into_iter().flatten().collect();
        let edges = fits[0].edge_count();
        let (score, standard_error) = match self.criterion {
            Criterion::Ebic => (self.ebic(&fits[0], edges), None),
            Criterion::CrossValidation => (mean(&losses), Some(standard_error(&losses))),
            Criterion::Stars => (self.instability(&fits[1..]), None),
        };
        let Trial { l1, noise_share, .. } = trial;
        let converged = fits.iter().all(Estimate::converged);
        let point = PathPoint {
            criterion: self.criterion,
            l1,
            low_rank: fits[0].low_rank(),
            noise_share,
            share: None,
            edges,
            score,
            standard_error,
            converged,
        };
        Ok(Scored { trial, point, losses, fits })
    }

    fn ebic(&self, estimate: &Estimate<T>, edges: usize) -> f64 {
        let count = self.data.effective_samples();
        let (rank, n) = (estimate.rank(), self.data.variables());
        let factors = (rank * (2 * n + 1 - rank) / 2) as f64 * count.ln();
        let fit = count * (estimate.measure.deviance.unwrap_or(f64::INFINITY) - self.shrinkage(estimate));
        Self::PARTS * (fit + factors) + edges as f64 * self.edge_price()
    }

    /// What EBIC charges for an edge.
    pub(super) fn edge_price(&self) -> f64 {
        Self::PARTS * self.data.effective_samples().ln()
            + 4.0 * self.ebic_gamma * (self.data.variables() as f64).ln()
    }

    /// For a model with factors, the deviance that the shrinkage of its edges costs. Left in, it would be made up for by
    /// false edges and false factors.
    fn shrinkage(&self, estimate: &Estimate<T>) -> f64 {
        let solution = &estimate.blocks[0].solution;
        let Some(own) = solution.factors().and_then(|_| Cholesky::new(solution.sparse().0.clone(), Par::Seq))
        else {
            return 0.0;
        };
        let given_factors =
            own.into_inverse() + &*self.data.correlation.whole(Par::Seq) - &solution.covariance().0;
        Refit::new(&given_factors, &solution.sparse(), self.data.effective_samples()).gain
    }

    /// Whether the penalty is so large that no pair of a subsample could pass it by chance.
    pub(super) fn is_beyond_chance(&self, scored: &Scored<T>) -> Result<bool, Error> {
        let terms = scored.trial.apply(self.terms.clone(), self.data);
        let (instance, n) = (Instance::new(&terms, self.data)?, self.data.variables());
        let rows = self.resamples.first().and_then(|resample| resample.train.samples()).unwrap_or(1);
        let chance = upper_quantile(0.05 / (n * n) as f64) / (rows as f64).sqrt();
        let is_beyond = |edge: &Edge<T>| {
            instance.penalty(edge.source, edge.target) > chance
                || instance.penalty(edge.source, edge.target) == 0.0
        };
        Ok(scored.fits[0].edges().iter().all(is_beyond))
    }

    fn instability(&self, fits: &[Estimate<T>]) -> f64 {
        let mut counts: BTreeMap<(usize, usize), u32> = BTreeMap::new();
        for (estimate, Resample { variables, .. }) in fits.iter().zip(&self.resamples) {
            for edge in estimate.edges() {
                *counts.entry((variables[edge.source], variables[edge.target])).or_default() += 1;
            }
        }
        let shares = counts.into_values().map(|count| f64::from(count) / fits.len() as f64);
        let n = self.data.variables() as f64;
        shares.fold(0.0, |sum, share| sum + 2.0 * share * (1.0 - share)) / (0.5 * n * (n - 1.0)).max(1.0)
    }
}

/// The threads across so many fits, and within each. Every fit has the whole memory limit, so that what can be solved
/// does not depend on the threads. They run side by side only where that is sure to fit.
fn share_threads<T: Scalar>(fits: usize, data: &Data<T>, budget: &Budget) -> (Par, Par) {
    let par = current_threads();
    let most = MOST_MATRICES * (data.variables().pow(2) * size_of::<T>() * fits.min(par.degree())) as f64;
    if fits > 1 && most <= budget.options.memory_limit as f64 { (par, Par::Seq) } else { (Par::Seq, par) }
}

fn loss<T: Scalar>(
    family: &dyn Family<T>,
    terms: &Terms,
    estimate: &Estimate<T>,
    test: &Data<T>,
) -> Result<f64, Error> {
    let scatter = |variables: &[usize]| {
        let correlation = test.correlation.select(variables, Par::Seq);
        Unit(rescaled(&correlation, |i| test.sd[variables[i]] / estimate.units[variables[i]]))
    };
    if family.tuning().loss == Loss::Likelihood {
        return Ok(-estimate.log_density(estimate.deviance(scatter)?));
    }
    let spread = |i: usize| if terms.standardize { 1.0 } else { estimate.units[i] };
    // Between the blocks, the estimate is zero and the error is the held-out matrix itself.
    let mut loss = test.correlation.squared_norm(|i| spread(i) * test.sd[i] / estimate.units[i]);
    for block in &estimate.blocks {
        let spread = Spread(block.variables.iter().map(|&i| spread(i)).collect());
        let fitted = spread.pose_covariance(&estimate.observed_covariance(block));
        loss += fitted.dot(&fitted) - 2.0 * fitted.dot(&spread.pose_covariance(&scatter(&block.variables)));
    }
    Ok(loss)
}

/// For each split, the loss at each penalty.
pub(crate) fn held_out_losses<T: Scalar>(
    resampling: &Resampling,
    penalties: &[f64],
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Vec<Vec<f64>>, Error> {
    let resamples = resample::draw(resampling, "resampling", family, &Instance::new(terms, data)?, budget)?;
    let (across, par) = share_threads(resamples.len(), data, budget);
    let walk = |index: usize| {
        let Some(Resample { variables, train, test: Some(test) }) = &resamples[index] else {
            return Err(Error::Unsupported(
                "a split holds out no row, or no variable varies in its rows to fit",
            ));
        };
        let (mut terms, mut last, mut losses) = (terms.restricted(variables), None, Vec::new());
        for &l1 in penalties {
            terms.l1 = nonnegative("l1", l1)?;
            if budget.interruption().is_some() {
                return Err(Error::Unsupported("stopped before every penalty was scored"));
            }
            match fit(family, &terms, train, last.as_ref(), budget, par) {
                Ok(estimate) => losses.push(loss(family, &terms, last.insert(estimate), test)?),
                Err(Error::NoMinimizer(_)) => losses.push(f64::INFINITY),
                Err(error) => return Err(error),
            }
        }
        Ok(losses)
    };
    map_jobs(resamples.len(), across, &walk).into_iter().collect()
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn standard_error(values: &[f64]) -> f64 {
    let (mean, count) = (mean(values), values.len() as f64);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
}
