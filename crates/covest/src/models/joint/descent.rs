//! Block coordinate ascent on the dual, which maximises `Σ wₖ logdet Wₖ` over the `Wₖ` for which
//! `wₖ(Wₖ − Sₖ)` lies in the penalty's subdifferential at 0.
//!
//! A *sweep* replaces each column of all the `Wₖ` in turn by its best, which is the solution of a
//! small [`column`](super::column) problem. That costs `n` operations for each edge, where
//! splitting needs an eigendecomposition for each group.

use faer::Mat;

use super::column::{Column, groups};
use super::problem::{Point, Problem, keep_better};
use crate::control::{Run, Schedule, Stagnation};
use crate::numeric::simd::combine_columns;
use crate::numeric::{is_definite, lower_triangle};

/// The method is given up if its largest change has not fallen in this many sweeps.
const PATIENCE: usize = 100;
/// It is also given up after this many multiplications for each group, times `n³`. That is the cost
/// of about a hundred steps of splitting.
const MAX_WORK: f64 = 500.0;
/// Each column is solved to this share of the last sweep's largest change.
const INNER_SHARE: f64 = 0.05;

/// Improves on `best`. Gives up if there is no feasible start, a `Wₖ` stops being definite, or
/// progress is slow.
pub(super) fn solve(problem: &Problem<'_>, best: &mut Point, run: &mut Run<'_>) {
    let Some(duals) = start(problem, best) else {
        return;
    };
    let mut sweeps = Sweeps {
        problem,
        duals,
        columns: best.precisions.clone(),
        work: 0.0,
    };
    let mut schedule = Schedule::new(run.tol, 1.0, 16);
    let mut change = best.optimality.min(0.2);
    let mut tol = f64::INFINITY;
    let update = match problem.groups() {
        2 => Sweeps::update::<2>,
        3 => Sweeps::update::<3>,
        4 => Sweeps::update::<4>,
        _ => Sweeps::update::<0>,
    };
    let mut stagnation = Stagnation::new(PATIENCE);
    for sweep in 1.. {
        // Rough columns can keep the change from falling, so the tolerance falls anyway.
        tol = (INNER_SHARE * change).min(0.9 * tol).max(1e-3 * run.tol);
        change = 0.0;
        for j in 0..problem.size() {
            let Some(moved) = update(&mut sweeps, j, tol) else {
                return;
            };
            if j % 64 == 63 && run.interruption().is_some() {
                return;
            }
            change = change.max(moved);
        }
        let is_last = run.end_iteration(None).is_some()
            || stagnation.is_stuck(sweep, change)
            || sweeps.work > MAX_WORK * (problem.size() as f64 + 10.0).powi(3)
            || change == 0.0;
        if schedule.is_due(change) || is_last {
            let optimality = keep_better(best, problem.evaluate(sweeps.precisions()));
            schedule.record(change, optimality);
            run.measured(optimality);
            if optimality <= run.tol || is_last {
                return;
            }
        }
    }
}

/// Whether a feasible dual point is easily found, which proves that there is a minimiser.
pub(super) fn has_start(problem: &Problem<'_>) -> bool {
    problem
        .evaluate(problem.diagonal_solution())
        .is_some_and(|diagonal| start(problem, &diagonal).is_some())
}

/// Positive definite matrices that are feasible in the dual, if either of two candidates is.
///
/// The first is the projection of the inverses of `best` on the feasible set. The second goes from
/// the `Sₖ` towards those inverses as far as that set allows.
fn start(problem: &Problem<'_>, best: &Point) -> Option<Vec<Mat<f64>>> {
    let mut projections = best.inverses.clone();
    let mut feasible_share = 1.0_f64;
    let mut excess = vec![0.0; problem.groups()];
    for (i, j) in lower_triangle(problem.size()).filter(|(i, j)| i != j) {
        // By Moreau's identity, the prox of a point is its excess over the feasible set.
        let is_infeasible = |share: f64, excess: &mut [f64]| {
            for (k, entry) in excess.iter_mut().enumerate() {
                let difference = best.inverses[k][(i, j)] - problem.covariances[k][(i, j)];
                *entry = share * (problem.weights[k] * difference);
            }
            problem.penalty(i, j).prox(excess, 1.0);
            excess.iter().any(|&entry| entry != 0.0)
        };
        while feasible_share > 0.0 && is_infeasible(feasible_share, &mut excess) {
            feasible_share = if feasible_share > 1e-9 {
                0.9 * feasible_share
            } else {
                0.0
            };
        }
        if is_infeasible(1.0, &mut excess) {
            for (k, projection) in projections.iter_mut().enumerate() {
                projection[(i, j)] -= excess[k] / problem.weights[k];
                projection[(j, i)] = projection[(i, j)];
            }
        }
    }

    let if_definite = |mut duals: Vec<Mat<f64>>| {
        for (k, dual) in duals.iter_mut().enumerate() {
            for i in 0..problem.size() {
                dual[(i, i)] = problem.variance(k, i);
            }
        }
        duals
            .iter()
            .all(|dual| is_definite(dual, 1e-11, problem.par))
            .then_some(duals)
    };
    if_definite(projections).or_else(|| {
        let mixture = |k: usize| {
            &problem.covariances[k] * (1.0 - feasible_share) + &best.inverses[k] * feasible_share
        };
        if_definite((0..problem.groups()).map(mixture).collect())
    })
}

