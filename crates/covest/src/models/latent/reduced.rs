//! The latent model as a problem in `C` alone, for real data with few factors. It needs only the
//! few eigenpairs that make `L`, where splitting takes whole eigendecompositions.
//!
//! For a fixed `C`, the best `L` is that of [`structure`](super::structure), with `S − M` in the
//! place of `S`. What is left is convex:
//!
//! ```text
//! −logdet C + tr(SC) − Σ(λ − 1 − ln λ) + μ₁‖C‖₁,    over the eigenvalues λ > 1 of C(S − M).
//! ```
//!
//! Its smooth part has the gradient `S − C⁻¹ − BBᵀ`. Each round takes the entries that are not zero
//! or want to be, and minimises over those by orthant-wise L-BFGS (Andrew and Gao, 2007). At every
//! trial point the eigenvectors are improved by one step of block steepest descent.

use faer::Mat;
use splitting::Vector;

use super::graph::Graph;
use super::problem::Problem;
use super::spectrum::{Eigenpairs, SPARE_VECTORS, factor_gain, scaled};
use crate::control::{Decrease, LineSearch, Run};
use crate::numeric::lbfgs::{self, Secant};
use crate::numeric::{
    Cholesky, hermitian_product, l1_kkt_residual, l1_subgradient, plus_diagonal, product,
    symmetric_sum, weighted_modulus,
};

/// The method pays only with this many variables for each eigenvector.
const VARIABLES_PER_VECTOR: usize = 3;
/// A zero entry joins a round if its KKT violation is at least this share of the largest.
const ADMITTED_SHARE: f64 = 0.1;
/// A round ends at this share of its first residual, or after this many steps.
const ROUND_SHARE: f64 = 0.05;
const ROUND_STEPS: usize = 25;

pub(super) struct Reduced<'a> {
    pub(super) problem: &'a Problem<f64>,
    /// `S − M`.
    tilted: Mat<f64>,
}

/// A sparse part, with the factors that are nearly best for it.
pub(super) struct Point {
    pub(super) sparse: Mat<f64>,
    pairs: Eigenpairs<f64>,
    pub(super) objective: f64,
    pub(super) gradient: Mat<f64>,
}

impl Point {
    /// `F`, in `L = FFᵀ`.
    pub(super) fn factors(&self) -> Mat<f64> {
        let values = self.pairs.of_factors();
        scaled(&self.pairs.vectors, values, |value| 1.0 - value.recip())
    }

    pub(super) fn has_few_factors(&self) -> bool {
        VARIABLES_PER_VECTOR * self.pairs.values.len() <= self.sparse.nrows()
    }
}

impl<'a> Reduced<'a> {
    pub(super) fn new(problem: &'a Problem<f64>) -> Self {
        let tilted = plus_diagonal(problem.correlation.clone(), |i| -problem.trace_weights[i]);
        Self { problem, tilted }
    }

    fn times(&self, left: &Mat<f64>, right: &Mat<f64>) -> Mat<f64> {
        product(left.as_ref(), right.as_ref(), self.problem.par)
    }

    /// `None` unless `sparse` is definite. The eigenvectors follow those of a `nearby` point, or
    /// else are exact.
    pub(super) fn evaluate(&self, sparse: Mat<f64>, nearby: Option<&Point>) -> Option<Point> {
        let Problem {
            correlation,
            penalty,
            par,
            ..
        } = self.problem;
        let n = sparse.nrows();
        let cholesky = Cholesky::new(sparse.clone(), *par)?;
        let log_det = cholesky.log_det();
        let inverse = cholesky.into_inverse();
        let pairs = nearby
            .and_then(|nearby| self.improved(&nearby.pairs, &sparse, &inverse))
            .or_else(|| self.eigenpairs(&inverse, SPARE_VECTORS))?;

        let gains = pairs.of_factors().iter().copied().map(factor_gain);
        let l1_norm = symmetric_sum(n, |i, j| weighted_modulus(penalty[(i, j)], sparse[(i, j)]));
        let objective = sparse.dot(correlation) - log_det - gains.sum::<f64>() + l1_norm;

        let weighted = scaled(&pairs.vectors, pairs.of_factors(), |value| value - 1.0);
        let loadings = self.times(&inverse, &weighted);
        let mut gradient = hermitian_product(loadings.as_ref(), loadings.transpose(), *par);
        gradient.combine(-1.0, -1.0, &inverse);
        gradient.combine(1.0, 1.0, correlation);
        objective.is_finite().then_some(Point {
            sparse,
            pairs,
            objective,
            gradient,
        })
    }

    /// The exact pairs of the factors, and so many `spare` ones, given `C⁻¹`.
    pub(super) fn eigenpairs(&self, inverse: &Mat<f64>, spare: usize) -> Option<Eigenpairs<f64>> {
        let all = Mat::identity(inverse.nrows(), inverse.nrows());
        Eigenpairs::within(&all, inverse, &self.tilted, spare, self.problem.par)
    }

