//! Block coordinate ascent on the dual, which maximises `Σ wₖ logdet Wₖ` over the `wₖ(Wₖ − Sₖ)` within the penalty.
//!
//! With the rest of each `Wₖ` held, column `j` of the precision matrices, `θₖ` with the diagonal entry `cₖ`, minimises
//! `Σ wₖ(θₖᵀWₖθₖ/cₖ + 2sₖᵀθₖ + sₖⱼcₖ − ln cₖ) + 2·penalty(θ)`, and column `j` of `Wₖ` becomes `−Wₖθₖ/cₖ`. That is
//! convex, and is lowered in turn along each entry of all groups, along each `cₖ`, and along the scale of the whole.
//!
//! A sweep costs `n` operations for each edge, where splitting needs an eigendecomposition for each group.

use faer::Mat;

use super::problem::{Point, Problem, keep_better};
use crate::control::{Run, Schedule, Stagnation};
use crate::numeric::simd::combine_columns;
use crate::numeric::{is_definite, largest, lower_triangle};

/// It crawls if its change has not fallen in so many sweeps.
const PATIENCE: usize = 100;
/// It also gives up after this much work for each group, times `n³`, which would pay for about a hundred steps of splitting.
const MOST_WORK: f64 = 500.0;
const MOST_PASSES: usize = 200;
/// Each column is solved to this share of the last sweep's largest change.
const INNER_SHARE: f64 = 0.05;

/// Improves on `best`. Gives up where it has no definite start, loses definiteness, or crawls.
pub(super) fn solve(problem: &Problem<'_>, best: &mut Point, run: &mut Run<'_>) {
    let Some(duals) = start(problem, best) else { return };
    let mut sweeps = Sweeps { problem, duals, columns: best.precisions.clone(), work: 0.0 };
    let (mut schedule, mut change) = (Schedule::new(run.tol, 1.0, 16), best.optimality.min(0.2));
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
            match update(&mut sweeps, j, tol).filter(|_| j % 64 != 63 || run.interruption().is_none()) {
                Some(moved) => change = change.max(moved),
                None => return,
            }
        }
        let is_last = run.end_iteration(None).is_some()
            || stagnation.is_stuck(sweep, change)
            || sweeps.work > MOST_WORK * (problem.size() as f64 + 10.0).powi(3)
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

/// Whether the dual plainly has a definite point, and so the problem a minimiser.
pub(super) fn has_start(problem: &Problem<'_>) -> bool {
    problem.evaluate(problem.diagonal_solution()).is_some_and(|diagonal| start(problem, &diagonal).is_some())
}

/// Definite matrices within the dual's bounds: the nearest to the inverses of `best`, or else the covariances, drawn as
/// far towards those inverses as the bounds allow. `None` if neither will do.
fn start(problem: &Problem<'_>, best: &Point) -> Option<Vec<Mat<f64>>> {
    let (mut nearest, mut cut, mut reach) = (best.inverses.clone(), vec![0.0; problem.groups()], 1.0_f64);
    for (i, j) in lower_triangle(problem.size()).filter(|(i, j)| i != j) {
        let wanted =
            |k: usize| problem.weights[k] * (best.inverses[k][(i, j)] - problem.covariances[k][(i, j)]);
        // By Moreau's identity, the prox is what lies beyond the bounds.
        let mut beyond = |share: f64| {
            cut.iter_mut().enumerate().for_each(|(k, entry)| *entry = share * wanted(k));
            problem.penalty(i, j).prox(&mut cut, 1.0);
            cut.iter().any(|&entry| entry != 0.0)
        };
        while reach > 0.0 && beyond(reach) {
            reach = if reach > 1e-9 { 0.9 * reach } else { 0.0 };
        }
        beyond(1.0);
        for (k, dual) in nearest.iter_mut().enumerate() {
            dual[(i, j)] -= cut[k] / problem.weights[k];
            dual[(j, i)] = dual[(i, j)];
        }
    }
    let drawn = || {
        problem
            .covariances
            .iter()
            .zip(&best.inverses)
            .map(|(own, other)| own * (1.0 - reach) + other * reach)
            .collect()
    };
    let checked = |mut duals: Vec<Mat<f64>>| {
        for (k, dual) in duals.iter_mut().enumerate() {
            (0..problem.size()).for_each(|i| dual[(i, i)] = problem.variance(k, i));
        }
        duals.iter().all(|dual| is_definite(dual, 1e-11, problem.par)).then_some(duals)
    };
    checked(nearest).or_else(|| checked(drawn()))
}

