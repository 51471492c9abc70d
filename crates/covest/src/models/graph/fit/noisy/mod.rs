//! The [noisy likelihood](likelihood) on a graph, as it follows a search from graph to graph.
//!
//! | File | Job |
//! |---|---|
//! | [`likelihood`], [`gradient`] | the objective, and its derivatives |
//! | [`covariances`], [`exact`], [`local`] | the Fisher information |
//! | [`derivatives`] | the statistics and the standard errors that follow from it |
//! | [`solver`] | minimises the objective |

mod covariances;
mod derivatives;
mod exact;
mod gradient;
mod likelihood;
mod local;
mod solver;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use faer::Par;

pub(in crate::models::graph) use self::covariances::Covariances;
pub(in crate::models::graph) use self::derivatives::Derivatives;
use self::likelihood::Point;
pub(in crate::models::graph) use self::likelihood::{Likelihood, NoiseModel};
use super::completion::Completion;
use super::information::{self, EXACT_SIZE, partial_correlation};
use crate::control::{Error, Run};
use crate::models::graph::constants::{ROUGH_STEPS, ROUGH_TOL};
use crate::models::graph::entries::Entries;
use crate::models::graph::prepare::Sample;
use crate::models::precision::{Restricted, eliminate};
use crate::numeric::sparse::{Adjacency, Elimination, Pair, Symmetric};
use crate::numeric::{map_jobs, rescaled, threads_for};

/// The tolerance, and the Newton steps, of a fit without noise that is only a start.
const STARTING_TOL: f64 = 1e-4;
const STARTING_STEPS: usize = 4;
/// The sweeps that take a dense covariance matrix to a new graph.
const MOVING_SWEEPS: usize = 40;

/// The likelihood on a graph, at a point.
pub(in crate::models::graph) struct Noisy {
    likelihood: Arc<Likelihood>,
    graph: Adjacency,
    elimination: Arc<Elimination>,
    /// The free entries of `C`, and the two positions of each in its pattern.
    parameters: Vec<Pair>,
    positions: Vec<[usize; 2]>,
    /// Up to this many parameters, the information is exact.
    exact_size: usize,
    point: Point,
    /// Those taken by the last fit, and their limit.
    steps: usize,
    max_steps: usize,
    par: Par,
}

impl Noisy {
    /// Starts from this `share`, and from the best of the identity and some precision matrices. Each
    /// of those gets as large a diagonal as it needs to be definite.
    pub(in crate::models::graph) fn new(
        likelihood: Arc<Likelihood>,
        graph: &Adjacency,
        starts: &[Entries<'_>],
        share: f64,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let pattern = graph.pattern();
        let elimination = eliminate(&pattern, run)?;
        let evaluate = |entry: &dyn Fn(usize, usize) -> f64| {
            let precision = Symmetric::from_fn(Arc::clone(&pattern), entry);
            likelihood.evaluate_on(&elimination, precision, share, run.par)
        };
        let definite = |start: &Entries<'_>| {
            let raised =
                |by: f64| evaluate(&|i, j| start.at(i, j) * (1.0 + by * f64::from(i == j)));
            [0.0, 1e-3, 0.03, 1.0, 1e3].into_iter().find_map(raised)
        };
        let par = threads_for(graph.size(), run.par);
        let points = map_jobs(starts.len(), par, &|at| definite(&starts[at]));
        let point = (points.into_iter().flatten())
            .min_by(|a, b| a.objective.total_cmp(&b.objective))
            .filter(|best| best.objective <= likelihood.at_identity(share))
            .or_else(|| evaluate(&|i, j| f64::from(i == j)))
            .ok_or(Error::SingularEstimate)?;

        let parameters = information::parameters(graph);
        let mirrors = pattern.mirrors();
        let positions = (parameters.iter())
            .filter_map(|&(i, j)| pattern.position(i, j))
            .map(|position| [position, mirrors[position]])
            .collect();
        Ok(Self {
            likelihood,
            graph: graph.clone(),
            elimination,
            parameters,
            positions,
            exact_size: EXACT_SIZE,
            point,
            steps: 0,
            max_steps: usize::MAX,
            par: run.par,
        })
    }

