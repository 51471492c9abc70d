//! The precision model as the engine sees it.

use std::sync::Arc;

use faer::{Mat, Par};

use super::descent::DenseWarmStart;
use super::methods::SPLITTING_MATRICES;
use super::problem::{Point, Problem, filter, make_definite};
use super::{divergence, existence, large, majorize, methods};
use crate::control::{Error, NoMinimizer, Run, Solver};
use crate::data::{Gram, Unit};
use crate::engine::{
    Block, Family, Instance, LARGE, Loss, Measure, ModelKind, NoiseSearch, Posterior, Solution,
    Tuning, WarmStart,
};
use crate::models::custom::CustomTerms;
use crate::numeric::{Cholesky, Scalar, cast, plus_diagonal, product};

const TUNING: Tuning = Tuning {
    loss: Loss::Likelihood,
    noise: NoiseSearch::CrossValidation,
    low_rank_grid: &[0.003, 0.01, 0.03, 0.1, 0.3, 1.0],
    low_rank_power: -1,
    // With heavy noise, a fit can go on long after its score has settled.
    ranking_iterations: 150,
    chooses_penalties_together: false,
    ranking_tol: None,
};

pub(in crate::models) struct Precision;

impl<T: Scalar> Family<T> for Precision {
    fn kind(&self) -> ModelKind {
        ModelKind::Precision
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        instance.refuse_constants()?;
        existence::check_variables(instance)
    }

    fn links(&self, instance: &Instance<'_, T>, run: &Run<'_>) -> Option<Vec<[usize; 2]>> {
        let strong = large::strong_pairs(instance, run)?;
        Some(
            strong
                .above(instance.terms.l1)
                .iter()
                .map(|pair| pair.ends())
                .collect(),
        )
    }

    fn gradient_between_blocks(
        &self,
        instance: &Instance<'_, T>,
        blocks: &[Arc<Block<T>>],
        par: Par,
    ) -> Option<Gram<T>> {
        instance
            .is_noisy()
            .then(|| filtered_correlation(instance, blocks, par))
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        let problem = Problem::new(instance, &block.variables, par);
        let point = problem.evaluate(block.solution.estimated().0.clone(), par);
        Unit(point.map_or(problem.correlation, |point| point.gradient))
    }

    fn matrices_held(&self, instance: &Instance<'_, T>, solver: Solver) -> u64 {
        if solver == Solver::Paper || !T::IS_REAL {
            SPLITTING_MATRICES
        } else if instance.is_noisy() || instance.terms.low_rank > 0.0 {
            28
        } else {
            16
        }
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        warm: Option<&WarmStart<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let bytes = self.dense_bytes(instance, variables.len(), run.options().solver);
        let dense_fits = run.options().check_memory(variables.len(), bytes);
        if (variables.len() >= LARGE || dense_fits.is_err())
            && let Some(strong) = large::strong_pairs(instance, run)
            && let Some((solution, measure)) =
                large::solve(instance, &strong, variables, warm, dense_fits.is_ok(), run)?
        {
            // If it stalled, the dense methods may do better, and can say why there is no
            // minimiser.
            if run.is_finished(measure.optimality) || dense_fits.is_err() {
                return Ok((solution, measure));
            }
        }
        dense_fits?;
        let problem = Problem::new(instance, variables, run.par);
        let warm_precision = || warm.map(|warm| warm.estimated(variables).0);
        let mut start = warm_precision();
        divergence::check(&problem, instance, variables, &mut start, run)?;
        let is_auto = run.options().solver == Solver::Auto;
        if T::IS_REAL && is_auto {
            let problem = problem.cast::<f64>();
            let warm_start = start.map(|start| DenseWarmStart {
                precision: cast(start),
                covariance: warm.map_or_else(Mat::new, |warm| cast(warm.covariance(variables).0)),
            });
            let best = methods::solve_real(&problem, warm_start, run)?;
            return finish(&problem, best, problem.is_graphical_lasso(), run.par);
        }

        // Complex data and the paper's solver go by splitting.
        let mut best = None;
        if !is_auto || problem.size() > 1 {
            existence::check(&problem, run)?;
            best = majorize::solve(
                &problem,
                None,
                if is_auto { start } else { warm_precision() },
                run,
            )?;
        }
        finish(&problem, best, problem.is_graphical_lasso(), run.par)
    }

    fn tuning(&self) -> Tuning {
        TUNING
    }
}

