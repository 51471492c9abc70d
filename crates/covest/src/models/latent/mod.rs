//! The latent model (Chandrasekaran, Parrilo and Willsky, 2012): a sparse precision matrix `C` less
//! a low-rank one `L`, which minimise
//!
//! ```text
//! −logdet(C − L) + tr(S(C − L)) + μ₁‖C‖₁ + μ₀ tr(L)    over L ⪰ 0.
//! ```
//!
//! A hidden factor links all its variables, so screening applies only if there is none. That case
//! is tried first: the graphical lasso is the answer if it passes this model's certificate.
//! Otherwise it is the start of the other [`methods`].
//!
//! Where the penalties were chosen from the data, [`refit`] takes their shrinkage out again.

mod cone;
mod factors;
mod graph;
mod hessian;
mod methods;
mod problem;
mod proxes;
mod reduced;
mod refit;
mod spectrum;
mod structure;

use faer::{Mat, Par};

use self::problem::Problem;
use super::precision::Precision;
use crate::control::{Cause, Diagnostic, Error, Remedy, Run, Setting, Solver, require};
use crate::data::Unit;
use crate::engine::{
    self, Block, EbicTerms, Estimate, Family, Instance, Measure, ModelKind, NoiseSearch, Solution,
    Terms, Tuning, WarmStart,
};
use crate::numeric::Scalar;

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
            return Err(Error::Unsupported(
                "the latent model takes no noise, and no penalty of your own",
            ));
        }
        instance.refuse_constants()
    }

    fn splits(&self) -> bool {
        false
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        Unit(
            instance.data.correlation.select(&block.variables, par).0
                - &block.solution.covariance().0,
        )
    }

    fn matrices_held(&self, _: &Instance<'_, T>, _: Solver) -> u64 {
        MATRICES_HELD
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&WarmStart<'_, T>>,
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

        // With an unpenalised edge there may be no minimiser, and only the graphical lasso would
        // say why.
        let n = variables.len();
        let earlier = warm.and_then(|warm| Some((warm, warm.factors()?)));
        let (sparse, factors) = match earlier {
            Some((warm, factors)) if factors.ncols() > 0 && problem.penalizes_every_edge() => {
                (warm.estimated(variables).0, factors.clone())
            }
            _ => (graphical_lasso(instance, variables, run)?, Mat::zeros(n, 0)),
        };
        problem.finish(methods::solve(&problem, sparse, factors, run)?)
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            chooses_penalties_together: true,
            noise: NoiseSearch::Unsupported("the latent model has no noise"),
            ranking_tol: Some(1e-3),
            ranking_iterations: 1_000,
            ..Family::<T>::tuning(&Precision)
        }
    }

    /// A matrix of rank `r` has `rn − r(r − 1)/2` parameters. The fit is scored without its
    /// shrinkage, which false edges and false factors would otherwise make up for.
    fn ebic_terms(
        &self,
        instance: &Instance<'_, T>,
        estimate: &Estimate<T>,
        may_drop_factors: bool,
        run: &Run<'_>,
    ) -> EbicTerms {
        let rough = refit::roughly(instance, estimate, may_drop_factors, run);
        let rank = rough.as_ref().map_or(0, |rough| rough.rank);
        EbicTerms {
            deviance: rough.map_or(f64::INFINITY, |rough| rough.deviance),
            parameters: rank * (2 * instance.data.variables() + 1 - rank) / 2,
        }
    }

    fn refit(
        &self,
        instance: &Instance<'_, T>,
        chosen: &Estimate<T>,
        may_drop_factors: bool,
        run: &mut Run<'_>,
    ) -> Option<Result<Estimate<T>, Error>> {
        Some(refit::certified(instance, chosen, may_drop_factors, run))
    }

    fn advice(&self, estimate: &Estimate<T>) -> Vec<Diagnostic> {
        let mut advice = Vec::new();
        if estimate.rank() == 0 {
            advice.push(Diagnostic::new(Cause::NoFactor, &[]));
        }
        if T::IS_REAL {
            advice.push(Diagnostic::new(
                Cause::UntestedEdges,
                &[Remedy::Use(Setting::GRAPH_FACTORS)],
            ));
        }
        advice
    }
}

/// The solution with no factor, on the unit scale.
fn graphical_lasso<T: Scalar>(
    instance: &Instance<'_, T>,
    variables: &[usize],
    run: &Run<'_>,
) -> Result<Mat<T>, Error> {
    let terms = Terms {
        low_rank: 0.0,
        ..instance.terms.clone()
    };
    let mut budget = run.budget().clone();
    budget.options.solver = Solver::Auto;
    budget.options.tol = 0.5 * run.tol;
    let estimate = engine::fit(&Precision, &terms, instance.data, None, &budget, run.par)?;
    Ok(estimate.warm().estimated(variables).0)
}
