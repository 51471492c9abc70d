//! The nearest valid matrix (Higham, 2002): `½‖Y − S‖²` over `Y ⪰ 0` with the diagonal of `S`.
//!
//! | Problem | Method |
//! |---|---|
//! | plain | [`newton`] |
//! | with weights on the distance | [`weighted`] |
//! | with penalties, or `Solver::Paper` | the covariance model's |
//!
//! A least eigenvalue `δ` is handled by solving for `Y − δI ⪰ 0`, and adding `δI` back.

mod newton;
mod weighted;

use std::sync::Arc;

use faer::{Mat, Par};
use splitting::entrywise::FixedEntries;

use self::weighted::Weighted;
use super::covariance::certificate::Candidate;
use super::covariance::problem::Problem;
use super::covariance::{self, Covariance, by_decreasing_variance};
use super::custom::CustomTerms;
use crate::control::{Budget, Error, NoMinimizer, Options, Run, Solver, same_size};
use crate::data::{Data, Gram, Preparation, Unit};
use crate::engine::{
    Block, Family, Instance, Measure, ModelKind, Solution, Terms, Tuning, WarmStart, fit,
};
use crate::numeric::{Scalar, gathered, is_definite, lower_triangle, rescaled};

/// What the nearest matrix must meet beside its diagonal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Constraints {
    pub(crate) weights: Option<Arc<Mat<f64>>>,
}

pub(super) struct Nearest {
    covariance: Covariance,
    constraints: Constraints,
}

impl Nearest {
    pub(super) fn new(custom: Option<CustomTerms>, constraints: Constraints) -> Self {
        Self {
            covariance: Covariance(custom),
            constraints,
        }
    }

    fn has_penalties<T: Scalar>(&self, instance: &Instance<'_, T>) -> bool {
        let Terms {
            l1,
            low_rank,
            weights,
            ..
        } = instance.terms;
        *l1 > 0.0
            || *low_rank > 0.0
            || weights.is_some()
            || instance.is_noisy()
            || self.covariance.0.is_some()
    }

    /// The error that the constraints on these variables cannot be met.
    fn infeasible<T: Scalar>(
        &self,
        instance: &Instance<'_, T>,
        mut at_fault: Vec<usize>,
        are_fixed: bool,
    ) -> Error {
        at_fault.sort_unstable();
        let variables = at_fault
            .into_iter()
            .map(|i| instance.data.variable(i))
            .collect();
        NoMinimizer::Infeasible {
            variables,
            min_eigenvalue: instance.terms.min_eigenvalue,
            are_fixed,
        }
        .into()
    }

    fn solve_in_order<T: Scalar>(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        run: &mut Run<'_>,
    ) -> Result<Candidate<T>, Error> {
        let n = variables.len();
        let floor = instance.terms.min_eigenvalue;
        let mut problem = Problem::new(instance, variables, self.covariance.0.as_ref(), run.par)?;
        let variances: Vec<f64> = variables.iter().map(|&i| variance(instance, i)).collect();
        let mut weights = self
            .constraints
            .weights
            .as_ref()
            .map(|weights| gathered(weights, variables));

        // A variable whose variance equals the least eigenvalue must have a row of zeros. No finite
        // multiplier would force that, so its targets are cleared here.
        let mut cleared_distance = 0.0;
        for (i, j) in
            lower_triangle(n).filter(|&(i, j)| i != j && variances[i].min(variances[j]) == floor)
        {
            let modulus = problem.target[(i, j)].modulus();
            let weight = weights.as_ref().map_or(1.0, |weights| weights[(i, j)]);
            if modulus > 0.0 && weight.is_infinite() {
                return Err(self.infeasible(instance, vec![variables[i], variables[j]], true));
            }
            cleared_distance += if modulus > 0.0 {
                weight * modulus * modulus
            } else {
                0.0
            };
            problem.target.0[(i, j)] = T::from(0.0);
            problem.target.0[(j, i)] = T::from(0.0);
        }

        for i in 0..n {
            problem.target.0[(i, i)] -= T::from(floor);
        }
        let diagonal = FixedEntries::new(n, (0..n).map(|i| (i, i, T::from(variances[i] - floor))))?;
        problem.entrywise = Arc::new(diagonal.with_penalty(problem.entrywise)?);

        let is_plain = !self.has_penalties(instance) && run.options().solver == Solver::Auto;
        let mut best = if is_plain && is_definite(&problem.target, 0.0, run.par) {
            problem.measure(problem.target.0.clone(), &problem.target, Mat::zeros(n, n))
        } else if let Some(weights) = &mut weights {
            weights.diagonal_mut().fill(f64::INFINITY);
            match weighted::solve(&problem.target, weights, &problem.spread, run)? {
                Weighted::Solved(candidate) => candidate,
                Weighted::Infeasible(places) => {
                    let at_fault = places.into_iter().map(|at| variables[at]).collect();
                    return Err(self.infeasible(instance, at_fault, true));
                }
            }
        } else if is_plain {
            newton::solve(&problem, run)?
        } else {
            covariance::minimize(&problem, None, run)?
        };
        for (i, &variance) in variances.iter().enumerate() {
            best.matrix.0[(i, i)] = T::from(variance);
        }
        best.measure.objective += cleared_distance;
        Ok(best)
    }
}

