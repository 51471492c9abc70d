//! The fit on a chosen graph, as a model of the engine: the precision model, with every other entry
//! held at zero.

use faer::{Mat, Par};

use super::select::Chosen;
use crate::control::{Error, Run, Solver};
use crate::data::Unit;
use crate::engine::{
    Block, Family, Instance, LARGE, Measure, ModelKind, Solution, Tuning, WarmStart,
};
use crate::models::precision::{Precision, Restricted, polish};
use crate::numeric::sparse::Adjacency;

/// The search has all but solved the problem.
pub(super) struct OnGraph<'a> {
    pub(super) chosen: &'a Chosen,
    /// Where each column of the data is in the search's order.
    pub(super) places: &'a [usize],
    /// The chosen graph, in the data's order.
    pub(super) graph: Adjacency,
}

impl Family<f64> for OnGraph<'_> {
    fn kind(&self) -> ModelKind {
        ModelKind::Graph
    }

    fn check(&self, instance: &Instance<'_, f64>) -> Result<(), Error> {
        instance.refuse_constants()
    }

    fn links(&self, _: &Instance<'_, f64>, _: &Run<'_>) -> Option<Vec<[usize; 2]>> {
        Some(self.graph.pairs().map(<[usize; 2]>::from).collect())
    }

    fn gradient(&self, instance: &Instance<'_, f64>, block: &Block<f64>, par: Par) -> Unit<f64> {
        Precision.gradient(instance, block, par)
    }

    fn matrices_held(&self, instance: &Instance<'_, f64>, solver: Solver) -> u64 {
        Precision.matrices_held(instance, solver)
    }

    fn solve(
        &self,
        instance: &Instance<'_, f64>,
        variables: &[usize],
        _: Option<&WarmStart<'_, f64>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<f64>, Measure), Error> {
        let places: Vec<usize> = variables.iter().map(|&i| self.places[i]).collect();
        *run = run.clone().after(self.chosen.iterations);
        let (n, start) = (variables.len(), self.chosen.precision.gathered(&places));
        let own = |i: &usize| variables.partition_point(|other| other < i);
        let edges = variables
            .iter()
            .flat_map(|i| self.graph.of(*i).iter().map(move |j| (own(i), own(j))));
        let graph = Adjacency::new(n, edges);
        let room = run
            .options()
            .check_memory(n, self.dense_bytes(instance, n, Solver::Auto));
        if self.chosen.is_sparse && (n >= LARGE || room.is_err()) {
            let terms = &|i: usize, j: usize| {
                (
                    instance.data.correlation.at(variables[i], variables[j]),
                    0.0,
                )
            };
            let problem = Restricted::new(graph.pattern(), terms, run)?;
            let point = problem
                .evaluate(&start, run)
                .map_or_else(|| Restricted::forest(n, graph.pairs(), terms, run), Ok)?;
            return Ok(problem
                .improve(point, run)
                .finish(&instance.spread_of(variables)));
        }
        room?;
        let mut penalty = Mat::full(n, n, f64::INFINITY);
        for (i, j) in graph.pattern().places() {
            penalty[(i, j)] = if i == j {
                self.chosen.guards[places[i]]
            } else {
                0.0
            };
        }
        polish(instance, variables, penalty, &start.to_dense(), run)
    }

    fn tuning(&self) -> Tuning {
        Family::<f64>::tuning(&Precision)
    }
}
