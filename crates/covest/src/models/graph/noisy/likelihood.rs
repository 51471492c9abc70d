//! The paper's likelihood on a graph, with the noise given or learnt, and its maximisation by
//! L-BFGS. The Fisher [`information`] is the preconditioner.
//!
//! `Σ = W + D` is the covariance with its noise, `P` its inverse, and `B = WP`; `D = share·shape`.

use std::borrow::Cow;

use faer::{Mat, Par};
use splitting::Vector;

use crate::control::{Decrease, Error, LineSearch, Run};
use crate::models::graph::completion::Completion;
use crate::models::graph::information::{self, multiplicity, partial_correlation};
use crate::models::graph::known::Known;
use crate::models::graph::sample::Sample;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{Cholesky, hermitian_product, largest, plus_diagonal, product, rescaled};

/// Where noise could explain a variable away, its precision runs off. So once the noise is this
/// many times the variance that a variable's neighbours leave, `GUARD/N · (DᵢᵢCᵢᵢ/DROWNED − 1)²`
/// joins the objective. Below, there is no penalty.
const DROWNED: f64 = 8.0;
const GUARD: f64 = 4.0;
/// The pairs that each variable puts forward for a test.
pub(super) const NOMINEES: usize = 3;
/// The steps on one factorisation of the information, in the search and in the last fit.
pub(super) const STEPS: [usize; 2] = [10, 40];
const NEWTON_STAGES: usize = 40;
/// The information on a learnt share when the data have none, as a standard error.
pub(in crate::models::graph) const VAGUE: f64 = 0.5;

pub(in crate::models::graph) struct Noisy<'a> {
    pub(super) sample: &'a Sample,
    correlation: Cow<'a, Mat<f64>>,
    pub(super) known: &'a Known,
    pub(super) shape: Vec<f64>,
    pub(super) learns: bool,
    /// Whether the point is still that of the fit without noise.
    pub(super) is_cold: bool,
    /// Those taken by the last fit, and their limit.
    pub(in crate::models::graph) steps: usize,
    max_steps: usize,

    pub(in crate::models::graph) point: Point,
    pub(super) graph: Adjacency,
    pub(super) parameters: Vec<Pair>,
    pub(super) par: Par,
}

#[derive(Clone)]
pub(in crate::models::graph) struct Point {
    pub(in crate::models::graph) precision: Mat<f64>,
    pub(in crate::models::graph) share: f64,
    covariance: Mat<f64>,
    /// `P`.
    observed: Mat<f64>,
    objective: f64,
}

impl Point {
    /// The identity, from which any step is a gain.
    fn unfitted(n: usize, share: f64) -> Self {
        let identity = || Mat::identity(n, n);
        Self {
            precision: identity(),
            share,
            covariance: identity(),
            observed: identity(),
            objective: f64::MAX,
        }
    }
}

/// The gradient in the whole matrix, and in the parameters, of which a learnt share is the last.
pub(super) struct Gradient {
    pub(super) matrix: Mat<f64>,
    pub(super) vector: Vec<f64>,
    /// The largest entry on the graph and the diagonal.
    largest: f64,
}

/// The factored information, with what it was built from.
pub(in crate::models::graph) struct Curvature {
    pub(super) factor: Cholesky<f64>,
    /// `K = BW`.
    pub(super) signal: Mat<f64>,
    /// `B·shape·Bᵀ`, if the share is learnt.
    pub(super) with_share: Option<Mat<f64>>,
}

impl<'a> Noisy<'a> {
    /// With `learns`, the share starts at 0, and otherwise it is 1.
    pub(in crate::models::graph) fn new(
        sample: &'a Sample,
        known: &'a Known,
        shape: Vec<f64>,
        learns: bool,
        start: Mat<f64>,
        graph: &Adjacency,
        par: Par,
    ) -> Self {
        let point = Point::unfitted(graph.size(), f64::from(!learns));
        let (graph, parameters) = (graph.clone(), information::parameters(graph));
        let mut noisy = Self {
            sample,
            correlation: sample.correlation.whole(par),
            known,
            shape,
            learns,
            is_cold: true,
            steps: 0,
            max_steps: usize::MAX,
            point,
            graph,
            parameters,
            par,
        };
        noisy.point = noisy.definite(start);
        noisy
    }

    /// Each variable's noise, as a share of its variance.
    pub(in crate::models::graph) fn noise(&self, share: f64) -> Vec<f64> {
        self.shape.iter().map(|shape| share * shape).collect()
    }

