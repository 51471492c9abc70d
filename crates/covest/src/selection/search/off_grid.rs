//! The steps of a [search](super) that need no grid, and go by a [`pattern_search`].

use super::SettingSearch;
use crate::control::Error;
use crate::engine::{Criterion, Instance, Loss};
use crate::numeric::Scalar;
use crate::selection::pattern_search;
use crate::selection::score::{Scored, Trial};

/// The search for a floor on the eigenvalues starts at this share of the least variance.
const FIRST_FLOOR: f64 = 0.125;
/// Two penalties are tried at this many settings at once, whatever the threads.
const BATCH: usize = 2;

impl<T: Scalar> SettingSearch<'_, T> {
    /// Step 1. `first` has the largest `ℓ₁` penalty, which stays unless the search `moves_l1`.
    pub(super) fn choose_both_penalties(
        &mut self,
        first: Trial,
        moves_l1: bool,
    ) -> Result<Scored<T>, Error> {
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
            BATCH,
            |scored| scored.point.score,
            |penalties, best| {
                let trials: Vec<Trial> = penalties.iter().copied().map(trial_at).collect();
                self.try_settings(&scorer, &trials, best)
            },
        )
    }

    /// Step 4. `warm` is the score of `trial` with no floor, if it has one.
    pub(super) fn choose_floor(
        &mut self,
        trial: Trial,
        warm: Option<&Scored<T>>,
    ) -> Result<Scored<T>, Error> {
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
}
