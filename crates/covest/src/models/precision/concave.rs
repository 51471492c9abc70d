//! Concave penalties, which shrink strong edges less than `ℓ₁` does, by local linear approximation
//! (Zou and Li, 2008).
//!
//! A concave `p(|Cᵢⱼ|)` lies below its tangent, and the tangent is a weighted `ℓ₁` penalty. As in
//! the paper's Algorithm 2, that majorant is minimised again and again, here from the `ℓ₁`
//! solution. All these penalties have the slope of `ℓ₁` at 0, so the variables split into the same
//! blocks.
//!
//! Convergence can be slow. So the tangent is taken at `C + k/(k + 3)·(C − previous C)`, as in
//! Nesterov's method, and `k` restarts at 0 whenever the objective fails to fall.

use std::any::Any;
use std::sync::Arc;

use faer::{Mat, Par};
use splitting::Vector;

use super::descent::DenseWarmStart;
use super::family::{Precision, finish};
use super::penalty::Penalty;
use super::problem::{Point, Problem};
use super::{majorize, methods};
use crate::control::{Error, NoMinimizer, Run, Solver, Stagnation};
use crate::data::{Gram, Unit};
use crate::engine::{Block, Family, Instance, Measure, ModelKind, Solution, Tuning, WarmStart};
use crate::numeric::{Scalar, cast, is_definite, largest, plus_diagonal, symmetric_sum};

/// The tolerance of the `ℓ₁` solution that starts the iteration.
const START_TOL: f64 = 1e-4;
/// Each majorant is minimised until this share of the residual is left.
const INNER_SHARE: f64 = 0.3;
const INNER_ITERATIONS: usize = 2_000;
/// Once a majorant has taken this many iterations, the later ones go to Newton's method.
const HARD_ITERATIONS: usize = 50;
/// A diagonal entry of the precision matrix that is this large is diverging.
const DIVERGED: f64 = 1e8;
/// The objective's derivative along `C` itself is 0 at a critical point, and near −1 where a
/// precision diverges. This tells the two apart.
const DIVERGING_SLOPE: f64 = -0.1;

pub(in crate::models) struct Concave(pub(in crate::models) Penalty);

impl<T: Scalar> Family<T> for Concave {
    fn kind(&self) -> ModelKind {
        ModelKind::Precision
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        Precision.check(instance)
    }

    fn gradient_between_blocks(
        &self,
        instance: &Instance<'_, T>,
        blocks: &[Arc<Block<T>>],
        par: Par,
    ) -> Option<Gram<T>> {
        Precision.gradient_between_blocks(instance, blocks, par)
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        Precision.gradient(instance, block, par)
    }

    fn matrices_held(&self, instance: &Instance<'_, T>, solver: Solver) -> u64 {
        Precision.matrices_held(instance, solver) + 6
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&WarmStart<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let (start, _) = run.stage(START_TOL, usize::MAX, |run| {
            Precision.solve(instance, variables, warm, run)
        })?;
        let problem = Problem::new(instance, variables, run.par);
        let point = problem
            .evaluate(start.estimated().into_owned().0, run.par)
            .ok_or(NoMinimizer::Singular)?;
        let mut majorant = Majorant {
            shape: self.0,
            lambdas: problem.penalty.clone(),
            problem,
        };
        let matrix = majorize_minimize(&mut majorant, point, run)?;

        majorant.touch_at(&matrix);
        let correction = majorant.correction(&matrix);
        let problem = &majorant.problem;
        let (solution, measure) =
            finish(problem, problem.evaluate(matrix, run.par), false, run.par)?;
        Ok((
            solution,
            Measure {
                objective: measure.objective + correction,
                ..measure
            },
        ))
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            ranking_iterations: 2_000,
            ranking_tol: Some(START_TOL),
            ..Family::<T>::tuning(&Precision)
        }
    }
}

/// A concave penalty, and the weighted graphical lasso that has its tangent.
struct Majorant<T> {
    shape: Penalty,
    /// Each entry's `λ`, on the unit scale.
    lambdas: Mat<f64>,
    /// Its penalties are the slopes of the tangent.
    problem: Problem<T>,
}

impl<T: Scalar> Majorant<T> {
    /// The concave penalty on one entry of `matrix`: its value as posed, and its slope on the unit
    /// scale.
    fn value_and_slope(&self, matrix: &Mat<T>, i: usize, j: usize) -> (f64, f64) {
        let lambda = self.lambdas[(i, j)];
        let modulus = matrix[(i, j)].modulus();
        if modulus == 0.0 || lambda == 0.0 {
            return (0.0, lambda);
        }
        let scale = self.problem.spread[i] * self.problem.spread[j];
        let shape = if i == j { Penalty::L1 } else { self.shape };
        let (value, slope) = shape.value_and_slope(modulus / (lambda * scale * scale));
        (value * (lambda * scale).powi(2), slope * lambda)
    }

    /// Takes the tangent at `matrix`.
    fn touch_at(&mut self, matrix: &Mat<T>) {
        let n = self.problem.size();
        self.problem.penalty = Mat::from_fn(n, n, |i, j| self.value_and_slope(matrix, i, j).1);
    }

    /// The true objective at `matrix`, less that of the weighted problem.
    fn correction(&self, matrix: &Mat<T>) -> f64 {
        let concave = symmetric_sum(self.problem.size(), |i, j| {
            self.value_and_slope(matrix, i, j).0
        });
        concave - self.problem.l1_norm(matrix)
    }

