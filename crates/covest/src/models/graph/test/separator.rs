//! Which of a variable's neighbours a test must condition on.
//!
//! Any set that separates two variables in the graph gives a valid test, and a smaller set gives a
//! stronger one: in a tree, the test of the plain correlation is the likelihood ratio itself.
//!
//! Under the fitted model, let `i` have the slopes `β` on its neighbours, and `j` the slopes `γ` on
//! those and on `i`. Leaving the neighbour `k` out of the test then adds about `βₖγₖ` to the
//! partial covariance of `i` and `j`. That is its *flow*, and negligible flows are left out. Under
//! a [random effect](super::random_effect), `γₖ` may also be a weak edge that the model lacks, so a
//! neighbour with a large `βₖ` stays.

use super::node::Node;
use crate::models::graph::constants::{MAX_TAIL_SHIFT, SHORTLIST};
use crate::models::graph::entries::Entries;
use crate::models::graph::fdr::step_up_threshold;
use crate::models::graph::known::Known;
use crate::models::graph::prepare::Sample;
use crate::models::graph::regression::{Few, Regressors};
use crate::numeric::sparse::Adjacency;

/// The variables whose modelled covariances are read to separate `i` from some `others`.
pub(super) fn surroundings(graph: &Adjacency, i: usize, others: &[usize]) -> Few<usize> {
    let mut all = Few::from_slice(graph.of(i));
    all.push(i);
    all.extend_from_slice(others);
    all
}

/// Finds separators in one graph, under its fitted covariance.
#[derive(Clone, Copy)]
pub(super) struct Separators<'a> {
    sample: &'a Sample,
    graph: &'a Adjacency,
    model: Entries<'a>,
    /// How far the flows that are left out may shift a `z`, in the root mean square.
    max_shift: f64,
}

/// The paths from one variable, through its neighbours.
pub(super) struct Paths<'a> {
    within: Separators<'a>,
    variable: usize,
    /// The neighbours, and then the variable itself.
    around: Regressors,
    /// The variable's regression on its neighbours.
    slopes: Few<f64>,
    residual: f64,
}

/// What leaving a neighbour out of a test would do to its `z`.
struct Flow {
    neighbour: usize,
    /// By the fitted model.
    shift: f64,
    /// That of the further shift from a weak edge, which the model lacks, between the neighbour and
    /// the other end.
    variance: f64,
}

impl Flow {
    /// The expected square of the whole shift.
    fn square(&self) -> f64 {
        self.shift * self.shift + self.variance
    }
}

impl<'a> Separators<'a> {
    pub(super) fn new(
        sample: &'a Sample,
        graph: &'a Adjacency,
        known: &Known,
        model: Entries<'a>,
    ) -> Self {
        Self {
            sample,
            graph,
            model,
            max_shift: MAX_TAIL_SHIFT / step_up_threshold(graph.edge_count(), known),
        }
    }

    pub(super) fn at(self, variable: usize) -> Paths<'a> {
        let around = Regressors::new(self.model, &surroundings(self.graph, variable, &[]));
        let (slopes, residual) = around.last_regression();
        Paths {
            within: self,
            variable,
            around,
            slopes,
            residual,
        }
    }
}

impl Paths<'_> {
    /// The neighbours that carry correlation to `j`, but for `j` itself.
    pub(super) fn towards(&self, j: usize) -> Few<usize> {
        let neighbours = self.within.graph.of(self.variable);
        let mut partner = self.around.project(self.within.model, j);
        if let Ok(position) = neighbours.binary_search(&j) {
            partner = partner.without(&self.around.own_direction(position));
        }
        let partner_slopes = self.around.slopes(&partner);
        let sampling = &self.within.sample.sampling;
        let standard_error = (self.residual * partner.residual / sampling.count()).sqrt();
        let mut flows: Few<Flow> = Few::new();
        for (at, &k) in neighbours.iter().enumerate().filter(|&(_, &k)| k != j) {
            let slope = self.slopes[at];
            flows.push(Flow {
                neighbour: k,
                shift: slope * partner_slopes[at] / standard_error,
                variance: slope * slope * sampling.weak_slope_variance(k) / self.residual,
            });
        }
        flows.sort_unstable_by(|a, b| a.square().total_cmp(&b.square()));

        let mut shift = 0.0;
        let mut variance = 0.0;
        let is_negligible = |flow: &Flow| {
            shift += flow.shift;
            variance += flow.variance;
            (shift * shift + variance).max(flow.square()) < self.within.max_shift.powi(2)
        };
        let kept = flows.into_iter().skip_while(is_negligible);
        kept.map(|flow| flow.neighbour).collect()
    }

    /// The regression on `separator` alone, unless that gains little over all the neighbours.
    pub(super) fn regression(&self, separator: &[usize]) -> Option<Node> {
        if separator.len() > SHORTLIST || separator.len() >= self.slopes.len() {
            return None;
        }
        Node::new(self.within.sample, self.variable, separator)
    }
}
