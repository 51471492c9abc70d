//! The paper's likelihood on a graph, with the noise given or learnt, and its tests.
//!
//! Noise fills in the inverse of `S`, so no regression can test a pair. An edge has a Wald test, and any other pair a
//! score test, both from the whole [`information`]. That also preconditions L-BFGS for the fit.
//!
//! `Σ = W + D` is the covariance with its noise, `P` its inverse, and `B = WP`; `D = share·shape`.

use std::borrow::Cow;

use faer::{Mat, Par};
use splitting::Vector;

use super::adjacency::{Adjacency, Known, Pair};
use super::completion::Completion;
use super::information::{self, multiplicity, partial_correlation};
use super::regression::Regressors;
use super::sample::Sample;
use super::search::{Evidence, Tests, nominees};
use crate::control::{Error, Run};
use crate::numeric::{Cholesky, hermitian_product, largest, map_jobs, plus_diagonal, product, rescaled};

/// Where noise could explain a variable away, its precision runs off. So once the noise is this many times the variance
/// that a variable's neighbours leave, `GUARD/N · (DᵢᵢCᵢᵢ/DROWNED − 1)²` joins the objective. Below, there is no penalty.
const DROWNED: f64 = 8.0;
const GUARD: f64 = 4.0;
const NOMINEES: usize = 3;
const LEAST_Z: f64 = 1.5;
/// The steps on one factorisation of the information, in the search and in the last fit.
const STEPS: [usize; 2] = [10, 40];
const NEWTON_STAGES: usize = 40;
/// The information on a learnt share when the data have none, as a standard error.
pub(super) const VAGUE: f64 = 0.5;

pub(super) struct Noisy<'a> {
    sample: &'a Sample,
    correlation: Cow<'a, Mat<f64>>,
    known: &'a Known,
    shape: Vec<f64>,
    learns: bool,
    /// Whether the point is still that of the fit without noise.
    is_cold: bool,
    /// Those taken by the last fit, and their limit.
    pub(super) steps: usize,
    max_steps: usize,

    pub(super) point: Point,
    graph: Adjacency,
    parameters: Vec<Pair>,
    par: Par,
}

#[derive(Clone)]
pub(super) struct Point {
    pub(super) precision: Mat<f64>,
    pub(super) share: f64,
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
struct Slope {
    matrix: Mat<f64>,
    vector: Vec<f64>,
    /// The largest entry on the graph and the diagonal.
    largest: f64,
}

/// The factored information, with what it was built from.
pub(super) struct Curvature {
    factor: Cholesky<f64>,
    /// `K = BW`.
    signal: Mat<f64>,
    /// `B·shape·Bᵀ`, if the share is learnt.
    with_share: Option<Mat<f64>>,
}

impl<'a> Noisy<'a> {
    /// With `learns`, the share starts at 0, and otherwise it is 1.
    pub(super) fn new(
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
    pub(super) fn noise(&self, share: f64) -> Vec<f64> {
        self.shape.iter().map(|shape| share * shape).collect()
    }

    /// How far variable `i` is past the guard's threshold.
    fn overshoot(&self, precision: &Mat<f64>, share: f64, i: usize) -> f64 {
        (share * self.shape[i] * precision[(i, i)] / DROWNED - 1.0).max(0.0)
    }

    /// The guard's slope in each diagonal entry.
    pub(super) fn guards(&self, point: &Point) -> Vec<f64> {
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
        let total = Cholesky::new(plus_diagonal(covariance.clone(), |i| share * self.shape[i]), self.par)?;
        let (log_det, observed) = (total.log_det(), total.into_inverse());
        let overshoots: f64 =
            (0..self.shape.len()).map(|i| self.overshoot(&precision, share, i).powi(2)).sum();
        let objective = log_det + observed.dot(&self.correlation) + GUARD / self.sample.count * overshoots;
        objective.is_finite().then_some(Point { precision, share, covariance, observed, objective })
    }

    fn filter(&self, point: &Point) -> Mat<f64> {
        let n = self.shape.len();
        plus_diagonal(
            Mat::from_fn(n, n, |i, j| -point.share * self.shape[i] * point.observed[(i, j)]),
            |_| 1.0,
        )
    }

    fn slope(&self, point: &Point) -> Slope {
        let (n, noise, guards) = (self.shape.len(), self.noise(point.share), self.guards(point));
        let misfit = plus_diagonal(&*self.correlation - &point.covariance, |i| -noise[i]);
        let weighted = product(point.observed.as_ref(), misfit.as_ref(), self.par);
        let filtered = Mat::from_fn(n, n, |i, j| misfit[(i, j)] - noise[i] * weighted[(i, j)]);
        let matrix = hermitian_product(filtered.as_ref(), self.filter(point).transpose(), self.par);
        let matrix = plus_diagonal(matrix, |i| guards[i]);
        let mut vector: Vec<f64> = self.parameters.iter().map(|&at| multiplicity(at) * matrix[at]).collect();
        if self.learns {
            let guard =
                (0..n).map(|i| guards[i] * point.precision[(i, i)]).sum::<f64>() / point.share.max(1e-300);
            let column = |j: usize| {
                (0..n).map(|i| self.shape[i] * weighted[(i, j)] * point.observed[(i, j)]).sum::<f64>()
            };
            vector.push(guard - (0..n).map(column).sum::<f64>());
        }
        Slope { largest: largest(self.parameters.iter().map(|&at| matrix[at].abs())), matrix, vector }
    }

    fn curvature(&self, run: &Run<'_>) -> Result<Curvature, Error> {
        let (n, size, point) = (self.shape.len(), self.parameters.len(), &self.point);
        let (bytes, limit) = (8 * (2 * size + NOMINEES * n) as u64 * size as u64, run.options().memory_limit);
        if bytes > limit {
            return Err(Error::TooLarge { variables: n, bytes, limit });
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
                    .for_each(|(column, &at)| lower[(size, column)] = -multiplicity(at) * with_share[at]);
                let own = rescaled(&point.observed, |i| self.shape[i].sqrt()).squared_norm_l2();
                lower[(size, size)] = own + 2.0 / (self.sample.count * VAGUE * VAGUE);
            }
            self.add_guard(&mut lower, &signal);
            (0..lower.nrows()).for_each(|at| lower[(at, at)] *= 1.0 + damping);
            Cholesky::new(lower, self.par)
        };
        let factor = [0.0, 1e-8, 1e-4, 1.0].into_iter().find_map(build).ok_or(Error::SingularEstimate)?;
        Ok(Curvature { factor, signal, with_share })
    }

