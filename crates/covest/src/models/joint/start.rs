//! A feasible point of the dual: positive definite `Wₖ` for which `wₖ(Wₖ − Sₖ)` lies in the penalty's
//! subdifferential at 0. It starts the [`descent`](super::descent), and it proves that there is a
//! minimiser.

use faer::Mat;

use super::problem::Problem;
use crate::control::Run;
use crate::models::precision::definite_completion;
use crate::numeric::{Cholesky, largest, lower_triangle, plus_diagonal};

/// An excess over the feasible set of this size is rounding, which in the prox of a coupling grows
/// with its penalty.
const ROUNDING: f64 = 1e-13;
/// A smaller share of a goal would not make a singular matrix definite by the margin.
const LEAST_SHARE: f64 = 1e-12;
/// A start is definite by this share of each group's variances.
const MARGIN: f64 = 1e-11;

/// Whether one is found.
pub(super) fn exists(problem: &Problem<'_>, run: &Run<'_>) -> bool {
    (problem.evaluate(problem.diagonal_solution()))
        .is_some_and(|diagonal| near(problem, &diagonal.inverses, run).is_some())
}

/// One near these definite matrices, or else any that is found.
pub(super) fn near(
    problem: &Problem<'_>,
    goal: &[Mat<f64>],
    run: &Run<'_>,
) -> Option<Vec<Mat<f64>>> {
    if_definite(problem, projected(problem, goal))
        .or_else(|| if_definite(problem, towards(problem, goal)))
        .or_else(|| {
            if_definite(
                problem,
                towards(problem, &with_common_correlations(problem, run)?),
            )
        })
}

/// Writes how far `wₖ·share·(goalₖ − Sₖ)` lies outside the feasible set, in one entry, and says
/// whether it does. By Moreau's identity, that is its prox.
fn has_excess(
    problem: &Problem<'_>,
    goal: &[Mat<f64>],
    at: (usize, usize),
    share: f64,
    excess: &mut [f64],
) -> bool {
    for (k, entry) in excess.iter_mut().enumerate() {
        *entry = share * problem.weights[k] * (goal[k][at] - problem.covariances[k][at]);
    }
    problem.penalty(at.0, at.1).prox(excess, 1.0);
    largest(excess.iter().map(|entry| entry.abs())) > ROUNDING
}

fn pairs(problem: &Problem<'_>) -> impl Iterator<Item = (usize, usize)> {
    lower_triangle(problem.size()).filter(|(i, j)| i != j)
}

/// The projection of `goal` on the feasible set.
fn projected(problem: &Problem<'_>, goal: &[Mat<f64>]) -> Vec<Mat<f64>> {
    let mut projections = goal.to_vec();
    let mut excess = vec![0.0; problem.groups()];
    for (i, j) in pairs(problem) {
        if has_excess(problem, goal, (i, j), 1.0, &mut excess) {
            for (k, projection) in projections.iter_mut().enumerate() {
                projection[(i, j)] -= excess[k] / problem.weights[k];
                projection[(j, i)] = projection[(i, j)];
            }
        }
    }
    projections
}

/// Goes from the `Sₖ` towards `goal`, as far as the feasible set allows.
fn towards(problem: &Problem<'_>, goal: &[Mat<f64>]) -> Vec<Mat<f64>> {
    let mut share = 1.0;
    let mut excess = vec![0.0; problem.groups()];
    for at in pairs(problem) {
        while share > LEAST_SHARE && has_excess(problem, goal, at, share, &mut excess) {
            share *= 0.9;
        }
    }
    let mixture = |k: usize| &problem.covariances[k] * (1.0 - share) + &goal[k] * share;
    (0..problem.groups()).map(mixture).collect()
}

/// A goal for the case that some pairs are penalised only for their differences between the groups.
/// Such a pair must keep `ΣwₖWₖᵢⱼ = ΣwₖSₖᵢⱼ`. One correlation for all groups does that, and the
/// other pairs complete those correlations to a definite matrix.
fn with_common_correlations(problem: &Problem<'_>, run: &Run<'_>) -> Option<Vec<Mat<f64>>> {
    let n = problem.size();
    let groups = 0..problem.groups();
    let scale = |k: usize, i, j| (problem.variance(k, i) * problem.variance(k, j)).sqrt();
    let total = |term: &dyn Fn(usize) -> f64| {
        (groups.clone().map(|k| problem.weights[k] * term(k))).sum::<f64>()
    };
    let equal = vec![1.0; problem.groups()];
    let is_fixed = |i: usize, j: usize| i == j || problem.penalty(i, j).is_free_if_equal(&equal);
    let common = Mat::from_fn(n, n, |i, j| match (i == j, is_fixed(i, j)) {
        (true, _) => 1.0,
        (false, true) => total(&|k| problem.covariances[k][(i, j)]) / total(&|k| scale(k, i, j)),
        (false, false) => 0.0,
    });
    let common = definite_completion(common, &is_fixed, run)?;
    let of_group = |k: usize| Mat::from_fn(n, n, |i, j| common[(i, j)] * scale(k, i, j));
    Some(groups.clone().map(of_group).collect())
}

/// The `duals` with the diagonal that they must have, if they are then definite.
fn if_definite(problem: &Problem<'_>, mut duals: Vec<Mat<f64>>) -> Option<Vec<Mat<f64>>> {
    for (k, dual) in duals.iter_mut().enumerate() {
        for i in 0..problem.size() {
            dual[(i, i)] = problem.variance(k, i);
        }
    }
    let is_definite = |dual: &Mat<f64>| {
        let lowered = plus_diagonal(dual.clone(), |i| -MARGIN * dual[(i, i)]);
        Cholesky::new(lowered, problem.par).is_some()
    };
    duals.iter().all(is_definite).then_some(duals)
}