    /// Starts from a share of 0, and from the fit of `sample` without noise.
    pub(in crate::models::graph) fn from_plain_fit(
        likelihood: Arc<Likelihood>,
        sample: &Sample,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let start = completed(graph, (&sample.correlation).into(), 3 * ROUGH_STEPS, run)?;
        Self::new(likelihood, graph, &[Entries::Chosen(&start)], 0.0, run)
    }

    pub(in crate::models::graph) fn precision(&self) -> &Symmetric {
        &self.point.precision
    }

    /// The learnt share of the noise's shape.
    pub(in crate::models::graph) fn share(&self) -> f64 {
        self.point.share
    }

    /// Schwarz's criterion (1978), at the present point.
    pub(in crate::models::graph) fn bic(&self) -> f64 {
        let count = self.likelihood.count;
        count * self.point.objective + count.ln() * self.parameters.len() as f64
    }

    /// How many parameters are free: a share counts unless it is held at 0.
    fn free_count(&self) -> usize {
        self.parameters.len() + usize::from(self.point.share > 0.0)
    }

    /// Where a free entry is among the parameters.
    fn index(&self, (i, j): Pair) -> usize {
        let n = self.graph.size();
        if i == j {
            i
        } else {
            n + self.parameters[n..].partition_point(|&edge| edge < (i, j))
        }
    }

    fn evaluate(&self, precision: Symmetric, share: f64) -> Option<Point> {
        (self.likelihood).evaluate_on(&self.elimination, precision, share, self.par)
    }

    /// Moves to another graph. Edges that leave pass their weight to the diagonal, or the
    /// covariance is completed on the new graph: whichever fits better.
    fn set_graph(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error> {
        if *graph == self.graph {
            return Ok(());
        }
        let last = self.precision();
        let mut growth = vec![1.0; graph.size()];
        let mut has_lost_edges = false;
        for (i, j) in self.graph.pairs().filter(|&at| !graph.has(at)) {
            let (partial, _) = partial_correlation(Entries::Chosen(last), (i, j));
            growth[i] *= 1.0 + partial.abs();
            growth[j] *= 1.0 + partial.abs();
            has_lost_edges = true;
        }
        let pruned = |i, j| last.at(i, j) * if i == j { growth[i] } else { 1.0 };
        let mut starts = vec![Symmetric::from_fn(graph.pattern(), pruned)];
        if has_lost_edges && self.likelihood.is_dense {
            let signal = self.point.factor.dense_inverse(run.par);
            starts.push(completed(
                graph,
                Entries::Dense(&signal),
                MOVING_SWEEPS,
                run,
            )?);
        } else if has_lost_edges
            && let Some((signal, _)) = (self.point.factor).inverse_on(graph.pattern(), run, &|_| ())
        {
            starts.push(completed(
                graph,
                Entries::Chosen(&signal),
                MOVING_SWEEPS,
                run,
            )?);
        }

        let starts: Vec<Entries<'_>> = starts.iter().map(Entries::Chosen).collect();
        let likelihood = Arc::clone(&self.likelihood);
        *self = Self {
            exact_size: self.exact_size,
            ..Self::new(likelihood, graph, &starts, self.share(), run)?
        };
        Ok(())
    }
}

/// Roughly, the precision matrix on `graph` whose inverse has this `covariance` there. A dense
/// one gets so many `sweeps`.
fn completed(
    graph: &Adjacency,
    covariance: Entries<'_>,
    sweeps: usize,
    run: &Run<'_>,
) -> Result<Symmetric, Error> {
    let n = graph.size();
    let units: Vec<f64> = (0..n).map(|i| covariance.at(i, i).sqrt().recip()).collect();
    if let Entries::Dense(covariance) = covariance {
        let correlation = rescaled(covariance, |i| units[i]);
        let mut completion = Completion::new(&correlation);
        completion.fit(&correlation, graph, sweeps, STARTING_TOL, run);
        return Ok(graph.take(&completion.precision()).rescaled(&units));
    }
    let terms = &|i: usize, j: usize| {
        let correlation = covariance.at(i, j) * units[i] * units[j];
        (correlation, if i == j { ROUGH_TOL } else { 0.0 })
    };
    let forest = Restricted::forest(n, graph.pairs(), terms, run)?;
    let problem = Restricted::new(graph.pattern(), terms, run)?.roughly();
    let point = problem.improve(forest, &mut run.preliminary(STARTING_TOL, STARTING_STEPS));
    Ok(point.matrix.rescaled(&units))
}
