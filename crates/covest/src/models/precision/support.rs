//! Proximal Newton steps (Lee, Sun and Saunders, 2014) with the whole Hessian of a working set of
//! entries, for a smooth function of a symmetric matrix plus a weighted `ℓ₁` norm.
//!
//! Nearly singular data can give a sparse precision matrix with huge entries, and a Hessian whose
//! eigenvalues span twelve decades. Conjugate gradients and splitting are both very slow there. But
//! the support is small, so each step's [lasso](super::lasso) can be solved directly, whatever its
//! conditioning.
//!
//! The Hessian may be singular or indefinite, so it is damped as in the Levenberg-Marquardt method.

use faer::Mat;
use pulp::Simd;

use super::lasso::Lasso;
use crate::control::{Run, Stagnation};
use crate::numeric::{lower_triangle, sort_by_number};

/// A step on this many entries takes about a second.
const MAX_ENTRIES: usize = 2_600;
/// How many matrices of the working set's size are held.
const MATRICES_HELD: u64 = 4;
const MIN_DAMPING: f64 = 1e-11;
/// The method is stuck once it needs more.
const MAX_DAMPING: f64 = 1e4;

type Entry = (usize, usize);

/// The smooth part of a problem.
pub(in crate::models) trait Smooth {
    type Point;

    /// The weights of the `ℓ₁` norm.
    fn penalty(&self) -> &Mat<f64>;

    fn iterate<'a>(&self, point: &'a Self::Point) -> Iterate<'a>;

    /// The pairs `[L, R]` of the maps `Δ ↦ sym(LΔR)` that add up to the Hessian, plus `damping`
    /// times a positive definite map that has its scale in every direction.
    fn damped_hessian(&self, point: &Self::Point, damping: f64) -> Option<Vec<[Mat<f64>; 2]>>;

    /// The first of `C + step`, `C + step/2`, … that is definite and low enough, with the length
    /// taken. `step` adds that share of the step to a matrix.
    fn line_search(
        &self,
        point: &Self::Point,
        step: &dyn Fn(&mut Mat<f64>, f64),
        slope: f64,
        run: &Run<'_>,
    ) -> Option<(Self::Point, f64)>;
}

/// What the method needs to know of a point.
pub(in crate::models) struct Iterate<'a> {
    pub(in crate::models) matrix: &'a Mat<f64>,
    pub(in crate::models) gradient: &'a Mat<f64>,
    pub(in crate::models) optimality: f64,
    /// For the observer.
    pub(in crate::models) objective: Option<f64>,
}

/// The entries of the lower triangle that are not zero.
pub(super) fn size(matrix: &Mat<f64>) -> usize {
    lower_triangle(matrix.nrows())
        .filter(|&at| matrix[at] != 0.0)
        .count()
}

/// Takes steps until the tolerance is met, the run ends, the support grows too large, or the method
/// is stuck.
pub(in crate::models) fn solve<P: Smooth>(
    problem: &P,
    mut point: P::Point,
    run: &mut Run<'_>,
) -> P::Point {
    let mut lasso = Lasso::default();
    let mut damping = 0.1;
    let mut stagnation = Stagnation::new(150);
    for iteration in 0.. {
        let iterate = problem.iterate(&point);
        let entries = working_set(problem.penalty(), &iterate);
        let is_too_large = entries.len() > MAX_ENTRIES
            || MATRICES_HELD * 8 * (entries.len() as u64).pow(2) > run.options().memory_limit;
        if iterate.optimality <= run.tol
            || is_too_large
            || damping > MAX_DAMPING
            || run.exhausted().is_some()
            || stagnation.is_stuck(iteration, iterate.optimality)
        {
            break;
        }
        let found = (problem.damped_hessian(&point, damping))
            .and_then(|maps| on_entries(&maps, &entries, damping))
            .and_then(|hessian| step(problem.penalty(), &iterate, &entries, &hessian, &mut lasso))
            .and_then(|(step, slope)| {
                let take_step = |matrix: &mut Mat<f64>, length: f64| {
                    for (&(i, j), step) in entries.iter().zip(&step) {
                        matrix[(i, j)] += length * step;
                        matrix[(j, i)] = matrix[(i, j)];
                    }
                };
                problem.line_search(&point, &take_step, slope, run)
            });
        let Some((next, length)) = found else {
            damping *= 10.0;
            continue;
        };
        point = next;
        let factor = if length == 1.0 { 0.25 } else { 2.0 };
        damping = (damping * factor).max(MIN_DAMPING);
        let iterate = problem.iterate(&point);
        run.measured(iterate.optimality);
        run.end_iteration(iterate.objective);
    }
    point
}

