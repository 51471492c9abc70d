//! A whole search, from the data to the result.

use faer::Par;

use super::entries::Entries;
use super::fit::OnGraph;
use super::information;
use super::known::Known;
use super::local::Node;
use super::model::DENSE_SIZE;
use super::outcome::{Graph, TestedEdge, Transformations};
use super::robust::Rows;
use super::sample::Sample;
use super::search::Search;
use super::select::Chosen;
use super::settings::GraphSearch;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Run, Setting, Solver, require};
use crate::data::{Data, Gram};
use crate::engine::{self, Estimate, Family, Instance, Noise, Terms};
use crate::models::nearest::repair_any;
use crate::models::precision::Precision;
use crate::numeric::map_jobs;
use crate::numeric::sparse::{Adjacency, pair};

/// How many matrices of the data's size a dense search holds at the peak, beside those of the fit.
const MATRICES_HELD: u64 = 8;
const LEAST_SAMPLES: usize = 4;

pub(crate) fn find(
    settings: &GraphSearch,
    data: &Data,
    mut budget: Budget,
    par: Par,
) -> Result<Graph, Error> {
    budget.options.solver = Solver::Auto;
    let (n, count) = (
        data.variables(),
        data.samples()
            .ok_or(Error::NeedsSampleCount("testing edges"))?,
    );
    require(
        "samples",
        count as f64,
        count >= LEAST_SAMPLES,
        "at least 4 to test an edge",
    )?;
    let terms = Terms {
        noise: if settings.auto_noise {
            Noise::Equal(0.0)
        } else {
            settings.noise.clone()
        },
        ..Terms::default()
    };
    let instance = Instance::new(&terms, data)?;
    Precision.check(&instance)?;
    let has_noise = settings.auto_noise || instance.is_noisy();
    let room = budget
        .options
        .check_memory(n, MATRICES_HELD * 8 * (n as u64).pow(2));
    if has_noise || n <= DENSE_SIZE {
        room.clone()?;
    }

    let order = canonical_order(&data.correlation, par);
    let mut places = vec![0; n];
    order
        .iter()
        .enumerate()
        .for_each(|(place, &column)| places[column] = place);
    let known = known(settings, &places)?;
    let run = Run::new(&budget, 0.0, n, par);
    let search = Search {
        known: &known,
        max_degree: (count - 2) / 2,
        run: &run,
    };
    let mut graph = known.forced.clone();

    let first_graph = |mut sample: Sample, graph: &mut Adjacency| {
        if has_noise {
            sample.store(par);
        }
        search.first_graph(&mut sample, graph).map(|()| sample)
    };

    let (mut sample, sd, mut diagnostics);
    let mut transformations = Transformations::default();
    let rows = budget
        .interruption()
        .is_none()
        .then(|| Rows::new(data, &order, settings.robust, has_noise, par));
    if let Some(mut rows) = rows.flatten() {
        sample = first_graph(rows.sample(&budget)?, &mut graph)?;
        // The first graph should be found twice under weights, since the first weights are rough.
        let passes = if rows.has_heavy_tails() { 1 } else { 2 };
        for _ in 0..passes {
            if budget.interruption().is_none() && rows.reweigh(&sample, &graph) {
                let candidates = sample.candidates.take();
                sample = first_graph(
                    Sample {
                        candidates,
                        ..rows.sample(&budget)?
                    },
                    &mut graph,
                )?;
            }
        }
        transformations = rows.transformations();
        (diagnostics, sd) = (rows.diagnostics(), rows.sd);
    } else {
        let valid = repair_any(data.clone(), &budget, par)?;
        sample = first_graph(
            Sample::plain(valid.correlation.reordered(&order), count as f64),
            &mut graph,
        )?;
        (diagnostics, sd) = (valid.diagnostics(), valid.sd);
    }

    let smallest = sd.iter().copied().fold(f64::INFINITY, f64::min);
    let shape = |&column: &usize| match (settings.auto_noise, settings.equal_noise) {
        (false, _) => (instance.noise_sd[column] / sd[column]).powi(2),
        (true, true) => (smallest / sd[column]).powi(2),
        (true, false) => 1.0,
    };
    let (mut chosen, mut noise) = (None, None);
    if has_noise {
        (chosen, noise) = search.with_noise(
            &sample,
            graph.clone(),
            settings.fdr,
            order.iter().map(shape).collect(),
            settings.auto_noise,
        )?;
    }
    let chosen = match chosen {
        Some(chosen) => chosen,
        None => search.without_noise(&mut sample, graph, settings.fdr, room.is_ok())?,
    };

    let fitted = data.with_moments(sample.correlation.reordered(&places), sd);
    let noise_sd = if settings.auto_noise {
        (0..n)
            .map(|i| chosen.noise[places[i]].sqrt() * fitted.sd[i])
            .collect()
    } else {
        instance.noise_sd
    };
    let estimate = fit_on_graph(&chosen, &order, &places, noise_sd, &fitted, &budget, par)?;
    let edges = tested_edges(&chosen, &sample, &estimate, &order, &run);
    let interruption = budget.interruption().or(data.stop());
    let about = |cause, places: &mut dyn Iterator<Item = usize>, remedies: &[Remedy]| {
        let mut columns: Vec<usize> = places.map(|place| order[place]).collect();
        columns.sort_unstable();
        (!columns.is_empty()).then(|| {
            Diagnostic::new(cause, remedies).about(columns.into_iter().map(|i| data.variable(i)))
        })
    };
    diagnostics.extend(about(
        Cause::NoMaximum,
        &mut chosen.redundant.iter().copied(),
        &[Remedy::LeaveOut],
    ));
    diagnostics.extend(about(
        Cause::ExplainedByNoise,
        &mut (0..n).filter(|&place| chosen.guards[place] > 0.0),
        &[],
    ));
    diagnostics.extend(noise.filter(|noise| !noise.is_detected).map(|noise| {
        match noise.standard_error {
            Some(error) => Diagnostic::new(Cause::NoiseUndetected(noise.share + 2.0 * error), &[]),
            None => Diagnostic::new(Cause::NoiseUnidentified, &[Remedy::Give(Setting::NOISE_SD)]),
        }
    }));
    diagnostics.extend(
        data.ordinal_advice()
            .into_iter()
            .chain(estimate.diagnostics()),
    );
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
        correlation: if let Gram::Stored(matrix) = fitted.correlation {
            Some(matrix)
        } else {
            None
        },
        noise,
        transformations,
        interruption,
        diagnostics,
    })
}

