//! The Gaussian model on the graph in hand, without noise: a dense [`Completion`], or for a large
//! graph a sparse factor.

use std::sync::Arc;

use super::completion::Completion;
use super::entries::{Entries, LEVELS, Modelled};
use super::known::Known;
use super::noisy::Noisy;
use super::regression::Few;
use super::sample::Sample;
use crate::control::{Error, Run};
use crate::models::precision::{Restricted, SparsePoint};
use crate::numeric::largest;
use crate::numeric::sparse::Adjacency;
use crate::numeric::sparse::{Factor, Pattern, Symmetric, Tile};

/// Up to this many variables the model is dense.
pub(super) const DENSE_SIZE: usize = 3_000;
/// A variable that its neighbours explain to within this share of its variance is a combination of
/// them.
pub(super) const REDUNDANT: f64 = 1e-6;
/// The tolerance of a fit that only guides the search, its sweeps or Newton steps from the last
/// fit, and its steps from a forest.
const ROUGH_TOL: f64 = 1e-3;
const ROUGH_SWEEPS: usize = 2;
const ROUGH_STEPS: usize = 4;
/// Such a fit adds this to each variance, so that it exists even for copies.
const ROUGH_RIDGE: f64 = 1e-3;
/// After so many sweeps, the last fit passes to Newton's method.
const SWEEPS: usize = 300;
/// That takes the whole information, up to so many parameters. Beyond, the engine's own methods
/// take over.
const NEWTON_SIZE: usize = 2_000;

/// A fit on a graph.
pub(super) struct Fitted {
    pub(super) precision: Symmetric,
    pub(super) steps: usize,
    pub(super) is_met: bool,
}

