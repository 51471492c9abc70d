//! The nearest matrix by Newton's method on its dual (Qi and Sun, 2006), with the diagonal preconditioner of Borsdorf
//! and Higham (2010).
//!
//! The answer is the semidefinite part of `G + diag(y)`, for the `y` that gives it the diagonal of `G`. That takes a
//! handful of eigendecompositions, however near to singular the answer is, where splitting takes dozens or thousands.

use faer::{Mat, MatRef, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use crate::control::{Error, Run, Stagnation};
use crate::models::covariance::certificate::{Candidate, with_diagonal};
use crate::models::covariance::problem::Problem;
use crate::numeric::{Scalar, hermitian_product, largest, plus_diagonal, product};

/// How many matrices of a block's size are held at the peak.
pub(super) const MATRICES_HELD: u64 = 16;
const MAX_HALVINGS: usize = 30;
const MAX_CONJUGATE_STEPS: usize = 200;

/// The dual at one `y`.
struct Dual<T> {
    shifts: Vec<f64>,
    values: Vec<f64>,
    vectors: Mat<T>,
    /// How many eigenvalues are not positive. They come first.
    cut: usize,
    objective: f64,
    /// By how much each diagonal entry is too large, and the largest share of a variance that this is.
    gradient: Vec<f64>,
    residual: f64,
}

pub(super) fn solve<T: Scalar>(problem: &Problem<'_, T>, run: &mut Run<'_>) -> Result<Candidate<T>, Error> {
    let n = problem.spread.len();
    let diagonal: Vec<f64> = (0..n).map(|i| problem.target[(i, i)].re()).collect();
    let mut workspace = Workspace::new(n, run.par);
    let mut evaluate = |shifts: Vec<f64>| -> Result<Dual<T>, Error> {
        let (values, vectors) =
            workspace.eigenpairs(plus_diagonal(problem.target.0.clone(), |i| shifts[i]).as_ref())?;
        let (cut, mut gradient) = (values.partition_point(|&value| value <= 0.0), vec![0.0; n]);
        for (value, vector) in values.iter().zip(vectors.col_iter()).skip(cut) {
            gradient
                .iter_mut()
                .zip(vector.iter())
                .for_each(|(sum, &entry)| *sum += value * entry.inner(entry));
        }
        // The row of a variable with no variance is zero already.
        gradient
            .iter_mut()
            .zip(&diagonal)
            .for_each(|(found, &wanted)| *found = if wanted > 0.0 { *found - wanted } else { 0.0 });
        let residual = largest((0..n).map(|i| gradient[i].abs() / problem.spread[i].powi(2)));
        let objective =
            0.5 * values[cut..].iter().map(|value| value * value).sum::<f64>() - diagonal.dot(&shifts);
        Ok(Dual {
            values: values.to_vec(),
            vectors: vectors.to_owned(),
            cut,
            objective,
            gradient,
            residual,
            shifts,
        })
    };

    let (mut dual, mut stagnation) = (evaluate(vec![0.0; n])?, Stagnation::new(60));
    'steps: while dual.residual > 0.9 * run.tol
        && run.exhausted().is_none()
        && !stagnation.is_stuck(run.iterations(), dual.residual)
    {
        let step = dual.step(&diagonal, &problem.spread, run);
        for halvings in 0.. {
            if halvings == MAX_HALVINGS || run.interruption().is_some() {
                break 'steps;
            }
            let (length, mut shifts) = (0.5_f64.powi(halvings as i32), dual.shifts.clone());
            shifts.combine(1.0, length, &step);
            let next = evaluate(shifts)?;
            // Near the end, and for the small variables, the decrease drowns in the objective's rounding. The slopes at the
            // two ends then estimate it.
            let (gain, rounding, slope) =
                (dual.objective - next.objective, 1e-13 * dual.objective.abs(), dual.gradient.dot(&step));
            let is_lower = next.gradient.dot(&step) < -0.8 * slope || next.residual < dual.residual;
            if gain > (-1e-4 * length * slope).max(rounding) || (gain >= -rounding && is_lower) {
                dual = next;
                break;
            }
        }
        run.measured(dual.residual);
        run.end_iteration(None);
    }

    let positive = dual.positive();
    let weighted = Mat::from_fn(n, positive.ncols(), |i, k| positive[(i, k)] * dual.values[dual.cut + k]);
    let spectral = hermitian_product(weighted.as_ref(), positive.adjoint(), run.par);
    let multiplier = plus_diagonal(&spectral - &problem.target.0, |i| -dual.shifts[i]);
    Ok(problem.measure(with_diagonal(&spectral, &diagonal, |i| spectral[(i, i)].re()), &spectral, multiplier))
}

impl<T: Scalar> Dual<T> {
    fn positive(&self) -> MatRef<'_, T> {
        self.vectors.subcols(self.cut, self.values.len() - self.cut)
    }

    /// Newton's step, by preconditioned conjugate gradients, in the variables that have a variance.
    fn step(&self, variances: &[f64], spread: &[f64], run: &Run<'_>) -> Vec<f64> {
        let hessian = Hessian::new(self, run.par);
        let size = |vector: &[f64]| {
            largest(vector.iter().zip(spread).map(|(entry, spread)| entry.abs() / (spread * spread)))
        };
        // Tighter as the end nears, for superlinear convergence, but no tighter than the tolerance needs.
        let goal = (self.residual * self.residual.min(0.03)).max(0.1 * run.tol).min(0.1 * self.residual);
        let damping = 1e-3 * self.residual.min(1e-3);
        let zeros = || vec![0.0; spread.len()];
        let (mut step, mut direction, mut residual, mut last_energy) =
            (zeros(), zeros(), zeros(), f64::INFINITY);
        residual.combine(0.0, -1.0, &self.gradient);
        for _ in 0..MAX_CONJUGATE_STEPS {
            (0..residual.len()).filter(|&i| variances[i] == 0.0).for_each(|i| residual[i] = 0.0);
            let scaled: Vec<f64> =
                residual.iter().zip(&hessian.diagonal).map(|(entry, diagonal)| entry / diagonal).collect();
            let energy = residual.dot(&scaled);
            direction.combine(energy / last_energy, 1.0, &scaled);
            let mut curved = hessian.apply(&direction, run.par);
            (0..curved.len()).for_each(|i| curved[i] += damping * hessian.diagonal[i] * direction[i]);
            let length = energy / direction.dot(&curved);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            step.combine(1.0, length, &direction);
            residual.combine(1.0, -length, &curved);
            if size(&residual) <= goal || run.interruption().is_some() {
                break;
            }
            last_energy = energy;
        }
        step
    }
}