struct Sweeps<'a> {
    problem: &'a Problem<'a>,
    duals: Vec<Mat<f64>>,
    /// Each column is as it was last solved, so these are not quite symmetric.
    columns: Vec<Mat<f64>>,
    /// The multiplications for each group so far.
    work: f64,
}

impl Sweeps<'_> {
    /// Each pair takes its entries from its later column, which keeps their zeros and ties.
    fn precisions(&self) -> Vec<Mat<f64>> {
        let n = self.problem.size();
        self.columns.iter().map(|columns| Mat::from_fn(n, n, |i, j| columns[(i.min(j), i.max(j))])).collect()
    }

    /// Solves column `j`, and gives how far that moved the duals; or `None` if they would not stay definite. `K` is the
    /// number of groups, which unrolls the loops over them, or 0 for any.
    fn update<const K: usize>(&mut self, j: usize, tol: f64) -> Option<f64> {
        let (problem, n, groups) = (self.problem, self.problem.size(), groups::<K>(self.problem));
        let mut active: Vec<usize> =
            (0..n).filter(|&i| i != j && self.columns.iter().any(|columns| columns[(i, j)] != 0.0)).collect();
        let (mut found, mut entries) = (Mat::zeros(n, groups), vec![0.0; groups]);
        loop {
            let mut column = Column::<K>::gather(self, j, &active);
            self.work += (column.solve(problem, tol)? * active.len().pow(2)) as f64;
            for k in 0..groups {
                self.columns[k][(j, j)] = column.diagonal[k];
                let own = || column.entries.iter().skip(k).step_by(groups);
                active.iter().zip(own()).for_each(|(&i, &entry)| self.columns[k][(i, j)] = entry);
                let slopes: Vec<f64> = own().map(|entry| -entry / column.diagonal[k]).collect();
                combine_columns(found.col_as_slice_mut(k), &self.duals[k], &active, &slopes);
            }
            let (mut is_outside, entries) = (vec![true; n], &mut entries[..groups]);
            active.iter().chain([&j]).for_each(|&i| is_outside[i] = false);
            let before = active.len();
            for i in (0..n).filter(|&i| is_outside[i]) {
                entries.iter_mut().enumerate().for_each(|(k, entry)| {
                    *entry = problem.weights[k] * (found[(i, k)] - problem.covariances[k][(i, j)])
                });
                problem.penalty(i, j).prox(entries, 1.0);
                active.extend(entries.iter().any(|entry| entry.abs() > tol).then_some(i));
            }
            if active.len() == before {
                break;
            }
        }
        let mut moved = 0.0_f64;
        for (k, dual) in self.duals.iter_mut().enumerate() {
            for (i, &entry) in found.col_as_slice(k).iter().enumerate().filter(|&(i, _)| i != j) {
                moved = moved.max((dual[(i, j)] - entry).abs());
                (dual[(i, j)], dual[(j, i)]) = (entry, entry);
            }
        }
        Some(moved)
    }
}

/// One column's problem on its active entries. In each list the groups' versions of an entry lie together.
struct Column<'a, const K: usize> {
    j: usize,
    active: &'a [usize],
    /// `θ`, `s`, `Wθ`, and `W` by columns.
    entries: Vec<f64>,
    targets: Vec<f64>,
    products: Vec<f64>,
    gram: Vec<f64>,
    /// `c`.
    diagonal: Vec<f64>,
}

impl<'a, const K: usize> Column<'a, K> {
    fn gather(sweeps: &Sweeps<'_>, j: usize, active: &'a [usize]) -> Self {
        let groups = groups::<K>(sweeps.problem);
        let length = groups * active.len();
        let gather = |out: &mut [f64], matrices: &[Mat<f64>], column: usize| {
            for (k, column) in matrices.iter().map(|matrix| matrix.col_as_slice(column)).enumerate() {
                out.chunks_exact_mut(groups).zip(active).for_each(|(out, &i)| out[k] = column[i]);
            }
        };
        let (mut entries, mut targets, mut gram) =
            (vec![0.0; length], vec![0.0; length], vec![0.0; length * active.len()]);
        gather(&mut entries, &sweeps.columns, j);
        gather(&mut targets, &sweeps.problem.covariances, j);
        let mut products = vec![0.0; length];
        for (at, &i) in active.iter().enumerate() {
            gather(&mut gram[at * length..][..length], &sweeps.duals, i);
            add_each(&mut products, &entries[at * groups..][..groups], &gram[at * length..][..length]);
        }
        Self {
            j,
            active,
            entries,
            targets,
            products,
            gram,
            diagonal: sweeps.columns.iter().map(|columns| columns[(j, j)]).collect(),
        }
    }