    /// Adds the guard's curvature, and `2·tr(Δ(W − K)Δ·guards)`: what the likelihood has left where the guard pulls.
    fn add_guard(&self, lower: &mut Mat<f64>, signal: &Mat<f64>) {
        let mut in_column = vec![Vec::new(); self.shape.len()];
        for (at, &(i, j)) in self.parameters.iter().enumerate() {
            in_column[j].push((at, i));
            in_column[i].extend((i != j).then_some((at, j)));
        }
        let (last, stiffness) =
            (self.parameters.len(), 2.0 * GUARD / (self.sample.count * DROWNED * DROWNED));
        for (i, guard) in self.guards(&self.point).into_iter().enumerate().filter(|&(_, guard)| guard > 0.0) {
            let (own, with_share) =
                (self.point.share * self.shape[i], self.shape[i] * self.point.precision[(i, i)]);
            lower[(i, i)] += stiffness * own * own;
            if self.learns {
                lower[(last, i)] += stiffness * own * with_share;
                lower[(last, last)] += stiffness * with_share * with_share;
            }
            let entries = &in_column[i];
            for (position, &(column, a)) in entries.iter().enumerate() {
                for &(row, b) in &entries[position..] {
                    lower[(row, column)] += 2.0 * guard * (self.point.covariance[(a, b)] - signal[(a, b)]);
                }
            }
        }
    }

    /// How many parameters can move: a share of 0 is held there while the step would lower it.
    fn free(&self, curvature: &Curvature, slope: &Slope) -> usize {
        if !self.learns || self.point.share > 0.0 {
            return slope.vector.len();
        }
        let mut step = slope.vector.clone();
        curvature.factor.solve(&mut step);
        self.parameters.len() + usize::from(step[self.parameters.len()] < 0.0)
    }

    /// Moves to another graph. Edges that leave pass their weight to the diagonal, or the covariance is completed on
    /// the new graph, or the fit starts afresh: whichever fits best.
    pub(super) fn set_graph(&mut self, graph: &Adjacency, run: &Run<'_>) {
        let leaving: Vec<Pair> = self.graph.pairs().filter(|&pair| !graph.has(pair)).collect();
        (self.graph, self.parameters) = (graph.clone(), information::parameters(graph));
        if leaving.is_empty() {
            return;
        }
        let units: Vec<f64> =
            (0..graph.size()).map(|i| self.point.covariance[(i, i)].sqrt().recip()).collect();
        let correlation = rescaled(&self.point.covariance, |i| units[i]);
        let mut completion = Completion::new(&correlation);
        completion.fit(&correlation, graph, 40, 1e-4, run);
        let completed = self.definite(rescaled(&completion.precision(), |i| units[i]));
        let mut c = self.point.precision.clone();
        for (i, j) in leaving {
            let growth = 1.0 + partial_correlation(&c, (i, j)).0.abs();
            (c[(i, i)], c[(j, j)], c[(i, j)], c[(j, i)]) = (growth * c[(i, i)], growth * c[(j, j)], 0.0, 0.0);
        }
        let empty = self.definite(Mat::identity(graph.size(), graph.size()));
        let lower = |a: Point, b: Point| if b.objective < a.objective { b } else { a };
        self.point = [completed, empty].into_iter().fold(self.definite(c), lower);
    }

