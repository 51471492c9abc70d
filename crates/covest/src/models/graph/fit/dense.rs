//! The model without noise, as a dense [`Completion`] of the correlations.

use faer::Mat;

use super::completion::Completion;
use super::{Fitted, Likelihood, Model, Noisy};
use crate::control::{Error, Run};
use crate::models::graph::constants::{INDIRECT_LEVEL, REDUNDANT, ROUGH_STEPS, ROUGH_TOL};
use crate::models::graph::entries::{Entries, Modelled};
use crate::models::graph::prepare::Sample;
use crate::numeric::largest;
use crate::numeric::sparse::Adjacency;

/// After so many sweeps, the last fit passes to Newton's method.
const SWEEPS: usize = 300;
/// That takes the whole information, up to so many parameters. Beyond, the engine's own methods
/// take over.
const NEWTON_SIZE: usize = 2_000;

pub(in crate::models::graph) struct Dense(Completion);

impl Dense {
    /// A rough fit of `graph`.
    pub(in crate::models::graph) fn new(sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Self {
        Self(Completion::rough(
            &sample.correlation.whole(run.par),
            graph,
            run,
        ))
    }

    pub(in crate::models::graph) fn precision(&self) -> Mat<f64> {
        self.0.precision()
    }
}

impl Model for Dense {
    fn follow(&mut self, sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error> {
        let correlation = sample.correlation.whole(run.par);
        self.0.fit(&correlation, graph, ROUGH_STEPS, ROUGH_TOL, run);
        Ok(())
    }

    fn covariance(&self) -> Entries<'_> {
        Entries::Dense(&self.0.covariance)
    }

    fn modelled(&self) -> Modelled<'_> {
        let covariance = &self.0.covariance;
        let mut count = 0;
        for j in 0..covariance.ncols() {
            let below_diagonal = covariance.col_as_slice(j)[j + 1..].iter();
            count += below_diagonal
                .filter(|entry| entry.abs() > INDIRECT_LEVEL)
                .count();
        }
        Modelled {
            covariance: self.covariance(),
            correlated_pairs: count as f64,
        }
    }

    fn finish(
        &mut self,
        sample: &Sample,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error> {
        let n = graph.size();
        let max_iter = run.options().max_iter;
        let correlation = sample.correlation.whole(run.par);
        self.0 = Completion::new(&correlation);
        let sweeps = SWEEPS.min(max_iter);
        let (steps, is_met) = self.0.fit(&correlation, graph, sweeps, 0.01 * run.tol, run);
        let precision = self.0.precision();

        let is_bounded = largest((0..n).map(|i| precision[(i, i)])) * REDUNDANT < 1.0;
        if !is_met && steps < max_iter && n + graph.edge_count() <= NEWTON_SIZE && is_bounded {
            let likelihood = Likelihood::new(sample, vec![0.0; n], run.par);
            let newton = Noisy::new(likelihood, graph, &[Entries::Dense(&precision)], 0.0, run)?;
            return Ok(newton.finish_by_newton(steps, run));
        }
        Ok(Fitted {
            precision: graph.take(&precision),
            steps,
            is_met,
            is_sparse: false,
            guards: None,
        })
    }
}
