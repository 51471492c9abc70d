//! From posterior odds to q-values. The expected share of false edges in a set is the mean of their
//! local false discovery rates (Newton et al., 2004).

use std::collections::BTreeSet;

use crate::models::graph::constants::MAX_OWN_ODDS;
use crate::numeric::sort_by_number;

/// For each pair, the least rate at which it is an edge. It is false `by_chance`, or `to_rivals`;
/// both are odds.
///
/// At a rate `q`, a pair is admitted if its odds by chance are at most [`MAX_OWN_ODDS`]`·q`. The
/// rate rises from 0, and takes in the surest admitted pair whenever the expected share allows it.
/// So a lower rate always gives a subset of the edges.
pub(in crate::models::graph) fn q_values(by_chance: &[f64], to_rivals: &[f64]) -> Vec<f64> {
    let local_rates: Vec<f64> = (by_chance.iter().zip(to_rivals))
        .map(|(chance, rivals)| 1.0 - (1.0 + chance + rivals).recip())
        .collect();
    // The next to be admitted is the last.
    let mut waiting: Vec<usize> = (0..local_rates.len()).collect();
    sort_by_number(&mut waiting, |&edge| -by_chance[edge]);
    // By local rate. The bits of non-negative numbers are ordered as the numbers are.
    let mut admitted: BTreeSet<(u64, usize)> = BTreeSet::new();

    let mut q_values = vec![1.0; local_rates.len()];
    let mut rate = 0.0_f64;
    let mut expected_false = 0.0;
    let mut taken = 0.0;
    loop {
        let next_admission = match waiting.last() {
            Some(&at) => by_chance[at] / MAX_OWN_ODDS,
            None => f64::INFINITY,
        };
        if let Some(&(_, at)) = admitted.first()
            && expected_false + local_rates[at] < next_admission * (taken + 1.0)
        {
            admitted.pop_first();
            expected_false += local_rates[at];
            taken += 1.0;
            rate = rate.max(expected_false / taken);
            q_values[at] = rate.min(1.0);
        } else if let Some(at) = waiting.pop() {
            rate = rate.max(next_admission);
            admitted.insert((local_rates[at].to_bits(), at));
        } else {
            return q_values;
        }
    }
}

/// The q-values of Benjamini and Hochberg (1995), for the smallest `p_values` of so many
/// `hypotheses`.
pub(in crate::models::graph) fn benjamini_hochberg(p_values: &[f64], hypotheses: f64) -> Vec<f64> {
    let mut order: Vec<usize> = (0..p_values.len()).collect();
    sort_by_number(&mut order, |&test| p_values[test]);
    let mut q_values = vec![1.0; order.len()];
    let mut least = 1.0_f64;
    for (rank, &at) in order.iter().enumerate().rev() {
        least = least.min(p_values[at] * hypotheses / (rank + 1) as f64);
        q_values[at] = least;
    }
    q_values
}
