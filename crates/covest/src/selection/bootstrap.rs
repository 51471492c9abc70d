//! The nonparametric bootstrap (Efron, 1979): the whole analysis again, on rows that are drawn with
//! replacement, or on half of them.

use std::sync::atomic::{AtomicUsize, Ordering};

use faer::{Mat, Par};

use super::resampling::check_draws;
use super::scheme::Scheme;
use super::score::MAX_MATRICES_HELD;
use super::stability::{Draw, Part, Stability};
use crate::control::{Budget, Error, Options, Run, Status, require};
use crate::data::{Covariate, Data, Preparation};
use crate::engine::{Estimate, WeightedEdge, centralities};
use crate::models::repair;
use crate::numeric::sort_by_number;

/// Finds how sure a graph is, by repeating all that led to it on resampled rows: the correlations,
/// the choice of the penalty or the tests, and the fit. The result does not depend on the threads.
///
/// ```
/// use covest::{Bootstrap, Data, GraphSearch, faer::Mat};
///
/// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
/// let samples = Mat::from_fn(200, 4, |i, j| wave(i, j) + if j == 1 { wave(i, 0) } else { 0.0 });
/// let data = Data::from_samples(samples.as_ref())?;
/// let stability = Bootstrap::new(50)?.graph(&GraphSearch::new(), &data)?;
/// assert_eq!(stability.edge(0, 1).selected, 1.0);
/// # Ok::<(), covest::Error>(())
/// ```
///
/// Data that were [adjusted](Data::adjusted_for) are adjusted again in each draw. Where a covariate
/// has many levels, such as persons, whole levels are drawn.
///
/// A variable that is constant in a draw has no edge there. The time limit is that of all the draws
/// together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bootstrap {
    pub(crate) draws: usize,
    pub(crate) seed: u64,
    /// The index of the part to run, and the number of parts.
    pub(crate) part: Option<(usize, usize)>,
}

/// Analyses a draw of each group, whose columns are these variables of the data. Gives each group's
/// estimate, and how the analysis ended.
pub(crate) type Analysis<'a> =
    dyn Fn(&[Data], &[usize], &Budget) -> Result<(Vec<Estimate>, Status), Error> + Sync + 'a;

impl Bootstrap {
    /// This many draws, with the seed 0.
    ///
    /// # Errors
    /// Unless they are from 1 to 100,000.
    pub fn new(draws: usize) -> Result<Self, Error> {
        check_draws(draws).map(|()| Self {
            draws,
            seed: 0,
            part: None,
        })
    }

    /// Seeds the draws.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes only one of this many `parts` of the draws, counted from 0, so that each can run on
    /// another machine. [`Stability::merge`] then gives what the whole would.
    ///
    /// # Errors
    /// Unless `part < parts`.
    pub fn part(self, part: usize, parts: usize) -> Result<Self, Error> {
        require(
            "part",
            part as f64,
            part < parts,
            "less than the number of parts",
        )?;
        Ok(Self {
            part: Some((part, parts)),
            ..self
        })
    }

