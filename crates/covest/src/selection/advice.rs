//! What to tell the user about a choice. A warning must be rare, and say what to do.

use super::outcome::Selected;
use super::settings::Selection;
use crate::control::{Cause, Diagnostic, Error, Remedy, Setting};
use crate::data::Data;
use crate::engine::{Criterion, Family, Loss, PathPoint};
use crate::numeric::Scalar;

/// A gain of this share is worth going on for: of a squared error or, for a likelihood, of every
/// variable's residual variance.
const STEEP: f64 = 0.01;

/// `obstacle` is the error that kept some setting from being scored.
pub(super) fn diagnose<T: Scalar>(
    selected: &Selected<T>,
    selection: &Selection,
    family: &dyn Family<T>,
    data: &Data<T>,
    obstacle: Option<Error>,
) -> Vec<Diagnostic> {
    if !selected.estimate.converged() {
        return selected.estimate.diagnostics();
    }
    if let Some(stop) = selected.interruption {
        return vec![Diagnostic::stopped(Cause::SearchStopped, stop.into())];
    }

    let has_likelihood = family.tuning().loss == Loss::Likelihood;
    let mut diagnostics = Vec::from_iter(diagnose_choice(
        selected,
        selection,
        data,
        obstacle,
        has_likelihood,
    ));
    let uncertified = selected
        .path
        .iter()
        .filter(|point| !point.converged)
        .count();
    if uncertified > 0 {
        diagnostics.push(Diagnostic::new(
            Cause::UncertifiedScores(uncertified),
            &[Remedy::Raise(Setting::MAX_ITER)],
        ));
    }
    diagnostics.extend(family.advice(&selected.estimate));
    diagnostics
}

/// Whether a better penalty may lie beyond those that were tried.
fn diagnose_choice<T: Scalar>(
    selected: &Selected<T>,
    selection: &Selection,
    data: &Data<T>,
    obstacle: Option<Error>,
    has_likelihood: bool,
) -> Option<Diagnostic> {
    let Selected { estimate, path, .. } = selected;
    let n = estimate.mean().len();
    let edges = estimate.edge_count();
    let is_largest = path.iter().all(|point| point.l1 <= estimate.l1());
    let is_smallest = !path.is_empty() && path.iter().all(|point| point.l1 >= estimate.l1());

    // A setting with no minimiser matters only if it was next to the choice. One that was too large
    // always does.
    if let Some(error) = obstacle
        && (is_smallest || matches!(error, Error::TooLarge { .. }))
    {
        return Some(Diagnostic::cut_short(error));
    }
    if edges == 0 && n > 1 && selected.chosen.is_some() {
        let smaller = match selection.grid {
            Some(_) => Remedy::Lower(Setting::GRID),
            None => Remedy::Give(Setting::L1),
        };
        let remedies: &[Remedy] = if has_likelihood {
            &[Remedy::Use(Setting::GRAPH), smaller]
        } else {
            &[smaller]
        };
        return Some(Diagnostic::new(Cause::EmptyGraph, remedies));
    }
    if !selected.is_on_edge {
        return estimate.diagnostics().pop();
    }
    if is_largest && selection.grid.is_some() {
        return Some(Diagnostic::new(
            Cause::LargestPenalty,
            &[Remedy::Raise(Setting::GRID)],
        ));
    }

    // Little changes below the default grid, unless the score still falls steeply. A covariance
    // estimate with no zero left is only the sample's, which also deserves a warning.
    let is_deep_grid =
        selection.grid.is_none() && selection.grid_ratio <= Selection::DEFAULT_GRID_RATIO;
    let has_zeros = 2 * edges < n * (n - 1);
    let is_settled =
        is_deep_grid && (has_likelihood || has_zeros) && !falls_steeply(path, data, has_likelihood);
    if is_largest || estimate.l1() == 0.0 || is_settled {
        return Some(Diagnostic::new(Cause::EndOfGrid, &[]));
    }
    let setting = if selection.grid.is_some() {
        Setting::GRID
    } else {
        Setting::GRID_RATIO
    };
    Some(Diagnostic::new(
        Cause::SmallestPenalty,
        &[Remedy::Lower(setting)],
    ))
}

/// Whether the score, continued in a straight line from the two smallest penalties to 0, would gain
/// over [`STEEP`].
fn falls_steeply<T: Scalar>(path: &[PathPoint], data: &Data<T>, has_likelihood: bool) -> bool {
    let of_l1 = || path.iter().filter(|point| point.min_eigenvalue.is_none());
    let Some(latest) = of_l1().next_back() else {
        return false;
    };
    let by_l1 =
        |a: &&PathPoint, b: &&PathPoint| a.l1.total_cmp(&b.l1).then(a.score.total_cmp(&b.score));
    let alike = || of_l1().filter(|point| point.criterion == latest.criterion);
    let Some(last) = alike().min_by(by_l1) else {
        return false;
    };
    let Some(before) = alike().filter(|point| point.l1 > last.l1).min_by(by_l1) else {
        return false;
    };
    let gain = (before.score - last.score) * last.l1 / (before.l1 - last.l1);
    let variables = data.variables() as f64;
    let unit = match last.criterion {
        Criterion::Ebic => data.effective_samples() * variables,
        Criterion::CrossValidation if has_likelihood => 0.5 * variables,
        Criterion::CrossValidation => last.score,
        Criterion::Stars => return false,
    };
    gain > STEEP * unit
}
