//! A whole search, from the data to the result.

use faer::Par;

use super::check::check;
use super::constants::DENSE_SIZE;
use super::edges::tested_edges;
use super::factors;
use super::filter::filter;
use super::fit::{Fitted, certify};
use super::known::Known;
use super::noise::SearchNoise;
use super::order::Order;
use super::outcome::{Graph, LearntNoise};
use super::prepare::{Prepared, prepare};
use super::search::Search;
use super::select::{self, Chosen, UnderNoise};
use super::settings::GraphSearch;
use super::strength;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Run, Setting, Solver};
use crate::data::{Data, Gram};
use crate::numeric::sparse::{Adjacency, pair};

pub(crate) fn find(
    settings: &GraphSearch,
    data: &Data,
    mut budget: Budget,
    par: Par,
) -> Result<Graph, Error> {
    budget.options.solver = Solver::Auto;
    let n = data.variables();
    let given_noise = check(settings, data)?;
    // A dense search holds eight matrices at its peak, beside those of the fit.
    let room = budget.options.check_memory(n, 8 * 8 * (n as u64).pow(2));
    let is_dense = settings.counts || settings.has_factors();
    if is_dense || n <= DENSE_SIZE {
        room.clone()?;
    }

    // From the rows to the correlations that are tested.
    let run = Run::new(&budget, 0.0, n, par);
    let filtered = filter(data, settings, given_noise, &run)?;
    // The log abundances of counts always sum to 0, which says nothing of the variables.
    let judged = if settings.counts {
        data
    } else {
        &filtered.data
    };
    let data = &*filtered.data;
    let order = Order::canonical(&data.correlation, par);
    let known = Known::new(settings, &order.places)?;
    let search = Search {
        known: &known,
        run: &run,
    };
    let mut prepared = prepare(data, &order.columns, settings, &budget, par)?;
    if is_dense {
        prepared.sample.store(par);
    }
    prepared.add_earlier(&filtered.transformations, data);
    let library_slopes = filtered.library_slopes.as_deref();
    let loadings = factors::take_out(search, &mut prepared, settings, library_slopes, &order)?;
    let Prepared {
        mut sample,
        sd,
        is_approximate,
        thresholds,
        transformations,
        diagnostics,
    } = prepared;
    let mut diagnostics = [filtered.diagnostics.clone(), diagnostics].concat();
    if is_approximate {
        diagnostics.extend(sample.limit_count());
    }
    let mut start = search.start(&mut sample, thresholds.as_deref())?;
    // The allowance for a hidden scale is approximate too.
    if let Some(limited) = start.unscaled.as_ref().and_then(|_| sample.limit_count()) {
        diagnostics.push(limited);
        start = search.start(&mut sample, thresholds.as_deref())?;
    }
    if start.unscaled.is_some() {
        diagnostics.push(Diagnostic::new(Cause::HiddenScale, &[]));
    }

    // Select the edges.
    let mut noise = SearchNoise {
        settings,
        known: filtered.noise_sd.clone(),
        sd: &sd,
        order: &order,
    };
    if data.context.residuals.is_some() || loadings.is_some() {
        noise.limit();
    }
    let UnderNoise { chosen, learnt } = noise.select(search, &sample, &start)?;
    let chosen = match chosen {
        Some(chosen) => chosen,
        None => select::without_noise(search, &mut sample, start, settings.fdr, room.is_ok())?,
    };

    // Certify the fit on them.
    let noise_sd = noise.into_fitted(&chosen);
    let fitted = data.with_moments(sample.correlation.reordered(&order.places), sd);
    let certified = |fit: &Fitted, graph: &Adjacency| {
        certify(fit, graph, &order, noise_sd.clone(), &fitted, &run)
    };
    let mut estimate = certified(&chosen.fitted, &chosen.selected.graph)?;
    let mut edges = tested_edges(&chosen, &sample, &estimate, &order, &run);
    if settings.min_strength > 0.0 {
        strength::keep_strong(&mut edges, settings, &known);
        let kept = edges
            .iter()
            .map(|edge| pair(order.places[edge.source], order.places[edge.target]));
        let graph = Adjacency::new(n, kept);
        estimate = certified(
            &select::refit(&chosen, &sample, &graph, room.is_ok(), &run)?,
            &graph,
        )?;
    }
    if let Some(loadings) = loadings.filter(|loadings| loadings.ncols() > 0) {
        estimate = estimate.with_factors(&loadings)?;
    }

    // Say what the user should know.
    diagnostics.extend(about_variables(&chosen, judged.redundancy(), data, &order));
    diagnostics.extend(learnt.and_then(about_noise));
    diagnostics.extend(strength::advice(edges.len(), data, settings));
    diagnostics.extend(estimate.diagnostics());
    let interruption = budget.interruption().or(data.stop());
    if let Some(stop) = interruption.filter(|_| estimate.converged()) {
        diagnostics.push(Diagnostic::stopped(Cause::SearchStopped, stop.into()));
    } else if edges.is_empty() && known.open_count() > 0.0 && interruption.is_none() {
        let remedy = match settings.min_strength {
            0.0 => Remedy::Raise(Setting::FDR),
            _ => Remedy::Lower(Setting::MIN_STRENGTH),
        };
        diagnostics.push(Diagnostic::new(Cause::EmptyGraph, &[remedy]));
    }
    Ok(Graph {
        estimate,
        edges,
        lagged: filtered.lagged.clone(),
        correlation: match fitted.correlation {
            Gram::Stored(matrix) => Some(matrix),
            Gram::Factored(_) => None,
        },
        noise: learnt,
        transformations,
        interruption,
        diagnostics,
    })
}

/// Names the variables that are redundant, or that the search or the fit had to treat specially.
fn about_variables(
    chosen: &Chosen,
    redundancy: Option<Diagnostic>,
    data: &Data,
    order: &Order,
) -> Vec<Diagnostic> {
    let guards = chosen.fitted.guards.iter().flatten().enumerate();
    let guarded: Vec<usize> = guards
        .filter(|guard| *guard.1 > 0.0)
        .map(|(i, _)| i)
        .collect();
    let mut diagnostics = Vec::new();
    for (cause, places, remedies) in [
        (Cause::NoMaximum, &chosen.shrunk, &[Remedy::LeaveOut][..]),
        (Cause::ExplainedByNoise, &guarded, &[]),
        (Cause::TooManyNeighbours, &chosen.selected.crowded, &[]),
    ] {
        let mut columns: Vec<usize> = places.iter().map(|&place| order.columns[place]).collect();
        columns.sort_unstable();
        if !columns.is_empty() {
            let variables = columns.into_iter().map(|i| data.variable(i));
            diagnostics.push(Diagnostic::new(cause, remedies).about(variables));
        }
    }
    // The same columns need not be named twice.
    let is_named = |redundancy: &Diagnostic| {
        let mut variables = redundancy.variables().iter();
        variables.all(|variable| chosen.shrunk.contains(&order.places[variable.index]))
    };
    diagnostics.extend(redundancy.filter(|found| !is_named(found)));
    diagnostics
}

/// Says why noise that was to be learnt was not fitted.
fn about_noise(noise: LearntNoise) -> Option<Diagnostic> {
    (!noise.is_detected).then(|| match noise.standard_error {
        Some(error) => Diagnostic::new(Cause::NoiseUndetected(noise.share + 2.0 * error), &[]),
        None => Diagnostic::new(Cause::NoiseUnidentified, &[Remedy::Give(Setting::NOISE_SD)]),
    })
}