struct Sweeps<'a> {
    problem: &'a Problem<'a>,
    /// `Wₖ`.
    duals: Vec<Mat<f64>>,
    /// `Cₖ`, with each column as it was last solved, so not quite symmetric.
    columns: Vec<Mat<f64>>,
    /// The multiplications for each group so far.
    work: f64,
}

impl Sweeps<'_> {
    /// Each pair takes its entries from its later column, which keeps their zeros and ties.
    fn precisions(&self) -> Vec<Mat<f64>> {
        let n = self.problem.size();
        self.columns
            .iter()
            .map(|columns| Mat::from_fn(n, n, |i, j| columns[(i.min(j), i.max(j))]))
            .collect()
    }

    /// Solves column `j`, and gives the largest change of the `Wₖ`; or `None` if they would not
    /// stay definite. See [`groups`] for `K`.
    fn update<const K: usize>(&mut self, j: usize, tol: f64) -> Option<f64> {
        let problem = self.problem;
        let n = problem.size();
        let groups = groups::<K>(problem);
        let is_edge =
            |i: usize| i != j && self.columns.iter().any(|columns| columns[(i, j)] != 0.0);
        let mut active: Vec<usize> = (0..n).filter(|&i| is_edge(i)).collect();
        // Column k has the new column of Wₖ.
        let mut new_duals = Mat::zeros(n, groups);
        let mut gradient = vec![0.0; groups];

        loop {
            // Solve on the active set.
            let mut column = Column::<K>::gather(problem, &self.columns, &self.duals, j, &active);
            let passes = column.solve(problem, tol)?;
            self.work += (passes * active.len().pow(2)) as f64;
            for k in 0..groups {
                self.columns[k][(j, j)] = column.diagonal[k];
                for (&i, entry) in active.iter().zip(column.entries_of(k)) {
                    self.columns[k][(i, j)] = entry;
                }
                let coefficients: Vec<f64> = column
                    .entries_of(k)
                    .map(|entry| -entry / column.diagonal[k])
                    .collect();
                combine_columns(
                    new_duals.col_as_slice_mut(k),
                    &self.duals[k],
                    &active,
                    &coefficients,
                );
            }

            // Add the entries that violate the KKT conditions.
            let mut is_inactive = vec![true; n];
            for &i in active.iter().chain([&j]) {
                is_inactive[i] = false;
            }
            let solved_count = active.len();
            let gradient = &mut gradient[..groups];
            for i in (0..n).filter(|&i| is_inactive[i]) {
                for (k, entry) in gradient.iter_mut().enumerate() {
                    *entry =
                        problem.weights[k] * (new_duals[(i, k)] - problem.covariances[k][(i, j)]);
                }
                problem.penalty(i, j).prox(gradient, 1.0);
                if gradient.iter().any(|violation| violation.abs() > tol) {
                    active.push(i);
                }
            }
            if active.len() == solved_count {
                break;
            }
        }

        let mut change = 0.0_f64;
        for (k, dual) in self.duals.iter_mut().enumerate() {
            for (i, &entry) in new_duals
                .col_as_slice(k)
                .iter()
                .enumerate()
                .filter(|&(i, _)| i != j)
            {
                change = change.max((dual[(i, j)] - entry).abs());
                dual[(i, j)] = entry;
                dual[(j, i)] = entry;
            }
        }
        Some(change)
    }
}
