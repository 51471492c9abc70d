//! The fit without shrinkage: the maximum of the likelihood on the graph of a penalised estimate,
//! with its factors or fewer.
//!
//! A penalty shrinks the edges and the strong factors, and weak factors come in to make up for
//! that. Without the shrinkage they are no longer needed.

use std::sync::Arc;

use faer::Mat;

use super::structure::{Effort, Point, Structure};
use crate::control::{Error, Run};
use crate::engine::{Block, Estimate, Instance, ModelKind};
use crate::numeric::{Scalar, plus_diagonal};

/// A rough fit ends once this much is left to gain, in the deviance of all the samples. EBIC charges
/// 5 or more for a parameter.
const ROUGH_GAIN: f64 = 0.05;
const ROUGH_STEPS: usize = 60;
/// It adds this to the diagonal of the correlations, so that it has a maximum even among copies.
const RIDGE: f64 = 1e-6;
/// A full fit that needs more steps is taken to have no maximum.
const MAX_STEPS: usize = 1_000;

/// A fit that is good enough to be scored.
pub(super) struct Rough<T> {
    sparse: Mat<T>,
    pub(super) rank: usize,
    /// That of one sample, in the problem as posed.
    pub(super) deviance: f64,
}

/// Gives `None` only if the estimate is not definite, by rounding.
pub(super) fn roughly<T: Scalar>(
    instance: &Instance<'_, T>,
    estimate: &Estimate<T>,
    may_drop_factors: bool,
    run: &Run<'_>,
) -> Option<Rough<T>> {
    let n = instance.data.variables();
    let variables: Vec<usize> = (0..n).collect();
    let sparse = estimate.warm().estimated(&variables).0;
    let correlation = instance.data.correlation.whole(run.par).into_owned();
    let structure = Structure::new(plus_diagonal(correlation, |_| RIDGE), &sparse, run.par);
    let samples = instance.data.effective_samples();
    let effort = Effort {
        steps: ROUGH_STEPS,
        gain: ROUGH_GAIN / samples,
    };
    let fit = |sparse: Mat<T>, rank: usize| -> Option<Point<T>> {
        let start = structure.evaluate(sparse, rank)?;
        Some(structure.minimize(start, effort, &mut run.preliminary(0.0, usize::MAX)))
    };

    // Factor k adds n − k + 1 parameters, for each of which BIC charges ln N.
    let price = |k: usize| (n - k + 1) as f64 * samples.ln() / samples;
    let mut point = fit(sparse, estimate.rank())?;
    while may_drop_factors && let rank @ 1.. = point.gains.len() {
        // Those that do not pay even while the sparse part is held can all go at once.
        let paying = (1..=rank).take_while(|&k| point.gains[k - 1] >= price(k));
        let fewer = paying.count().min(rank - 1);
        let trial = fit(point.sparse.clone(), fewer)?;
        if trial.deviance - point.deviance >= (fewer + 1..=rank).map(price).sum() {
            break;
        }
        point = trial;
    }
    Some(Rough {
        rank: point.gains.len(),
        deviance: point.deviance + instance.spread_of(&variables).objective_offset(),
        sparse: point.sparse,
    })
}

/// The same fit to the run's tolerance, with its certificate.
pub(super) fn certified<T: Scalar>(
    instance: &Instance<'_, T>,
    estimate: &Estimate<T>,
    may_drop_factors: bool,
    run: &mut Run<'_>,
) -> Result<Estimate<T>, Error> {
    let rough =
        roughly(instance, estimate, may_drop_factors, run).ok_or(Error::SingularEstimate)?;
    let correlation = instance.data.correlation.whole(run.par).into_owned();
    let structure = Structure::new(correlation, &rough.sparse, run.par);
    let start = structure.evaluate(rough.sparse, rough.rank);
    let effort = Effort {
        steps: MAX_STEPS,
        gain: 0.0,
    };
    let point = structure.minimize(start.ok_or(Error::SingularEstimate)?, effort, run);

    let variables: Vec<usize> = (0..instance.data.variables()).collect();
    let offset = instance.spread_of(&variables).objective_offset();
    let (solution, measure) = structure.finish(point, offset)?;
    let block = Arc::new(Block {
        variables,
        solution,
        measure,
        iterations: run.iterations(),
        stop: run.exhausted(),
    });
    Ok(Estimate::assemble(
        ModelKind::Latent,
        instance,
        vec![block],
        measure,
        run.budget(),
    ))
}
