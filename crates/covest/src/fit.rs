//! A whole fit: split the variables into blocks, solve the blocks in parallel, and put the estimate together.

use std::cmp::Reverse;
use std::sync::Arc;

use faer::Par;
use rayon::prelude::*;

use crate::estimate::{Block, Certificate, Solution};
use crate::linalg::current_threads;
use crate::run::{Budget, Run};
use crate::scaled::Scaled;
use crate::screening::{Partition, screen};
use crate::{Data, Error, Estimate, Model, ModelKind, Scalar, Solver, Status, covariance, precision};

impl Model {
    /// Solves the problem for these data. Check the estimate's [`status`](Estimate::status).
    ///
    /// # Errors
    /// If the noise or the weights do not match the data's size, the problem has no minimiser, or it is too large.
    pub fn fit<T: Scalar>(&self, data: &Data<T>) -> Result<Estimate<T>, Error> {
        fit(self, data, None, &Budget::start(&self.options), current_threads())
    }

    /// Fits one `ℓ₁` penalty after another, each starting from the last estimate. Going from large to small is fastest.
    ///
    /// The iterator is lazy, so the dense end of a list costs nothing unless it is reached. Each item is what
    /// [`fit`](Self::fit) would give, within the tolerance.
    pub fn path<T: Scalar>(
        &self,
        data: &Data<T>,
        l1: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = Result<Estimate<T>, Error>> {
        let budget = Budget::start(&self.options);
        let mut last = None;
        l1.into_iter().map(move |l1| {
            let estimate = fit(&self.clone().l1(l1)?, data, last.as_ref(), &budget, current_threads())?;
            last = Some(estimate.clone());
            Ok(estimate)
        })
    }
}

pub(crate) fn fit<T: Scalar>(
    model: &Model,
    data: &Data<T>,
    warm: Option<&Estimate<T>>,
    budget: &Budget,
    par: Par,
) -> Result<Estimate<T>, Error> {
    let scaled = Scaled::new(model, data)?;
    let fitter = Fitter { scaled: &scaled, budget, par };
    let n = data.variables();
    let run = Run::new(budget, model.l1, n, par);
    let max_size = fitter.max_block_size();

    let screens = budget.options.solver == Solver::Auto && !model.custom.any();
    let mut partition = if screens { Partition::singletons(n) } else { Partition::whole(n) };
    let squares =
        if screens { screen(&data.correlation, &scaled, &mut partition, max_size, &run) } else { Some(0.0) };
    fitter.check_size(&partition)?;
    let mut verified = squares.is_some();
    let parts = if verified { partition.parts() } else { Partition::singletons(n).parts() };
    let mut blocks = fitter.solve_blocks(parts, warm, &[])?;

    // With noise the gradient between blocks depends on the solution, so the split is checked afterwards.
    while verified && scaled.is_noisy_precision() && blocks.len() > 1 {
        let gradient = precision::gradient_between_blocks(&scaled, &blocks, par);
        verified = screen(&gradient, &scaled, &mut partition, max_size, &run).is_some();
        fitter.check_size(&partition)?;
        let parts = partition.parts();
        if parts.len() == blocks.len() || !verified {
            break;
        }
        let so_far = Estimate::new(&scaled, blocks.clone(), Certificate::default());
        blocks = fitter.solve_blocks(parts, Some(&so_far), &blocks)?;
    }

    let mut certificate = match model.kind {
        ModelKind::Precision => precision::combine(&blocks),
        ModelKind::Covariance | ModelKind::Nearest => {
            covariance::combine(&scaled, &blocks, squares.unwrap_or(f64::INFINITY), par)
        }
    };
    certificate.iterations = most_iterations(&blocks);
    if !verified {
        (certificate.optimality, certificate.duality_gap) = (f64::INFINITY, None);
    }
    if certificate.optimality > budget.options.tol {
        let stopped =
            blocks.iter().map(|block| block.certificate.status).find(|&status| status != Status::Converged);
        certificate.status = stopped.or(budget.interruption()).unwrap_or(Status::Stalled);
    }
    Ok(Estimate::new(&scaled, blocks, certificate))
}

fn most_iterations<T>(blocks: &[Arc<Block<T>>]) -> usize {
    blocks.iter().map(|block| block.certificate.iterations).max().unwrap_or(0)
}

struct Fitter<'a, T: Scalar> {
    scaled: &'a Scaled<'a, T>,
    budget: &'a Budget,
    par: Par,
}