    /// The best pairs within the span of the `last` vectors and of their residuals.
    fn improved(
        &self,
        last: &Eigenpairs<f64>,
        sparse: &Mat<f64>,
        inverse: &Mat<f64>,
    ) -> Option<Eigenpairs<f64>> {
        let vectors = &last.vectors;
        let metric = self.times(inverse, vectors);
        let image = self.times(&self.tilted, vectors);
        let mut residuals = image.clone();
        for k in 0..vectors.ncols() {
            let vector = vectors.col(k).transpose();
            let quotient = (vector * image.col(k)) / (vector * metric.col(k));
            let mut residual = residuals.col_mut(k);
            residual -= metric.col(k) * quotient;
        }
        let directions = self.times(sparse, &residuals);
        Eigenpairs::within(
            &faer::concat![[vectors, directions]],
            &faer::concat![[metric, residuals]],
            &faer::concat![[image, self.times(&self.tilted, &directions)]],
            SPARE_VECTORS,
            self.problem.par,
        )
    }

    /// The KKT residual in `C`, as far as the eigenvectors are right.
    pub(super) fn residual(&self, point: &Point) -> f64 {
        l1_kkt_residual(&point.sparse, &point.gradient, &self.problem.penalty)
    }

    /// One round, from a point that has this `residual`.
    pub(super) fn round(&self, mut point: Point, residual: f64, run: &mut Run<'_>) -> Point {
        let penalty = &self.problem.penalty;
        let graph = Graph::new(penalty.nrows(), |at| {
            let violation = point.gradient[at].abs() - penalty[at];
            point.sparse[at] != 0.0 || violation > ADMITTED_SHARE * residual
        });
        let penalty = graph.entries(penalty);
        let goal = (ROUND_SHARE * residual).max(0.5 * run.tol);
        let mut memory = Vec::new();
        for _ in 0..ROUND_STEPS {
            let orthant = Orthant::new(&graph, &point, &penalty);
            if orthant.slope.norm_max() <= goal || run.exhausted().is_some() {
                break;
            }
            let direction = orthant.direction(&graph, &memory);
            let Some(next) = self.line_search(&graph, &point, &orthant, &direction, run) else {
                break;
            };
            let step = graph.entries(&next.sparse) - &orthant.values;
            let change = graph.entries(&next.gradient) - graph.entries(&point.gradient);
            if step.dot(&change) > 0.0 {
                memory.push(Secant { step, change });
            }
            point = next;
            run.end_iteration(None);
        }
        point
    }

    /// Moves along `direction`, and stops each entry at 0.
    fn line_search(
        &self,
        graph: &Graph,
        point: &Point,
        orthant: &Orthant,
        direction: &Mat<f64>,
        run: &Run<'_>,
    ) -> Option<Point> {
        let rounding = 16.0 * f64::EPSILON * (point.objective.abs() + orthant.values.norm_l1());
        let search = LineSearch::halving(orthant.slope.dot(direction), rounding, 12);
        search.backtrack(run, |length| {
            let values = Mat::from_fn(direction.nrows(), 1, |k, _| {
                let value = orthant.values[(k, 0)] + length * direction[(k, 0)];
                if value * orthant.signs[k] < 0.0 {
                    0.0
                } else {
                    value
                }
            });
            let next = self.evaluate(graph.to_dense(&values), Some(point))?;
            let decrease = search.decrease(length, next.objective - point.objective);
            (decrease != Decrease::None).then_some(next)
        })
    }
}

/// A round's entries at a point. While none changes its sign, the objective is smooth.
struct Orthant {
    values: Mat<f64>,
    /// The minimum-norm subgradient.
    slope: Mat<f64>,
    /// The sign that each must keep, or 0 where it has no penalty.
    signs: Vec<f64>,
}

impl Orthant {
    fn new(graph: &Graph, point: &Point, penalty: &Mat<f64>) -> Self {
        let values = graph.entries(&point.sparse);
        let gradient = graph.entries(&point.gradient);
        let slope = Mat::from_fn(values.nrows(), 1, |k, _| {
            gradient[(k, 0)] + l1_subgradient(values[(k, 0)], gradient[(k, 0)], penalty[(k, 0)])
        });
        let sign = |k: usize| match (values[(k, 0)], penalty[(k, 0)]) {
            (_, 0.0) => 0.0,
            (0.0, _) => -slope[(k, 0)].signum(),
            (value, _) => value.signum(),
        };
        Self {
            signs: (0..values.nrows()).map(sign).collect(),
            values,
            slope,
        }
    }

    /// That of L-BFGS, among the entries that are not held at 0.
    fn direction(&self, graph: &Graph, memory: &[Secant<Mat<f64>>]) -> Mat<f64> {
        let is_held = |k: usize| self.values[(k, 0)] == 0.0 && self.slope[(k, 0)] == 0.0;
        let free = |all: &Mat<f64>| {
            Mat::from_fn(
                all.nrows(),
                1,
                |k, _| if is_held(k) { 0.0 } else { all[(k, 0)] },
            )
        };
        let memory: Vec<Secant<Mat<f64>>> = (memory.iter())
            .map(|Secant { step, change }| Secant {
                step: free(step),
                change: free(change),
            })
            .filter(|secant| secant.step.dot(&secant.change) > 0.0)
            .collect();
        // Without a graph or factors, Δ ↦ CΔC would be the inverse of the Hessian.
        let mut direction = lbfgs::direction(&self.slope, &memory, |direction| {
            *direction = free(&graph.congruence(&self.values, direction));
        });
        for (k, sign) in self.signs.iter().enumerate() {
            if self.values[(k, 0)] == 0.0 && direction[(k, 0)] * sign < 0.0 {
                direction[(k, 0)] = 0.0;
            }
        }
        direction
    }
}