    /// Lowers the objective until `is_done(slope, decrement)`, or for so many stages of steps. The decrement is the
    /// log-likelihood ratio still to be gained.
    fn minimize(
        &mut self,
        stages: usize,
        steps: usize,
        run: &Run<'_>,
        is_done: &dyn Fn(&Slope, f64) -> bool,
    ) -> Result<(Curvature, Slope), Error> {
        let (mut curvature, mut slope) = (self.curvature(run)?, self.slope(&self.point));
        let mut memory: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        for _ in 0..stages {
            let (free, mut has_moved) = (self.free(&curvature, &slope), false);
            memory.retain(|(taken, _)| taken.len() == free);
            for _ in 0..steps.min(self.max_steps - self.steps) {
                let gradient = slope.vector[..free].to_vec();
                let step = direction(&curvature.factor, &gradient, &memory);
                if is_done(&slope, -0.5 * self.sample.count * gradient.dot(&step))
                    || run.interruption().is_some()
                {
                    break;
                }
                let Some(taken) = self.line_search(&gradient, step) else {
                    memory.clear();
                    break;
                };
                (has_moved, self.steps) = (true, self.steps + 1);
                slope = self.slope(&self.point);
                let turned: Vec<f64> =
                    slope.vector.iter().zip(&gradient).map(|(new, old)| new - old).collect();
                if taken.dot(&turned) > 0.0 {
                    memory.push((taken, turned));
                }
            }
            if !has_moved {
                break;
            }
            curvature = self.curvature(run)?;
        }
        Ok((curvature, slope))
    }

    /// Moves along `step` as far as pays, and gives the step taken.
    fn line_search(&mut self, gradient: &Vec<f64>, mut step: Vec<f64>) -> Option<Vec<f64>> {
        let share_step = step.get(self.parameters.len()).copied().unwrap_or(0.0);
        let mut length =
            if self.point.share + share_step < 0.0 { -self.point.share / share_step } else { 1.0 };
        let rounding = 4.0 * f64::EPSILON * (self.point.objective.abs() + self.point.observed.norm_l1());
        for _ in 0..if length > 0.0 { 20 } else { 0 } {
            let mut precision = self.point.precision.clone();
            for (&(i, j), step) in self.parameters.iter().zip(&step) {
                precision[(i, j)] += length * step;
                precision[(j, i)] = precision[(i, j)];
            }
            let share =
                Some(self.point.share + length * share_step).filter(|&share| share > 1e-15).unwrap_or(0.0);
            let ceiling = self.point.objective + 1e-4 * length * gradient.dot(&step) + rounding;
            if let Some(point) = self.evaluate(precision, share).filter(|point| point.objective <= ceiling) {
                self.point = point;
                step.iter_mut().for_each(|entry| *entry *= length);
                return Some(step);
            }
            length *= 0.4;
        }
        None
    }

    /// Fits the present graph to the tolerance.
    pub(super) fn finish(&mut self, run: &Run<'_>) -> Result<Curvature, Error> {
        let is_done = |slope: &Slope, decrement: f64| decrement < 1e-6 && slope.largest <= 0.5 * run.tol;
        (self.steps, self.max_steps) = (0, run.options().max_iter);
        self.minimize(4, STEPS[0], run, &|_, decrement| decrement < 0.3)?;
        Ok(self.minimize(12, STEPS[1], run, &is_done)?.0)
    }

    /// Fits the present graph by Newton's method, which no conditioning slows. Says whether that met the tolerance.
    pub(super) fn finish_exactly(&mut self, run: &Run<'_>) -> bool {
        self.max_steps = run.options().max_iter;
        let is_done = |slope: &Slope, decrement: f64| decrement < 1e-3 && slope.largest <= 0.5 * run.tol;
        self.minimize(NEWTON_STAGES, 3, run, &is_done).is_ok_and(|(_, slope)| is_done(&slope, 0.0))
    }

    /// `N` times the variance of each edge's partial correlation.
    pub(super) fn variances(&self, curvature: &Curvature) -> Vec<f64> {
        let used = self.parameters.len() + usize::from(self.learns && self.point.share > 0.0);
        information::variances((&self.point.precision).into(), &self.graph, &curvature.factor, used)
    }

