//! The graphical lasso for a large connected graph, with noise or without, and with no dense matrix
//! of correlations or of precisions.
//!
//! It is an active-set method that starts from a spanning forest. Each round checks the KKT
//! conditions on all [`pairs`], adds the worst violators to the pattern, and solves the problem
//! that is [`restricted`] to it. Where the Cholesky factor fills in so far that Newton's method
//! would cost more, [`sweeps`] take its place. They know no noise, and with that the dense methods
//! take over.

mod pairs;
mod restricted;
mod sweeps;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::pairs::{FLOOR, Pairs};
pub(in crate::models) use self::restricted::{NoisySamples, Point, Restricted, eliminate};
use self::sweeps::Sweeps;
use crate::control::{Error, Run, Solver, Stagnation};
use crate::data::StrongPairs;
use crate::engine::{Instance, Measure, Solution, WarmStart};
use crate::numeric::Scalar;
use crate::numeric::sparse::{Monitor, Pattern, Symmetric};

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
    let is_plain = terms.l1 > 0.0 && terms.low_rank == 0.0;
    if !is_plain || run.options().solver != Solver::Auto {
        return None;
    }
    instance.strong_pairs(FLOOR * terms.l1, 0, run)
}

/// Solves one block, of real data. The solution's measure covers every pair.
///
/// Gives `None` for a noisy problem that is better left to the dense methods: if its correlations
/// are indefinite, or if its factor fills in and they `have_room`.
pub(super) fn solve<T: Scalar>(
    instance: &Instance<'_, T>,
    strong: &StrongPairs,
    variables: &[usize],
    warm: Option<&WarmStart<'_, T>>,
    have_room: bool,
    run: &mut Run<'_>,
) -> Result<Option<(Solution<T>, Measure)>, Error> {
    let pairs = Pairs::new(instance, strong, variables)?;
    let samples = NoisySamples::of(instance, variables, run.par);
    if instance.is_noisy() && samples.is_none() {
        return Ok(None);
    }
    let samples = samples.as_ref();
    let warm = warm.map(|warm| warm.entries(variables));
    let mut point = start(&pairs, samples, warm, run)?;
    let mut method = match samples {
        Some(samples) => Method::Noisy { samples, have_room },
        None => Method::Newton { is_slow: false },
    };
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
        let goal = ROUND_SHARE * outside.worst;
        match method.advance(&pairs, point, &outside.joining, goal, run)? {
            Some(next) => point = next,
            None => return Ok(None),
        }
    };
    let duality_gap = outside
        .as_ref()
        .and_then(|outside| point.duality_gap(outside.squares.sqrt()));
    let (solution, measure) = point.finish(&instance.spread_of(variables));
    let optimality = outside.map_or(f64::INFINITY, |outside| {
        measure.optimality.max(outside.worst)
    });
    let measure = Measure {
        optimality,
        duality_gap,
        ..measure
    };
    Ok(Some((solution, measure)))
}

/// The better of the `warm` start, and the solution on a spanning forest without noise. The forest
/// is found whatever the time limit.
fn start<T: Scalar>(
    pairs: &Pairs<'_, T>,
    samples: Option<&NoisySamples>,
    warm: Option<Symmetric>,
    run: &Run<'_>,
) -> Result<Point, Error> {
    let terms = &|i, j| pairs.terms(i, j);
    let evaluate = |matrix: &Symmetric, monitor: &dyn Monitor| {
        let problem = Restricted::new(Arc::clone(&matrix.pattern), terms, run)?;
        Ok::<_, Error>(problem.with_noise(samples).evaluate(matrix, monitor))
    };
    let links = (pairs.strong.lower())
        .filter(|&(i, j, correlation)| correlation.abs() > pairs.penalty(i, j))
        .map(|(i, j, _)| (i, j));
    let mut best = Restricted::forest(pairs.variables.len(), links, terms, run)?;
    if samples.is_some() {
        best = evaluate(&best.matrix, &run.par)?.ok_or(Error::SingularEstimate)?;
    }
    if let Some(warm) = warm
        && let Some(earlier) = evaluate(&warm, run)?
        && earlier.objective < best.objective
    {
        best = earlier;
    }
    Ok(best)
}

