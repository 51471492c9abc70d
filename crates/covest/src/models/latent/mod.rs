//! The latent model: a sparse precision matrix less a low-rank one (Chandrasekaran, Parrilo and Willsky, 2012).
//!
//! A factor links all its variables, so they split into parts only where there is none. That is tried first: the
//! graphical lasso, which does split, is the answer if it passes the certificate. Otherwise it starts the splitting.

mod cone;
mod problem;
mod proxes;

use faer::{Mat, Par};
use splitting::DouglasRachford;

use self::problem::{Point, Problem};
use self::proxes::Proxes;
use super::precision::Precision;
use crate::control::{Error, Run, Solver, require, split_until_certified};
use crate::data::Unit;
use crate::engine::{self, Block, Family, Instance, Measure, ModelKind, Solution, Terms, Tuning, Warm};
use crate::numeric::{Scalar, hermitian_product};

/// Most are the accelerator's memory, of a pair of matrices.
const MATRICES_HELD: u64 = 80;

pub(super) struct Latent {
    pub(super) has_custom_terms: bool,
}

impl<T: Scalar> Family<T> for Latent {
    fn kind(&self) -> ModelKind {
        ModelKind::Latent
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        if instance.is_noisy() || self.has_custom_terms {
            return Err(Error::Unsupported("the latent model takes no noise, and no penalty of your own"));
        }
        instance.refuse_constants()
    }

    fn splits(&self) -> bool {
        false
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        Unit(instance.data.correlation.select(&block.variables, par).0 - &block.solution.covariance().0)
    }

    fn matrices_held(&self, _: &Instance<'_, T>, _: Solver) -> u64 {
        MATRICES_HELD
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&Warm<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let low_rank = instance.terms.low_rank;
        require(
            "low_rank",
            low_rank,
            low_rank > 0.0,
            "above 0, or else factors would stand in for every edge",
        )?;
        let problem = Problem::new(instance, variables, run.par);
        let earlier = warm.and_then(|warm| {
            Some((warm.sparse(variables).0, warm.factors().filter(|factors| factors.ncols() > 0)?))
        });
        let (sparse, hidden) = match earlier.filter(|_| problem.is_bounded_surely()) {
            Some((sparse, factors)) => {
                (sparse, hermitian_product(factors.as_ref(), factors.adjoint(), run.par))
            }
            None => {
                (graphical_lasso(instance, variables, run)?, Mat::zeros(variables.len(), variables.len()))
            }
        };
        let mut best = problem.evaluate(sparse, hidden)?.ok_or(Error::SingularEstimate)?;
        if best.optimality > run.tol && run.exhausted().is_none() {
            split(&problem, &mut best, run)?;
        }
        problem.finish(best)
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            is_two_way: true,
            rough_tol: Some(1e-3),
            ranking_iterations: 1_000,
            ..Family::<T>::tuning(&Precision)
        }
    }
}

fn graphical_lasso<T: Scalar>(
    instance: &Instance<'_, T>,
    variables: &[usize],
    run: &Run<'_>,
) -> Result<Mat<T>, Error> {
    let (terms, mut budget) = (Terms { low_rank: 0.0, ..instance.terms.clone() }, run.budget().clone());
    (budget.options.solver, budget.options.tol) = (Solver::Auto, 0.5 * run.tol);
    Ok(engine::fit(&Precision, &terms, instance.data, None, &budget, run.par)?.warm().sparse(variables).0)
}

fn split<T: Scalar>(problem: &Problem<T>, best: &mut Point<T>, run: &mut Run<'_>) -> Result<(), Error> {
    let method =
        if run.options().solver == Solver::Paper { DouglasRachford::plain() } else { DouglasRachford::new() };
    let start = proxes::governing_point(problem, best);
    split_until_certified(method, &mut Proxes::new(problem), start, run, |state, _, run| {
        let (sparse, hidden) = proxes::parts(state.second());
        let Some(point) = problem.evaluate(sparse, hidden)? else { return Ok(f64::INFINITY) };
        let optimality = point.optimality;
        run.measured(optimality);
        if optimality < best.optimality {
            *best = point;
        }
        problem.check_bounded(best)?;
        Ok(optimality)
    })
    .map(drop)
}
