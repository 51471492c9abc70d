//! From a sample and a start to the graph at the stated rate, with its q-values and its fit.

use std::sync::Arc;

use super::constants::{DETECTION_Z, MAX_OWN_ODDS, ROUNDS, VAGUE_SHARE};
use super::entries::Entries;
use super::fdr::{log_odds, q_values};
use super::fit::{Dense, Factored, Fitted, Likelihood, Model, NoiseModel, Noisy, fit_or_shrink};
use super::outcome::LearntNoise;
use super::prepare::Sample;
use super::search::{Search, Settled, Start};
use super::test::random_effect::absorb_weak_edges;
use super::test::{LocalTests, NoisyTests, rival_odds};
use crate::control::{Error, Run};
use crate::numeric::both;
use crate::numeric::sparse::{Adjacency, Pair};

/// The graph at the stated rate.
pub(super) struct Selected {
    pub(super) graph: Adjacency,
    /// For each edge that was tested, in increasing order.
    pub(super) q_values: Vec<(Pair, f64)>,
    /// The variables with too many neighbours for a regression, if there are two or more. A pair
    /// of them may have gone untested.
    pub(super) crowded: Vec<usize>,
}

/// That graph with its fit.
pub(super) struct Chosen {
    pub(super) selected: Selected,
    pub(super) fitted: Fitted,
    /// With noise: each variable's, as a share of its variance.
    pub(super) noise: Option<Vec<f64>>,
    /// With noise: the variance of each edge's partial correlation.
    pub(super) variances: Option<Vec<f64>>,
    /// The variables whose correlations were shrunk, as there was no maximum.
    pub(super) shrunk: Vec<usize>,
}

/// `has_room` says whether dense matrices would fit in memory.
pub(super) fn without_noise(
    search: Search<'_>,
    sample: &mut Sample,
    start: Start,
    fdr: f64,
    has_room: bool,
) -> Result<Chosen, Error> {
    let run = search.run;
    let mut graph = start.first;
    // What is tested, if that is not the sample itself.
    let unscaled = start.unscaled;
    let mut adjusted =
        absorb_weak_edges(unscaled.as_ref().unwrap_or(sample), &graph, run).or(unscaled);
    let mut model: Box<dyn Model> = match Factored::new(&graph, has_room, run) {
        Some(factored) => Box::new(factored),
        None => {
            sample.store(run.par);
            if let Some(adjusted) = &mut adjusted {
                adjusted.store(run.par);
            }
            Box::new(Dense::new(adjusted.as_ref().unwrap_or(sample), &graph, run))
        }
    };

    let tested = adjusted.as_ref().unwrap_or(sample);
    let mut tests = LocalTests::new(tested, search.known, Some(&mut *model));
    let settled = search.settle(&mut graph, &mut tests, &log_odds, ROUNDS)?;
    let selected = at_rate(search, tested, &mut *model, &graph, &settled, fdr);
    drop(adjusted);

    let (fitted, shrunk) = fit_or_shrink(&mut *model, sample, &selected.graph, run)?;
    Ok(Chosen {
        selected,
        fitted,
        noise: None,
        variances: None,
        shrunk,
    })
}

/// The result of a search under noise. Noise that was to be learnt, and is not detected, gives no
/// graph.
pub(super) struct UnderNoise {
    pub(super) chosen: Option<Chosen>,
    pub(super) learnt: Option<LearntNoise>,
}

