//! A whole fit: split the variables into blocks, solve the blocks in parallel, and put the estimate together.

use std::cmp::Reverse;
use std::sync::Arc;

use faer::Par;

use super::estimate::Estimate;
use super::family::Family;
use super::instance::Instance;
use super::screening::{Partition, screen};
use super::solution::{Block, Measure, Warm};
use super::terms::Terms;
use crate::control::{Budget, Error, Run, Solver, Verdict};
use crate::data::{Data, unit};
use crate::numeric::{Scalar, map_jobs};

type Blocks<T> = Vec<Arc<Block<T>>>;

pub(crate) fn fit<T: Scalar>(
    family: &dyn Family<T>,
    terms: &Terms,
    data: &Data<T>,
    warm: Option<&Estimate<T>>,
    budget: &Budget,
    par: Par,
) -> Result<Estimate<T>, Error> {
    let instance = Instance::new(terms, data)?;
    family.check(&instance)?;
    let fitter = Fitter { family, instance: &instance, budget, par };
    let n = data.variables();
    let run = Run::new(budget, terms.l1, n, par);
    let max_size = fitter.max_block_size();

    let screens = budget.options.solver == Solver::Auto && family.splits();
    let mut partition = if screens { Partition::singletons(n) } else { Partition::whole(n) };
    let mut squares = Some(0.0);
    if let Some(links) = screens.then(|| family.links(&instance, &run)).flatten() {
        links.into_iter().for_each(|[i, j]| _ = partition.join(i, j));
    } else {
        if screens {
            squares = screen(&data.correlation, &instance, &mut partition, max_size, &run);
        }
        fitter.check_size(&partition)?;
    }
    let mut is_verified = squares.is_some();
    let parts = if is_verified { partition.parts() } else { Partition::singletons(n).parts() };
    let mut blocks = fitter.solve_blocks(parts, warm.map(|warm| &warm.blocks[..]), &[])?;

    while is_verified
        && blocks.len() > 1
        && let Some(gradient) = family.coupling(&instance, &blocks, par)
    {
        is_verified = screen(&gradient, &instance, &mut partition, max_size, &run).is_some();
        fitter.check_size(&partition)?;
        let parts = partition.parts();
        if parts.len() == blocks.len() || !is_verified {
            break;
        }
        blocks = fitter.solve_blocks(parts, Some(&blocks), &blocks)?;
    }

    let mut measure = family.certify(&instance, &blocks, squares.unwrap_or(f64::INFINITY), par);
    if !is_verified {
        measure = Measure { optimality: f64::INFINITY, duality_gap: None, ..measure };
    }
    let stop = blocks.iter().find_map(|block| block.stop).or(budget.interruption());
    Ok(Estimate {
        kind: family.kind(),
        l1: terms.l1,
        low_rank: terms.low_rank,
        noise_sd: instance.noise_sd,
        mean: data.mean.clone(),
        units: data.sd.iter().map(|&sd| unit(sd)).collect(),
        iterations: most_iterations(&blocks),
        verdict: Verdict::new(measure.optimality, budget.options.tol, stop),
        measure,
        blocks,
    })
}

fn most_iterations<T>(blocks: &[Arc<Block<T>>]) -> usize {
    blocks.iter().map(|block| block.iterations).max().unwrap_or(0)
}

struct Fitter<'a, T: Scalar> {
    family: &'a dyn Family<T>,
    instance: &'a Instance<'a, T>,
    budget: &'a Budget,
    par: Par,
}

impl<T: Scalar> Fitter<'_, T> {
    /// The peak memory of solving a block with dense matrices.
    fn bytes(&self, variables: usize) -> u64 {
        self.family.dense_bytes(self.instance, variables, self.budget.options.solver)
    }

    fn max_block_size(&self) -> usize {
        (self.budget.options.memory_limit / self.bytes(1)).isqrt() as usize
    }

    fn check_size(&self, partition: &Partition) -> Result<(), Error> {
        self.budget.options.check_memory(partition.largest(), self.bytes(partition.largest()))
    }

    /// Solves each part that is not among the `solved` blocks. Both lists, and the result, are in the same order.
    fn solve_blocks(
        &self,
        mut parts: Vec<Vec<usize>>,
        warm: Option<&[Arc<Block<T>>]>,
        solved: &[Arc<Block<T>>],
    ) -> Result<Blocks<T>, Error> {
        parts.sort_by_key(|part| Reverse(part.len()));
        let work = |part: &Vec<usize>| (part.len() as f64).powi(3);
        // Threads serve a block that outweighs all the others from within, and otherwise take a block each.
        let is_dominant = work(&parts[0]) > 0.8 * parts.iter().map(work).sum::<f64>();
        let at_once: u64 = parts.iter().take(self.par.degree()).map(|part| self.bytes(part.len())).sum();
        let (across, within) = if is_dominant || at_once > self.budget.options.memory_limit {
            (Par::Seq, self.par)
        } else {
            (self.par, Par::Seq)
        };

        let spent = most_iterations(solved);
        let warm = warm.filter(|_| self.budget.options.solver == Solver::Auto).map(Warm::new);
        let solve = |index: usize| {
            let variables = &parts[index];
            if let Ok(at) = solved.binary_search_by_key(&variables[0], |block| block.variables[0])
                && solved[at].variables == *variables
            {
                return Ok(Arc::clone(&solved[at]));
            }
            let mut run = Run::new(self.budget, self.instance.terms.l1, variables.len(), within).after(spent);
            let (solution, measure) = self.family.solve(self.instance, variables, warm.as_ref(), &mut run)?;
            let stop = if measure.optimality <= run.tol { None } else { run.exhausted() };
            Ok(Arc::new(Block {
                variables: variables.clone(),
                solution,
                measure,
                iterations: run.iterations(),
                stop,
            }))
        };
        // Collecting every result first makes the error that is reported independent of timing.
        let mut blocks =
            map_jobs(parts.len(), across, &solve).into_iter().collect::<Result<Blocks<T>, Error>>()?;
        blocks.sort_by_key(|block| block.variables[0]);
        Ok(blocks)
    }
}