impl<T: Scalar> Fitter<'_, T> {
    /// The peak memory of solving a block, for each entry of its matrix.
    fn bytes_per_entry(&self) -> u64 {
        let matrices = match self.scaled.model.kind {
            ModelKind::Precision => precision::matrices_held(self.scaled, self.budget.options.solver),
            ModelKind::Covariance | ModelKind::Nearest => covariance::MATRICES_HELD,
        };
        matrices * size_of::<T>() as u64
    }

    fn bytes(&self, variables: usize) -> u64 {
        (variables as u64).saturating_pow(2).saturating_mul(self.bytes_per_entry())
    }

    fn max_block_size(&self) -> usize {
        (self.budget.options.memory_limit / self.bytes_per_entry()).isqrt() as usize
    }

    fn check_size(&self, partition: &Partition) -> Result<(), Error> {
        let (variables, limit) = (partition.largest(), self.budget.options.memory_limit);
        let bytes = self.bytes(variables);
        if bytes <= limit { Ok(()) } else { Err(Error::TooLarge { variables, bytes, limit }) }
    }

    /// Solves each part that is not among the `solved` blocks. Both lists, and the result, are in the same order.
    fn solve_blocks(
        &self,
        mut parts: Vec<Vec<usize>>,
        warm: Option<&Estimate<T>>,
        solved: &[Arc<Block<T>>],
    ) -> Result<Vec<Arc<Block<T>>>, Error> {
        parts.sort_by_key(|part| Reverse(part.len()));
        let work = |part: &Vec<usize>| (part.len() as f64).powi(3);
        // Threads serve a block that outweighs all the others from within, and otherwise take a block each.
        let dominant = work(&parts[0]) > 0.8 * parts.iter().map(work).sum::<f64>();
        let at_once: u64 = parts.iter().take(self.par.degree()).map(|part| self.bytes(part.len())).sum();
        let in_turn = self.par == Par::Seq || dominant || at_once > self.budget.options.memory_limit;

        let spent = most_iterations(solved);
        let restrict = warm.filter(|_| self.budget.options.solver == Solver::Auto).map(Estimate::restriction);
        let solve = |variables: Vec<usize>| {
            let known =
                solved.binary_search_by_key(&variables[0], |block| block.variables[0]).map(|at| &solved[at]);
            match known {
                Ok(block) if block.variables == variables => Ok(Arc::clone(block)),
                _ => {
                    let run = Run::new(
                        self.budget,
                        self.scaled.model.l1,
                        variables.len(),
                        if in_turn { self.par } else { Par::Seq },
                    );
                    let warm = restrict.as_ref().map(|restrict| restrict(&variables));
                    self.solve_block(variables, warm, run.after(spent)).map(Arc::new)
                }
            }
        };
        let blocks: Vec<_> = if in_turn {
            parts.into_iter().map(solve).collect()
        } else {
            parts.into_par_iter().with_max_len(1).map(solve).collect()
        };
        // Collecting every result first makes the error that is reported independent of timing.
        let mut blocks = blocks.into_iter().collect::<Result<Vec<_>, Error>>()?;
        blocks.sort_by_key(|block| block.variables[0]);
        Ok(blocks)
    }

    fn solve_block(
        &self,
        variables: Vec<usize>,
        warm: Option<Solution<T>>,
        mut run: Run<'_>,
    ) -> Result<Block<T>, Error> {
        match self.scaled.model.kind {
            ModelKind::Precision => precision::solve(self.scaled, variables, warm, &mut run),
            ModelKind::Covariance | ModelKind::Nearest => {
                covariance::solve(self.scaled, variables, warm, &mut run)
            }
        }
    }
}
