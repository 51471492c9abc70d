//! What to tell the user about a choice. A warning must be rare, and say what to do.

use super::outcome::Selected;
use super::settings::Selection;
use crate::control::{Cause, Diagnostic, Error, Remedy, Setting};
use crate::numeric::Scalar;

/// `obstacle` is what kept some setting from being scored.
pub(super) fn diagnose<T: Scalar>(
    selected: &Selected<T>,
    selection: &Selection,
    obstacle: Option<Error>,
    has_likelihood: bool,
) -> Vec<Diagnostic> {
    let Selected { estimate, path, .. } = selected;
    if !estimate.converged() {
        return estimate.diagnostics();
    }
    if let Some(stop) = selected.interruption {
        return vec![Diagnostic::stopped(Cause::SearchStopped, stop.into())];
    }
    let (n, edges) = (estimate.mean().len(), estimate.edge_count());
    let is_largest = path.iter().all(|point| point.l1 <= estimate.l1());
    let is_smallest = !path.is_empty() && path.iter().all(|point| point.l1 >= estimate.l1());
    let is_usual_grid =
        selection.grid.is_none() && selection.grid_ratio <= Selection::new(selection.criterion).grid_ratio;
    // A setting with no solution matters only next to the choice, and one that was too large wherever it was.
    let obstacle = obstacle.filter(|error| is_smallest || matches!(error, Error::TooLarge { .. }));

    let choice = if let Some(error) = obstacle {
        Some(Diagnostic::cut_short(error))
    } else if edges == 0 && n > 1 && selected.chosen.is_some() {
        let remedies: &[Remedy] = match has_likelihood {
            true => &[Remedy::Use(Setting::GRAPH), Remedy::Give(Setting::L1)],
            false => &[Remedy::Give(Setting::L1)],
        };
        Some(Diagnostic::new(Cause::EmptyGraph, remedies))
    } else if !selected.is_on_edge {
        estimate.diagnostics().pop()
    } else if is_largest && selection.grid.is_some() {
        Some(Diagnostic::new(Cause::LargestPenalty, &[Remedy::Raise(Setting::GRID)]))
    } else if is_largest
        || estimate.l1() == 0.0
        || (is_usual_grid && (has_likelihood || 2 * edges < n * (n - 1)))
    {
        // A covariance with no zero left is only the sample's, which is worth a warning.
        Some(Diagnostic::new(Cause::EndOfGrid, &[]))
    } else {
        let setting = if selection.grid.is_some() { Setting::GRID } else { Setting::GRID_RATIO };
        Some(Diagnostic::new(Cause::SmallestPenalty, &[Remedy::Lower(setting)]))
    };
    let uncertified = path.iter().filter(|point| !point.converged).count();
    let scores = (uncertified > 0)
        .then(|| Diagnostic::new(Cause::UncertifiedScores(uncertified), &[Remedy::Raise(Setting::MAX_ITER)]));
    let factors = estimate.blocks[0]
        .solution
        .factors()
        .filter(|factors| factors.ncols() == 0)
        .map(|_| Diagnostic::new(Cause::NoFactor, &[]));
    choice.into_iter().chain(scores).chain(factors).collect()
}
