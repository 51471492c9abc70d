//! Mends a likelihood that has no maximum, as when a variable is a combination of its neighbours.

use super::{Fitted, Model};
use crate::control::{Error, Run};
use crate::models::graph::constants::REDUNDANT;
use crate::models::graph::prepare::Sample;
use crate::numeric::largest;
use crate::numeric::sparse::Adjacency;

/// Fits `graph`. Where it has no maximum, the variables at fault gain the variance of one more
/// sample, which shrinks their correlations in `sample`. Lists those variables too.
pub(in crate::models::graph) fn fit_or_shrink(
    model: &mut dyn Model,
    sample: &mut Sample,
    graph: &Adjacency,
    run: &Run<'_>,
) -> Result<(Fitted, Vec<usize>), Error> {
    let n = graph.size();
    let count = sample.sampling.count();
    let kept = (count / (count + 1.0)).min(1.0 - 100.0 * REDUNDANT).sqrt();
    let mut is_shrunk = vec![false; n];
    loop {
        let fitted = model.finish(sample, graph, run)?;
        let is_at_fault = unbounded(&fitted, run);
        let unshrunk = || (0..n).filter(|&i| !is_shrunk[i]);
        let mut next: Vec<usize> = unshrunk().filter(|&i| is_at_fault[i]).collect();
        if next.is_empty() {
            // One that has been shrunk already can only be failing through its neighbours.
            next.extend(unshrunk().filter(|&i| graph.of(i).iter().any(|&j| is_at_fault[j])));
        }
        if next.is_empty() {
            return Ok((fitted, (0..n).filter(|&i| is_shrunk[i]).collect()));
        }
        sample.correlation.shrink(&next, kept);
        for i in next {
            is_shrunk[i] = true;
        }
    }
}

/// For each variable, whether its precision is running off.
fn unbounded(fitted: &Fitted, run: &Run<'_>) -> Vec<bool> {
    let precision = &fitted.precision;
    let diagonal = || (0..precision.size()).map(|i| precision.at(i, i));
    let most = largest(diagonal());

    // Many variables that are each nearly explained can together be beyond double precision. The
    // fit then stalls, and those near the worst are taken.
    let has_stalled =
        !fitted.is_met && fitted.steps < run.options().max_iter && run.interruption().is_none();
    let mut limit = REDUNDANT.recip();
    if has_stalled && most > 0.01 * limit {
        limit = limit.min(0.03 * most);
    }
    diagonal().map(|own| own > limit).collect()
}
