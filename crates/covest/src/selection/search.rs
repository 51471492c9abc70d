//! The order in which settings are tried: a walk down the `ℓ₁` grid, then a ladder for each other parameter.

use super::advice::diagnose;
use super::grid::Top;
use super::outcome::Selected;
use super::score::{Scored, Scorer, Trial, mean, standard_error};
use super::settings::Selection;
use super::{grid, noise, plane};
use crate::control::{Budget, Error};
use crate::data::Data;
use crate::engine::{Criterion, Family, Loss, Noise, NoiseSearch, PathPoint, Terms, fit};
use crate::numeric::{Scalar, current_threads};

const STABLE: f64 = 0.05;
const NOISE_SHARES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7];
/// A ladder is left after this many rungs in a row that do not improve, or one that is clearly worse.
const PATIENCE: usize = 3;
/// Scores that agree to this share are equal, for all that the fits can tell.
const TIE: f64 = 1e-7;

pub(crate) fn select<T: Scalar>(
    selection: &Selection,
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    budget: &Budget,
) -> Result<Selected<T>, Error> {
    let (par, tuning, variables) = (current_threads(), family.tuning(), data.variables());
    let mut terms = terms.clone();
    let mut trial = Trial { l1: 0.0, low_rank: selection.auto_low_rank.then_some(0.0), noise_share: None };
    if selection.auto_noise {
        terms.noise = Noise::Equal(0.0);
        trial.noise_share = Some(match tuning.noise {
            NoiseSearch::CrossValidation => 0.0,
            NoiseSearch::Spectrum => noise::share_from_spectrum(terms.standardize, data, par)?,
        });
    }
    let top = match &selection.grid {
        Some(grid) => Top::at(grid[0]),
        None => grid::largest_penalty(family, &terms, data, budget)?.unwrap_or(Top::at(1.0)),
    };
    trial.l1 = top.largest;

    let mut search =
        Search { selection, variables, budget, penalties: Vec::new(), path: Vec::new(), obstacle: None };
    let mut best = None;
    let climbs_noise = selection.auto_noise && tuning.noise == NoiseSearch::CrossValidation;
    let climbs = (selection.auto_low_rank || climbs_noise) && !tuning.is_two_way;
    let mut penalties = selection.penalties(
        selection.criterion == Criterion::Ebic && tuning.rough_tol.is_none(),
        variables,
        top,
    );
    if tuning.is_two_way {
        let walks = selection.criterion == Criterion::Stars
            || selection.grid.as_ref().is_some_and(|grid| grid.len() > 1);
        let is_free = [penalties.len() > 1 && (selection.auto_low_rank || !walks), selection.auto_low_rank];
        if is_free.contains(&true) {
            let criterion = Some(selection.criterion)
                .filter(|&criterion| criterion != Criterion::Stars)
                .unwrap_or(Criterion::Ebic);
            let scorer = Scorer::new(selection, criterion, family, &terms, data, budget)?;
            let usual = usual_penalties(&terms, data);
            let start = [
                if is_free[0] { usual[0].min(0.5 * top.largest) } else { trial.l1 },
                if is_free[1] { usual[1] } else { terms.low_rank },
            ];
            trial = best.insert(search.descend(&scorer, trial, start, is_free)?).trial;
            if !walks {
                penalties = vec![trial.l1];
            }
        }
    }
    if climbs {
        let scorer = Scorer::new(selection, Criterion::CrossValidation, family, &terms, data, budget)?;
        search.penalties = selection.penalties(false, variables, top);
        let mut found = search.walk(&scorer, trial)?;
        if climbs_noise {
            selection.extend_for_noise(&mut search.penalties);
            let set = |trial, share| Trial { noise_share: Some(share), ..trial };
            found = search.climb(&scorer, found, &NOISE_SHARES, set)?;
        }
        if selection.auto_low_rank {
            let variance = data.sd.iter().map(|sd| sd * sd).sum::<f64>() / variables as f64;
            let unit = if terms.standardize { 1.0 } else { variance.powi(tuning.low_rank_power) };
            let set = |trial, rung| Trial { low_rank: Some(rung * unit), ..trial };
            found = search.climb(&scorer, found, tuning.low_ranks, set)?;
        }
        trial = best.insert(found).trial;
    }
    let is_settled = penalties.len() == 1
        || (climbs && (selection.criterion == Criterion::CrossValidation || budget.interruption().is_some()));
    if !is_settled {
        search.penalties = penalties;
        let scorer = Scorer::new(selection, selection.criterion, family, &terms, data, budget)?;
        trial = best.insert(search.walk(&scorer, trial)?).trial;
    }

    let interruption = budget.interruption().or(data.stop());
    let estimate = match best.as_ref().map(|best| &best.fits[0]) {
        Some(found) if found.optimality() <= budget.options.tol => found.clone(),
        warm => fit(family, &trial.apply(terms, data), data, warm, budget, par)?,
    };
    let chosen = best.and_then(|best| search.path.iter().position(|point| *point == best.point));
    let ends = [search.penalties.first(), search.penalties.last()];
    let is_on_edge = ends[0] != ends[1] && ends.contains(&Some(&trial.l1));
    let mut selected =
        Selected { estimate, path: search.path, chosen, is_on_edge, interruption, diagnostics: Vec::new() };
    let has_likelihood = tuning.loss == Loss::Likelihood;
    selected.diagnostics = data.diagnostics();
    selected.diagnostics.extend(data.ordinal_advice());
    selected.diagnostics.extend(has_likelihood.then(|| data.defect()).flatten());
    selected.diagnostics.extend(diagnose(&selected, selection, search.obstacle, has_likelihood));
    Ok(selected)
}

