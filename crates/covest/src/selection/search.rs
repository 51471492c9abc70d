//! The order in which a selection tries its settings.
//!
//! 1. A model whose two penalties trade against each other chooses both by a [`pattern_search`].
//! 2. Any other chooses its noise, and then its low-rank penalty, by cross-validation. Each is
//!    raised along a short grid, with the `ℓ₁` penalty moved to its best at every value.
//! 3. Unless those steps have settled it, the `ℓ₁` penalty is chosen along its grid, by the
//!    selection's own criterion.
//! 4. A floor on the eigenvalues is chosen by held-out likelihood, with the rest held.
//! 5. The chosen setting is fitted to the full tolerance and, by a model that does so, again
//!    without shrinkage.

use super::advice::diagnose;
use super::grid::GridStart;
use super::outcome::Selected;
use super::score::{Scored, Scorer, Trial, mean, standard_error};
use super::settings::Selection;
use super::stars::MAX_INSTABILITY;
use super::{grid, noise, pattern_search};
use crate::control::{Budget, Error, Run, Status};
use crate::data::Data;
use crate::engine::{Criterion, Family, Instance, Loss, Noise, NoiseSearch, PathPoint, Terms, fit};
use crate::numeric::{Scalar, current_threads};

/// The shares of the variance that are tried as noise.
const NOISE_SHARES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7];
/// A parameter is raised no further after this many values in a row that do not improve the score.
const PATIENCE: usize = 3;
/// A difference of this many standard errors is clear.
const CLEAR_DIFFERENCE: f64 = 3.0;
/// The grid of a model with hidden factors starts where it would without any, as under this penalty.
const NO_FACTOR: f64 = 1e30;
/// The search for a floor on the eigenvalues starts at this share of the least variance.
const FIRST_FLOOR: f64 = 0.125;
/// Scores that agree to this share are equal, within the accuracy of the fits.
const TIE: f64 = 1e-7;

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

    /// Step 1. `first` has the largest `ℓ₁` penalty, which stays unless the search `moves_l1`.
    fn choose_both_penalties(&mut self, first: Trial, moves_l1: bool) -> Result<Scored<T>, Error> {
        let scorer = self.scorer(match self.selection.criterion {
            Criterion::CrossValidation => Criterion::CrossValidation,
            Criterion::Ebic | Criterion::Stars => Criterion::Ebic,
        })?;

        // Start at the sampling error of S: about √(ln n / N) in its largest entry, and √(n/N) in
        // its largest eigenvalue.
        let n = self.data.variables() as f64;
        let variance = if self.terms.standardize {
            1.0
        } else {
            self.data.typical_variance()
        };
        let entry_error = variance * ((n + 1.0).ln() / self.data.effective_samples()).sqrt();
        let eigenvalue_error = variance * (n / self.data.effective_samples()).sqrt();
        let moves_low_rank = self.selection.auto_low_rank;
        let mut start = [first.l1, self.terms.low_rank];
        if moves_l1 {
            start[0] = entry_error.min(0.5 * first.l1);
        }
        if moves_low_rank {
            start[1] = eigenvalue_error;
        }

        let trial_at = |[l1, low_rank]: [f64; 2]| Trial {
            l1,
            low_rank: Some(low_rank),
            ..first
        };
        let mut scored = scorer.score(trial_at(start), None)?;
        self.path.push(scored.point);

        // Hubs can pass for factors there, and no small move undoes that. So a start with fewer
        // factors is tried too.
        let sparser = [
            if moves_l1 { 2.0 * start[0] } else { start[0] },
            4.0 * start[1],
        ];
        if moves_low_rank
            && let Some(rival) = self.try_setting(&scorer, trial_at(sparser), &scored)?
            && rival.point.score < scored.point.score
        {
            start = sparser;
            scored = rival;
        }
        pattern_search::minimize(
            start,
            scored,
            [moves_l1, moves_low_rank],
            2,
            |scored| scored.point.score,
            |penalties, best| {
                let trials: Vec<Trial> = penalties.iter().copied().map(trial_at).collect();
                self.try_settings(&scorer, &trials, best)
            },
        )
    }

    /// Step 4. `warm` is the score of `trial` with no floor, if it has one.
    fn choose_floor(&mut self, trial: Trial, warm: Option<&Scored<T>>) -> Result<Scored<T>, Error> {
        let scorer = (self.scorer(Criterion::CrossValidation)?).with_loss(Loss::Likelihood);
        let spread = Instance::new(self.terms, self.data)?.spread;
        let least_variance = spread.iter().map(|sd| sd * sd).fold(f64::MAX, f64::min);
        let trial_at = |&[_, floor]: &[f64; 2]| Trial {
            min_eigenvalue: Some(floor),
            ..trial
        };
        let start = [trial.l1, FIRST_FLOOR * least_variance];
        let warm = warm.filter(|warm| warm.point.criterion == Criterion::CrossValidation);
        let first = scorer.score(trial_at(&start), warm)?;
        self.path.push(first.point);
        pattern_search::minimize(
            start,
            first,
            [false, true],
            1,
            |scored| scored.point.score,
            |settings, best| self.try_settings(&scorer, &[trial_at(&settings[0])], best),
        )
    }

    /// Step 2.
    fn choose_noise_and_low_rank(
        &mut self,
        first: Trial,
        start: GridStart,
    ) -> Result<Scored<T>, Error> {
        let scorer = self.scorer(Criterion::CrossValidation)?;
        self.penalties = self
            .selection
            .penalties(false, self.data.variables(), start);
        let mut best = self.choose_l1(&scorer, first)?;

        if self.cross_validates_noise() {
            self.selection.extend_for_noise(&mut self.penalties);
            let with_noise = |trial, share| Trial {
                noise_share: Some(share),
                ..trial
            };
            best = self.raise_parameter(&scorer, best, &NOISE_SHARES, with_noise)?;
        }
        if self.selection.auto_low_rank {
            let tuning = self.family.tuning();
            let mean_variance =
                self.data.sd.iter().map(|sd| sd * sd).sum::<f64>() / self.data.variables() as f64;
            let unit = if self.terms.standardize {
                1.0
            } else {
                mean_variance.powi(tuning.low_rank_power)
            };
            let with_low_rank = |trial, value| Trial {
                low_rank: Some(value * unit),
                ..trial
            };
            best = self.raise_parameter(&scorer, best, tuning.low_rank_grid, with_low_rank)?;
        }
        Ok(best)
    }

    /// Step 3: the best `ℓ₁` penalty for the other parameters of `trial`, going from the model's
    /// guess at it, or else from the sparse end of the grid.
    fn choose_l1(&mut self, scorer: &Scorer<'_, T>, trial: Trial) -> Result<Scored<T>, Error> {
        let variables = self.data.variables();
        let path_start = self.path.len();
        let with_l1 = |l1| Trial { l1, ..trial };
        if self.selection.may_skip_penalties(variables)
            && let Some(guess) = scorer.guess(trial, &self.penalties)
            && let Some(scored) = self.record(scorer.score(with_l1(self.penalties[guess]), None))?
        {
            return self.adjust_l1(scorer, scored);
        }
        let mut last = scorer.score(with_l1(self.penalties[0]), None)?;
        self.path.push(last.point);
        let criterion = last.point.criterion;
        let mut best = last.clone();
        let mut best_index = 0;
        let mut has_been_unstable = false;

        for index in 1..self.penalties.len() {
            let next = with_l1(self.penalties[index]);
            let Some(scored) = self.try_setting(scorer, next, &last)? else {
                self.penalties.truncate(index);
                break;
            };
            last = scored;

            if criterion == Criterion::Stars && last.point.score > MAX_INSTABILITY {
                // Among few pairs, strong edges that enter together are unstable for a while. That
                // does not count.
                let are_entering =
                    best.point.edges + 1 < variables && scorer.is_beyond_chance(&last)?;
                has_been_unstable |= !are_entering;
            }
            let is_better = match criterion {
                Criterion::Stars => !has_been_unstable && last.point.score <= MAX_INSTABILITY,
                Criterion::Ebic | Criterion::CrossValidation => last.point.score < best.point.score,
            };
            if is_better {
                best = last.clone();
                best_index = index;
                continue;
            }

            let path = &self.path[path_start..];
            let can_stop = match criterion {
                Criterion::Stars => has_been_unstable,
                Criterion::CrossValidation => grid::has_passed_minimum(variables, path, best_index),
                Criterion::Ebic => {
                    grid::has_passed_minimum(variables, path, best_index)
                        || grid::ebic_cannot_improve(
                            variables,
                            path,
                            &best.point,
                            scorer.ebic_edge_penalty(),
                        )
                }
            };
            if can_stop && !self.selection.whole_grid {
                break;
            }
        }
        Ok(best)
    }

    /// Has `set` give a parameter each of the `values` in turn, until the score is clearly past its
    /// minimum. On a tie, `base` is kept.
    fn raise_parameter(
        &mut self,
        scorer: &Scorer<'_, T>,
        base: Scored<T>,
        values: &[f64],
        set: impl Fn(Trial, f64) -> Trial,
    ) -> Result<Scored<T>, Error> {
        let mut best = base.clone();
        let mut last = base.clone();
        let mut failures = 0;
        for &value in values {
            let Some(scored) = self.try_setting(scorer, set(last.trial, value), &last)? else {
                break;
            };
            last = self.adjust_l1(scorer, scored)?;
            if last.point.score < best.point.score {
                best = last.clone();
                failures = 0;
            } else {
                failures += 1;
            }
            if failures == PATIENCE || has_lower_loss(&best, &last, CLEAR_DIFFERENCE) {
                break;
            }
        }

        // On a nearly empty graph all settings fit alike, and a small gain is due to chance.
        let is_nearly_empty = 2 * base.point.edges < self.data.variables();
        let standard_errors = if is_nearly_empty {
            CLEAR_DIFFERENCE
        } else {
            0.0
        };
        let is_tied = base.point.score - best.point.score <= TIE * base.point.score.abs();
        let has_improved = has_lower_loss(&best, &base, standard_errors) && !is_tied;
        Ok(if has_improved { best } else { base })
    }

    /// Moves the `ℓ₁` penalty along the grid, down or else up, for as long as the score improves.
    fn adjust_l1(
        &mut self,
        scorer: &Scorer<'_, T>,
        mut best: Scored<T>,
    ) -> Result<Scored<T>, Error> {
        let start = best.trial;
        let grid = || self.penalties.iter().copied();
        let downwards: Vec<f64> = grid().filter(|&l1| l1 < start.l1).collect();
        let upwards: Vec<f64> = grid().filter(|&l1| l1 > start.l1).rev().collect();
        for penalties in [downwards, upwards] {
            for l1 in penalties {
                match self.try_setting(scorer, Trial { l1, ..start }, &best)? {
                    Some(scored) if scored.point.score < best.point.score => best = scored,
                    _ => break,
                }
            }
            if best.trial != start {
                break;
            }
        }
        Ok(best)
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

/// Whether `one` has the lower held-out loss by more than this many standard errors of the
/// difference, paired by fold.
fn has_lower_loss<T: Scalar>(one: &Scored<T>, other: &Scored<T>, standard_errors: f64) -> bool {
    let gains: Vec<f64> = other
        .losses
        .iter()
        .zip(&one.losses)
        .map(|(other, one)| other - one)
        .collect();
    mean(&gains) > standard_errors * standard_error(&gains)
}
