//! A whole comparison, from the groups' data to the result.

use faer::Par;

use super::advice::{about_groups, about_ranks, about_settings};
use super::confirm::Fitter;
use super::influence::{Directions, Influence};
use super::outcome::Comparison;
use super::permutation::Permutations;
use super::products::Products;
use super::refusals::{check_groups, check_units};
use super::settings::GraphComparison;
use super::units::Units;
use crate::control::{Budget, Cause, Diagnostic, Error, Run, Solver, in_group};
use crate::data::Data;
use crate::models::graph::filter::{Filtered, filter};
use crate::models::graph::known::Known;
use crate::models::graph::order::Order;
use crate::models::graph::prepare::{Sample, rows_of_groups};
use crate::models::graph::search::Search;
use crate::models::graph::select;
use crate::models::graph::settings::GraphSearch;

pub(crate) fn compare(
    settings: &GraphComparison,
    data: &[Data],
    persons: Option<&[Vec<Option<usize>>]>,
    par: Par,
) -> Result<Comparison, Error> {
    check_groups(settings, data, persons)?;
    let n = data[0].variables();
    let mut budget = Budget::start(&settings.search.options);
    budget.options.solver = Solver::Auto;
    let run = Run::new(&budget, 0.0, n, par);

    // From each group's rows to its correlations.
    let mut filtered = Vec::new();
    for (k, group) in data.iter().enumerate() {
        let own = filter(group, &settings.search, vec![0.0; n], &run);
        filtered.push(own.map_err(in_group(&settings.names, k))?);
    }
    let groups: Vec<&Data> = filtered.iter().map(|own| &*own.data).collect();
    let order = Order::canonical(&groups[0].correlation, par);
    let units = Units::new(&groups, persons);
    check_units(settings, &units)?;
    let transformed = rows_of_groups(&groups, &order.columns, &settings.search, par)?;
    let products: Vec<Products> = transformed.rows.iter().map(Products::new).collect();
    let mut prepared = Vec::new();
    for (k, rows) in transformed.rows.into_iter().enumerate() {
        let own = rows.into_prepared(&settings.search, &budget);
        let mut own = own.map_err(in_group(&settings.names, k))?;
        own.sample.store(par);
        own.add_earlier(&filtered[k].transformations, groups[k]);
        prepared.push(own);
    }

    // The pooled graph.
    let samples: Vec<&Sample> = prepared.iter().map(|own| &own.sample).collect();
    let mut pooled = Sample::pooled(&samples, units.independent_share(&products), &run)?;
    let search = Search {
        known: &Known::nothing(n),
        run: &run,
    };
    let start = search.start(&mut pooled, None)?;
    let chosen = select::without_noise(search, &mut pooled, start, GraphSearch::DEFAULT_FDR, true)?;
    let graph = &chosen.selected.graph;
    let directions = Directions::new(&chosen.fitted.precision.to_dense());

    // The permutation tests.
    let latent = pooled.correlation.whole(par);
    let influence = |own| Influence::new(own, &directions, &latent);
    let influences: Vec<Influence<'_>> = products.iter().map(influence).collect();
    let permutations = Permutations::new(&units, settings.permutations, settings.seed, &run);
    let tests = permutations.test(&influences, &directions, graph, &run);
    drop((influences, permutations));

    // Each group's own fit, and the differences that those confirm.
    let mut fitter = Fitter {
        units: &units,
        products: &products,
        prepared: &mut prepared,
        order: &order,
        shrunk: Vec::new(),
        run: &run,
    };
    let pairs = tests.as_ref().map_or(&[][..], |tests| &tests.pairs);
    let confirmed = fitter.confirm(graph, pairs, settings.search.fdr)?;
    let strengths = confirmed.strengths(graph, &directions);
    let estimates = fitter.certify(&confirmed, &groups)?;
    let shrunk = fitter.shrunk;

    let interruption = (budget.interruption()).or(groups.iter().find_map(|group| group.stop()));
    let mut diagnostics = about_groups(&filtered, &prepared, shrunk);
    let were_ranked_first = |own: &Filtered<'_>| !own.transformations.normal_scores.is_empty();
    if transformed.are_ranked_apart || filtered.iter().any(were_ranked_first) {
        diagnostics.extend(about_ranks(&chosen.fitted, &order, &prepared, &groups));
    }
    diagnostics.extend(about_settings(settings, persons.map(|_| &units)));
    diagnostics.extend(estimates[0].diagnostics());
    if let Some(stop) = interruption.filter(|_| estimates[0].converged()) {
        diagnostics.push(Diagnostic::stopped(Cause::SearchStopped, stop.into()));
    }
    Ok(Comparison {
        estimates,
        p_value: tests.as_ref().map(|tests| tests.p_value),
        strength_p_value: tests.as_ref().map(|tests| tests.strength_p_value),
        strengths,
        differences: confirmed.differences,
        transformations: prepared.swap_remove(0).transformations,
        interruption,
        diagnostics,
    })
}