pub(super) fn with_noise(
    search: Search<'_>,
    sample: &Sample,
    start: &Start,
    fdr: f64,
    noise: &NoiseModel,
) -> Result<UnderNoise, Error> {
    let run = search.run;
    let tested = start.unscaled.as_ref().unwrap_or(sample);
    let sampling = &tested.sampling;

    let for_tests = Likelihood::for_tests(tested, noise, run.par);
    let start_from = |graph: Adjacency| {
        let mut likelihood = Noisy::from_plain_fit(Arc::clone(&for_tests), tested, &graph, run)?;
        likelihood.warm_up(run)?;
        Ok::<_, Error>((likelihood, graph))
    };
    // The first graph ignores the noise, and has false edges for it. Around a hub they are so many
    // that the forest is the better start.
    let (from_forest, from_first) = both(
        run.par,
        || start_from(start.forest.clone()),
        || start_from(start.first.clone()),
    );
    let (mut likelihood, mut graph) = std::cmp::min_by(from_forest?, from_first?, |a, b| {
        a.0.bic().total_cmp(&b.0.bic())
    });

    let mut tests = NoisyTests {
        likelihood: &mut likelihood,
        sample: tested,
        known: search.known,
    };
    let settled = search.settle(&mut graph, &mut tests, &log_odds, ROUNDS)?;
    // Rivals are compared by regressions. On the observed correlations those would be too sure,
    // since noise blurs the difference between a variable and its neighbour.
    let signals = tested.denoised(&noise.at(likelihood.share()), &graph, run)?;
    let mut model: Box<dyn Model> = match signals.correlation.stored() {
        Some(_) => Box::new(Dense::new(&signals, &graph, run)),
        None => Box::new(Factored::fitted(&signals, &graph, run)?),
    };
    let selected = at_rate(search, &signals, &mut *model, &graph, &settled, fdr);
    drop((model, signals));
    let graph = &selected.graph;
    let (mut fitted, at) = likelihood.finish(graph, run)?;

    let share = likelihood.share();
    let learnt = noise.shape.is_some().then(|| {
        let error = likelihood.share_error(&at);
        LearntNoise {
            share,
            standard_error: (error < 0.5 * VAGUE_SHARE).then_some(error),
            // A share below 1e-4 would change no edge, and takes the fit beyond double precision.
            is_detected: share > (DETECTION_Z * error).max(1e-4),
        }
    });
    if learnt.is_some_and(|learnt| !learnt.is_detected) {
        return Ok(UnderNoise {
            chosen: None,
            learnt,
        });
    }

    let variances = (graph.pairs().zip(likelihood.variances(&at)))
        .map(|(pair, variance)| variance * sampling.scarcity(pair) / sampling.count())
        .collect();
    let noise = noise.at(share);
    if (0..graph.size()).any(|i| sampling.excess(i) > 0.0) {
        // The estimate maximises the paper's likelihood, which has the measurement noise alone.
        let plain = Likelihood::new(sample, noise.clone(), run.par);
        let near = Entries::Chosen(likelihood.precision());
        let mut plain = Noisy::new(plain, graph, &[near], 0.0, run)?;
        fitted = plain.finish(graph, run)?.0;
    }
    let chosen = Chosen {
        selected,
        fitted,
        noise: Some(noise),
        variances: Some(variances),
        shrunk: Vec::new(),
    };
    Ok(UnderNoise {
        chosen: Some(chosen),
        learnt,
    })
}

/// The fit on a smaller `graph` than the one that was `chosen`, under the same noise. It has a
/// maximum, since the larger one had.
pub(super) fn refit(
    chosen: &Chosen,
    sample: &Sample,
    graph: &Adjacency,
    has_room: bool,
    run: &Run<'_>,
) -> Result<Fitted, Error> {
    if let Some(noise) = &chosen.noise {
        let likelihood = Likelihood::new(sample, noise.clone(), run.par);
        let mut model = Noisy::from_plain_fit(likelihood, sample, graph, run)?;
        return Ok(model.finish(graph, run)?.0);
    }
    let can_be_dense = has_room && sample.correlation.stored().is_some();
    match Factored::new(graph, can_be_dense, run) {
        Some(mut factored) => factored.finish(sample, graph, run),
        None => Dense::new(sample, graph, run).finish(sample, graph, run),
    }
}

/// The forced edges and those whose q-value is at most `fdr`, from the evidence on the `likeliest`
/// graph.
fn at_rate(
    search: Search<'_>,
    sample: &Sample,
    model: &mut dyn Model,
    likeliest: &Adjacency,
    settled: &Settled,
    fdr: f64,
) -> Selected {
    let n = likeliest.size();
    let mut pairs = Vec::new();
    let mut by_chance = Vec::new();
    for (test, log_odds) in settled.evidence.iter().zip(&settled.margins) {
        let odds_against = (-log_odds).exp();
        if odds_against <= MAX_OWN_ODDS * fdr {
            pairs.push(test.pair);
            by_chance.push(odds_against);
        }
    }
    let to_rivals = rival_odds(sample, model, likeliest, search.known, &pairs, search.run);
    let all = pairs.into_iter().zip(q_values(&by_chance, &to_rivals));
    let mut q_values: Vec<(Pair, f64)> = all.collect();
    q_values.retain(|&(_, q_value)| q_value <= fdr);
    q_values.sort_unstable_by_key(|&(pair, _)| pair);

    let mut graph = search.known.forced.clone();
    for &(pair, _) in &q_values {
        graph.set(pair, true);
    }
    let mut crowded: Vec<usize> = (0..n)
        .filter(|&i| likeliest.of(i).len() > sample.sampling.max_regressors())
        .collect();
    if crowded.len() == 1 {
        crowded.clear();
    }
    Selected {
        graph,
        q_values,
        crowded,
    }
}