/// The columns, in an order that depends only on their correlations. The search runs in it, so that
/// what it leaves unconverged and how it breaks ties do not depend on the table's order.
fn canonical_order(correlation: &Gram<f64>, par: Par) -> Vec<usize> {
    let keys = correlation.column_squares(par);
    let mut order: Vec<usize> = (0..keys.len()).collect();
    // Single precision keeps rounding from telling copies apart.
    order.sort_by(|&a, &b| (keys[b] as f32).total_cmp(&(keys[a] as f32)));
    order
}

fn known(settings: &GraphSearch, places: &[usize]) -> Result<Known, Error> {
    let n = places.len();
    let graph = |pairs: &[(usize, usize)]| {
        for &(i, j) in pairs {
            require(
                "a known edge's column",
                i.max(j) as f64,
                i.max(j) < n && i != j,
                "another column of the data",
            )?;
        }
        Ok::<_, Error>(Adjacency::new(
            n,
            pairs.iter().map(|&(i, j)| (places[i], places[j])),
        ))
    };
    let (forced, forbidden) = (graph(&settings.forced)?, graph(&settings.forbidden)?);
    if forced.pairs().any(|pair| forbidden.has(pair)) {
        return Err(Error::Unsupported("an edge is both forced and forbidden"));
    }
    Ok(Known { forced, forbidden })
}

fn fit_on_graph(
    chosen: &Chosen,
    order: &[usize],
    places: &[usize],
    noise_sd: Vec<f64>,
    data: &Data,
    budget: &Budget,
    par: Par,
) -> Result<Estimate, Error> {
    let graph = Adjacency::new(
        places.len(),
        chosen.graph.pairs().map(|(i, j)| (order[i], order[j])),
    );
    let terms = Terms {
        noise: Noise::Each(noise_sd),
        ..Terms::default()
    };
    engine::fit(
        &OnGraph {
            chosen,
            places,
            graph,
        },
        &terms,
        data,
        None,
        budget,
        par,
    )
}

fn tested_edges(
    chosen: &Chosen,
    sample: &Sample,
    estimate: &Estimate,
    order: &[usize],
    run: &Run<'_>,
) -> Vec<TestedEdge> {
    let (graph, fit, par) = (&chosen.graph, estimate.warm(), run.par);
    let c = fit.entries(order);
    let variances = chosen.variances.clone().unwrap_or_else(|| {
        let covariance = (!chosen.is_sparse).then(|| fit.covariance(order).0);
        information::plain_variances(&c, covariance.as_ref(), graph, run)
    });
    let nodes = map_jobs(graph.size(), par, &|i| Node::new(sample, i, graph.of(i)));
    let edge = |((i, j), variance): ((usize, usize), f64)| {
        let partial = information::partial_correlation(Entries::Chosen(&c), (i, j))
            .0
            .clamp(-1.0, 1.0);
        let inflation = 0.5 * (nodes[i].inflation(sample, j) + nodes[j].inflation(sample, i));
        let standard_error = (variance * inflation / (sample.count - 3.0).max(1.0)).sqrt();
        // The interval is symmetric after Fisher's transform.
        let reach = (1.959964 * standard_error / (1.0 - partial * partial).max(1e-15))
            .tanh()
            .min(1.0 - 1e-15);
        let interval = (
            (partial - reach) / (1.0 - partial * reach),
            (partial + reach) / (1.0 + partial * reach),
        );
        let q_value = chosen
            .q_values
            .binary_search_by_key(&(i, j), |&(pair, _)| pair)
            .ok()
            .map(|at| chosen.q_values[at].1);
        let (source, target) = pair(order[i], order[j]);
        TestedEdge {
            source,
            target,
            partial_correlation: partial,
            standard_error,
            interval,
            q_value,
        }
    };
    let mut edges: Vec<TestedEdge> = graph
        .pairs()
        .zip(variances)
        .filter(|&((i, j), _)| c.at(i, j) != 0.0)
        .map(edge)
        .collect();
    edges.sort_by_key(|edge| (edge.source, edge.target));
    edges
}
