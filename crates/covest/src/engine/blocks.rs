//! Solves the independent blocks of a problem, within the limits on memory and threads.

use std::sync::Arc;

use faer::Par;

use super::measure::Measure;
use super::solution::Solution;
use crate::control::{Budget, Error, Run, Stop};
use crate::numeric::{map_jobs, sort_by_number};

/// A block gets all the threads to itself if it is more than this share of the work.
const DOMINANT_SHARE: f64 = 0.8;

/// A set of variables with no link to the others, and its solution.
#[derive(Clone, Debug)]
pub(crate) struct Solved<S> {
    /// In increasing order.
    pub(crate) variables: Vec<usize>,
    pub(crate) solution: S,
    pub(crate) measure: Measure,
    pub(crate) iterations: usize,
    /// The limit that ended its run before the tolerance was met.
    pub(crate) stop: Option<Stop>,
}

impl<S> Solved<S> {
    /// The same block, with its solution in another form.
    pub(crate) fn map<R>(&self, convert: impl FnOnce(&S) -> R) -> Solved<R> {
        Solved {
            variables: self.variables.clone(),
            solution: convert(&self.solution),
            measure: self.measure,
            iterations: self.iterations,
            stop: self.stop,
        }
    }
}

/// A block of an estimate.
pub(crate) type Block<T> = Solved<Solution<T>>;

/// Solves the block of these variables, and measures the result.
type Solve<'a, S> = dyn Fn(&[usize], &mut Run<'_>) -> Result<(S, Measure), Error> + Sync + 'a;

/// Shares the threads and the memory among the blocks of one fit.
pub(crate) struct BlockDriver<'a> {
    pub(crate) budget: &'a Budget,
    pub(crate) par: Par,
    /// The penalty, for the observer.
    pub(crate) l1: f64,
    /// The peak memory of a dense block is this many bytes for each entry of its matrix.
    pub(crate) bytes_per_entry: u64,
}

impl BlockDriver<'_> {
    /// The most variables that a dense block can have within the memory limit.
    pub(crate) fn max_block_size(&self) -> usize {
        (self.budget.options.memory_limit / self.bytes_per_entry).isqrt() as usize
    }

    /// Refuses a dense block of this many variables, if it is beyond the memory limit.
    pub(crate) fn check_size(&self, variables: usize) -> Result<(), Error> {
        self.budget
            .options
            .check_memory(variables, self.bytes(variables))
    }

    /// Calls `solve` on each of the `parts` that is not among the blocks that were `solved` before.
    /// Those, and the result, are sorted by their first variable.
    pub(crate) fn solve<S: Send + Sync>(
        &self,
        mut parts: Vec<Vec<usize>>,
        solved: &[Arc<Solved<S>>],
        solve: &Solve<'_, S>,
    ) -> Result<Vec<Arc<Solved<S>>>, Error> {
        sort_by_number(&mut parts, |part| -(part.len() as f64));
        let (across, within) = self.share_threads(&parts);
        let earlier_iterations = most_iterations(solved);

        let solve_part = |index: usize| {
            let variables = &parts[index];
            if let Ok(at) = solved.binary_search_by_key(&variables[0], |block| block.variables[0])
                && solved[at].variables == *variables
            {
                return Ok(Arc::clone(&solved[at]));
            }
            let mut run =
                Run::new(self.budget, self.l1, variables.len(), within).after(earlier_iterations);
            let (solution, measure) = solve(variables, &mut run)?;
            let stop = if measure.optimality <= run.tol {
                None
            } else {
                run.exhausted()
            };
            Ok(Arc::new(Solved {
                variables: variables.clone(),
                solution,
                measure,
                iterations: run.iterations(),
                stop,
            }))
        };
        // Waiting for every result makes the error that is reported independent of timing.
        let results = map_jobs(parts.len(), across, &solve_part);
        let mut blocks = results.into_iter().collect::<Result<Vec<_>, Error>>()?;
        sort_by_number(&mut blocks, |block| block.variables[0] as f64);
        Ok(blocks)
    }

    /// The threads across the blocks, and within each. `parts` has the largest first.
    fn share_threads(&self, parts: &[Vec<usize>]) -> (Par, Par) {
        let work = |part: &Vec<usize>| (part.len() as f64).powi(3);
        let has_dominant = work(&parts[0]) > DOMINANT_SHARE * parts.iter().map(work).sum::<f64>();
        let bytes_at_once: u64 = parts
            .iter()
            .take(self.par.degree())
            .map(|part| self.bytes(part.len()))
            .sum();
        if has_dominant || bytes_at_once > self.budget.options.memory_limit {
            (Par::Seq, self.par)
        } else {
            (self.par, Par::Seq)
        }
    }

    fn bytes(&self, variables: usize) -> u64 {
        (variables as u64)
            .saturating_pow(2)
            .saturating_mul(self.bytes_per_entry)
    }
}

pub(super) fn most_iterations<S>(blocks: &[Arc<Solved<S>>]) -> usize {
    blocks
        .iter()
        .map(|block| block.iterations)
        .max()
        .unwrap_or(0)
}

/// Each variable's block, and its position there.
pub(crate) fn places<T>(blocks: &[Arc<Block<T>>]) -> Vec<(usize, usize)> {
    let mut places = vec![(0, 0); blocks.iter().map(|block| block.variables.len()).sum()];
    for (index, block) in blocks.iter().enumerate() {
        for (position, &i) in block.variables.iter().enumerate() {
            places[i] = (index, position);
        }
    }
    places
}