/// The non-zero entries of the lower triangle, and the `n` zeros that violate the KKT conditions
/// most.
fn working_set(penalty: &Mat<f64>, point: &Iterate<'_>) -> Vec<Entry> {
    let (mut entries, mut violators): (Vec<Entry>, Vec<Entry>) =
        lower_triangle(penalty.nrows()).partition(|&at| point.matrix[at] != 0.0);
    // Relative to the penalty, since a penalty on the unit scale can differ by decades between
    // entries.
    let violation = |at: Entry| point.gradient[at].abs() / penalty[at];
    violators.retain(|&at| violation(at) > 1.0);
    sort_by_number(&mut violators, |&entry| -violation(entry));
    violators.truncate(penalty.nrows());
    entries.extend(violators);
    entries
}

/// The step to the minimum of the damped quadratic model with the penalty, and the decrease that
/// its slope promises.
fn step(
    penalty: &Mat<f64>,
    point: &Iterate<'_>,
    entries: &[Entry],
    hessian: &Mat<f64>,
    lasso: &mut Lasso,
) -> Option<(Vec<f64>, f64)> {
    let on_working_set = |matrix: &Mat<f64>| -> Vec<f64> {
        entries
            .iter()
            .map(|&at| multiplicity(at) * matrix[at])
            .collect()
    };
    let gradient = on_working_set(point.gradient);
    let penalty = on_working_set(penalty);
    let values: Vec<f64> = entries.iter().map(|&at| point.matrix[at]).collect();

    // In the new entries x, the model is ½xᵀHx − (H·values − gradient)ᵀx + Σ penalty·|x|.
    let linear_term = |at: usize| {
        hessian
            .col_as_slice(at)
            .iter()
            .zip(&values)
            .map(|(a, b)| a * b)
            .sum::<f64>()
            - gradient[at]
    };
    let target: Vec<f64> = (0..entries.len()).map(linear_term).collect();
    let mut terms: Vec<(usize, f64)> = values.iter().copied().enumerate().collect();
    solve_lasso(
        lasso,
        hessian,
        &target,
        &penalty,
        &mut terms,
        1e-3 * point.optimality.min(1e-3),
    )?;

    let solution: Vec<f64> = terms.iter().map(|&(_, value)| value).collect();
    let step: Vec<f64> = solution
        .iter()
        .zip(&values)
        .map(|(new, old)| new - old)
        .collect();
    let slope_of =
        |at: usize| gradient[at] * step[at] + penalty[at] * (solution[at].abs() - values[at].abs());
    let slope: f64 = (0..step.len()).map(slope_of).sum();
    slope.is_finite().then_some((step, slope))
}

/// How often an entry of the lower triangle occurs in the matrix.
fn multiplicity((i, j): Entry) -> f64 {
    if i == j { 1.0 } else { 2.0 }
}

/// The matrix of the sum of the `maps` on these entries, or `None` if its diagonal is not positive.
fn on_entries(maps: &[[Mat<f64>; 2]], entries: &[Entry], damping: f64) -> Option<Mat<f64>> {
    let mut hessian = Mat::zeros(entries.len(), entries.len());
    for (column, &(a, b)) in entries.iter().enumerate() {
        for [left, right] in maps {
            // Columns a and b of L and of R.
            let la = left.col_as_slice(a);
            let lb = left.col_as_slice(b);
            let ra = right.col_as_slice(a);
            let rb = right.col_as_slice(b);
            for (entry, &(c, d)) in hessian
                .col_as_slice_mut(column)
                .iter_mut()
                .zip(entries)
                .skip(column)
            {
                *entry += 0.25
                    * multiplicity((a, b))
                    * multiplicity((c, d))
                    * (la[c] * rb[d] + la[d] * rb[c] + ra[c] * lb[d] + ra[d] * lb[c]);
            }
        }
        // Against rounding, which the damping map does not cover.
        hessian[(column, column)] *= 1.0 + (1e-4 * damping).min(1e-11);
    }
    spectral_prox::mirror_lower(hessian.as_mut());
    (0..entries.len())
        .all(|at| hessian[(at, at)] > 0.0)
        .then_some(hessian)
}

#[pulp::with_simd(solve_lasso = pulp::Arch::new())]
#[inline(always)]
fn solve_lasso_with_simd<'a, S: Simd>(
    simd: S,
    lasso: &'a mut Lasso,
    hessian: &'a Mat<f64>,
    target: &'a [f64],
    penalty: &'a [f64],
    terms: &'a mut [(usize, f64)],
    tolerance: f64,
) -> Option<bool> {
    lasso.solve(simd, hessian, target, penalty, terms, tolerance, true)
}
