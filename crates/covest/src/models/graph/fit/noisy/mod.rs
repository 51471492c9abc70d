//! The paper's likelihood on a graph, with the noise given or learnt.
//!
//! ```text
//! minimise   ln det Σ + tr(Σ⁻¹S),        Σ = W + D,   W = C⁻¹
//! ```
//!
//! over the precision matrices `C` on the graph. `D` is the diagonal noise, `P = Σ⁻¹`, and the
//! Wiener filter is `B = WP`.
//!
//! Where noise could explain a variable away, its precision runs off. So a *guard*,
//! `4/N·(DᵢᵢCᵢᵢ/DROWNED − 1)²`, joins the objective once the noise is [`DROWNED`] times the
//! variance that the variable's neighbours leave. Below, there is no penalty.

mod derivatives;
mod solver;

use faer::{Mat, Par};
use splitting::Vector;

pub(in crate::models::graph) use self::derivatives::Derivatives;
use super::completion::Completion;
use super::information::{self, partial_correlation};
use crate::control::Run;
use crate::models::graph::constants::DROWNED;
use crate::models::graph::prepare::Sample;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{Cholesky, plus_diagonal, rescaled};

/// The noise's variances on the correlation scale: `D = fixed + share·shape`.
pub(in crate::models::graph) struct NoiseModel {
    pub(in crate::models::graph) fixed: Vec<f64>,
    /// If there is one, its share is learnt.
    pub(in crate::models::graph) shape: Option<Vec<f64>>,
}

impl NoiseModel {
    pub(in crate::models::graph) fn fixed(fixed: Vec<f64>) -> Self {
        Self { fixed, shape: None }
    }

    pub(in crate::models::graph) fn at(&self, share: f64) -> Vec<f64> {
        let learnt = |i: usize| self.shape.as_ref().map_or(0.0, |shape| share * shape[i]);
        (0..self.fixed.len())
            .map(|i| self.fixed[i] + learnt(i))
            .collect()
    }
}

pub(in crate::models::graph) struct Noisy {
    /// `S`, and the number of samples behind it.
    covariance: Mat<f64>,
    count: f64,
    noise: NoiseModel,
    graph: Adjacency,
    /// The free entries of `C`.
    parameters: Vec<Pair>,
    point: Point,
    /// Whether the point is still the start.
    is_cold: bool,
    /// Those taken by the last fit, and their limit.
    steps: usize,
    max_steps: usize,
    par: Par,
}

struct Point {
    precision: Mat<f64>,
    share: f64,
    /// `W`, the diagonal of `D`, and `P`.
    signal: Mat<f64>,
    noise: Vec<f64>,
    observed_precision: Mat<f64>,
    objective: f64,
}

impl Point {
    /// The identity, from which any step is a gain.
    fn unfitted(noise: &NoiseModel, share: f64) -> Self {
        let identity = || Mat::identity(noise.fixed.len(), noise.fixed.len());
        Self {
            precision: identity(),
            share,
            signal: identity(),
            noise: noise.at(share),
            observed_precision: identity(),
            objective: f64::MAX,
        }
    }

    /// How far variable `i` is past the guard's threshold.
    fn overshoot(&self, i: usize) -> f64 {
        (self.noise[i] * self.precision[(i, i)] / DROWNED - 1.0).max(0.0)
    }
}

impl Noisy {
    /// Starts from the precision matrix `start`, and from a share of 0.
    pub(in crate::models::graph) fn new(
        covariance: Mat<f64>,
        count: f64,
        noise: NoiseModel,
        start: Mat<f64>,
        graph: &Adjacency,
        par: Par,
    ) -> Self {
        let mut noisy = Self {
            covariance,
            count,
            point: Point::unfitted(&noise, 0.0),
            noise,
            graph: graph.clone(),
            parameters: information::parameters(graph),
            is_cold: true,
            steps: 0,
            max_steps: usize::MAX,
            par,
        };
        noisy.point = noisy.definite(start);
        noisy
    }

