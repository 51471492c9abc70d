//! The graphical lasso for a large connected graph, with no dense matrix of correlations or of precisions.
//!
//! It starts from a forest. Each round checks all [`pairs`], adds the worst to the pattern, and solves the problem that is
//! [`restricted`] to it. Where the factor fills in so far that Newton's method would cost more, [`sweeps`] take its place.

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
use crate::data::Strong;
use crate::engine::{Instance, Measure, Solution, Warm};
use crate::numeric::Scalar;
use crate::numeric::sparse::Pattern;

/// A round leaves this share of the worst residual outside its pattern, or takes so many steps.
const ROUND_SHARE: f64 = 0.02;
const ROUND_STEPS: usize = 15;
/// The sweeps hold a dense matrix, and no more than this many bytes go to it.
const MOST_SWEEP_BYTES: u64 = 1 << 30;

/// The strong pairs of an instance that this method can take.
pub(super) fn strong_pairs<T: Scalar>(instance: &Instance<'_, T>, run: &Run<'_>) -> Option<Arc<Strong>> {
    let terms = instance.terms;
    let is_plain = terms.l1 > 0.0 && terms.low_rank == 0.0 && !instance.is_noisy();
    (is_plain && run.options().solver == Solver::Auto)
        .then(|| instance.strong_pairs(FLOOR * terms.l1, 0, run))?
}

/// Solves one block, of real data. The solution's measure covers every pair.
pub(super) fn solve<T: Scalar>(
    instance: &Instance<'_, T>,
    strong: &Strong,
    variables: &[usize],
    warm: Option<&Warm<'_, T>>,
    run: &mut Run<'_>,
) -> Result<(Solution<T>, Measure), Error> {
    let pairs = Pairs::new(instance, strong, variables)?;
    let (n, terms) = (variables.len(), &|i, j| pairs.terms(i, j));
    let links = pairs.strong.lower().filter(|&(i, j, correlation)| correlation.abs() > pairs.penalty(i, j));
    let mut point = Restricted::forest(n, links.map(|(i, j, _)| (i, j)), terms, run)?;
    if let Some(warm) = warm
        && let Some(earlier) = Restricted::at(&warm.entries(variables), terms, run, run)?
        && earlier.objective < point.objective
    {
        point = earlier;
    }
    let (mut method, mut stagnation) = (Method::Newton { is_slow: false }, Stagnation::new(4));
    let mut round = 0;
    let outside = loop {
        let Some(outside) = pairs.check(&point, run) else { break None };
        let optimality = point.optimality.max(outside.worst);
        run.measured(optimality);
        if optimality <= run.tol || run.exhausted().is_some() || stagnation.is_stuck(round, optimality) {
            break Some(outside);
        }
        round += 1;
        point = method.advance(&pairs, point, &outside.joining, ROUND_SHARE * outside.worst, run)?;
    };
    let duality_gap = outside.as_ref().and_then(|outside| point.duality_gap(outside.squares.sqrt()));
    let (solution, measure) = point.finish(&instance.spread_of(variables));
    let optimality = outside.map_or(f64::INFINITY, |outside| measure.optimality.max(outside.worst));
    Ok((solution, Measure { optimality, duality_gap, ..measure }))
}

enum Method {
    Newton {
        is_slow: bool,
    },
    Sweeps(Box<Sweeps>),
    /// Newton's method, once the sweeps have done what they can.
    Finishing,
}

impl Method {
    /// One round, for which the pattern takes in the `joining` pairs. Newton's method stops at the residual `goal`.
    fn advance<T: Scalar>(
        &mut self,
        pairs: &Pairs<'_, T>,
        point: Point,
        joining: &[[usize; 2]],
        goal: f64,
        run: &mut Run<'_>,
    ) -> Result<Point, Error> {
        let (n, terms) = (point.matrix.size(), &|i, j| pairs.terms(i, j));
        if let Self::Sweeps(sweeps) = self {
            sweeps.admit(pairs, joining);
            let matrix = sweeps.resume(run);
            let next = matrix.map(|matrix| Restricted::at(&matrix, terms, run, run)).transpose()?.flatten();
            let has_gained = |next: &Point| next.objective < point.objective - 1e-9 * point.objective.abs();
            if !next.as_ref().is_some_and(|next| has_gained(next) || next.optimality < 0.7 * point.optimality)
            {
                *self = Self::Finishing;
            }
            return Ok(next
                .filter(|next| has_gained(next) || next.optimality < point.optimality)
                .unwrap_or(point));
        }
        let support = point.matrix.lower().map(|(i, j, _)| [i, j]);
        let pattern = Pattern::of_sets(n, &support.chain(joining.iter().copied()).collect::<Vec<_>>());
        let problem = Restricted::new(Arc::new(pattern), terms, run)?;
        if let Self::Newton { is_slow } = *self
            && (is_slow || !problem.beats_sweeps())
            && 4 * (n as u64).pow(2) <= MOST_SWEEP_BYTES.min(run.options().memory_limit / 2)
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
