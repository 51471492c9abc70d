//! Fits one setting of the parameters to all the data and to each resample, and scores it.

use faer::Par;

use splitting::Vector;

use super::resample::{self, Resample};
use super::resampling::Resampling;
use super::settings::Selection;
use super::{noise, stars};
use crate::control::{Budget, Error, Run, Solver, nonnegative};
use crate::data::{Data, Spread};
use crate::engine::{Criterion, Estimate, Family, Instance, Loss, PathPoint, Scatter, Terms, fit};
use crate::numeric::{Scalar, current_threads, map_jobs};

/// The tolerance of fits that are only compared with each other.
pub(super) const RANKING_TOL: f64 = 1e-4;
/// No fit holds more matrices of the data's size.
pub(super) const MAX_MATRICES_HELD: f64 = 56.0;

/// One setting of the parameters that are being chosen. `None` leaves a parameter as the model has
/// it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trial {
    pub(super) l1: f64,
    pub(super) low_rank: Option<f64>,
    pub(super) noise_share: Option<f64>,
    pub(super) min_eigenvalue: Option<f64>,
}

impl Trial {
    pub(super) fn apply<T: Scalar>(self, mut terms: Terms, data: &Data<T>) -> Terms {
        terms.l1 = self.l1;
        terms.low_rank = self.low_rank.unwrap_or(terms.low_rank);
        terms.min_eigenvalue = self.min_eigenvalue.unwrap_or(terms.min_eigenvalue);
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
    loss: Loss,
    ebic_gamma: f64,
    may_drop_factors: bool,
    family: &'a dyn Family<T>,
    terms: &'a Terms,
    data: &'a Data<T>,
    resamples: Vec<Resample<T>>,
    budget: Budget,
}

impl<'a, T: Scalar> Scorer<'a, T> {
    /// A complex sample holds two real numbers, and so does a complex edge.
    const REALS_PER_ENTRY: f64 = if T::IS_REAL { 1.0 } else { 2.0 };

    pub(super) fn new(
        selection: &Selection,
        criterion: Criterion,
        family: &'a dyn Family<T>,
        terms: &'a Terms,
        data: &'a Data<T>,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let tuning = family.tuning();
        // The resampling that the criterion needs, with its name for an error.
        let plan = match criterion {
            Criterion::Ebic if tuning.loss != Loss::Likelihood => {
                return Err(Error::Unsupported("EBIC needs a precision model"));
            }
            Criterion::Ebic if data.samples().is_none() => {
                return Err(Error::NeedsSampleCount("EBIC"));
            }
            Criterion::Ebic => None,
            Criterion::CrossValidation => Some((
                Resampling::folds(selection.folds, selection.seed),
                "cross-validation",
            )),
            Criterion::Stars => Some((
                Resampling::subsamples(stars::SUBSAMPLES, selection.seed),
                "StARS",
            )),
        };

        // A fit that is only ranked needs less accuracy, and fewer iterations.
        let is_resampled = plan.is_some() || budget.draw.is_some();
        let mut budget = match tuning.ranking_tol {
            Some(tol) => budget.for_ranking(tol),
            None if is_resampled => budget.for_ranking(RANKING_TOL),
            None => budget.clone(),
        };
        let mut resamples = Vec::new();
        if let Some((resampling, purpose)) = plan {
            let instance = Instance::new(terms, data)?;
            family.check(&instance)?;
            let drawn = resample::draw(&resampling, purpose, family, &instance, &budget)?;
            resamples.extend(drawn.into_iter().flatten());
            if resamples.len() < 2 {
                return Err(Error::Unsupported(
                    "the variables vary in too few samples to be resampled",
                ));
            }
            if budget.options.solver == Solver::Auto && !budget.options.is_max_iter_given {
                budget.options.max_iter = budget.options.max_iter.min(tuning.ranking_iterations);
            }
        }
        Ok(Self {
            criterion,
            loss: tuning.loss,
            ebic_gamma: selection.ebic_gamma,
            may_drop_factors: selection.auto_low_rank,
            family,
            terms,
            data,
            resamples,
            budget,
        })
    }