    /// Draws each of the `groups` by its own scheme, and gives a result for each. Most analyses have
    /// one group.
    pub(crate) fn run(
        self,
        groups: &[(&Data, Scheme)],
        options: &Options,
        analyse: &Analysis<'_>,
    ) -> Result<Vec<Stability>, Error> {
        let (part, parts) = self.part.unwrap_or((0, 1));
        let indices: Vec<usize> = (part..self.draws).step_by(parts).collect();
        let budget = Budget::start(options);

        let bytes_per_draw = MAX_MATRICES_HELD
            * 8.0
            * (groups[0].0.variables() as f64).powi(2)
            * groups.len() as f64;
        let draws_in_memory = (options.memory_limit as f64 / bytes_per_draw) as usize;
        let workers = rayon::current_num_threads()
            .min(indices.len())
            .min(draws_in_memory)
            .max(1);
        let results = on_single_threads(&indices, workers, &budget, &|index| {
            self.draw(index, groups, &budget, analyse)
        })?;

        let tried = results.len();
        let mut draws: Vec<Vec<Draw>> = Vec::new();
        let mut first_error = None;
        for result in results {
            match result {
                Ok(draw) => draws.extend(draw),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        // A part cannot know whether the other parts' draws failed too.
        if let Some(error) = first_error
            && draws.is_empty()
            && self.part.is_none()
        {
            return Err(error);
        }

        let stop = budget
            .interruption()
            .filter(|_| draws.len() < indices.len());
        let of_group = |group: usize| {
            let draws: Vec<Draw> = draws.iter().map(|all| all[group].clone()).collect();
            let mut stability = Stability::new(&draws, tried, stop);
            stability.part = self.part.map(|place| Part {
                place,
                tried,
                is_stopped: stop.is_some(),
                draws,
            });
            stability
        };
        Ok((0..groups.len()).map(of_group).collect())
    }

    /// Analyses one draw, and gives each group's graph. Gives `None` if they are not certified.
    fn draw(
        self,
        index: usize,
        groups: &[(&Data, Scheme)],
        budget: &Budget,
        analyse: &Analysis<'_>,
    ) -> Result<Option<Vec<Draw>>, Error> {
        let n = groups[0].0.variables();
        let mut budget = budget.clone();
        budget.draw = Some((index, self.draws));
        // Tell the observer that the draw has begun.
        Run::new(&budget, 0.0, n, Par::Seq).interruption();

        // Each group's draws have streams of their own.
        let mut resamples = Vec::new();
        for (group, (data, scheme)) in groups.iter().enumerate() {
            resamples.push(Resample::new(
                data,
                scheme,
                self.seed,
                group * self.draws + index,
            )?);
        }
        let variables: Vec<usize> = (0..n)
            .filter(|&j| resamples.iter().all(|own| own.varies(j)))
            .collect();
        let drawn = resamples
            .into_iter()
            .map(|own| own.into_data(&variables, &budget));
        let drawn: Vec<Data> = drawn.collect::<Result<_, _>>()?;

        let (estimates, status) = analyse(&drawn, &variables, &budget)?;
        let graphs = estimates
            .iter()
            .map(|estimate| graph_of(estimate, &variables, n));
        Ok((status == Status::Converged).then(|| graphs.collect()))
    }
}

/// The rows of one group that one draw has.
struct Resample<'a> {
    data: &'a Data,
    samples: &'a Mat<f64>,
    preparation: Preparation,
    rows: Vec<usize>,
    cuts_time: bool,
}

impl<'a> Resample<'a> {
    fn new(data: &'a Data, scheme: &Scheme, seed: u64, draw: usize) -> Result<Self, Error> {
        let (samples, preparation) = data.unadjusted().ok_or(data.lacks_rows("the bootstrap"))?;
        Ok(Self {
            data,
            samples,
            preparation: *preparation,
            rows: scheme.rows(seed, draw),
            cuts_time: scheme.cuts_time(),
        })
    }

    fn varies(&self, column: usize) -> bool {
        let values = self.rows.iter().map(|&row| self.samples[(row, column)]);
        let mut known = values.filter(|value| !value.is_nan());
        let reference = if self.preparation.assume_centered {
            Some(0.0)
        } else {
            known.next()
        };
        known.any(|value| Some(value) != reference)
    }

    /// The data of these `variables`, prepared as the whole was.
    fn into_data(self, variables: &[usize], budget: &Budget) -> Result<Data, Error> {
        let Self {
            data,
            samples,
            preparation,
            rows,
            cuts_time,
        } = self;
        let drawn = Mat::from_fn(rows.len(), variables.len(), |i, j| {
            samples[(rows[i], variables[j])]
        });
        let mut drawn = Data::prepare(drawn.as_ref(), preparation, budget, Par::Seq)?;
        let covariates = Covariate::each_at(&data.context.covariates, &rows);
        drawn.origins = Some(rows);
        drawn.context.is_cut_in_time = cuts_time;
        if !covariates.is_empty() {
            drawn = drawn.adjust(covariates, budget, Par::Seq)?;
        }
        repair(drawn, preparation, budget, Par::Seq)
    }
}

/// The edges and the centralities of an `estimate` of these `variables`, out of `n`.
fn graph_of(estimate: &Estimate, variables: &[usize], n: usize) -> Draw {
    let mut edges = Vec::new();
    let mut weighted = Vec::new();
    for edge in estimate.edges() {
        let ends = [variables[edge.source], variables[edge.target]];
        edges.push((ends[0], ends[1], edge.weight));
        weighted.push(WeightedEdge {
            ends,
            modulus: edge.weight.abs(),
            real_part: edge.weight,
        });
    }
    (edges, centralities(n, &weighted, Par::Seq))
}

/// Does `job` for each of the `indices` until the budget ends, and lists the results in order.
///
/// Each worker has a pool of one thread to itself, so that not even the rounding of a result
/// depends on the number of threads.
fn on_single_threads<R: Send>(
    indices: &[usize],
    workers: usize,
    budget: &Budget,
    job: &(dyn Fn(usize) -> R + Sync),
) -> Result<Vec<R>, Error> {
    let next = AtomicUsize::new(0);
    let work = || {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .build()
            .ok()?;
        let mut results = Vec::new();
        while let Some(&index) = indices.get(next.fetch_add(1, Ordering::Relaxed))
            && budget.interruption().is_none()
        {
            results.push((index, pool.install(|| job(index))));
        }
        Some(results)
    };

    let mut results = Vec::new();
    std::thread::scope(|scope| {
        let handles: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
        for handle in handles {
            let done = handle
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            results.extend(done.ok_or(Error::Unsupported("no thread could be started"))?);
        }
        Ok::<_, Error>(())
    })?;
    sort_by_number(&mut results, |&(index, _)| index as f64);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}
