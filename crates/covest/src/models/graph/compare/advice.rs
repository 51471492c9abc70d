//! What to tell the user about a comparison.

use super::settings::GraphComparison;
use super::units::Units;
use crate::control::{Cause, Diagnostic, Remedy, Setting, merged};
use crate::data::Data;
use crate::models::graph::constants::{DIFFERENCE_MARGIN, EDGE_SHARE, RANKED_INFLATION};
use crate::models::graph::filter::Filtered;
use crate::models::graph::fit::Fitted;
use crate::models::graph::order::Order;
use crate::models::graph::prepare::Prepared;

/// What was done to the groups' data, and what is wrong with them.
pub(super) fn about_groups(
    filtered: &[Filtered<'_>],
    prepared: &[Prepared],
    mut shrunk: Vec<usize>,
) -> Vec<Diagnostic> {
    let about_group = |(filtered, prepared): (&Filtered<'_>, &Prepared)| {
        let mut diagnostics = [&filtered.diagnostics[..], &prepared.diagnostics].concat();
        diagnostics.extend(filtered.data.redundancy());
        diagnostics
    };
    let mut diagnostics = merged(filtered.iter().zip(prepared).map(about_group));
    if !shrunk.is_empty() {
        shrunk.sort_unstable();
        shrunk.dedup();
        let variables = shrunk.into_iter().map(|j| filtered[0].data.variable(j));
        diagnostics.push(Diagnostic::new(Cause::NoMaximum, &[Remedy::LeaveOut]).about(variables));
    }
    diagnostics
}

/// The settings that cannot do what they were meant to. `paired` are the units, if persons were
/// given.
pub(super) fn about_settings(
    settings: &GraphComparison,
    paired: Option<&Units>,
) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    if paired.is_some_and(|units| units.persons.is_empty()) {
        diagnostics.push(Diagnostic::new(Cause::NoPairs, &[]));
    }
    let least_q_value = DIFFERENCE_MARGIN / (1.0 - EDGE_SHARE) / settings.permutations as f64;
    if least_q_value > settings.search.fdr {
        let cause = Cause::FewPermutations(settings.permutations);
        diagnostics.push(Diagnostic::new(
            cause,
            &[Remedy::Raise(Setting::PERMUTATIONS)],
        ));
    }
    diagnostics
}

/// Names the columns that were ranked within each group, and are so nearly collinear in the
/// `pooled` fit that the ranks' error matters.
pub(super) fn about_ranks(
    pooled: &Fitted,
    order: &Order,
    prepared: &[Prepared],
    groups: &[&Data],
) -> Option<Diagnostic> {
    let fewest = groups.iter().filter_map(|group| group.samples()).min()?;
    let is_collinear = |&&column: &&usize| {
        let place = order.places[column];
        pooled.precision.at(place, place) > RANKED_INFLATION * fewest as f64
    };
    let ranked = &prepared[0].transformations.normal_scores;
    let variables: Vec<_> = ranked
        .iter()
        .filter(is_collinear)
        .map(|&column| groups[0].variable(column))
        .collect();
    let remedies = [Remedy::LeaveOut, Remedy::Use(Setting::PEARSON)];
    (!variables.is_empty())
        .then(|| Diagnostic::new(Cause::CollinearRanks, &remedies).about(variables))
}
