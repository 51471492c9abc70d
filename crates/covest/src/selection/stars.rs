//! StARS, the stability approach to regularisation selection (Liu, Roeder and Wasserman, 2010).

use std::collections::BTreeMap;

use crate::engine::{Estimate, Instance};
use crate::numeric::{Scalar, upper_quantile};

pub(super) const SUBSAMPLES: usize = 20;
/// The largest instability that is accepted, their `β`.
pub(super) const MAX_INSTABILITY: f64 = 0.05;

/// The mean of `2θ(1 − θ)` over all pairs of `n` variables, where `θ` is the share of the fits in
/// which the pair is an edge. Each fit comes with the columns of the data that it has.
pub(super) fn instability<'a, T: Scalar>(
    n: usize,
    fits: impl ExactSizeIterator<Item = (&'a Estimate<T>, &'a [usize])>,
) -> f64 {
    let subsamples = fits.len() as f64;
    let mut counts: BTreeMap<(usize, usize), u32> = BTreeMap::new();
    for (estimate, variables) in fits {
        for edge in estimate.edges() {
            *counts
                .entry((variables[edge.source], variables[edge.target]))
                .or_default() += 1;
        }
    }

    let mut sum = 0.0;
    for count in counts.into_values() {
        let theta = f64::from(count) / subsamples;
        sum += 2.0 * theta * (1.0 - theta);
    }
    let pairs = 0.5 * n as f64 * (n as f64 - 1.0);
    sum / pairs.max(1.0)
}

/// Whether every penalised edge of `estimate` had to pass a penalty that chance would not reach, in
/// a subsample of this many `rows`. The bound on chance is Bonferroni's, at 5%.
pub(super) fn is_beyond_chance<T: Scalar>(
    instance: &Instance<'_, T>,
    estimate: &Estimate<T>,
    rows: usize,
) -> bool {
    let n = instance.data.variables();
    let largest_by_chance = upper_quantile(0.05 / (n * n) as f64) / (rows as f64).sqrt();
    estimate.edges().iter().all(|edge| {
        let penalty = instance.penalty(edge.source, edge.target);
        penalty > largest_by_chance || penalty == 0.0
    })
}
