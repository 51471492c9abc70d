//! The fit without shrinkage: the maximum of the likelihood on the graph of a penalised estimate,
//! with its factors or fewer.
//!
//! A penalty shrinks the edges and the strong factors, and weak factors come in to make up for
//! that. Without the shrinkage they are no longer needed.

use std::sync::Arc;

use faer::Mat;

use super::graph::Graph;
use super::structure::Structure;
use crate::control::{Error, Run};
use crate::engine::{Block, Estimate, Instance, ModelKind};
use crate::numeric::{Scalar, plus_diagonal};

/// A rough fit ends once this much is left to gain, in the deviance of all the samples. EBIC charges
/// 5 or more for a parameter.
const ROUGH_GAIN: f64 = 0.5;
const ROUGH_STEPS: usize = 60;
/// A fit with one factor less is given up once it is behind by this many times what it expects to
/// gain.
const HOPELESS: f64 = 100.0;
/// It adds this to the diagonal of the correlations, so that it has a maximum even among copies.
const RIDGE: f64 = 1e-6;
/// A full fit that needs more steps is taken to have no maximum.
const MAX_STEPS: usize = 1_000;

/// A fit that is good enough to be scored.
pub(super) struct Rough<T> {
    graph: Graph,
    sparse: Mat<T>,
    basis: Mat<T>,
    pub(super) rank: usize,
    /// That of one sample, in the problem as posed.
    pub(super) deviance: f64,
}

/// Gives `None` only where rounding makes a definite matrix look otherwise.
pub(super) fn roughly<T: Scalar>(
    instance: &Instance<'_, T>,
    estimate: &Estimate<T>,
    may_drop_factors: bool,
    run: &Run<'_>,
) -> Option<Rough<T>> {
    let n = instance.data.variables();
    let variables: Vec<usize> = (0..n).collect();
    let dense = estimate.warm().estimated(&variables).0;
    let graph = Graph::of(&dense);
    let correlation = plus_diagonal(
        instance.data.correlation.whole(run.par).into_owned(),
        |_| RIDGE,
    );
    let samples = instance.data.effective_samples();
    // The factor at position k adds n − k parameters, for each of which BIC charges ln N.
    let per_parameter = if may_drop_factors {
        samples.ln() / samples
    } else {
        0.0
    };
    let price = |k: usize| (n - k) as f64 * per_parameter;

    // Gives a fit with at most `rank` factors, which matters only if its objective beats `rival`.
    let fit = |sparse: Mat<T>, basis: &Mat<T>, rank: usize, rival: f64| {
        let structure = Structure {
            correlation: &correlation,
            graph: &graph,
            rank,
            price: &price,
            par: run.par,
        };
        let good_enough = |objective: f64, gain: f64| {
            samples * gain < ROUGH_GAIN || objective - HOPELESS * gain > rival
        };
        let start = structure.evaluate(sparse, basis)?;
        Some(structure.minimize(
            start,
            ROUGH_STEPS,
            good_enough,
            &mut run.preliminary(0.0, usize::MAX),
        ))
    };
    let factors = estimate.blocks[0].solution.factors()?;
    let mut point = fit(
        graph.entries(&dense),
        factors,
        estimate.rank(),
        f64::INFINITY,
    )?;

    // A factor can pay while the sparse part is held, and not once that makes up for it.
    while may_drop_factors
        && let Some(fewer) = point.values.len().checked_sub(1)
        && let Some(trial) = fit(point.sparse.clone(), &point.basis, fewer, point.objective)
        && trial.objective < point.objective
    {
        point = trial;
    }
    Some(Rough {
        graph,
        rank: point.values.len(),
        deviance: point.deviance + instance.spread_of(&variables).objective_offset(),
        sparse: point.sparse,
        basis: point.basis,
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
    let n = instance.data.variables();
    let structure = Structure {
        correlation: &instance.data.correlation.whole(run.par),
        graph: &rough.graph,
        rank: rough.rank,
        price: &|_| 0.0,
        par: run.par,
    };
    let fit = |sparse: Mat<T>, basis: &Mat<T>, run: &mut Run<'_>| {
        let start = structure.evaluate(sparse, basis);
        start.map(|start| structure.minimize(start, MAX_STEPS, |_, _| false, run))
    };
    // Most steps need only the rough fit's few vectors. The last have the exact ones.
    let whole_space = Mat::identity(n, if rough.rank > 0 { n } else { 0 });
    let point = fit(rough.sparse, &rough.basis, run)
        .and_then(|near| fit(near.sparse, &whole_space, run))
        .ok_or(Error::SingularEstimate)?;

    let variables: Vec<usize> = (0..n).collect();
    let offset = instance.spread_of(&variables).objective_offset();
    let (solution, measure) = structure.finish(&point, offset)?;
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
