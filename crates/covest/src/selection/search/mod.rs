//! The order in which a selection tries its settings.
//!
//! 1. A model whose two penalties trade against each other chooses both by a
//!    [pattern search](super::pattern_search).
//! 2. Any other chooses its noise, and then its low-rank penalty, by cross-validation. Each is
//!    raised along a short grid, with the `ℓ₁` penalty moved to its best at every value.
//! 3. Unless those steps have settled it, the `ℓ₁` penalty is chosen along its grid, by the
//!    selection's own criterion.
//! 4. A floor on the eigenvalues is chosen by held-out likelihood, with the rest held.
//! 5. The chosen setting is fitted to the full tolerance and, by a model that does so, again
//!    without shrinkage.

mod along_grid;
mod off_grid;

use super::advice::diagnose;
use super::grid::GridStart;
use super::outcome::Selected;
use super::score::{Scored, Scorer, Trial};
use super::settings::Selection;
use super::{grid, noise};
use crate::control::{Budget, Error, Run, Status};
use crate::data::Data;
use crate::engine::{Criterion, Family, Instance, Loss, Noise, NoiseSearch, PathPoint, Terms, fit};
use crate::numeric::{Scalar, current_threads};

/// The grid of a model with hidden factors starts where it would with none, as at this penalty.
const NO_FACTOR: f64 = 1e30;

pub(crate) fn select<T: Scalar>(
    selection: &Selection,
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Selected<T>, Error> {
    let tuning = family.tuning();
    let mut terms = terms.clone();
    let mut noise_share = None;
    if selection.auto_noise {
        terms.noise = Noise::Equal(0.0);
        noise_share = Some(match tuning.noise {
            NoiseSearch::Spectrum => {
                noise::share_from_spectrum(terms.standardize, data, current_threads())?
            }
            NoiseSearch::CrossValidation | NoiseSearch::Unsupported(_) => 0.0,
        });
    }
    if tuning.chooses_penalties_together && selection.auto_low_rank {
        terms.low_rank = NO_FACTOR;
    }
    let start = match &selection.grid {
        Some(grid) => GridStart::at(grid[0]),
        None => grid::largest_penalty(family, &terms, data, budget)?.unwrap_or(GridStart::at(1.0)),
    };
    let is_cheap = selection.criterion == Criterion::Ebic && tuning.ranking_tol.is_none();
    let penalties = selection.penalties(is_cheap, data.variables(), start);
    let first = Trial {
        l1: start.largest,
        low_rank: selection.auto_low_rank.then_some(0.0),
        noise_share,
        min_eigenvalue: None,
    };
    let mut search = SettingSearch {
        selection,
        family,
        terms: &terms,
        data,
        budget,
        penalties: Vec::new(),
        path: Vec::new(),
        obstacle: None,
    };

    let mut best = None;
    let mut is_l1_settled = penalties.len() == 1;
    if tuning.chooses_penalties_together {
        // StARS has no score to minimise, and a grid that was given must be kept to.
        let needs_grid = selection.criterion == Criterion::Stars
            || selection.grid.as_ref().is_some_and(|grid| grid.len() > 1);
        let moves_l1 = penalties.len() > 1 && (selection.auto_low_rank || !needs_grid);
        if moves_l1 || selection.auto_low_rank {
            best = Some(search.choose_both_penalties(first, moves_l1)?);
            is_l1_settled |= !needs_grid;
        }
    } else if selection.auto_low_rank || search.cross_validates_noise() {
        best = Some(search.choose_noise_and_low_rank(first, start)?);
        is_l1_settled |=
            selection.criterion == Criterion::CrossValidation || budget.interruption().is_some();
    }

    let mut trial = best.as_ref().map_or(first, |best| best.trial);
    if !is_l1_settled {
        search.penalties = penalties;
        let scored = search.choose_l1(&search.scorer(selection.criterion)?, trial)?;
        trial = scored.trial;
        best = Some(scored);
    }
    if selection.auto_min_eigenvalue {
        let scored = search.choose_floor(trial, best.as_ref())?;
        trial = scored.trial;
        best = Some(scored);
    }
    search.finish(trial, best)
}

/// A selection under way.
struct SettingSearch<'a, T: Scalar> {
    selection: &'a Selection,
    family: &'a dyn Family<T>,
    terms: &'a Terms,
    data: &'a Data<T>,
    budget: &'a Budget,
    /// The `ℓ₁` grid in use, from large to small, cut short where it cannot be solved.
    penalties: Vec<f64>,
    /// Every setting that has been scored.
    path: Vec<PathPoint>,
    /// The error of the last setting that could not be scored.
    obstacle: Option<Error>,
}

