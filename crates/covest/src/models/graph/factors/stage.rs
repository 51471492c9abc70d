//! The factors' step in a whole search.

use faer::Mat;

use super::number::strong_factor;
use super::removal::remove;
use crate::control::{Cause, Diagnostic, Error};
use crate::models::graph::constants::VARIABLES_PER_FACTOR;
use crate::models::graph::order::Order;
use crate::models::graph::prepare::Prepared;
use crate::models::graph::search::Search;
use crate::models::graph::settings::GraphSearch;

/// Takes the hidden factors out of `prepared`, or else warns of a strong one. Gives their loadings,
/// in the data's order, for variables whose remainders have a variance of 1.
pub(in crate::models::graph) fn take_out(
    search: Search<'_>,
    prepared: &mut Prepared,
    settings: &GraphSearch,
    library_slopes: Option<&[f64]>,
    order: &Order,
) -> Result<Option<Mat<f64>>, Error> {
    let standardized = |slopes: &[f64]| {
        let of = |&column: &usize| slopes[column] / prepared.sd[column];
        order.columns.iter().map(of).collect()
    };
    let known = library_slopes.map(standardized);
    let mut loadings = None;
    if let Some(removed) = remove(search, &prepared.sample, settings.factors, known)? {
        let (n, count) = removed.loadings.shape();
        loadings = Some(Mat::from_fn(n, count, |column, k| {
            let place = order.places[column];
            removed.loadings[(place, k)] / removed.spreads[place]
        }));
        for (place, spread) in removed.spreads.iter().enumerate() {
            prepared.sd[order.columns[place]] *= spread;
            if let Some(thresholds) = &mut prepared.thresholds {
                thresholds[place] /= spread;
            }
        }
        prepared.sample = removed.sample;
    }
    // Where `auto` finds none, it may only have been unable to see one.
    let found = loadings
        .as_ref()
        .map_or(0, Mat::ncols)
        .max(usize::from(settings.has_factors()));
    let count = found + usize::from(settings.counts);
    prepared
        .diagnostics
        .extend(about_factors(count, order.columns.len()));

    // Groups and trends look like factors too, and have their own remedies.
    let is_explained = |found: &Diagnostic| {
        matches!(
            found.cause(),
            Cause::Confounder(_) | Cause::DependentRows(_)
        )
    };
    let is_draw = search.run.budget().draw.is_some();
    if !settings.has_factors() && !is_draw && !prepared.diagnostics.iter().any(is_explained) {
        let warning = strong_factor(&prepared.sample, search.run)?;
        prepared.diagnostics.extend(warning);
    }
    Ok(loadings)
}

/// Warns if so many `variables` cannot tell so many `factors` from edges.
fn about_factors(factors: usize, variables: usize) -> Option<Diagnostic> {
    let [first, further] = VARIABLES_PER_FACTOR;
    (factors > 0 && variables < first + further * (factors - 1))
        .then(|| Diagnostic::new(Cause::TooFewVariables(factors), &[]))
}
