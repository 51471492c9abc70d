//! Penalties that shrink strong edges less than `ℓ₁` does.
//!
//! Each is concave in `|Cᵢⱼ|`, and so lies below its tangent, which is a weighted `ℓ₁` penalty. As in the paper's
//! Algorithm 2, that majorant is minimised again and again, here from the `ℓ₁` solution. All have the slope of `ℓ₁` at 0,
//! so the variables split into the same blocks.
//!
//! The steps can creep, so each tangent is taken a little further along the last step, for as long as the objective falls.

use std::any::Any;
use std::sync::Arc;

use faer::{Mat, Par};
use splitting::Vector;

use super::descent::Guess;
use super::family::{Precision, finish};
use super::problem::{Point, Problem};
use super::{majorize, methods};
use crate::control::{Error, NoMinimizer, Run, Solver, Stagnation};
use crate::data::{Gram, Unit};
use crate::engine::{Block, Family, Instance, Measure, ModelKind, Solution, Tuning, Warm};
use crate::numeric::{Scalar, cast, is_definite, largest, symmetric_sum};

const SCAD: f64 = 3.7;
const MCP: f64 = 3.0;
const START_TOL: f64 = 1e-4;
/// Each majorant is minimised until this share of the residual is left.
const INNER_SHARE: f64 = 0.3;
const INNER_ITERATIONS: usize = 2_000;
/// Once a majorant has taken so many, Newton's method takes the rest.
const HARD_ITERATIONS: usize = 50;
/// A variable has been explained away once its precision is this large.
const DIVERGED: f64 = 1e8;
/// At a critical point the objective has no slope along the matrix itself. One that runs off keeps nearly 1.
const RUNNING: f64 = 0.1;

/// The penalty `p(t)` on an entry of modulus `t` off the diagonal of a precision matrix, where `λ` is `l1` times the
/// entry's weight. All but the first are concave, so the result is a critical point, reached from the `ℓ₁` solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Penalty {
    /// `λt`.
    #[default]
    L1,
    /// `λ²·ln(1 + t/λ)`: the adaptive lasso, with its weights `λ/(λ + t)` iterated until they settle.
    Adaptive,
    /// Fan and Li's, whose slope is `λ` up to `t = λ`, and falls to 0 at `3.7λ`.
    Scad,
    /// Zhang's minimax concave penalty, whose slope falls from `λ` to 0 at `3λ`.
    Mcp,
}

impl Penalty {
    /// `p/λ²` and `p′/λ`, at `t = ratio·λ`.
    fn at(self, ratio: f64) -> (f64, f64) {
        match self {
            Self::L1 => (ratio, 1.0),
            Self::Adaptive => (ratio.ln_1p(), (1.0 + ratio).recip()),
            Self::Scad => {
                let past = (ratio - 1.0).clamp(0.0, SCAD - 1.0);
                (ratio.min(SCAD) - past * past / (2.0 * (SCAD - 1.0)), 1.0 - past / (SCAD - 1.0))
            }
            Self::Mcp => {
                let within = ratio.min(MCP);
                (within - within * within / (2.0 * MCP), 1.0 - within / MCP)
            }
        }
    }
}

pub(in crate::models) struct Concave(pub(in crate::models) Penalty);

impl<T: Scalar> Family<T> for Concave {
    fn kind(&self) -> ModelKind {
        ModelKind::Precision
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        Precision.check(instance)
    }