    /// The same folds, scored by this `loss`.
    pub(super) fn with_loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Which of the `penalties` the model's [rough losses](Family::rough_losses) favour, with the
    /// other parameters of `trial`.
    pub(super) fn guess(&self, trial: Trial, penalties: &[f64]) -> Option<usize> {
        let of_fold = |index: usize| {
            let Resample {
                variables,
                train,
                test,
            } = &self.resamples[index];
            let terms = Trial { l1: 1.0, ..trial }.apply(self.terms.restricted(variables), train);
            let train = Instance::new(&terms, train).ok()?;
            self.family.rough_losses(&train, test.as_ref()?, penalties)
        };
        let folds = map_jobs(self.resamples.len(), current_threads(), &of_fold);
        let folds: Vec<Vec<f64>> = folds.into_iter().collect::<Option<_>>()?;
        let total = |k: usize| folds.iter().map(|losses| losses[k]).sum::<f64>();
        let best = (0..penalties.len()).min_by(|&a, &b| total(a).total_cmp(&total(b)));
        best.filter(|_| !folds.is_empty())
    }

    /// Scores several `trials`, side by side where the memory allows.
    pub(super) fn score_each(
        &self,
        trials: &[Trial],
        warm: Option<&Scored<T>>,
    ) -> Vec<Result<Scored<T>, Error>> {
        let fits = self.resamples.len() + 1;
        let (across, par) = share_threads(trials.len() * fits, self.data, &self.budget);
        let score = |at: usize| self.score_with(trials[at], warm, across, par);
        map_jobs(trials.len(), across, &score)
    }

    /// Fits `trial` to all the data and to each resample, starting from the fits of `warm`.
    pub(super) fn score(&self, trial: Trial, warm: Option<&Scored<T>>) -> Result<Scored<T>, Error> {
        let (across, par) = share_threads(self.resamples.len() + 1, self.data, &self.budget);
        self.score_with(trial, warm, across, par)
    }

    /// The same, with these threads `across` the fits, and within each.
    fn score_with(
        &self,
        trial: Trial,
        warm: Option<&Scored<T>>,
        across: Par,
        par: Par,
    ) -> Result<Scored<T>, Error> {
        // Job 0 fits all the data.
        let job = |index: usize| -> Result<_, Error> {
            let resample = index.checked_sub(1).map(|index| &self.resamples[index]);
            let (terms, data) = match resample {
                Some(resample) => (self.terms.restricted(&resample.variables), &resample.train),
                None => (self.terms.clone(), self.data),
            };
            let terms = trial.apply(terms, data);
            let warm = warm.map(|warm| &warm.fits[index]);
            let estimate = fit(self.family, &terms, data, warm, &self.budget, par)?;
            let held_out_loss = match resample.and_then(|resample| resample.test.as_ref()) {
                Some(test) => Some(loss(self.loss, &terms, &estimate, test)?),
                None => None,
            };
            Ok((estimate, held_out_loss))
        };
        let mut fits = Vec::new();
        let mut losses = Vec::new();
        for result in map_jobs(self.resamples.len() + 1, across, &job) {
            let (estimate, held_out_loss) = result?;
            fits.push(estimate);
            losses.extend(held_out_loss);
        }

        let edges = fits[0].edge_count();
        let (score, standard_error) = match self.criterion {
            Criterion::Ebic => (self.ebic(&fits[0], edges, par)?, None),
            Criterion::CrossValidation => (mean(&losses), Some(standard_error(&losses))),
            Criterion::Stars => {
                let variables = self
                    .resamples
                    .iter()
                    .map(|resample| &resample.variables[..]);
                (
                    stars::instability(self.data.variables(), fits[1..].iter().zip(variables)),
                    None,
                )
            }
        };
        let Trial {
            l1,
            noise_share,
            min_eigenvalue,
            ..
        } = trial;
        let converged = fits.iter().all(Estimate::converged);
        let point = PathPoint {
            criterion: self.criterion,
            l1,
            low_rank: fits[0].low_rank(),
            noise_share,
            share: None,
            min_eigenvalue,
            edges,
            score,
            standard_error,
            converged,
        };
        Ok(Scored {
            trial,
            point,
            losses,
            fits,
        })
    }

    /// `N·deviance + (other parameters)·ln N + edges·(ln N + 4γ·ln n)` (Foygel and Drton, 2010).
    fn ebic(&self, estimate: &Estimate<T>, edges: usize, par: Par) -> Result<f64, Error> {
        let instance = Instance::new(self.terms, self.data)?;
        let run = Run::new(&self.budget, estimate.l1(), self.data.variables(), par);
        let terms = self
            .family
            .ebic_terms(&instance, estimate, self.may_drop_factors, &run);
        let samples = self.data.effective_samples();
        let other_parameters = terms.parameters as f64 * samples.ln();
        Ok(
            Self::REALS_PER_ENTRY * (samples * terms.deviance + other_parameters)
                + edges as f64 * self.ebic_edge_penalty(),
        )
    }

