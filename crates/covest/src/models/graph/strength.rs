//! Keeps the edges that are shown to exceed a least strength.
//!
//! An edge's partial correlation `r`, with the standard error `s`, is about normal after Fisher's
//! transform. If its true size is at most `δ`, the chance of one as large is at most
//!
//! ```text
//! p = Φ((atanh δ − atanh |r|)/σ) + Φ((−atanh δ − atanh |r|)/σ),        σ = s/(1 − r²)
//! ```
//!
//! (McCarthy and Smyth, 2009). Benjamini and Hochberg's procedure is applied to these, with `p = 1`
//! for the pairs that are no edges. Counting those keeps the rate, though the edges were chosen by
//! the same data.

use super::constants::{MANY_EDGES, MANY_ROWS, NEARLY_COMPLETE};
use super::fdr::benjamini_hochberg;
use super::known::Known;
use super::outcome::TestedEdge;
use super::settings::GraphSearch;
use crate::control::{Cause, Diagnostic, Remedy, Setting};
use crate::data::Data;
use crate::numeric::normal_tail;

/// Leaves the forced `edges`, and those that pass at the rate. Each gets the larger of its two
/// q-values.
pub(super) fn keep_strong(edges: &mut Vec<TestedEdge>, settings: &GraphSearch, known: &Known) {
    let tested = edges.iter().filter(|edge| edge.q_value.is_some());
    let p_values: Vec<f64> = tested
        .map(|edge| p_value(edge, settings.min_strength))
        .collect();
    let q_values = edges.iter_mut().filter_map(|edge| edge.q_value.as_mut());
    for (q_value, of_strength) in q_values.zip(benjamini_hochberg(&p_values, known.open_count())) {
        *q_value = q_value.max(of_strength);
    }
    edges.retain(|edge| edge.q_value.is_none_or(|q_value| q_value <= settings.fdr));
}

fn p_value(edge: &TestedEdge, min_strength: f64) -> f64 {
    let size = edge.partial_correlation.abs().min(1.0 - 1e-12);
    let error = edge.standard_error / (1.0 - size * size);
    let tail = |mean: f64| normal_tail((size.atanh() - mean) / error);
    // An edge without a standard error gives NaN, and so 1.
    (tail(min_strength.atanh()) + tail(-min_strength.atanh())).min(1.0)
}

/// Advises a least strength, if a tall table has a nearly complete graph of so many `edges`.
pub(super) fn advice(edges: usize, data: &Data, settings: &GraphSearch) -> Option<Diagnostic> {
    let n = data.variables();
    let share = 2.0 * edges as f64 / (n * (n - 1)) as f64;
    let is_due = settings.min_strength == 0.0
        && data.samples() >= Some(MANY_ROWS)
        && share >= NEARLY_COMPLETE
        && edges > MANY_EDGES * n;
    is_due.then(|| {
        Diagnostic::new(
            Cause::NearlyComplete(share),
            &[Remedy::Give(Setting::MIN_STRENGTH)],
        )
    })
}