    /// How far variable `i` is past the guard's threshold.
    fn overshoot(&self, precision: &Mat<f64>, share: f64, i: usize) -> f64 {
        (share * self.shape[i] * precision[(i, i)] / DROWNED - 1.0).max(0.0)
    }

    /// The guard's slope in each diagonal entry.
    pub(in crate::models::graph) fn guards(&self, point: &Point) -> Vec<f64> {
        let weight = 2.0 * GUARD * point.share / (DROWNED * self.sample.count);
        (0..self.shape.len())
            .map(|i| weight * self.shape[i] * self.overshoot(&point.precision, point.share, i))
            .collect()
    }

    /// The point of `precision`, with as large a diagonal as it needs to be definite.
    fn definite(&self, precision: Mat<f64>) -> Point {
        let raised = |by: f64| plus_diagonal(precision.clone(), |i| by * precision[(i, i)]);
        let point = [0.0, 1e-3, 0.03, 1.0, 1e3]
            .into_iter()
            .find_map(|by| self.evaluate(raised(by), self.point.share));
        point.unwrap_or_else(|| Point::unfitted(precision.nrows(), self.point.share))
    }

    fn evaluate(&self, precision: Mat<f64>, share: f64) -> Option<Point> {
        let covariance = Cholesky::new(precision.clone(), self.par)?.into_inverse();
        let total = Cholesky::new(
            plus_diagonal(covariance.clone(), |i| share * self.shape[i]),
            self.par,
        )?;
        let (log_det, observed) = (total.log_det(), total.into_inverse());
        let overshoots: f64 = (0..self.shape.len())
            .map(|i| self.overshoot(&precision, share, i).powi(2))
            .sum();
        let objective =
            log_det + observed.dot(&self.correlation) + GUARD / self.sample.count * overshoots;
        objective.is_finite().then_some(Point {
            precision,
            share,
            covariance,
            observed,
            objective,
        })
    }

    fn filter(&self, point: &Point) -> Mat<f64> {
        let n = self.shape.len();
        plus_diagonal(
            Mat::from_fn(n, n, |i, j| {
                -point.share * self.shape[i] * point.observed[(i, j)]
            }),
            |_| 1.0,
        )
    }

    fn slope(&self, point: &Point) -> Gradient {
        let (n, noise, guards) = (
            self.shape.len(),
            self.noise(point.share),
            self.guards(point),
        );
        let misfit = plus_diagonal(&*self.correlation - &point.covariance, |i| -noise[i]);
        let weighted = product(point.observed.as_ref(), misfit.as_ref(), self.par);
        let filtered = Mat::from_fn(n, n, |i, j| misfit[(i, j)] - noise[i] * weighted[(i, j)]);
        let matrix = hermitian_product(filtered.as_ref(), self.filter(point).transpose(), self.par);
        let matrix = plus_diagonal(matrix, |i| guards[i]);
        let mut vector: Vec<f64> = self
            .parameters
            .iter()
            .map(|&at| multiplicity(at) * matrix[at])
            .collect();
        if self.learns {
            let guard = (0..n)
                .map(|i| guards[i] * point.precision[(i, i)])
                .sum::<f64>()
                / point.share.max(1e-300);
            let column = |j: usize| {
                (0..n)
                    .map(|i| self.shape[i] * weighted[(i, j)] * point.observed[(i, j)])
                    .sum::<f64>()
            };
            vector.push(guard - (0..n).map(column).sum::<f64>());
        }
        Gradient {
            largest: largest(self.parameters.iter().map(|&at| matrix[at].abs())),
            matrix,
            vector,
        }
    }

    fn curvature(&self, run: &Run<'_>) -> Result<Curvature, Error> {
        let (n, size, point) = (self.shape.len(), self.parameters.len(), &self.point);
        let (bytes, limit) = (
            8 * (2 * size + NOMINEES * n) as u64 * size as u64,
            run.options().memory_limit,
        );
        if bytes > limit {
            return Err(Error::TooLarge {
                variables: n,
                bytes,
                limit,
            });
        }
        let filter = self.filter(point);
        let signal = hermitian_product(filter.as_ref(), point.covariance.as_ref(), self.par);
        let with_share = self.learns.then(|| {
            let shaped = Mat::from_fn(n, n, |i, j| filter[(i, j)] * self.shape[j]);
            hermitian_product(shaped.as_ref(), filter.transpose(), self.par)
        });
        let build = |damping: f64| {
            let mut lower = information::lower(&signal, &self.parameters, usize::from(self.learns));

            if let Some(with_share) = &with_share {
                self.parameters
                    .iter()
                    .enumerate()
                    .for_each(|(column, &at)| {
                        lower[(size, column)] = -multiplicity(at) * with_share[at]
                    });
                let own = rescaled(&point.observed, |i| self.shape[i].sqrt()).squared_norm_l2();
                lower[(size, size)] = own + 2.0 / (self.sample.count * VAGUE * VAGUE);
            }
            self.add_guard(&mut lower, &signal);
            (0..lower.nrows()).for_each(|at| lower[(at, at)] *= 1.0 + damping);
            Cholesky::new(lower, self.par)
        };
        let factor = [0.0, 1e-8, 1e-4, 1.0]
            .into_iter()
            .find_map(build)
            .ok_or(Error::SingularEstimate)?;
        Ok(Curvature {
            factor,
            signal,
            with_share,
        })
    }