enum Method<'a> {
    /// Newton's method, unless the dense ones have room and should be faster.
    Noisy {
        samples: &'a NoisySamples,
        have_room: bool,
    },
    Newton {
        /// Whether its last round missed its goal.
        is_slow: bool,
    },
    Sweeps(Box<Sweeps>),
    /// Newton's method, once the sweeps have done what they can.
    Finishing,
}

impl Method<'_> {
    /// One round, for which the pattern takes in the `joining` pairs. Newton's method stops at the
    /// residual `goal`. Gives `None` to leave the problem to the dense methods.
    fn advance<T: Scalar>(
        &mut self,
        pairs: &Pairs<'_, T>,
        point: Point,
        joining: &[[usize; 2]],
        goal: f64,
        run: &mut Run<'_>,
    ) -> Result<Option<Point>, Error> {
        if let Self::Sweeps(sweeps) = self {
            let (next, is_worthwhile) = sweep(sweeps, pairs, point, joining, run)?;
            if !is_worthwhile {
                *self = Self::Finishing;
            }
            return Ok(Some(next));
        }

        let support = point.matrix.lower().map(|(i, j, _)| [i, j]);
        let entries: Vec<_> = support.chain(joining.iter().copied()).collect();
        let pattern = Pattern::of_sets(point.matrix.size(), &entries);
        let mut problem = Restricted::new(Arc::new(pattern), &|i, j| pairs.terms(i, j), run)?;
        let is_filled = !problem.beats_sweeps();
        match *self {
            Self::Noisy { have_room, .. } if is_filled && have_room => return Ok(None),
            Self::Noisy { samples, .. } => problem = problem.with_noise(Some(samples)),
            Self::Newton { is_slow } if is_slow || is_filled => {
                if let Some(sweeps) = start_sweeps(pairs, &point, run) {
                    *self = Self::Sweeps(Box::new(sweeps));
                    return self.advance(pairs, point, joining, goal, run);
                }
            }
            _ => {}
        }

        let next = run.stage(goal, ROUND_STEPS, |run| problem.improve(point, run));
        if let Self::Newton { is_slow } = self {
            *is_slow = next.optimality > goal.max(run.tol);
        }
        Ok(Some(next))
    }
}

/// Sweeps from `point`, if there is room for them.
fn start_sweeps<T: Scalar>(pairs: &Pairs<'_, T>, point: &Point, run: &Run<'_>) -> Option<Sweeps> {
    let bytes = size_of::<f32>() as u64 * (point.matrix.size() as u64).pow(2);
    if bytes > MAX_SWEEP_BYTES.min(run.options().memory_limit / 2) {
        return None;
    }
    Sweeps::new(pairs, &point.matrix, run)
}

/// One round of sweeps. Gives the better of its result and `point`, and whether another is
/// worthwhile.
fn sweep<T: Scalar>(
    sweeps: &mut Sweeps,
    pairs: &Pairs<'_, T>,
    point: Point,
    joining: &[[usize; 2]],
    run: &mut Run<'_>,
) -> Result<(Point, bool), Error> {
    sweeps.admit(pairs, joining);
    let next = match sweeps.resume(run) {
        Some(matrix) => Restricted::at(&matrix, &|i, j| pairs.terms(i, j), run, run)?,
        None => None,
    };
    let Some(next) = next else {
        return Ok((point, false));
    };
    let is_lower = next.objective < point.objective - 1e-9 * point.objective.abs();
    let is_worthwhile = is_lower || next.optimality < 0.7 * point.optimality;
    let is_better = is_lower || next.optimality < point.optimality;
    Ok((if is_better { next } else { point }, is_worthwhile))
}
