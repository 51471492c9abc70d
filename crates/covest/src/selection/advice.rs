//! What to tell the user about a choice. A warning must be rare, and say what to do.

use super::outcome::Selected;
use super::settings::Selection;
use crate::control::{Cause, Diagnostic, Error, Remedy, Setting};
use crate::engine::{Family, Loss};
use crate::numeric::Scalar;

/// `obstacle` is the error that kept some setting from being scored.
pub(super) fn diagnose<T: Scalar>(
    selected: &Selected<T>,
    selection: &Selection,
    family: &dyn Family<T>,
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
        let remedies: &[Remedy] = if has_likelihood {
            &[Remedy::Use(Setting::GRAPH), Remedy::Give(Setting::L1)]
        } else {
            &[Remedy::Give(Setting::L1)]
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

    // Little changes below the default grid. But a covariance estimate with no zero left is only
    // the sample's, which deserves a warning.
    let is_deep_grid =
        selection.grid.is_none() && selection.grid_ratio <= Selection::DEFAULT_GRID_RATIO;
    let has_zeros = 2 * edges < n * (n - 1);
    if is_largest || estimate.l1() == 0.0 || (is_deep_grid && (has_likelihood || has_zeros)) {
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
