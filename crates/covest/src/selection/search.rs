//! The order in which settings are tried: a walk down the `ℓ₁` grid, then a ladder for each other parameter.

use super::score::{Scored, Scorer, Setting, mean, standard_error};
use super::{Criterion, PathPoint, Selected, Selection, grid, noise};
use crate::fit::fit;
use crate::linalg::current_threads;
use crate::run::{Budget, Run};
use crate::{Data, Error, Model, ModelKind, Scalar};

const STABLE: f64 = 0.05;
const NOISE_SHARES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7];
/// For variables of variance 1.
const PRECISION_LOW_RANKS: [f64; 6] = [0.003, 0.01, 0.03, 0.1, 0.3, 1.0];
const COVARIANCE_LOW_RANKS: [f64; 7] = [0.03, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2];
/// A ladder is left after this many rungs in a row that do not improve, or one that is clearly worse.
const PATIENCE: usize = 3;
/// Scores that agree to this share are equal, for all that the fits can tell.
const TIE: f64 = 1e-7;

pub(super) fn select<T: Scalar>(
    selection: &Selection,
    model: &Model,
    data: &Data<T>,
) -> Result<Selected<T>, Error> {
    let (budget, par) = (Budget::start(&model.options), current_threads());
    let is_precision = model.kind == ModelKind::Precision;
    let mut model = model.clone();
    let mut setting =
        Setting { l1: 0.0, low_rank: selection.auto_low_rank.then_some(0.0), noise_share: None };
    if selection.auto_noise {
        model = model.noise_sd(0.0)?;
        setting.noise_share =
            Some(if is_precision { 0.0 } else { noise::share_from_spectrum(&model, data, par)? });
    }
    let largest = match &selection.grid {
        Some(grid) => grid[0],
        None => grid::largest_penalty(&model, data, &Run::new(&budget, 0.0, data.variables(), par))?
            .unwrap_or(1.0),
    };
    setting.l1 = largest;

    let mut search = Search {
        selection,
        variables: data.variables(),
        budget: &budget,
        penalties: Vec::new(),
        path: Vec::new(),
    };
    let mut best = None;
    let climbs = selection.auto_low_rank || (selection.auto_noise && is_precision);
    if climbs {
        let scorer = Scorer::new(selection, Criterion::CrossValidation, &model, data, &budget)?;
        search.penalties = selection.penalties(Criterion::CrossValidation, data.variables(), largest);
        let mut found = search.walk(&scorer, setting)?;
        if selection.auto_noise && is_precision {
            selection.extend_for_noise(&mut search.penalties);
            found = search.climb(&scorer, found, &NOISE_SHARES, |setting, share| Setting {
                noise_share: Some(share),
                ..setting
            })?;
        }
        if selection.auto_low_rank {
            let variance = if model.standardize {
                1.0
            } else {
                data.sd.iter().map(|sd| sd * sd).sum::<f64>() / data.variables() as f64
            };
            let (rungs, unit) = if is_precision {
                (&PRECISION_LOW_RANKS[..], variance.recip())
            } else {
                (&COVARIANCE_LOW_RANKS[..], variance)
            };
            found = search.climb(&scorer, found, rungs, |setting, rung| Setting {
                low_rank: Some(rung * unit),
                ..setting
            })?;
        }
        setting = best.insert(found).setting;
    }
    let penalties = selection.penalties(selection.criterion, data.variables(), largest);
    let is_settled = penalties.len() == 1
        || (climbs && (selection.criterion == Criterion::CrossValidation || budget.interruption().is_some()));
    if !is_settled {
        search.penalties = penalties;
        let scorer = Scorer::new(selection, selection.criterion, &model, data, &budget)?;
        setting = best.insert(search.walk(&scorer, setting)?).setting;
    }

    let interruption = budget.interruption();
    let estimate = match best.as_ref().map(|best| &best.fits[0]) {
        Some(found) if found.optimality() <= budget.options.tol => found.clone(),
        warm => fit(&setting.apply(model, data)?, data, warm, &budget, par)?,
    };
    let chosen = best.and_then(|best| search.path.iter().position(|point| *point == best.point));
    let ends = [search.penalties.first(), search.penalties.last()];
    let is_on_edge = ends[0] != ends[1] && ends.contains(&Some(&setting.l1));
    Ok(Selected { estimate, path: search.path, chosen, is_on_edge, interruption })
}

struct Search<'a> {
    selection: &'a Selection,
    variables: usize,
    budget: &'a Budget,
    /// The grid, from large to small, cut short where it cannot be solved.
    penalties: Vec<f64>,
    path: Vec<PathPoint>,
}

impl Search<'_> {
    /// Scores and records a setting. Gives `None` if it has no solution, is too large, or was interrupted.
    fn try_setting<T: Scalar>(
        &mut self,
        scorer: &Scorer<'_, T>,
        setting: Setting,
        warm: &Scored<T>,
    ) -> Result<Option<Scored<T>>, Error> {
        if self.budget.interruption().is_some() {
            return Ok(None);
        }
        match scorer.score(setting, Some(warm)) {
            Ok(scored) if scored.point.converged || self.budget.interruption().is_none() => {
                self.path.push(scored.point);
                Ok(Some(scored))
            }
            Ok(_) | Err(Error::NoMinimizer(_) | Error::TooLarge { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The best penalty, walking from the sparse end.
    fn walk<T: Scalar>(&mut self, scorer: &Scorer<'_, T>, setting: Setting) -> Result<Scored<T>, Error> {
        let mut last = scorer.score(Setting { l1: self.penalties[0], ..setting }, None)?;
        self.path.push(last.point);
        let (mut best, mut best_at, mut scores) = (last.clone(), 0, vec![last.point.score]);
        for at in 1..self.penalties.len() {
            let Some(scored) =
                self.try_setting(scorer, Setting { l1: self.penalties[at], ..setting }, &last)?
            else {
                self.penalties.truncate(at);
                break;
            };
            last = scored;
            scores.push(last.point.score);
            let is_stars = last.point.criterion == Criterion::Stars;
            let is_better = if is_stars {
                scores.iter().all(|&score| score <= STABLE)
            } else {
                last.point.score < best.point.score
            };
            if is_better {
                (best, best_at) = (last.clone(), at);
            } else if !self.selection.whole_grid
                && (is_stars || grid::has_passed_minimum(self.variables, &self.penalties, &scores, best_at))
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
        set: impl Fn(Setting, f64) -> Setting,
    ) -> Result<Scored<T>, Error> {
        let (mut best, mut last, mut misses) = (base.clone(), base.clone(), 0);
        for &rung in rungs {
            let Some(scored) = self.try_setting(scorer, set(last.setting, rung), &last)? else { break };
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
        let start = best.setting;
        let (larger, smaller): (Vec<f64>, Vec<f64>) =
            self.penalties.iter().filter(|&&l1| l1 != start.l1).partition(|&&l1| l1 > start.l1);
        for side in [smaller, larger.into_iter().rev().collect()] {
            for l1 in side {
                match self.try_setting(scorer, Setting { l1, ..start }, &best)? {
                    Some(scored) if scored.point.score < best.point.score => best = scored,
                    _ => break,
                }
            }
            if best.setting != start {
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