/// `h ↦ diag(U (Ω ∘ Uᴴ diag(h) U) Uᴴ)`, where `Ω` is 1 between positive eigenvalues, 0 between the others, and
/// `λᵢ/(λᵢ − λⱼ)` across.
struct Hessian<'a, T> {
    positive: MatRef<'a, T>,
    others: MatRef<'a, T>,
    /// The squared moduli of the projection on the positive eigenvectors.
    within: Mat<f64>,
    across: Mat<f64>,
    diagonal: Vec<f64>,
}

impl<'a, T: Scalar> Hessian<'a, T> {
    fn new(dual: &'a Dual<T>, par: Par) -> Self {
        let (positive, others, (low, high)) =
            (dual.positive(), dual.vectors.subcols(0, dual.cut), dual.values.split_at(dual.cut));
        let squared = |matrix: MatRef<'_, T>| {
            Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)].inner(matrix[(i, j)]))
        };
        let within = squared(hermitian_product(positive, positive.adjoint(), par).as_ref());
        let across = Mat::from_fn(high.len(), low.len(), |a, b| high[a] / (high[a] - low[b]));
        let mixed = row_products(
            product(squared(positive).as_ref(), across.as_ref(), par).as_ref(),
            squared(others).as_ref(),
        );
        let diagonal = (0..mixed.len()).map(|i| (within[(i, i)] + 2.0 * mixed[i]).max(1e-30)).collect();
        Self { positive, others, within, across, diagonal }
    }

    fn apply(&self, h: &[f64], par: Par) -> Vec<f64> {
        let weighted = Mat::from_fn(h.len(), self.others.ncols(), |i, k| self.others[(i, k)] * h[i]);
        let mixed = product(self.positive.adjoint(), weighted.as_ref(), par);
        let mixed = Mat::from_fn(mixed.nrows(), mixed.ncols(), |a, b| mixed[(a, b)] * self.across[(a, b)]);
        let across = row_products(product(self.positive, mixed.as_ref(), par).as_ref(), self.others);
        let within = |i: usize| self.within.col_as_slice(i).iter().zip(h).map(|(a, b)| a * b).sum::<f64>();
        (0..h.len()).map(|i| within(i) + 2.0 * across[i]).collect()
    }
}

/// The real inner product of each row of one matrix with that of the other.
fn row_products<T: Scalar>(left: MatRef<'_, T>, right: MatRef<'_, T>) -> Vec<f64> {
    let mut sums = vec![0.0; left.nrows()];
    for (left, right) in left.col_iter().zip(right.col_iter()) {
        sums.iter_mut().zip(left.iter().zip(right.iter())).for_each(|(sum, (&a, &b))| *sum += a.inner(b));
    }
    sums
}
