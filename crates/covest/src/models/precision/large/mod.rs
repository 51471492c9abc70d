//! The graphical lasso for a large connected graph, with no dense matrix of correlations or of
//! precisions.
//!
//! It is an active-set method that starts from a spanning forest. Each round checks the KKT
//! conditions on all [`pairs`], adds the worst violators to the pattern, and solves the problem
//! that is [`restricted`] to it. Where the Cholesky factor fills in so far that Newton's method
//! would cost more, [`sweeps`] take its place.

mod pairs;
mod restricted;
mod sweeps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::pairs::{FLOOR, Pairs};
pub(in crate::models) use self::restricted::{Point, Restricted};
use self::sweeps::Sweeps;
use crate::control::{Error, Run, Solver, Stagnation};
use crate::data::StrongPairs;
use crate::engine::{Instance, Measure, Solution, WarmStart};
use crate::numeric::Scalar;
use crate::numeric::sparse::Pattern;

/// A round ends when the residual on its pattern is this share of the worst outside, or after this
/// many steps.
const ROUND_SHARE: f64 = 0.02;
const ROUND_STEPS: usize = 15;
/// The sweeps hold a dense matrix, and no more than this many bytes go to it.
const MAX_SWEEP_BYTES: u64 = 1 << 30;

/// The strong pairs of an instance that this method can take.
pub(super) fn strong_pairs<T: Scalar>(
    instance: &Instance<'_, T>,
    run: &Run<'_>,
) -> Option<Arc<StrongPairs>> {
    let terms = instance.terms;
    let is_plain = terms.l1 > 0.0 && terms.low_rank == 0.0 && !instance.is_noisy();
    if !is_plain || run.options().solver != Solver::Auto {
        return None;
    }
    instance.strong_pairs(FLOOR * terms.l1, 0, run)
}

/// Solves one block, of real data. The solution's measure covers every pair.
pub(super) fn solve<T: Scalar>(
    instance: &Instance<'_, T>,
    strong: &StrongPairs,
    variables: &[usize],
    warm: Option<&WarmStart<'_, T>>,
    run: &mut Run<'_>,
) -> Result<(Solution<T>, Measure), Error> {
    let pairs = Pairs::new(instance, strong, variables)?;
    let n = variables.len();
    let terms = &|i, j| pairs.terms(i, j);
    let links = pairs
        .strong
        .lower()
        .filter(|&(i, j, correlation)| correlation.abs() > pairs.penalty(i, j));
    let mut point = Restricted::forest(n, links.map(|(i, j, _)| (i, j)), terms, run)?;
    if let Some(warm) = warm
        && let Some(earlier) = Restricted::at(&warm.entries(variables), terms, run, run)?
        && earlier.objective < point.objective
    {
        point = earlier;
    }
    let mut method = Method::Newton { is_slow: false };
    let mut stagnation = Stagnation::new(4);
    let mut round = 0;
    let outside = loop {
        let Some(outside) = pairs.check(&point, run) else {
            break None;
        };
        let optimality = point.optimality.max(outside.worst);
        run.measured(optimality);
        if run.is_finished(optimality) || stagnation.is_stuck(round, optimality) {
            break Some(outside);
        }
        round += 1;
        point = method.advance(
            &pairs,
            point,
            &outside.joining,
            ROUND_SHARE * outside.worst,
            run,
        )?;
    };
    let duality_gap = outside
        .as_ref()
        .and_then(|outside| point.duality_gap(outside.squares.sqrt()));
    let (solution, measure) = point.finish(&instance.spread_of(variables));
    let optimality = outside.map_or(f64::INFINITY, |outside| {
        measure.optimality.max(outside.worst)
    });
    Ok((
        solution,
        Measure {
            optimality,
            duality_gap,
            ..measure
        },
    ))
}

enum Method {
    Newton {
        /// Whether its last round missed its goal.
        is_slow: bool,
    },
    Sweeps(Box<Sweeps>),
    /// Newton's method, once the sweeps have done what they can.
    Finishing,
}

impl Method {
    /// One round, for which the pattern takes in the `joining` pairs. Newton's method stops at the
    /// residual `goal`.
    fn advance<T: Scalar>(
        &mut self,
        pairs: &Pairs<'_, T>,
        point: Point,
        joining: &[[usize; 2]],
        goal: f64,
        run: &mut Run<'_>,
    ) -> Result<Point, Error> {
        let n = point.matrix.size();
        let terms = &|i, j| pairs.terms(i, j);
        if let Self::Sweeps(sweeps) = self {
            sweeps.admit(pairs, joining);
            let next = match sweeps.resume(run) {
                Some(matrix) => Restricted::at(&matrix, terms, run, run)?,
                None => None,
            };
            let Some(next) = next else {
                *self = Self::Finishing;
                return Ok(point);
            };
            let is_lower = next.objective < point.objective - 1e-9 * point.objective.abs();
            if !(is_lower || next.optimality < 0.7 * point.optimality) {
                *self = Self::Finishing;
            }
            return Ok(if is_lower || next.optimality < point.optimality {
                next
            } else {
                point
            });
        }
        let support = point.matrix.lower().map(|(i, j, _)| [i, j]);
        let pattern = Pattern::of_sets(
            n,
            &support.chain(joining.iter().copied()).collect::<Vec<_>>(),
        );
        let problem = Restricted::new(Arc::new(pattern), terms, run)?;
        let sweeps_fit =
            4 * (n as u64).pow(2) <= MAX_SWEEP_BYTES.min(run.options().memory_limit / 2);
        if let Self::Newton { is_slow } = *self
            && (is_slow || !problem.beats_sweeps())
            && sweeps_fit
            && let Some(sweeps) = Sweeps::new(pairs, &point.matrix, run)
        {
            *self = Self::Sweeps(Box::new(sweeps));
            return self.advance(pairs, point, joining, goal, run);
        }
        let next = run.stage(goal, ROUND_STEPS, |run| problem.improve(point, run));
        if let Self::Newton { is_slow } = self {
            *is_slow = next.optimality > goal.max(run.tol);
        }
        Ok(next)
    }
}