pub(super) trait Model: Sync {
    /// Moves to `graph`, roughly.
    fn follow(&mut self, sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error>;

    /// Announces that the covariances within each of some sets will be read, and no others.
    fn expect(&mut self, _sets: &dyn Fn() -> Vec<Few<usize>>, _run: &Run<'_>) {}

    fn covariance(&self) -> Entries<'_>;

    fn modelled(&self) -> Modelled<'_>;

    /// Fits `graph` to the tolerance.
    fn complete(
        &mut self,
        sample: &Sample,
        known: &Known,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error>;

    /// Forgets the last fit, as the correlations have changed.
    fn restart(&mut self, _sample: &Sample, _run: &Run<'_>) {}
}

impl Model for Completion {
    fn follow(&mut self, sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error> {
        self.fit(
            &sample.correlation.whole(run.par),
            graph,
            ROUGH_SWEEPS,
            ROUGH_TOL,
            run,
        );
        Ok(())
    }

    fn covariance(&self) -> Entries<'_> {
        Entries::Dense(&self.covariance)
    }

    fn modelled(&self) -> Modelled<'_> {
        let later = |i: usize| &self.covariance.col_as_slice(i)[i + 1..];
        let count =
            |level: f64, i: usize| later(i).iter().filter(|entry| entry.abs() > level).count();
        let above = LEVELS.map(|level| {
            (0..self.covariance.nrows())
                .map(|i| count(level, i))
                .sum::<usize>() as f64
        });
        Modelled {
            covariance: Model::covariance(self),
            above,
        }
    }

    fn complete(
        &mut self,
        sample: &Sample,
        known: &Known,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error> {
        let (n, max_iter) = (graph.size(), run.options().max_iter);
        let (mut steps, mut is_met) = self.fit(
            &sample.correlation.whole(run.par),
            graph,
            SWEEPS.min(max_iter),
            0.01 * run.tol,
            run,
        );
        let mut precision = self.precision();
        let is_bounded = largest((0..n).map(|i| precision[(i, i)])) * REDUNDANT < 1.0;
        if !is_met && steps < max_iter && n + graph.edge_count() <= NEWTON_SIZE && is_bounded {
            let mut newton = Noisy::new(
                sample,
                known,
                vec![0.0; n],
                false,
                precision,
                graph,
                run.par,
            );
            newton.steps = steps;
            is_met = newton.finish_exactly(run);
            (precision, steps) = (newton.point.precision, newton.steps);
        }
        Ok(Fitted {
            precision: graph.take(&precision),
            steps,
            is_met,
        })
    }

    fn restart(&mut self, sample: &Sample, run: &Run<'_>) {
        *self = Self::new(&sample.correlation.whole(run.par));
    }
}

#[derive(Clone, Copy)]
enum Accuracy {
    /// For a fit that only guides the search.
    Rough,
    Exact,
}

pub(super) struct Factored {
    /// The last rough fit, and its factor.
    last: Option<Symmetric>,
    factor: Option<Arc<Factor>>,
    expected: Symmetric,
    above: [f64; 2],
}

impl Factored {
    /// Gives `None` if the dense model `has_room`, and should be faster on this graph.
    pub(super) fn new(graph: &Adjacency, has_room: bool, run: &Run<'_>) -> Option<Self> {
        let n = graph.size();
        let is_faster = || {
            Restricted::new(graph.pattern(), &|_, _| (0.0, 0.0), run)
                .is_ok_and(|problem| problem.beats_sweeps())
        };
        (!has_room || (n > DENSE_SIZE && is_faster())).then(|| {
            let identity: Vec<_> = (0..n).map(|i| (i, i, 1.0)).collect();
            Self {
                last: None,
                factor: None,
                expected: Symmetric::from_entries(n, &identity),
                above: [0.0; 2],
            }
        })
    }

    fn fit(
        &mut self,
        sample: &Sample,
        graph: &Adjacency,
        accuracy: Accuracy,
        run: &mut Run<'_>,
    ) -> Result<SparsePoint, Error> {
        self.factor = None;
        let ridge = match accuracy {
            Accuracy::Rough => ROUGH_RIDGE,
            Accuracy::Exact => 0.0,
        };
        let terms = &|i, j| {
            (
                sample.correlation.at(i, j),
                if i == j { ridge } else { 0.0 },
            )
        };
        let forest = |run: &Run<'_>| Restricted::forest(graph.size(), graph.pairs(), terms, run);
        if run.interruption().is_some() {
            return forest(run);
        }
        let problem = Restricted::new(graph.pattern(), terms, run)?;
        let start = self
            .last
            .take()
            .and_then(|last| problem.evaluate(&within(&last, graph), run));
        let start = start.map_or_else(|| forest(run), Ok)?;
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
        let steps = if self.last.is_some() {
            ROUGH_SWEEPS
        } else {
            ROUGH_STEPS
        };
        let point = self.fit(
            sample,
            graph,
            Accuracy::Rough,
            &mut run.preliminary(ROUGH_TOL, steps),
        )?;
        (self.last, self.factor) = (Some(point.matrix), Some(point.factor));
        Ok(())
    }

    /// If it is interrupted, the covariances that were not expected before are taken as 0.
    fn expect(&mut self, sets: &dyn Fn() -> Vec<Few<usize>>, run: &Run<'_>) {
        let count = |tile: &Tile<'_>| {
            let mut above = [0.0; 2];
            tile.above(LEVELS[0], |_, _, entry| {
                above[usize::from(entry.abs() > LEVELS[1])] += 1.0
            });
            above
        };
        let Some(factor) = self
            .factor
            .as_ref()
            .filter(|_| run.interruption().is_none())
        else {
            return;
        };
        if let Some((expected, counts)) =
            factor.inverse_on(Pattern::of_sets(self.expected.size(), &sets()), run, &count)
        {
            let [some, much] =
                [0, 1].map(|level| counts.iter().map(|above| above[level]).sum::<f64>());
            (self.expected, self.above) = (expected, [some + much, much]);
        }
    }

    fn covariance(&self) -> Entries<'_> {
        Entries::Chosen(&self.expected)
    }

    fn modelled(&self) -> Modelled<'_> {
        Modelled {
            covariance: self.covariance(),
            above: self.above,
        }
    }

    fn complete(
        &mut self,
        sample: &Sample,
        _: &Known,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error> {
        // Without a maximum the gradient fades as 1 over the precision, and must not pass before
        // that shows.
        let run =
            &mut run.preliminary((0.5 * run.tol).min(0.3 * REDUNDANT), run.options().max_iter);
        let point = self.fit(sample, graph, Accuracy::Exact, run)?;
        Ok(Fitted {
            is_met: point.optimality <= run.tol,
            steps: run.iterations(),
            precision: point.matrix,
        })
    }
}