    /// EBIC's penalty for one edge.
    pub(super) fn ebic_edge_penalty(&self) -> f64 {
        Self::REALS_PER_ENTRY * self.data.effective_samples().ln()
            + 4.0 * self.ebic_gamma * (self.data.variables() as f64).ln()
    }

    /// See [`stars::is_beyond_chance`].
    pub(super) fn is_beyond_chance(&self, scored: &Scored<T>) -> Result<bool, Error> {
        let terms = scored.trial.apply(self.terms.clone(), self.data);
        let rows = self
            .resamples
            .first()
            .and_then(|resample| resample.train.samples())
            .unwrap_or(1);
        Ok(stars::is_beyond_chance(
            &Instance::new(&terms, self.data)?,
            &scored.fits[0],
            rows,
        ))
    }
}

/// The threads across this many fits, and within each.
///
/// Every fit has the whole memory limit, so that what can be solved does not depend on the threads.
/// Fits therefore run side by side only if the memory is sure to suffice.
fn share_threads<T: Scalar>(fits: usize, data: &Data<T>, budget: &Budget) -> (Par, Par) {
    let par = current_threads();
    let peak_bytes = MAX_MATRICES_HELD
        * (data.variables().pow(2) * size_of::<T>() * fits.min(par.degree())) as f64;
    if fits > 1 && peak_bytes <= budget.options.memory_limit as f64 {
        (par, Par::Seq)
    } else {
        (Par::Seq, par)
    }
}

/// The [`Loss`] of `estimate` on the held-out data.
fn loss<T: Scalar>(
    loss: Loss,
    terms: &Terms,
    estimate: &Estimate<T>,
    test: &Data<T>,
) -> Result<f64, Error> {
    let scatter = |variables: &[usize]| Scatter::of(test, variables, &estimate.units);
    if loss == Loss::Likelihood {
        return Ok(-estimate.log_density(estimate.deviance(scatter)?));
    }
    let spread = |i: usize| {
        if terms.standardize {
            1.0
        } else {
            estimate.units[i]
        }
    };
    // ‖Y − S‖² = ‖S‖² + ‖Y‖² − 2⟨Y, S⟩, where the last two terms need only the blocks of Y.
    let mut loss = test
        .correlation
        .squared_norm(|i| spread(i) * test.sd[i] / estimate.units[i]);
    for block in &estimate.blocks {
        let spread = Spread(block.variables.iter().map(|&i| spread(i)).collect());
        let fitted = spread.pose_covariance(&estimate.observed_covariance(block));
        let observed = spread.pose_covariance(&scatter(&block.variables).into_whole());
        loss += fitted.dot(&fitted) - 2.0 * fitted.dot(&observed);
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
    let resamples = resample::draw(
        resampling,
        "resampling",
        family,
        &Instance::new(terms, data)?,
        budget,
    )?;
    let (across, par) = share_threads(resamples.len(), data, budget);
    let losses_of_split = |index: usize| {
        let Some(Resample {
            variables,
            train,
            test: Some(test),
        }) = &resamples[index]
        else {
            return Err(Error::Unsupported(
                "a split holds out no row, or no variable varies in its rows to fit",
            ));
        };
        let mut terms = terms.restricted(variables);
        let mut last = None;
        let mut losses = Vec::new();
        for &l1 in penalties {
            terms.l1 = nonnegative("l1", l1)?;
            if budget.interruption().is_some() {
                return Err(Error::Unsupported(
                    "stopped before every penalty was scored",
                ));
            }
            match fit(family, &terms, train, last.as_ref(), budget, par) {
                Ok(estimate) => losses.push(loss(
                    family.tuning().loss,
                    &terms,
                    last.insert(estimate),
                    test,
                )?),
                Err(Error::NoMinimizer(_)) => losses.push(f64::INFINITY),
                Err(error) => return Err(error),
            }
        }
        Ok(losses)
    };
    map_jobs(resamples.len(), across, &losses_of_split)
        .into_iter()
        .collect()
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn standard_error(values: &[f64]) -> f64 {
    let mean = mean(values);
    let count = values.len() as f64;
    (values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (count * (count - 1.0)))
        .sqrt()
}