    fn coupling(&self, instance: &Instance<'_, T>, blocks: &[Arc<Block<T>>], par: Par) -> Option<Gram<T>> {
        Precision.coupling(instance, blocks, par)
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
        warm: Option<&Warm<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let (start, _) =
            run.stage(START_TOL, usize::MAX, |run| Precision.solve(instance, variables, warm, run))?;
        let mut problem = Problem::new(instance, variables, run.par);
        let (n, levels, spread) = (problem.size(), problem.penalty.clone(), problem.spread.clone());
        // The penalty's value as posed, and its slope on the unit scale.
        let term = |matrix: &Mat<T>, i: usize, j: usize| {
            let (level, modulus, scale) = (levels[(i, j)], matrix[(i, j)].modulus(), spread[i] * spread[j]);
            if modulus == 0.0 || level == 0.0 {
                return (0.0, level);
            }
            let (value, slope) =
                if i == j { Penalty::L1 } else { self.0 }.at(modulus / (level * scale * scale));
            (value * (level * scale).powi(2), slope * level)
        };
        let slopes = |matrix: &Mat<T>| Mat::from_fn(n, n, |i, j| term(matrix, i, j).1);
        // From the objective under the tangent in hand to the true one.
        let excess = |problem: &Problem<T>, matrix: &Mat<T>| {
            symmetric_sum(n, |i, j| term(matrix, i, j).0) - problem.l1_norm(matrix)
        };
        let mut point =
            problem.evaluate(start.sparse().into_owned().0, run.par).ok_or(NoMinimizer::Singular)?;
        let (mut value, mut before) =
            (point.objective + excess(&problem, &point.matrix), point.matrix.clone());
        let (mut stagnation, mut age, mut share, mut is_hard) =
            (Stagnation::new(300), 0.0, INNER_SHARE, false);
        for round in 0.. {
            problem.penalty = slopes(&point.matrix);
            let optimality = problem.residual(&point.matrix, &point.gradient);
            run.measured(optimality);
            // The gradient of a precision that runs off fades as 1 over it, and so comes to pass any tolerance.
            let most = largest((0..n).map(|i| point.matrix[(i, i)].re()));
            let is_running = || {
                most * run.tol > 0.01
                    && point.gradient.dot(&point.matrix) + problem.l1_norm(&point.matrix) < -RUNNING
            };
            if most > DIVERGED || (optimality <= run.tol && is_running() && is_singular(&problem)) {
                return Err(unbounded(&problem));
            }
            if optimality <= run.tol || run.exhausted().is_some() || stagnation.is_stuck(round, optimality) {
                break;
            }
            if age > 0.0 {
                before.combine(-age / (age + 3.0), 1.0 + age / (age + 3.0), &point.matrix);
                let ahead = |i: usize, j: usize| {
                    if point.matrix[(i, j)].modulus() == 0.0 { T::from(0.0) } else { before[(i, j)] }
                };
                problem.penalty = slopes(&Mat::from_fn(n, n, ahead));
            }
            let begun = run.iterations();
            let next = run.stage(share * optimality, INNER_ITERATIONS, |run| {
                minimize(&problem, &point, is_hard, run)
            })?;
            is_hard |= run.iterations() - begun > HARD_ITERATIONS;
            // On singular samples these penalties have no minimum, and a majorant that cannot be minimised is on the way down.
            if run.iterations() - begun >= INNER_ITERATIONS && is_singular(&problem) {
                return Err(unbounded(&problem));
            }
            let next = next.map(|next| (next.objective + excess(&problem, &next.matrix), next));
            match next.filter(|(found, _)| {
                *found <= value + if age > 0.0 { 1e-13 } else { 1e-7 } * (1.0 + value.abs())
            }) {
                Some((found, next)) => {
                    (value, before, age) = (found, std::mem::replace(&mut point, next).matrix, age + 1.0)
                }
                None if age > 0.0 => age = 0.0,
                // A rough solution of the dual need not lower the objective.
                None if share * optimality > run.tol => share *= 0.1,
                None if !is_hard => is_hard = true,
                None => break,
            }
        }
        problem.penalty = slopes(&point.matrix);
        let (excess, matrix) = (excess(&problem, &point.matrix), point.matrix);
        let (solution, measure) = finish(&problem, problem.evaluate(matrix, run.par), false, run.par)?;
        Ok((solution, Measure { objective: measure.objective + excess, ..measure }))
    }

    fn tuning(&self) -> Tuning {
        Tuning { ranking_iterations: 2_000, rough_tol: Some(START_TOL), ..Family::<T>::tuning(&Precision) }
    }
}

fn is_singular<T: Scalar>(problem: &Problem<T>) -> bool {
    !is_definite(&problem.correlation, DIVERGED.recip(), Par::Seq)
}

fn unbounded<T: Scalar>(problem: &Problem<T>) -> Error {
    if problem.is_noisy() { NoMinimizer::NoJointVariance } else { NoMinimizer::Singular }.into()
}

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
        methods::follow(real, precision, run)
    } else {
        methods::solve_real(real, Some(Guess { precision, covariance: cast(from.inverse.clone()) }), run)
    }?;
    Ok((&mut found as &mut dyn Any).downcast_mut::<Option<Point<T>>>().and_then(Option::take))
}