/// The same likelihood with a user's penalties.
pub(in crate::models) struct CustomPrecision(pub(in crate::models) CustomTerms);

impl<T: Scalar> Family<T> for CustomPrecision {
    fn kind(&self) -> ModelKind {
        ModelKind::Precision
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        self.0.check_size(instance.data.variables())?;
        instance.refuse_constants()
    }

    fn splits(&self) -> bool {
        false
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        Precision.gradient(instance, block, par)
    }

    fn matrices_held(&self, _: &Instance<'_, T>, _: Solver) -> u64 {
        SPLITTING_MATRICES
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        _: Option<&WarmStart<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        let problem = Problem::new(instance, variables, run.par);
        let best = majorize::solve(&problem, Some(&self.0), None, run)?;
        finish(&problem, best, false, run.par)
    }

    fn tuning(&self) -> Tuning {
        TUNING
    }
}

/// Solves one block with its own `penalty`, from a `start` that is near its solution. Both are on
/// the unit scale.
pub(in crate::models) fn polish(
    instance: &Instance<'_, f64>,
    variables: &[usize],
    penalty: Mat<f64>,
    start: &Mat<f64>,
    run: &mut Run<'_>,
) -> Result<(Solution<f64>, Measure), Error> {
    let problem = Problem::with_penalty(instance, variables, penalty, run.par);
    let best = methods::improve(&problem, make_definite(&problem, start, run.par), run)?;
    finish(&problem, best, false, run.par)
}

/// Measures `best`, for which `None` stands for the best diagonal matrix.
pub(super) fn finish<T: Scalar, U: Scalar>(
    problem: &Problem<T>,
    best: Option<Point<T>>,
    has_gap: bool,
    par: Par,
) -> Result<(Solution<U>, Measure), Error> {
    let point = best
        .or_else(|| problem.evaluate(problem.diagonal_solution(), par))
        .ok_or(NoMinimizer::Unbounded)?;
    let objective = point.objective + problem.spread.objective_offset();
    let measure = Measure {
        objective,
        deviance: Some(objective - problem.penalties(&point.matrix, &point.inverse)),
        optimality: point.optimality,
        duality_gap: if has_gap {
            problem.duality_gap(&point, par)
        } else {
            None
        },
    };
    Ok((
        Solution::Precision {
            precision: Unit(cast(point.matrix)),
            covariance: Unit(cast(point.inverse)),
        },
        measure,
    ))
}

/// `BSBᴴ`, which between the blocks is the noisy model's gradient.
fn filtered_correlation<T: Scalar>(
    instance: &Instance<'_, T>,
    blocks: &[Arc<Block<T>>],
    par: Par,
) -> Gram<T> {
    // matrix·Bᴴ, where B is block-diagonal.
    let times_filter = |mut matrix: Mat<T>| {
        for block in blocks {
            let columns = Mat::from_fn(matrix.nrows(), block.variables.len(), |i, j| {
                matrix[(i, block.variables[j])]
            });
            let filtered = filtered_rows(instance, block, columns, par);
            for (&j, column) in block.variables.iter().zip(filtered.col_iter()) {
                matrix.col_mut(j).copy_from(column);
            }
        }
        matrix
    };
    match &instance.data.correlation {
        Gram::Stored(matrix) => Gram::Stored(times_filter(
            times_filter(matrix.clone()).adjoint().to_owned(),
        )),
        Gram::Factored(factor) => Gram::Factored(times_filter(factor.clone())),
    }
}

/// `rows·Bᴴ`, for one block's filter `B = I − D(W + D)⁻¹`.
fn filtered_rows<T: Scalar>(
    instance: &Instance<'_, T>,
    block: &Block<T>,
    rows: Mat<T>,
    par: Par,
) -> Mat<T> {
    let noise: Vec<f64> = block.variables.iter().map(|&i| instance.noise[i]).collect();
    if let Solution::Factored { precision, factor } = &block.solution
        && let Some(found) = Posterior::new(
            precision,
            &factor.elimination,
            &noise,
            &cast(rows.clone()),
            &par,
        )
    {
        return cast(found.means);
    }
    let observed = plus_diagonal(block.solution.covariance().0.clone(), |i| noise[i]);
    let observed_precision = match Cholesky::new(observed, par) {
        Some(factor) => factor.into_inverse(),
        None => block.solution.estimated().0.clone(),
    };
    let filter = filter(&observed_precision, &noise);
    product(rows.as_ref(), filter.adjoint(), par)
}
