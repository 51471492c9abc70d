//! The lagged effects between the variables, as part of the filter and as edges.

use faer::Mat;

use super::frame::Frame;
use super::lag_table::subtract;
use super::lagged::{Regression, Term};
use super::own::Autoregression;
use crate::data::unit;
use crate::models::graph::constants::TERM_LEVEL;
use crate::models::graph::fdr::benjamini_hochberg;
use crate::models::graph::outcome::LaggedEdge;
use crate::numeric::{normal_tail, upper_quantile};

pub(super) struct Effects {
    /// One for each target.
    pub(super) regressions: Vec<Regression>,
    /// Those of the parents, in order.
    pub(super) q_values: Vec<f64>,
    /// The sources' residuals on the design.
    pub(super) sources: Mat<f64>,
}

impl Effects {
    /// Whether some effect shows that the rows are not independent.
    pub(super) fn is_any_certain(&self) -> bool {
        self.q_values.iter().any(|&q_value| q_value <= TERM_LEVEL)
    }

    /// Takes the effects from the `targets`, and corrects the slopes of their own `fits`.
    pub(super) fn subtract_from(&self, targets: &mut Mat<f64>, fits: &mut [Autoregression]) {
        let n = fits.len();
        for (i, regression) in self.regressions.iter().enumerate() {
            for (source, slope) in regression.effects() {
                subtract(
                    targets.col_as_slice_mut(i),
                    slope,
                    self.sources.col_as_slice(source),
                );
                if source % n == i {
                    fits[i].slopes[source / n] += slope;
                }
            }
        }
    }

    /// The lagged edges at the false discovery `rate`. Each variable's effects on itself are a
    /// family of their own, since they are nearly always there, and would hide false edges among
    /// the others.
    pub(super) fn edges(
        &self,
        frame: &Frame,
        fits: &[Autoregression],
        rate: f64,
    ) -> Vec<LaggedEdge> {
        let n = fits.len();
        let mut own = Vec::new();
        let mut parents = Vec::new();
        for (target, regression) in self.regressions.iter().enumerate() {
            for (change, slope) in regression.own.iter().zip(&fits[target].slopes) {
                let slope = slope + change.slope;
                let standard_error = change.standard_error * frame.correction_inflation().sqrt();
                let term = Term {
                    slope,
                    standard_error,
                    z: slope / unit(standard_error),
                    ..*change
                };
                own.push((target, term));
            }
            parents.extend(regression.parents.iter().map(|&term| (target, term)));
        }
        let p_value = |(_, term): &(usize, Term)| 2.0 * normal_tail(term.z.abs());
        let p_values: Vec<f64> = own.iter().map(p_value).collect();
        let own_q_values = benjamini_hochberg(&p_values, own.len() as f64);

        let critical = upper_quantile(0.025);
        let q_values = own_q_values.iter().chain(&self.q_values);
        let mut edges = Vec::new();
        for ((target, term), &q_value) in own.into_iter().chain(parents).zip(q_values) {
            if q_value <= rate {
                let reach = critical * term.standard_error;
                edges.push(LaggedEdge {
                    source: term.source % n,
                    target,
                    lag: term.source / n + 1,
                    coefficient: term.slope,
                    standard_error: term.standard_error,
                    interval: (term.slope - reach, term.slope + reach),
                    q_value,
                });
            }
        }
        edges.sort_unstable_by_key(|edge| (edge.source, edge.target, edge.lag));
        edges
    }
}
