//! The fit on a chosen graph, as a model of the engine: the precision model, with every other entry
//! held at zero.

use faer::{Mat, Par};

use super::Fitted;
use crate::control::{Error, Run, Solver};
use crate::data::{Data, Unit};
use crate::engine::{
    self, Block, Estimate, Family, Instance, LARGE, Measure, ModelKind, Noise, Solution, Terms,
    Tuning, WarmStart,
};
use crate::models::graph::order::Order;
use crate::models::precision::{NoisySamples, Precision, Restricted, polish};
use crate::numeric::sparse::{Adjacency, Monitor};

/// The certified estimate on `graph`, from the search's own fit, which has all but solved the
/// problem. Those two are in the search's `order`, and the rest is in that of `data`.
pub(in crate::models::graph) fn certify(
    fitted: &Fitted,
    graph: &Adjacency,
    order: &Order,
    noise_sd: Vec<f64>,
    data: &Data,
    run: &Run<'_>,
) -> Result<Estimate, Error> {
    let edges = graph
        .pairs()
        .map(|(i, j)| (order.columns[i], order.columns[j]));
    let family = OnGraph {
        fitted,
        places: &order.places,
        graph: Adjacency::new(graph.size(), edges),
    };
    let terms = Terms {
        noise: Noise::Each(noise_sd),
        ..Terms::default()
    };
    engine::fit(&family, &terms, data, None, run.budget(), run.par)
}

struct OnGraph<'a> {
    fitted: &'a Fitted,
    /// Where each column of the data is in the search's order.
    places: &'a [usize],
    /// The chosen graph, in the data's order.
    graph: Adjacency,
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
        *run = run.clone().after(self.fitted.steps);
        let n = variables.len();
        let start = self.fitted.precision.gathered(&places);
        let own = |i: &usize| variables.partition_point(|other| other < i);
        let edges = variables
            .iter()
            .flat_map(|i| self.graph.of(*i).iter().map(move |j| (own(i), own(j))));
        let graph = Adjacency::new(n, edges);
        let room = run
            .options()
            .check_memory(n, self.dense_bytes(instance, n, Solver::Auto));
        let diagonal_penalty =
            |i: usize| (self.fitted.guards.as_ref()).map_or(0.0, |all| all[places[i]]);
        if self.fitted.is_sparse
            && (n >= LARGE || room.is_err())
            && let samples = NoisySamples::of(instance, variables, run.par)
            && samples.is_some() == instance.is_noisy()
        {
            let terms = &|i: usize, j: usize| {
                let correlation = instance.data.correlation.at(variables[i], variables[j]);
                (correlation, if i == j { diagonal_penalty(i) } else { 0.0 })
            };
            let problem =
                Restricted::new(graph.pattern(), terms, run)?.with_noise(samples.as_ref());
            // If the work is stopped a forest stands in, but that knows no noise.
            let monitor: &dyn Monitor = if samples.is_some() { &run.par } else { run };
            let point = problem
                .evaluate(&start, monitor)
                .map_or_else(|| Restricted::forest(n, graph.pairs(), terms, run), Ok)?;
            return Ok(problem
                .improve(point, run)
                .finish(&instance.spread_of(variables)));
        }
        room?;
        let mut penalty = Mat::full(n, n, f64::INFINITY);
        for (i, j) in graph.pattern().places() {
            penalty[(i, j)] = if i == j { diagonal_penalty(i) } else { 0.0 };
        }
        polish(instance, variables, penalty, &start.to_dense(), run)
    }

    fn tuning(&self) -> Tuning {
        Family::<f64>::tuning(&Precision)
    }
}