    /// The standard error of a learnt share.
    pub(super) fn share_error(&self, curvature: &Curvature) -> f64 {
        let mut last = vec![0.0; self.parameters.len() + 1];
        last[self.parameters.len()] = 1.0;
        curvature.factor.solve(&mut last);
        (2.0 * last[self.parameters.len()] / self.sample.count).sqrt()
    }

    /// The non-edges whose score is large beside its variance given one end's neighbours.
    fn nominate(&self, curvature: &Curvature, slope: &Slope) -> Vec<Pair> {
        let units: Vec<f64> =
            (0..self.shape.len()).map(|i| curvature.signal[(i, i)].sqrt().recip()).collect();
        let (signal, gradient) =
            (rescaled(&curvature.signal, |i| units[i]), rescaled(&slope.matrix, |i| units[i]));
        let nominate = |i: usize| {
            let regressors = Regressors::new(&signal, self.graph.of(i));
            let own = regressors.project(&signal, i);
            let variances = regressors.condition_all(&signal, &own).1;
            let scores = gradient
                .col_as_slice(i)
                .iter()
                .zip(variances)
                .map(|(entry, variance)| entry * entry / variance);
            nominees(
                i,
                scores.enumerate(),
                LEAST_Z * LEAST_Z * own.residual / self.sample.count,
                NOMINEES,
                &self.graph,
                self.known,
            )
        };
        Adjacency::new(units.len(), map_jobs(units.len(), self.par, &nominate).concat()).pairs().collect()
    }
}

impl Tests for Noisy<'_> {
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error> {
        self.set_graph(graph, run);
        let (curvature, slope) =
            self.minimize(if self.is_cold { 4 } else { 1 }, STEPS[0], run, &|_, decrement| decrement < 0.3)?;
        self.is_cold = false;
        let (count, size) = (self.sample.count, self.parameters.len());
        let wald = |(pair, variance): (Pair, f64)| {
            let partial = partial_correlation(&self.point.precision, pair).0;
            Evidence { pair, z: partial * (count / variance).sqrt(), indirect: 0.0 }
        };
        let edges =
            graph.pairs().zip(self.variances(&curvature)).filter(|&(pair, _)| self.known.is_open(pair));
        let mut evidence: Vec<Evidence> = edges.map(wald).collect();

        // The last column is the gradient, so that an unfinished fit does not pass for a missing edge.
        let (pairs, free) =
            (self.nominate(&curvature, &slope), size + usize::from(self.learns && self.point.share > 0.0));
        let mut columns = Mat::zeros(free, pairs.len() + 1);
        for (at, &pair) in pairs.iter().enumerate() {
            information::cross(&curvature.signal, pair, &self.parameters, columns.col_as_slice_mut(at));
            if let Some(with_share) = curvature.with_share.as_ref().filter(|_| free > size) {
                columns[(size, at)] = -2.0 * with_share[pair];
            }
        }
        columns.col_as_slice_mut(pairs.len()).copy_from_slice(&slope.vector[..free]);
        curvature.factor.solve_lower(columns.as_mut());
        for (at, &(i, j)) in pairs.iter().enumerate() {
            let (k, column) = (&curvature.signal, columns.col_as_slice(at));
            let own = 2.0 * (k[(i, i)] * k[(j, j)] + k[(i, j)].powi(2));
            let left = (own - column.iter().map(|entry| entry * entry).sum::<f64>()).max(1e-10 * own);
            let shared: f64 = column.iter().zip(columns.col_as_slice(pairs.len())).map(|(a, b)| a * b).sum();
            evidence.push(Evidence {
                pair: (i, j),
                z: (2.0 * slope.matrix[(i, j)] - shared) * (0.5 * count / left).sqrt(),
                indirect: 0.0,
            });
        }
        Ok(evidence)
    }
}

/// The L-BFGS step, from the information and the steps since it was factored, each with its change of gradient.
fn direction(information: &Cholesky<f64>, gradient: &[f64], memory: &[(Vec<f64>, Vec<f64>)]) -> Vec<f64> {
    let mut step: Vec<f64> = gradient.iter().map(|entry| -entry).collect();
    let mut weights = Vec::new();
    for (taken, turned) in memory.iter().rev() {
        weights.push(taken.dot(&step) / taken.dot(turned));
        step.combine(1.0, -weights[weights.len() - 1], turned);
    }
    information.solve(&mut step);
    for ((taken, turned), weight) in memory.iter().zip(weights.iter().rev()) {
        step.combine(1.0, weight - turned.dot(&step) / taken.dot(turned), taken);
    }
    step
}
