//! The model without noise on a large graph: a sparse precision matrix and its factor.

use std::sync::Arc;

use super::{Fitted, Model};
use crate::control::{Error, Run};
use crate::models::graph::constants::{
    DENSE_SIZE, INDIRECT_LEVEL, REDUNDANT, ROUGH_STEPS, ROUGH_TOL,
};
use crate::models::graph::entries::{Entries, Modelled};
use crate::models::graph::prepare::Sample;
use crate::models::graph::regression::Few;
use crate::models::precision::{Restricted, SparsePoint};
use crate::numeric::sparse::{Adjacency, Factor, Pattern, Symmetric, Tile};

#[derive(Clone, Copy)]
enum Accuracy {
    /// For a fit that only guides the search. It adds its tolerance to each variance, and so exists
    /// even for copied columns.
    Rough,
    Exact,
}

pub(in crate::models::graph) struct Factored {
    /// The last rough fit, and its factor.
    last: Option<Symmetric>,
    factor: Option<Arc<Factor>>,
    /// The covariances that were announced.
    expected: Symmetric,
    /// How many pairs exceed [`INDIRECT_LEVEL`].
    correlated_pairs: f64,
}

impl Factored {
    /// Gives `None` if the dense model `has_room`, and should be faster on this graph.
    pub(in crate::models::graph) fn new(
        graph: &Adjacency,
        has_room: bool,
        run: &Run<'_>,
    ) -> Option<Self> {
        let n = graph.size();
        let is_faster = || {
            Restricted::new(graph.pattern(), &|_, _| (0.0, 0.0), run)
                .is_ok_and(|problem| problem.beats_sweeps())
        };
        (!has_room || (n > DENSE_SIZE && is_faster())).then(|| Self::unfitted(n))
    }

    /// A rough fit of `graph`.
    pub(in crate::models::graph) fn fitted(
        sample: &Sample,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let mut model = Self::unfitted(graph.size());
        model.follow(sample, graph, run)?;
        Ok(model)
    }

    fn unfitted(n: usize) -> Self {
        let identity: Vec<_> = (0..n).map(|i| (i, i, 1.0)).collect();
        Self {
            last: None,
            factor: None,
            expected: Symmetric::from_entries(n, &identity),
            correlated_pairs: 0.0,
        }
    }

    fn fit(
        &mut self,
        sample: &Sample,
        graph: &Adjacency,
        accuracy: Accuracy,
        run: &mut Run<'_>,
    ) -> Result<SparsePoint, Error> {
        self.factor = None;
        let terms = &|i, j| {
            let penalty = match accuracy {
                Accuracy::Rough if i == j => ROUGH_TOL,
                _ => 0.0,
            };
            (sample.correlation.at(i, j), penalty)
        };
        let forest = |run: &Run<'_>| Restricted::forest(graph.size(), graph.pairs(), terms, run);
        if run.interruption().is_some() {
            return forest(run);
        }
        let problem = Restricted::new(graph.pattern(), terms, run)?;
        let last = self.last.take();
        let start = match last.and_then(|last| problem.evaluate(&within(&last, graph), run)) {
            Some(start) => start,
            None => forest(run)?,
        };
        let problem = match accuracy {
            Accuracy::Rough => problem.roughly(),
            Accuracy::Exact => problem,
        };
        Ok(problem.improve(start, run))
    }
}

/// `precision` without the edges that `graph` lacks. Each goes by adding a semidefinite matrix, so
/// the rest stays definite.
fn within(precision: &Symmetric, graph: &Adjacency) -> Symmetric {
    let mut entries = Vec::new();
    for j in 0..graph.size() {
        for (i, value) in precision.column(j).filter(|entry| entry.0 >= j) {
            if i == j || graph.has((j, i)) {
                entries.push((i, j, value));
            } else {
                let balance = (precision.at(i, i) / precision.at(j, j)).sqrt();
                entries.extend([(i, i, value.abs() * balance), (j, j, value.abs() / balance)]);
            }
        }
    }
    Symmetric::from_entries(graph.size(), &entries)
}

impl Model for Factored {
    fn follow(&mut self, sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error> {
        // The first fit starts further off, from a forest.
        let steps = ROUGH_STEPS * if self.last.is_some() { 1 } else { 2 };
        let run = &mut run.preliminary(ROUGH_TOL, steps);
        let point = self.fit(sample, graph, Accuracy::Rough, run)?;
        self.last = Some(point.matrix);
        self.factor = Some(point.factor);
        Ok(())
    }

    /// If it is interrupted, the covariances that were not expected before are taken as 0.
    fn expect(&mut self, sets: &dyn Fn() -> Vec<Few<usize>>, run: &Run<'_>) {
        let count_above = |tile: &Tile<'_>| {
            let mut count = 0.0;
            tile.above(INDIRECT_LEVEL, |_, _, _| count += 1.0);
            count
        };
        if let Some(factor) = &self.factor
            && run.interruption().is_none()
            && let pattern = Pattern::of_sets(self.expected.size(), &sets())
            && let Some((expected, tiles)) = factor.inverse_on(pattern.into(), run, &count_above)
        {
            self.expected = expected;
            self.correlated_pairs = tiles.iter().sum();
        }
    }

    fn covariance(&self) -> Entries<'_> {
        Entries::Chosen(&self.expected)
    }

    fn modelled(&self) -> Modelled<'_> {
        Modelled {
            covariance: self.covariance(),
            correlated_pairs: self.correlated_pairs,
        }
    }

    fn finish(
        &mut self,
        sample: &Sample,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error> {
        // Without a maximum the gradient fades as 1 over the precision, and must not pass before
        // that shows.
        let tol = (0.5 * run.tol).min(0.3 * REDUNDANT);
        let run = &mut run.preliminary(tol, run.options().max_iter);
        let point = self.fit(sample, graph, Accuracy::Exact, run)?;
        Ok(Fitted {
            is_met: point.optimality <= run.tol,
            steps: run.iterations(),
            precision: point.matrix,
            is_sparse: true,
            guards: None,
        })
    }
}