    /// Adds the guard's curvature, and `2·tr(Δ(W − K)Δ·guards)`: what the likelihood has left where
    /// the guard pulls.
    fn add_guard(&self, lower: &mut Mat<f64>, signal: &Mat<f64>) {
        let mut in_column = vec![Vec::new(); self.shape.len()];
        for (at, &(i, j)) in self.parameters.iter().enumerate() {
            in_column[j].push((at, i));
            in_column[i].extend((i != j).then_some((at, j)));
        }
        let (last, stiffness) = (
            self.parameters.len(),
            2.0 * GUARD / (self.sample.count * DROWNED * DROWNED),
        );
        for (i, guard) in self
            .guards(&self.point)
            .into_iter()
            .enumerate()
            .filter(|&(_, guard)| guard > 0.0)
        {
            let (own, with_share) = (
                self.point.share * self.shape[i],
                self.shape[i] * self.point.precision[(i, i)],
            );
            lower[(i, i)] += stiffness * own * own;
            if self.learns {
                lower[(last, i)] += stiffness * own * with_share;
                lower[(last, last)] += stiffness * with_share * with_share;
            }
            let entries = &in_column[i];
            for (position, &(column, a)) in entries.iter().enumerate() {
                for &(row, b) in &entries[position..] {
                    lower[(row, column)] +=
                        2.0 * guard * (self.point.covariance[(a, b)] - signal[(a, b)]);
                }
            }
        }
    }

    /// How many parameters can move: a share of 0 is held there while the step would lower it.
    fn free(&self, curvature: &Curvature, slope: &Gradient) -> usize {
        if !self.learns || self.point.share > 0.0 {
            return slope.vector.len();
        }
        let mut step = slope.vector.clone();
        curvature.factor.solve(&mut step);
        self.parameters.len() + usize::from(step[self.parameters.len()] < 0.0)
    }

    /// Moves to another graph. Edges that leave pass their weight to the diagonal, or the
    /// covariance is completed on the new graph, or the fit starts afresh: whichever fits best.
    pub(in crate::models::graph) fn set_graph(&mut self, graph: &Adjacency, run: &Run<'_>) {
        let leaving: Vec<Pair> = self
            .graph
            .pairs()
            .filter(|&pair| !graph.has(pair))
            .collect();
        (self.graph, self.parameters) = (graph.clone(), information::parameters(graph));
        if leaving.is_empty() {
            return;
        }
        let units: Vec<f64> = (0..graph.size())
            .map(|i| self.point.covariance[(i, i)].sqrt().recip())
            .collect();
        let correlation = rescaled(&self.point.covariance, |i| units[i]);
        let mut completion = Completion::new(&correlation);
        completion.fit(&correlation, graph, 40, 1e-4, run);
        let completed = self.definite(rescaled(&completion.precision(), |i| units[i]));
        let mut c = self.point.precision.clone();
        for (i, j) in leaving {
            let growth = 1.0 + partial_correlation(&c, (i, j)).0.abs();
            (c[(i, i)], c[(j, j)], c[(i, j)], c[(j, i)]) =
                (growth * c[(i, i)], growth * c[(j, j)], 0.0, 0.0);
        }
        let empty = self.definite(Mat::identity(graph.size(), graph.size()));
        let lower = |a: Point, b: Point| if b.objective < a.objective { b } else { a };
        self.point = [completed, empty].into_iter().fold(self.definite(c), lower);
    }

