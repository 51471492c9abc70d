//! The bootstrap: the whole analysis again, on rows that are drawn with replacement.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, Par};

use super::resampling::{bootstrap_rows, check_draws};
use super::stability::{Draw, Part, Stability};
use crate::control::{Budget, Error, Options, Run, Status, require};
use crate::data::{Data, Preparation};
use crate::engine::{Estimate, centralities};
use crate::models::repair;

/// Finds how sure a graph is, by repeating all that led to it on resampled rows: the correlations, the choice of the
/// penalty or the tests, and the fit. The result does not depend on the threads.
///
/// ```
/// use covest::{Bootstrap, Data, GraphSearch, faer::Mat};
///
/// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
/// let samples = Mat::from_fn(200, 4, |i, j| wave(i, j) + if j == 1 { wave(i, 0) } else { 0.0 });
/// let stability = Bootstrap::new(50)?.graph(&GraphSearch::new(), &Data::from_samples(samples.as_ref())?)?;
/// assert_eq!(stability.edge(0, 1).selected, 1.0);
/// # Ok::<(), covest::Error>(())
/// ```
///
/// A variable that is constant in a draw has no edge there. The time limit is that of all the draws together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bootstrap {
    pub(crate) draws: usize,
    pub(crate) seed: u64,
    /// Which part of how many.
    pub(crate) part: Option<(usize, usize)>,
}

/// Analyses a draw, whose columns are these variables of the data. Gives the estimate and how the analysis ended.
pub(crate) type Analysis<'a> =
    dyn Fn(&Data, &[usize], &Budget) -> Result<(Estimate, Status), Error> + Sync + 'a;

impl Bootstrap {
    /// So many draws, with the seed 0.
    ///
    /// # Errors
    /// Unless they are from 1 to 100,000.
    pub fn new(draws: usize) -> Result<Self, Error> {
        check_draws(draws).map(|()| Self { draws, seed: 0, part: None })
    }

    /// Seeds the draws.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes only one of so many `parts` of the draws, counted from 0, so that each can run on another machine.
    /// [`Stability::merge`] then gives what the whole would.
    ///
    /// # Errors
    /// Unless `part < parts`.
    pub fn part(self, part: usize, parts: usize) -> Result<Self, Error> {
        require("part", part as f64, part < parts, "less than the number of parts")?;
        Ok(Self { part: Some((part, parts)), ..self })
    }

    pub(crate) fn run(
        self,
        data: &Data,
        options: &Options,
        analyse: &Analysis<'_>,
    ) -> Result<Stability, Error> {
        let (first, step) = self.part.unwrap_or((0, 1));
        let own: Vec<usize> = (first..self.draws).step_by(step).collect();
        let source = data.source.as_ref().ok_or(Error::NeedsSamples("the bootstrap"))?;
        let (budget, next) = (Budget::start(options), AtomicUsize::new(0));
        // Each draw has a pool of one thread to itself, so that not even its rounding depends on the others.
        let work = || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().ok()?;
            let indices = std::iter::from_fn(|| own.get(next.fetch_add(1, Ordering::Relaxed)).copied());
            let indices = indices.take_while(|_| budget.interruption().is_none());
            Some(
                indices
                    .map(|index| (index, pool.install(|| self.draw(index, source, &budget, analyse))))
                    .collect::<Vec<_>>(),
            )
        };
        let most = super::score::MOST_MATRICES * 8.0 * (data.variables() as f64).powi(2);
        let workers = rayon::current_num_threads()
            .min(own.len())
            .min((options.memory_limit as f64 / most) as usize)
            .max(1);
        let done: Option<Vec<_>> = std::thread::scope(|scope| {
            let workers: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        let mut done: Vec<_> =
            done.ok_or(Error::Unsupported("no thread could be started"))?.into_iter().flatten().collect();
        done.sort_by_key(|&(index, _)| index);

        let (stop, tried) = (budget.interruption(), done.len());
        let (mut draws, mut first_error) = (Vec::new(), None);
        for (_, outcome) in done {
            match outcome {
                Ok(draw) => draws.extend(draw),
                Err(error) => _ = first_error.get_or_insert(error),
            }
        }
        if let Some(error) = first_error.filter(|_| draws.is_empty() && self.part.is_none()) {
            return Err(error);
        }
        let stop = stop.filter(|_| draws.len() < own.len());
        let whole = Stability::new(&draws, tried, stop);
        Ok(Stability {
            part: self.part.map(|place| Part { place, tried, is_stopped: stop.is_some(), draws }),
            ..whole
        })
    }

    /// `None` if its result is not certified.
    fn draw(
        self,
        index: usize,
        (samples, preparation): &(Arc<Mat<f64>>, Preparation),
        budget: &Budget,
        analyse: &Analysis<'_>,
    ) -> Result<Option<Draw>, Error> {
        let (rows, mut budget) = (bootstrap_rows(samples.nrows(), self.seed, index), budget.clone());
        budget.draw = Some((index, self.draws));
        Run::new(&budget, 0.0, samples.ncols(), Par::Seq).interruption();
        let varies = |&j: &usize| {
            let mut known = rows.iter().map(|&i| samples[(i, j)]).filter(|value| !value.is_nan());
            let reference = if preparation.assume_centered { Some(0.0) } else { known.next() };
            known.any(|value| Some(value) != reference)
        };
        let variables: Vec<usize> = (0..samples.ncols()).filter(varies).collect();
        let drawn = Mat::from_fn(rows.len(), variables.len(), |i, j| samples[(rows[i], variables[j])]);
        let mut drawn = repair(
            Data::prepare(drawn.as_ref(), *preparation, &budget, Par::Seq)?,
            *preparation,
            &budget,
            Par::Seq,
        )?;
        drawn.origins = Some(rows);
        let (estimate, status) = analyse(&drawn, &variables, &budget)?;
        let edges: Vec<_> = estimate
            .edges()
            .iter()
            .map(|edge| (variables[edge.source], variables[edge.target], edge.weight))
            .collect();
        let weighted: Vec<_> = edges.iter().map(|&(i, j, weight)| (i, j, weight.abs(), weight)).collect();
        Ok((status == Status::Converged).then(|| (edges, centralities(samples.ncols(), &weighted, Par::Seq))))
    }
}
