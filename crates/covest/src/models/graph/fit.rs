//! The fit on a chosen graph, as a model of the engine: the precision model, with every other entry held at zero.

use std::sync::Arc;

use faer::Par;

use super::select::Chosen;
use crate::control::{Error, Run, Solver};
use crate::data::Unit;
use crate::engine::{Block, Family, Instance, Measure, ModelKind, Solution, Tuning, Warm};
use crate::models::precision::{Precision, polish};
use crate::numeric::gathered;

/// The search has all but solved the problem.
pub(super) struct OnGraph<'a> {
    pub(super) chosen: &'a Chosen,
    /// Where each column of the data is in the search's order.
    pub(super) places: &'a [usize],
}

impl Family<f64> for OnGraph<'_> {
    fn kind(&self) -> ModelKind {
        ModelKind::Graph
    }

    fn check(&self, instance: &Instance<'_, f64>) -> Result<(), Error> {
        Precision.check(instance)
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
        _: Option<&Warm<'_, f64>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<f64>, Measure), Error> {
        let places: Vec<usize> = variables.iter().map(|&i| self.places[i]).collect();
        *run = run.clone().after(self.chosen.iterations);
        polish(instance, variables, &gathered(&self.chosen.precision, &places), run)
    }

    fn certify(&self, _: &Instance<'_, f64>, blocks: &[Arc<Block<f64>>], _: f64, _: Par) -> Measure {
        Measure::total(blocks)
    }

    fn tuning(&self) -> Tuning {
        Family::<f64>::tuning(&Precision)
    }
}