    /// Lowers the objective until `is_done(slope, decrement)`, or for so many stages of steps. The
    /// decrement is the log-likelihood ratio still to be gained.
    pub(super) fn minimize(
        &mut self,
        stages: usize,
        steps: usize,
        run: &Run<'_>,
        is_done: &dyn Fn(&Gradient, f64) -> bool,
    ) -> Result<(Curvature, Gradient), Error> {
        let (mut curvature, mut slope) = (self.curvature(run)?, self.slope(&self.point));
        let mut memory: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for _ in 0..stages {
            let (free, mut has_moved) = (self.free(&curvature, &slope), false);
            memory.retain(|(step_taken, _)| step_taken.len() == free);
            for _ in 0..steps.min(self.max_steps - self.steps) {
                let gradient = slope.vector[..free].to_vec();
                let step = direction(&curvature.factor, &gradient, &memory);
                if is_done(&slope, -0.5 * self.sample.count * gradient.dot(&step))
                    || run.interruption().is_some()
                {
                    break;
                }
                let Some(step_taken) = self.line_search(&gradient, step, run) else {
                    memory.clear();
                    break;
                };
                (has_moved, self.steps) = (true, self.steps + 1);
                slope = self.slope(&self.point);
                let gradient_change: Vec<f64> = slope
                    .vector
                    .iter()
                    .zip(&gradient)
                    .map(|(new, old)| new - old)
                    .collect();
                if step_taken.dot(&gradient_change) > 0.0 {
                    memory.push((step_taken, gradient_change));
                }
            }
            if !has_moved {
                break;
            }
            curvature = self.curvature(run)?;
        }
        Ok((curvature, slope))
    }

    /// Moves along `step`, though not to a negative share, and gives the step taken.
    fn line_search(
        &mut self,
        gradient: &Vec<f64>,
        mut step: Vec<f64>,
        run: &Run<'_>,
    ) -> Option<Vec<f64>> {
        let share_step = step.get(self.parameters.len()).copied().unwrap_or(0.0);
        let first_length = if self.point.share + share_step < 0.0 {
            -self.point.share / share_step
        } else {
            1.0
        };
        if first_length <= 0.0 {
            return None;
        }
        let rounding =
            4.0 * f64::EPSILON * (self.point.objective.abs() + self.point.observed.norm_l1());
        let search = LineSearch {
            slope: gradient.dot(&step),
            rounding,
            first_length,
            contraction: 0.4,
            max_trials: 20,
        };
        let (point, length) = search.backtrack(run, |length| {
            let mut precision = self.point.precision.clone();
            for (&(i, j), step) in self.parameters.iter().zip(&step) {
                precision[(i, j)] += length * step;
                precision[(j, i)] = precision[(i, j)];
            }
            let share = self.point.share + length * share_step;
            let point = self.evaluate(precision, if share > 1e-15 { share } else { 0.0 })?;
            let decrease = search.decrease(length, point.objective - self.point.objective);
            (decrease != Decrease::None).then_some((point, length))
        })?;
        self.point = point;
        for entry in &mut step {
            *entry *= length;
        }
        Some(step)
    }

    /// Fits the present graph to the tolerance.
    pub(in crate::models::graph) fn finish(&mut self, run: &Run<'_>) -> Result<Curvature, Error> {
        let is_done =
            |slope: &Gradient, decrement: f64| decrement < 1e-6 && slope.largest <= 0.5 * run.tol;
        (self.steps, self.max_steps) = (0, run.options().max_iter);
        self.minimize(4, STEPS[0], run, &|_, decrement| decrement < 0.3)?;
        Ok(self.minimize(12, STEPS[1], run, &is_done)?.0)
    }

    /// Fits the present graph by Newton's method, which no conditioning slows. Says whether that
    /// met the tolerance.
    pub(in crate::models::graph) fn finish_exactly(&mut self, run: &Run<'_>) -> bool {
        self.max_steps = run.options().max_iter;
        let is_done =
            |slope: &Gradient, decrement: f64| decrement < 1e-3 && slope.largest <= 0.5 * run.tol;
        self.minimize(NEWTON_STAGES, 3, run, &is_done)
            .is_ok_and(|(_, slope)| is_done(&slope, 0.0))
    }
}

/// The L-BFGS step, from the information and the steps since it was factored, each with its change
/// of gradient.
fn direction(
    information: &Cholesky<f64>,
    gradient: &[f64],
    memory: &[(Vec<f64>, Vec<f64>)],
) -> Vec<f64> {
    let mut step: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
    let mut weights = Vec::new();
    for (step_taken, gradient_change) in memory.iter().rev() {
        weights.push(step_taken.dot(&step) / step_taken.dot(gradient_change));
        step.combine(1.0, -weights[weights.len() - 1], gradient_change);
    }
    information.solve(&mut step);
    for ((step_taken, gradient_change), weight) in memory.iter().zip(weights.iter().rev()) {
        step.combine(
            1.0,
            weight - gradient_change.dot(&step) / step_taken.dot(gradient_change),
            step_taken,
        );
    }
    step
}
