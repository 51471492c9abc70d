//! A whole search, from the data to the result.

use faer::Par;

use super::constants::{DENSE_SIZE, DROWNED, VARIABLES_PER_FACTOR};
use super::edges::tested_edges;
use super::factors;
use super::filter::filter;
use super::fit::{NoiseModel, certify};
use super::known::Known;
use super::order::Order;
use super::outcome::{Graph, LearntNoise};
use super::prepare::{Prepared, prepare};
use super::search::Search;
use super::select::{self, Chosen};
use super::settings::GraphSearch;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Run, Setting, Solver, require};
use crate::data::{Data, Gram};
use crate::engine::{Family, Instance, Noise, Terms};
use crate::models::precision::Precision;

pub(crate) fn find(
    settings: &GraphSearch,
    data: &Data,
    mut budget: Budget,
    par: Par,
) -> Result<Graph, Error> {
    budget.options.solver = Solver::Auto;
    let n = data.variables();
    let given_noise = check(settings, data)?;
    let has_known_noise = settings.counts || given_noise.iter().any(|&sd| sd > 0.0);
    let has_noise = settings.auto_noise || has_known_noise;
    // A dense search holds eight matrices at its peak, beside those of the fit.
    let room = budget.options.check_memory(n, 8 * 8 * (n as u64).pow(2));
    let is_dense = has_noise || settings.has_factors();
    if is_dense || n <= DENSE_SIZE {
        room.clone()?;
    }

    let run = Run::new(&budget, 0.0, n, par);
    let filtered = filter(data, settings, given_noise, &run)?;
    // The log abundances of counts always sum to 0.
    let redundancy = if settings.counts {
        data
    } else {
        &filtered.data
    }
    .redundancy();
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
        thresholds,
        transformations,
        diagnostics,
    } = prepared;
    let mut diagnostics = [filtered.diagnostics.clone(), diagnostics].concat();
    let start = search.start(&mut sample, thresholds.as_deref())?;
    if start.unscaled.is_some() {
        diagnostics.push(Diagnostic::new(Cause::HiddenScale, &[]));
    }

    let known_noise = within_variances(&filtered.noise_sd, &sd, data);
    let mut chosen = None;
    let mut learnt = None;
    if settings.auto_noise {
        let noise = noise_model(settings, &known_noise, &sd, &order);
        let found = select::with_noise(search, &sample, &start, settings.fdr, &noise)?;
        chosen = found.chosen;
        learnt = found.learnt;
    }
    if has_known_noise && chosen.is_none() {
        let noise = NoiseModel::fixed(noise_model(settings, &known_noise, &sd, &order).fixed);
        chosen = select::with_noise(search, &sample, &start, settings.fdr, &noise)?.chosen;
    }
    let chosen = match chosen {
        Some(chosen) => chosen,
        None => select::without_noise(search, &mut sample, start, settings.fdr, room.is_ok())?,
    };

    let noise_sd = match &chosen.noise {
        Some(shares) if settings.auto_noise => (0..n)
            .map(|i| shares[order.places[i]].sqrt() * sd[i])
            .collect(),
        _ => known_noise,
    };
    let fitted = data.with_moments(sample.correlation.reordered(&order.places), sd);
    let mut estimate = certify(
        &chosen.fitted,
        &chosen.selected.graph,
        &order,
        noise_sd,
        &fitted,
        &run,
    )?;
    let edges = tested_edges(&chosen, &sample, &estimate, &order, &run);
    if let Some(loadings) = loadings.filter(|loadings| loadings.ncols() > 0) {
        estimate = estimate.with_factors(&loadings)?;
    }

    diagnostics.extend(about_variables(&chosen, redundancy, data, &order));
    diagnostics.extend(learnt.and_then(about_noise));
    diagnostics.extend(estimate.diagnostics());
    let interruption = budget.interruption().or(data.stop());
    if let Some(stop) = interruption.filter(|_| estimate.converged()) {
        diagnostics.push(Diagnostic::stopped(Cause::SearchStopped, stop.into()));
    } else if edges.is_empty() && known.open_count() > 0.0 && interruption.is_none() {
        diagnostics.push(Diagnostic::new(
            Cause::EmptyGraph,
            &[Remedy::Raise(Setting::FDR)],
        ));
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

/// Refuses data that cannot be tested. Gives the standard deviation of each variable's known noise.
fn check(settings: &GraphSearch, data: &Data) -> Result<Vec<f64>, Error> {
    let count = (data.samples()).ok_or(Error::NeedsSampleCount("testing edges"))?;
    let is_enough = count >= GraphSearch::MIN_SAMPLES;
    require(
        "samples",
        count as f64,
        is_enough,
        "at least 4 to test an edge",
    )?;
    if settings.auto_noise && settings.lags > 0 {
        return Err(Error::Unsupported(
            "lags cannot be combined with learnt noise, since noise makes false lagged edges \
             unless its level is known beforehand; give that level, or take a time series \
             without lags",
        ));
    }
    if settings.counts && settings.lags > 0 && data.variables() < VARIABLES_PER_FACTOR[0] {
        return Err(Error::Unsupported(
            "lags cannot be combined with counts of fewer than 40 variables, since an effect on \
             one abundance changes the shares of all; take a time series without lags",
        ));
    }
    let terms = Terms {
        noise: match settings.auto_noise {
            true => Noise::Equal(0.0),
            false => settings.noise.clone(),
        },
        ..Terms::default()
    };
    let instance = Instance::new(&terms, data)?;
    if settings.counts {
        // Their noise is on the scale of the logarithms, not on that of the data.
        instance.refuse_constants()?;
    } else {
        Precision.check(&instance)?;
    }
    Ok(instance.noise_sd)
}

/// The known noise, but no more than leaves each variable some signal. Noise that was possible in
/// the samples can, by chance, exceed what the covariates, the past and the factors leave of them.
fn within_variances(noise_sd: &[f64], sd: &[f64], data: &Data) -> Vec<f64> {
    let is_reduced = |i: usize| data.context.residuals.is_some() || sd[i] < data.sd[i];
    let most = (DROWNED / (1.0 + DROWNED)).sqrt();
    let limit = |i: usize| {
        if is_reduced(i) {
            most * sd[i]
        } else {
            f64::INFINITY
        }
    };
    (0..sd.len()).map(|i| noise_sd[i].min(limit(i))).collect()
}

/// The noise on the correlation scale, in the order of the search.
fn noise_model(settings: &GraphSearch, given: &[f64], sd: &[f64], order: &Order) -> NoiseModel {
    let share_of = |noise_sd: &dyn Fn(usize) -> f64| {
        let share = |&column: &usize| (noise_sd(column) / sd[column]).powi(2);
        order.columns.iter().map(share).collect()
    };
    let smallest = sd.iter().copied().fold(f64::INFINITY, f64::min);
    NoiseModel {
        fixed: share_of(&|column| given[column]),
        shape: settings.auto_noise.then(|| match settings.equal_noise {
            true => share_of(&|_| smallest),
            false => vec![1.0; sd.len()],
        }),
    }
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
