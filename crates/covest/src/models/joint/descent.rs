//! Block coordinate ascent on the dual, which maximises `Σ wₖ logdet Wₖ` over the `Wₖ` for which
//! `wₖ(Wₖ − Sₖ)` lies in the penalty's subdifferential at 0.
//!
//! A *sweep* replaces each column of all the `Wₖ` in turn by its best, which is the solution of a
//! small [`column`](super::column) problem. That costs `n` operations for each edge, where
//! splitting needs an eigendecomposition for each group.

use faer::Mat;

use super::column::{Column, groups};
use super::problem::{Point, Problem, keep_better};
use super::start;
use crate::control::{Run, Schedule, Stagnation};
use crate::numeric::simd::combine_columns;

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
    let Some(duals) = start::near(problem, &best.inverses, run) else {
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