    /// Gives its passes, or `None` if it does not reach a column that keeps the duals definite.
    fn solve(&mut self, problem: &Problem<'_>, tol: f64) -> Option<usize> {
        let (groups, length) = (groups::<K>(problem), self.entries.len());
        let (mut moves, mut scales) = (vec![0.0; groups], vec![0.0; groups]);
        let (moves, scales, weights) =
            (&mut moves[..groups], &mut scales[..groups], &problem.weights[..groups]);
        for pass in 1..=MOST_PASSES {
            let (mut change, is_definite) = self.rescale(problem);
            scales
                .iter_mut()
                .enumerate()
                .for_each(|(k, scale)| *scale = problem.weights[k] / self.diagonal[k]);
            for (at, &i) in self.active.iter().enumerate() {
                let (here, gram) = (at * groups..(at + 1) * groups, &self.gram[at * length..][..length]);
                let (entries, targets, products) = (
                    &mut self.entries[here.clone()],
                    &self.targets[here.clone()],
                    &self.products[here.clone()],
                );
                let curvature =
                    scales.iter().zip(&gram[here]).map(|(scale, own)| scale * own).fold(0.0, f64::max);
                let step = curvature.recip();
                (0..groups).for_each(|k| {
                    moves[k] = entries[k] - step * (weights[k] * targets[k] + scales[k] * products[k])
                });
                problem.penalty(i, self.j).prox(moves, step);
                let mut size = 0.0_f64;
                for (moved, entry) in moves.iter_mut().zip(entries) {
                    (*entry, *moved) = (*moved, *moved - *entry);
                    size = size.max(moved.abs());
                }
                if size > 0.0 {
                    add_each(&mut self.products, moves, gram);
                    change = change.max(size * curvature);
                }
            }
            if is_definite && (change <= tol || pass == MOST_PASSES) {
                return Some(pass);
            }
        }
        None
    }

    /// Minimises along each `cₖ`, and then along the scale of the whole column. Gives the largest relative move, and
    /// whether the column would leave each dual definite.
    fn rescale(&mut self, problem: &Problem<'_>) -> (f64, bool) {
        let groups = groups::<K>(problem);
        let penalty = |(&i, entries): (&usize, &[f64])| problem.penalty(i, self.j).value(entries);
        let mut linear = 2.0 * self.active.iter().zip(self.entries.chunks(groups)).map(penalty).sum::<f64>();
        let (mut change, mut is_definite) = (0.0_f64, true);
        for k in 0..groups {
            let with = |other: &[f64]| {
                self.entries
                    .chunks_exact(groups)
                    .zip(other.chunks_exact(groups))
                    .map(|(a, b)| a[k] * b[k])
                    .sum::<f64>()
            };
            let (quadratic, variance, before) =
                (with(&self.products).max(0.0), problem.variance(k, self.j), self.diagonal[k]);
            let c = (1.0 + (1.0 + 4.0 * variance * quadratic).sqrt()) / (2.0 * variance);
            linear += problem.weights[k] * (quadratic / c + 2.0 * with(&self.targets) + variance * c);
            is_definite &= quadratic < variance * before * before;
            (self.diagonal[k], change) = (c, change.max((c / before - 1.0).abs()));
        }
        let scale = problem.weights.iter().sum::<f64>() / linear;
        if scale > 0.0 && scale.is_finite() {
            [&mut self.entries, &mut self.products, &mut self.diagonal]
                .into_iter()
                .flatten()
                .for_each(|value| *value *= scale);
        }
        (largest([change, (scale - 1.0).abs()].into_iter()), is_definite)
    }
}

#[inline(always)]
fn groups<const K: usize>(problem: &Problem<'_>) -> usize {
    if K > 0 { K } else { problem.groups() }
}

/// Adds `column` to `out`, with each group's entries times that group's weight.
#[inline(always)]
fn add_each(out: &mut [f64], weights: &[f64], column: &[f64]) {
    for (out, entries) in out.chunks_exact_mut(weights.len()).zip(column.chunks_exact(weights.len())) {
        out.iter_mut().zip(entries).zip(weights).for_each(|((out, entry), weight)| *out += weight * entry);
    }
}
