//! The steps of a [search](super) that move along grids.

use super::SettingSearch;
use crate::control::Error;
use crate::engine::Criterion;
use crate::numeric::Scalar;
use crate::selection::grid::{self, GridStart};
use crate::selection::score::{Scored, Scorer, Trial, mean, standard_error};
use crate::selection::stars::MAX_INSTABILITY;

/// The shares of the variance that are tried as noise.
const NOISE_SHARES: [f64; 10] = [0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7];
/// A parameter is raised no further after this many values in a row that do not improve the score.
const PATIENCE: usize = 3;
/// A difference of this many standard errors is clear.
const CLEAR_DIFFERENCE: f64 = 3.0;
/// Scores that agree to this share are equal, within the accuracy of the fits.
const TIE: f64 = 1e-7;

impl<T: Scalar> SettingSearch<'_, T> {
    /// Step 2.
    pub(super) fn choose_noise_and_low_rank(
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
    pub(super) fn choose_l1(
        &mut self,
        scorer: &Scorer<'_, T>,
        trial: Trial,
    ) -> Result<Scored<T>, Error> {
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
