//! How many factors there are. Each number is fitted afresh, and scored by its deviance with a
//! price for each edge and each factor, as in the extended BIC (Foygel and Drton, 2010).

use faer::{Col, Par};

use super::fit::{Fit, Problem};
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting};
use crate::data::Gram;
use crate::models::graph::constants::{
    EDGES_PER_FACTOR, FACTOR_PRICES, FACTORS_AHEAD, HUB_PRICE, NOTICE_SIZE, ROUNDS, STRONG_FACTOR,
    VARIABLES_PER_FACTOR,
};
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::search::Search;
use crate::numeric::{map_jobs, sort_by_number};

/// The best fit of up to `most` factors. It stops once a few more have not improved the score.
pub(super) fn likeliest<'a>(
    problem: &'a Problem<'_>,
    most: usize,
    run: &Run<'_>,
) -> Result<Fit<'a>, Error> {
    // Each fit has one thread, so that the result does not depend on how many there are.
    let alone = Run::new(run.budget(), 0.0, problem.sample.size(), Par::Seq);
    let mut best = problem.fit(0, run)?;
    let mut best_count = 0;
    let mut next = 1;
    while next <= most.min(best_count + FACTORS_AHEAD) && run.interruption().is_none() {
        let batch = run.par.degree().min(most + 1 - next);
        for fit in map_jobs(batch, run.par, &|at| problem.fit(next + at, &alone)) {
            let Ok(fit) = fit else { return Ok(best) };
            let is_better = score(problem, &fit, next) < score(problem, &best, best_count);
            if is_better && next <= best_count + FACTORS_AHEAD {
                best = fit;
                best_count = next;
            }
            next += 1;
        }
    }
    Ok(best)
}

/// The score of a `fit` with `count` free factors. The sampling model's excess lets both edges and
/// factors fit more by chance, so it lowers the number of samples.
fn score(problem: &Problem<'_>, fit: &Fit<'_>, count: usize) -> f64 {
    let sample = problem.sample;
    let n = sample.size() as f64;
    let reliabilities = (0..sample.size()).map(|i| sample.sampling.reliability(i));
    let samples = sample.sampling.count() * (reliabilities.sum::<f64>() / n).powi(2);
    let edge_price = (samples * n).ln();
    let [first, further] = FACTOR_PRICES;
    let factors_price = match count {
        0 => 0.0,
        _ => n * (first + further * (count - 1) as f64),
    };
    let edges = fit.graph.edge_count() as f64 + EDGES_PER_FACTOR * count as f64;

    // A hub is a factor that was measured. Its edges must cost less than one that was not.
    let beyond_hub =
        |i: usize| (edge_price * fit.graph.of(i).len() as f64 - HUB_PRICE * n).max(0.0);
    // In a dense graph every variable has many edges, and none stands out.
    let mean_degree = 2.0 * fit.graph.edge_count() as f64 / n;
    let is_hub = |&i: &usize| fit.graph.of(i).len() as f64 > 4.0 * mean_degree;
    let discount: f64 = (0..sample.size()).filter(is_hub).map(beyond_hub).sum();
    samples * fit.deviance + edge_price * edges - discount + factors_price
}

/// Warns of a factor that explains many of the edges. So that this costs little, it looks only if
/// the first principal component is large, and only among the variables that load most on it.
pub(super) fn strong_factor(sample: &Sample, run: &Run<'_>) -> Result<Option<Diagnostic>, Error> {
    let n = sample.size();
    if n < VARIABLES_PER_FACTOR[0] {
        return Ok(None);
    }
    let (variance, axis) = first_component(&sample.correlation);
    let by_chance = (1.0 + (n as f64 / sample.sampling.count()).sqrt()).powi(2);
    if variance < STRONG_FACTOR * n as f64 + by_chance {
        return Ok(None);
    }

    let mut variables: Vec<usize> = (0..n).collect();
    sort_by_number(&mut variables, |&i| -f64::from(axis[i].abs() as f32));
    variables.truncate(NOTICE_SIZE);
    let part = sample.restricted(&variables);
    let alone = Run::new(run.budget(), 0.0, variables.len(), Par::Seq);
    let search = Search {
        known: &Known::nothing(variables.len()),
        run: &alone,
    };
    let problem = Problem::new(search, &part, None, 1)?;
    let fits = map_jobs(2, run.par, &|count| problem.fit(count, &alone));
    let [Ok(without), Ok(with)] = &fits[..] else {
        return Ok(None);
    };
    let is_strong = score(&problem, with, 1) < score(&problem, without, 0)
        && 10 * with.graph.edge_count() < 9 * without.graph.edge_count();
    let cause = Cause::StrongFactor(variance / n as f64);
    Ok(is_strong.then(|| Diagnostic::new(cause, &[Remedy::Use(Setting::AUTO_FACTORS)])))
}

/// The largest eigenvalue and its eigenvector, roughly, by the power method. It starts from the
/// first variable, which has the largest correlations.
fn first_component(correlation: &Gram<f64>) -> (f64, Col<f64>) {
    let mut axis = Col::from_fn(correlation.size(), |i| f64::from(i == 0));
    let mut variance = 0.0;
    for _ in 0..ROUNDS {
        axis = correlation.times(&axis);
        variance = axis.norm_l2();
        axis /= variance;
    }
    (variance, axis)
}
