//! A whole fit: split the variables into blocks, solve each, check the pairs between them, and
//! certify the whole.

use std::sync::Arc;

use faer::Par;

use super::blocks::{Block, BlockDriver};
use super::estimate::Estimate;
use super::family::Family;
use super::instance::Instance;
use super::screening::{Partition, screen};
use super::terms::Terms;
use super::warm_start::WarmStart;
use crate::control::{Budget, Error, Run, Solver};
use crate::data::Data;
use crate::numeric::Scalar;

/// Fits `family` to `data`. `warm` is the estimate of a nearby problem.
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
    let n = data.variables();
    let solver = budget.options.solver;
    let run = Run::new(budget, terms.l1, n, par);
    let driver = BlockDriver {
        budget,
        par,
        l1: terms.l1,
        bytes_per_entry: family.dense_bytes(&instance, 1, solver),
    };
    let solve_blocks = |parts, start: Option<&[Arc<Block<T>>]>, solved: &[Arc<Block<T>>]| {
        let start = start.filter(|_| solver == Solver::Auto).map(WarmStart::new);
        driver.solve(parts, solved, &|variables, run| {
            family.solve(&instance, variables, start.as_ref(), run)
        })
    };

    // Split. Screening also sums the squares of S off the diagonal, unless it is interrupted.
    let mut partition;
    let mut squares = Some(0.0);
    let mut max_block_size = driver.max_block_size();
    if solver == Solver::Paper || !family.splits() {
        partition = Partition::whole(n);
        driver.check_size(n)?;
    } else if let Some(links) = family.links(&instance, &run) {
        partition = Partition::connected(n, links);
        max_block_size = n;
    } else {
        partition = Partition::singletons(n);
        squares = screen(
            &data.correlation,
            &instance,
            &mut partition,
            max_block_size,
            &run,
        );
        driver.check_size(partition.largest())?;
    }

    // Solve. If some pairs were never read, the result is a diagonal matrix with no certificate.
    let mut has_read_all_pairs = squares.is_some();
    let parts = if has_read_all_pairs {
        partition.parts()
    } else {
        Partition::singletons(n).parts()
    };
    let mut blocks = solve_blocks(parts, warm.map(|warm| &warm.blocks[..]), &[])?;

    // Merge the blocks between which the KKT conditions fail, and solve again.
    while has_read_all_pairs
        && blocks.len() > 1
        && let Some(gradient) = family.gradient_between_blocks(&instance, &blocks, par)
    {
        has_read_all_pairs =
            screen(&gradient, &instance, &mut partition, max_block_size, &run).is_some();
        if partition.largest() > max_block_size {
            driver.check_size(partition.largest())?;
        }
        let parts = partition.parts();
        if parts.len() == blocks.len() || !has_read_all_pairs {
            break;
        }
        blocks = solve_blocks(parts, Some(&blocks), &blocks)?;
    }

    // Certify.
    let mut measure = family.certify(&instance, &blocks, squares.unwrap_or(f64::INFINITY), par);
    if !has_read_all_pairs {
        measure.optimality = f64::INFINITY;
        measure.duality_gap = None;
    }
    Ok(Estimate::assemble(
        family.kind(),
        &instance,
        blocks,
        measure,
        budget,
    ))
}