/// About the largest entry, and the largest eigenvalue, by which the correlations err by chance.
fn usual_penalties<T: Scalar>(terms: &Terms, data: &Data<T>) -> [f64; 2] {
    let (n, variance) =
        (data.variables() as f64, if terms.standardize { 1.0 } else { data.typical_variance() });
    [(n + 1.0).ln(), n].map(|size| variance * (size / data.effective_samples()).sqrt())
}

struct Search<'a> {
    selection: &'a Selection,
    variables: usize,
    budget: &'a Budget,
    /// The grid, from large to small, cut short where it cannot be solved.
    penalties: Vec<f64>,
    path: Vec<PathPoint>,
    /// Why the last setting that could not be scored could not be.
    obstacle: Option<Error>,
}

impl Search<'_> {
    /// Scores and records a setting. Gives `None` if it has no solution, is too large, or was interrupted.
    fn try_setting<T: Scalar>(
        &mut self,
        scorer: &Scorer<'_, T>,
        trial: Trial,
        warm: &Scored<T>,
    ) -> Result<Option<Scored<T>>, Error> {
        if self.budget.interruption().is_some() {
            return Ok(None);
        }
        match scorer.score(trial, Some(warm)) {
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

    /// The best pair of the `ℓ₁` and the low-rank penalty, moving from `start` those that are free.
    fn descend<T: Scalar>(
        &mut self,
        scorer: &Scorer<'_, T>,
        trial: Trial,
        start: [f64; 2],
        is_free: [bool; 2],
    ) -> Result<Scored<T>, Error> {
        let at = |[l1, low_rank]: [f64; 2]| Trial { l1, low_rank: Some(low_rank), ..trial };
        let first = scorer.score(at(start), None)?;
        self.path.push(first.point);
        plane::descend(
            (start, first),
            is_free,
            |scored| scored.point.score,
            |place, best| self.try_setting(scorer, at(place), best),
        )
    }

    /// The best penalty, walking from the sparse end.
    fn walk<T: Scalar>(&mut self, scorer: &Scorer<'_, T>, trial: Trial) -> Result<Scored<T>, Error> {
        let mut last = scorer.score(Trial { l1: self.penalties[0], ..trial }, None)?;
        self.path.push(last.point);
        let (mut best, mut best_at, first) = (last.clone(), 0, self.path.len() - 1);
        let mut has_been_unstable = false;
        for at in 1..self.penalties.len() {
            let Some(scored) = self.try_setting(scorer, Trial { l1: self.penalties[at], ..trial }, &last)?
            else {
                self.penalties.truncate(at);
                break;
            };
            last = scored;
            let walked = &self.path[first..];
            let is_stars = last.point.criterion == Criterion::Stars;
            if is_stars && last.point.score > STABLE {
                // Among few pairs, strong edges that enter together pass the threshold on their way to being stable.
                let is_entering = best.point.edges + 1 < self.variables && scorer.is_beyond_chance(&last)?;
                has_been_unstable |= !is_entering;
            }
            let is_better = if is_stars {
                !has_been_unstable && last.point.score <= STABLE
            } else {
                last.point.score < best.point.score
            };
            if is_better {
                (best, best_at) = (last.clone(), at);
            } else if !self.selection.whole_grid
                && if is_stars {
                    has_been_unstable
                } else {
                    grid::has_passed_minimum(self.variables, walked, best_at)
                        || (last.point.criterion == Criterion::Ebic
                            && grid::has_no_chance(self.variables, walked, &best.point, scorer.edge_price()))
                }
            {
                break;
            }
        }
        Ok(best)
    }

    /// Raises another parameter rung by rung, moving the penalty to its best at each, until the score is clearly past its
    /// minimum. On a tie, `base` is kept.
    fn climb<T: Scalar>(
        &mut self,
        scorer: &Scorer<'_, T>,
        base: Scored<T>,
        rungs: &[f64],
        set: impl Fn(Trial, f64) -> Trial,
    ) -> Result<Scored<T>, Error> {
        let (mut best, mut last, mut misses) = (base.clone(), base.clone(), 0);
        for &rung in rungs {
            let Some(scored) = self.try_setting(scorer, set(last.trial, rung), &last)? else { break };
            last = self.settle_penalty(scorer, scored)?;
            if last.point.score < best.point.score {
                (best, misses) = (last.clone(), 0);
            } else {
                misses += 1;
            }
            if misses == PATIENCE || beats(&best, &last, 3.0) {
                break;
            }
        }
        // On a nearly empty graph all settings fit alike, and a small gain is luck.
        let errors = if 2 * base.point.edges < self.variables { 3.0 } else { 0.0 };
        Ok(
            if beats(&best, &base, errors)
                && base.point.score - best.point.score > TIE * base.point.score.abs()
            {
                best
            } else {
                base
            },
        )
    }

    /// Moves along the grid, down or else up, for as long as the score improves.
    fn settle_penalty<T: Scalar>(
        &mut self,
        scorer: &Scorer<'_, T>,
        mut best: Scored<T>,
    ) -> Result<Scored<T>, Error> {
        let start = best.trial;
        let (larger, smaller): (Vec<f64>, Vec<f64>) =
            self.penalties.iter().filter(|&&l1| l1 != start.l1).partition(|&&l1| l1 > start.l1);
        for side in [smaller, larger.into_iter().rev().collect()] {
            for l1 in side {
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
}

/// Whether `one` has the lower loss by more than so many standard errors of the difference, fold by fold.
fn beats<T: Scalar>(one: &Scored<T>, other: &Scored<T>, errors: f64) -> bool {
    let gains: Vec<f64> = other.losses.iter().zip(&one.losses).map(|(other, one)| other - one).collect();
    mean(&gains) > errors * standard_error(&gains)
}