/// A variable's variance in the problem as posed.
fn variance<T: Scalar>(instance: &Instance<'_, T>, i: usize) -> f64 {
    if instance.data.sd[i] > 0.0 {
        instance.spread[i] * instance.spread[i]
    } else {
        0.0
    }
}

impl<T: Scalar> Family<T> for Nearest {
    fn kind(&self) -> ModelKind {
        ModelKind::Nearest
    }

    fn check(&self, instance: &Instance<'_, T>) -> Result<(), Error> {
        let n = instance.data.variables();
        let min_eigenvalue = instance.terms.min_eigenvalue;
        let weights = &self.constraints.weights;
        if let Some(custom) = &self.covariance.0 {
            custom.check_size(n)?;
        }
        same_size(
            "one row of weights for each variable",
            n,
            weights.as_ref().map_or(n, |weights| weights.nrows()),
        )?;
        if (min_eigenvalue > 0.0 || weights.is_some()) && self.has_penalties(instance) {
            return Err(Error::Unsupported(
                "a least eigenvalue and weights on the distance take no penalty and no noise",
            ));
        }
        let too_small: Vec<usize> = (0..n)
            .filter(|&i| variance(instance, i) < min_eigenvalue)
            .collect();
        if too_small.is_empty() {
            Ok(())
        } else {
            Err(self.infeasible(instance, too_small, false))
        }
    }

    fn splits(&self) -> bool {
        Family::<T>::splits(&self.covariance)
    }

    fn matrices_held(&self, instance: &Instance<'_, T>, solver: Solver) -> u64 {
        let is_plain = solver == Solver::Auto
            && self.constraints.weights.is_none()
            && !self.has_penalties(instance);
        if is_plain {
            newton::MATRICES_HELD
        } else {
            self.covariance.matrices_held(instance, solver)
        }
    }

    fn solve(
        &self,
        instance: &Instance<'_, T>,
        variables: &[usize],
        _: Option<&WarmStart<'_, T>>,
        run: &mut Run<'_>,
    ) -> Result<(Solution<T>, Measure), Error> {
        by_decreasing_variance(
            instance,
            variables,
            self.covariance.0.is_none(),
            |variables| self.solve_in_order(instance, variables, run),
        )
    }

    fn gradient(&self, instance: &Instance<'_, T>, block: &Block<T>, par: Par) -> Unit<T> {
        self.covariance.gradient(instance, block, par)
    }

    fn certify(
        &self,
        instance: &Instance<'_, T>,
        blocks: &[Arc<Block<T>>],
        squares: f64,
        par: Par,
    ) -> Measure {
        self.covariance.certify(instance, blocks, squares, par)
    }

    fn tuning(&self) -> Tuning {
        Family::<T>::tuning(&self.covariance)
    }
}

/// Replaces correlations that `preparation` left indefinite by the nearest valid ones.
pub(crate) fn repair<T: Scalar>(
    data: Data<T>,
    preparation: Preparation,
    budget: &Budget,
    par: Par,
) -> Result<Data<T>, Error> {
    let is_corrected = (data.context.residuals.as_ref()).is_some_and(|all| all.need_correction());
    if preparation.is_paired() || is_corrected {
        repair_any(data, budget, par)
    } else {
        Ok(data)
    }
}

/// The same, wherever the correlations came from.
pub(super) fn repair_any<T: Scalar>(
    data: Data<T>,
    budget: &Budget,
    par: Par,
) -> Result<Data<T>, Error> {
    replace_by_nearest(data, &Terms::default(), Options::DEFAULT_TOL, budget, par)
}

/// The same to the tolerance `tol`, with the distance `Σ wᵢwⱼ(Yᵢⱼ − Rᵢⱼ)²` for these `weights`.
pub(super) fn repair_weighted(
    correlation: Mat<f64>,
    weights: &[f64],
    tol: f64,
    budget: &Budget,
    par: Par,
) -> Result<Data, Error> {
    // That is the plain distance between covariances whose variances are the weights.
    let covariance = rescaled(&correlation, |i| weights[i].sqrt());
    drop(correlation);
    let in_units = Terms {
        standardize: false,
        ..Terms::default()
    };
    let data = Data::from_covariance(covariance.as_ref())?;
    drop(covariance);
    replace_by_nearest(data, &in_units, tol, budget, par)
}

/// It keeps to the budget's time and memory, but not to its tolerance.
fn replace_by_nearest<T: Scalar>(
    mut data: Data<T>,
    terms: &Terms,
    tol: f64,
    budget: &Budget,
    par: Par,
) -> Result<Data<T>, Error> {
    data.repaired = data.negative_eigenvalue(par)?;
    if data.repaired.is_some() {
        let mut budget = budget.clone();
        budget.options.solver = Solver::Auto;
        budget.options.tol = tol;
        budget.options.max_iter = Options::DEFAULT_MAX_ITER;
        let family = Nearest::new(None, Constraints::default());
        let nearest = fit(&family, terms, &data, None, &budget, par)?;
        let all: Vec<usize> = (0..data.variables()).collect();
        data.correlation = Gram::Stored(nearest.warm().covariance(&all).0);
        data.repair_stop = nearest.verdict.stop();
    }
    Ok(data)
}