    /// The likelihood that the tests use. It counts the sampling model's excess as more noise, and
    /// starts from the fit without any.
    pub(in crate::models::graph) fn for_tests(
        sample: &Sample,
        noise: &NoiseModel,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Self {
        let sampling = &sample.sampling;
        let with_excess = |(i, fixed): (usize, &f64)| fixed + sampling.excess(i);
        let noise = NoiseModel {
            fixed: noise.fixed.iter().enumerate().map(with_excess).collect(),
            shape: noise.shape.clone(),
        };
        let correlation = sample.correlation.whole(run.par).into_owned();
        let start = Completion::rough(&correlation, graph, run).precision();
        let covariance = plus_diagonal(correlation, |i| sampling.excess(i));
        Self::new(covariance, sampling.count(), noise, start, graph, run.par)
    }

    pub(in crate::models::graph) fn precision(&self) -> &Mat<f64> {
        &self.point.precision
    }

    /// The learnt share of the noise's shape.
    pub(in crate::models::graph) fn share(&self) -> f64 {
        self.point.share
    }

    pub(in crate::models::graph) fn parameters(&self) -> &[Pair] {
        &self.parameters
    }

    /// How many parameters are free: a share counts unless it is held at 0.
    pub(in crate::models::graph) fn free_count(&self) -> usize {
        self.parameters.len() + usize::from(self.point.share > 0.0)
    }

    /// Schwarz's criterion (1978), at the present point.
    pub(in crate::models::graph) fn bic(&self) -> f64 {
        self.count * self.point.objective + self.count.ln() * self.parameters.len() as f64
    }

    fn guard_weight(&self) -> f64 {
        4.0 / self.count
    }

    /// The point of `precision`, with as large a diagonal as it needs to be definite.
    fn definite(&self, precision: Mat<f64>) -> Point {
        let share = self.point.share;
        let raised = |by: f64| plus_diagonal(precision.clone(), |i| by * precision[(i, i)]);
        [0.0, 1e-3, 0.03, 1.0, 1e3]
            .into_iter()
            .find_map(|by| self.evaluate(raised(by), share))
            .unwrap_or_else(|| Point::unfitted(&self.noise, share))
    }

    /// Gives `None` unless `precision` is definite.
    fn evaluate(&self, precision: Mat<f64>, share: f64) -> Option<Point> {
        let noise = self.noise.at(share);
        let signal = Cholesky::new(precision.clone(), self.par)?.into_inverse();
        let total = Cholesky::new(plus_diagonal(signal.clone(), |i| noise[i]), self.par)?;
        let mut point = Point {
            precision,
            share,
            signal,
            noise,
            objective: total.log_det(),
            observed_precision: total.into_inverse(),
        };
        let overshoots = (0..self.graph.size()).map(|i| point.overshoot(i).powi(2));
        let guard = self.guard_weight() * overshoots.sum::<f64>();
        point.objective += point.observed_precision.dot(&self.covariance) + guard;
        point.objective.is_finite().then_some(point)
    }

    /// Moves to another graph. Edges that leave pass their weight to the diagonal, or the
    /// covariance is completed on the new graph, or the fit starts afresh: whichever fits best.
    fn set_graph(&mut self, graph: &Adjacency, run: &Run<'_>) {
        let n = graph.size();
        let leaving: Vec<Pair> = self.graph.pairs().filter(|&at| !graph.has(at)).collect();
        self.graph = graph.clone();
        self.parameters = information::parameters(graph);
        if leaving.is_empty() {
            return;
        }

        let mut pruned = self.point.precision.clone();
        for (i, j) in leaving {
            let growth = 1.0 + partial_correlation(&pruned, (i, j)).0.abs();
            pruned[(i, i)] *= growth;
            pruned[(j, j)] *= growth;
            pruned[(i, j)] = 0.0;
            pruned[(j, i)] = 0.0;
        }

        let signal = &self.point.signal;
        let units: Vec<f64> = (0..n).map(|i| signal[(i, i)].sqrt().recip()).collect();
        let correlation = rescaled(signal, |i| units[i]);
        let mut completion = Completion::new(&correlation);
        completion.fit(&correlation, graph, 40, 1e-4, run);
        let completed = rescaled(&completion.precision(), |i| units[i]);

        let mut best = self.definite(pruned);
        for start in [completed, Mat::identity(n, n)] {
            let point = self.definite(start);
            if point.objective < best.objective {
                best = point;
            }
        }
        self.point = best;
    }
}