impl<'a, T: Scalar> SettingSearch<'a, T> {
    fn scorer(&self, criterion: Criterion) -> Result<Scorer<'a, T>, Error> {
        Scorer::new(
            self.selection,
            criterion,
            self.family,
            self.terms,
            self.data,
            self.budget,
        )
    }

    fn cross_validates_noise(&self) -> bool {
        self.selection.auto_noise && self.family.tuning().noise == NoiseSearch::CrossValidation
    }

    /// Scores and records a setting. Gives `None` if it has no solution, is too large, or was
    /// interrupted.
    fn try_setting(
        &mut self,
        scorer: &Scorer<'_, T>,
        trial: Trial,
        warm: &Scored<T>,
    ) -> Result<Option<Scored<T>>, Error> {
        Ok(self.try_settings(scorer, &[trial], warm)?.pop().flatten())
    }

    /// The same for several at once.
    fn try_settings(
        &mut self,
        scorer: &Scorer<'_, T>,
        trials: &[Trial],
        warm: &Scored<T>,
    ) -> Result<Vec<Option<Scored<T>>>, Error> {
        if self.budget.interruption().is_some() {
            return Ok(Vec::new());
        }
        let results = scorer.score_each(trials, Some(warm)).into_iter();
        results.map(|result| self.record(result)).collect()
    }

    fn record(&mut self, result: Result<Scored<T>, Error>) -> Result<Option<Scored<T>>, Error> {
        match result {
            Ok(scored) if scored.point.converged || self.budget.interruption().is_none() => {
                self.path.push(scored.point);
                Ok(Some(scored))
            }
            Ok(_) => Ok(None),
            Err(error @ (Error::NoMinimizer(_) | Error::TooLarge { .. })) => {
                self.obstacle = Some(error);
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Step 5. `best` is the chosen `trial` with its fits, if anything was scored.
    fn finish(self, trial: Trial, best: Option<Scored<T>>) -> Result<Selected<T>, Error> {
        let Self {
            selection,
            family,
            terms,
            data,
            budget,
            penalties,
            path,
            obstacle,
        } = self;
        let interruption = budget.interruption().or(data.stop());
        let estimate = match best.as_ref().map(|best| &best.fits[0]) {
            Some(estimate) if estimate.optimality() <= budget.options.tol => estimate.clone(),
            warm => fit(
                family,
                &trial.apply(terms.clone(), data),
                data,
                warm,
                budget,
                current_threads(),
            )?,
        };
        let chosen = best.and_then(|best| path.iter().position(|point| *point == best.point));
        let ends = [penalties.first(), penalties.last()];
        let is_on_edge = ends[0] != ends[1] && ends.contains(&Some(&trial.l1));

        let mut diagnostics = data.diagnostics();
        diagnostics.extend(data.ordinal_advice());
        diagnostics.extend(match family.tuning().loss == Loss::Likelihood {
            true => data.defect(),
            false => data.redundancy(),
        });
        let mut selected = Selected {
            estimate,
            path,
            chosen,
            is_on_edge,
            is_refit: false,
            interruption,
            diagnostics,
        };
        if selection.refit && chosen.is_some() && selected.status() == Status::Converged {
            let terms = trial.apply(terms.clone(), data);
            let instance = Instance::new(&terms, data)?;
            let run = &mut Run::new(budget, terms.l1, data.variables(), current_threads());
            let refit = family.refit(&instance, &selected.estimate, selection.auto_low_rank, run);
            selected.take_refit(refit, budget.interruption());
        }
        let advice = diagnose(&selected, selection, family, data, obstacle);
        selected.diagnostics.extend(advice);
        Ok(selected)
    }
}