    /// The true objective at a point of the weighted problem.
    fn objective(&self, point: &Point<T>) -> f64 {
        point.objective + self.correction(&point.matrix)
    }

    /// Whether the precision is growing without bound. Its gradient then fades as 1 over it, and
    /// comes to pass any tolerance.
    fn is_diverging(&self, point: &Point<T>, is_certified: bool, tol: f64) -> bool {
        let problem = &self.problem;
        let largest_precision = largest((0..problem.size()).map(|i| point.matrix[(i, i)].re()));
        if largest_precision > DIVERGED {
            return true;
        }
        is_certified
            && largest_precision * tol > 0.01
            && point.gradient.dot(&point.matrix) + problem.l1_norm(&point.matrix) < DIVERGING_SLOPE
            && may_be_unbounded(problem)
    }
}

/// Minimises one majorant after another, from `point`, and gives the last precision matrix.
fn majorize_minimize<T: Scalar>(
    majorant: &mut Majorant<T>,
    mut point: Point<T>,
    run: &mut Run<'_>,
) -> Result<Mat<T>, Error> {
    let mut objective = majorant.objective(&point);
    let mut previous = point.matrix.clone();
    let mut steps_since_restart = 0_u32;
    let mut inner_share = INNER_SHARE;
    let mut is_hard = false;
    let mut stagnation = Stagnation::new(300);

    for round in 0.. {
        // Certify.
        majorant.touch_at(&point.matrix);
        let optimality = majorant.problem.residual(&point.matrix, &point.gradient);
        run.measured(optimality);
        if majorant.is_diverging(&point, optimality <= run.tol, run.tol) {
            return Err(unbounded(&majorant.problem));
        }
        if run.is_finished(optimality) || stagnation.is_stuck(round, optimality) {
            break;
        }

        // Minimise the majorant.
        let is_extrapolated = steps_since_restart > 0;
        if is_extrapolated {
            majorant.touch_at(&extrapolate(&point.matrix, &previous, steps_since_restart));
        }
        let inner_tol = inner_share * optimality;
        let iterations_before = run.iterations();
        let next = run.stage(inner_tol, INNER_ITERATIONS, |run| {
            minimize(&majorant.problem, &point, is_hard, run)
        })?;
        let inner_iterations = run.iterations() - iterations_before;
        is_hard |= inner_iterations > HARD_ITERATIONS;
        // On singular samples a bounded penalty may have no minimum. A majorant that cannot be
        // minimised is the sign of it.
        if inner_iterations >= INNER_ITERATIONS && may_be_unbounded(&majorant.problem) {
            return Err(unbounded(&majorant.problem));
        }

        // Accept the step if the objective fell. Otherwise try without momentum, then more
        // accurately, and then by Newton's method.
        let slack = if is_extrapolated { 1e-13 } else { 1e-7 } * (1.0 + objective.abs());
        if let Some(next) = next
            && let next_objective = majorant.objective(&next)
            && next_objective <= objective + slack
        {
            objective = next_objective;
            previous = std::mem::replace(&mut point, next).matrix;
            steps_since_restart += 1;
        } else if is_extrapolated {
            steps_since_restart = 0;
        } else if inner_tol > run.tol {
            inner_share *= 0.1;
        } else if !is_hard {
            is_hard = true;
        } else {
            break;
        }
    }
    Ok(point.matrix)
}

/// Nesterov's extrapolation after this many `steps`. Zeros stay zeros.
fn extrapolate<T: Scalar>(matrix: &Mat<T>, previous: &Mat<T>, steps: u32) -> Mat<T> {
    let momentum = f64::from(steps) / (f64::from(steps) + 3.0);
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        match matrix[(i, j)] {
            entry if entry.modulus() == 0.0 => T::from(0.0),
            entry => previous[(i, j)] * -momentum + entry * (1.0 + momentum),
        }
    })
}

/// A penalty on the diagonal keeps its slope, and so acts as a ridge.
fn may_be_unbounded<T: Scalar>(problem: &Problem<T>) -> bool {
    let ridged = plus_diagonal(problem.correlation.clone(), |i| problem.penalty[(i, i)]);
    !is_definite(&ridged, DIVERGED.recip(), Par::Seq)
}

fn unbounded<T: Scalar>(problem: &Problem<T>) -> Error {
    if problem.is_noisy() {
        NoMinimizer::NoJointVariance
    } else {
        NoMinimizer::Singular
    }
    .into()
}

/// Minimises a weighted graphical lasso, from the solution of the last.
fn minimize<T: Scalar>(
    problem: &Problem<T>,
    from: &Point<T>,
    is_hard: bool,
    run: &mut Run<'_>,
) -> Result<Option<Point<T>>, Error> {
    if problem.size() == 1 {
        return Ok(problem.evaluate(problem.diagonal_solution(), run.par));
    }
    let real = (problem as &dyn Any).downcast_ref::<Problem<f64>>();
    let Some(real) = real.filter(|_| run.options().solver == Solver::Auto) else {
        return majorize::solve(problem, None, Some(from.matrix.clone()), run);
    };
    let precision = cast(from.matrix.clone());
    let mut found = if is_hard {
        methods::solve_nearby(real, precision, run)
    } else {
        methods::solve_real(
            real,
            Some(DenseWarmStart {
                precision,
                covariance: cast(from.inverse.clone()),
            }),
            run,
        )
    }?;
    // `T` is `f64` here, which the compiler cannot see.
    Ok((&mut found as &mut dyn Any)
        .downcast_mut::<Option<Point<T>>>()
        .and_then(Option::take))
}
