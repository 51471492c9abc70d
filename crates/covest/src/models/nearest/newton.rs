//! The nearest matrix by a semismooth Newton method on its dual (Qi and Sun, 2006), with the Jacobi
//! preconditioner of Borsdorf and Higham (2010).
//!
//! With `G` for the target and `A₊` for the semidefinite part of `A`, the dual minimises
//!
//! ```text
//! θ(y) = ½‖(G + diag y)₊‖² − yᵀdiag G,    whose gradient is    diag (G + diag y)₊ − diag G.
//! ```
//!
//! The answer is `(G + diag y)₊` at the minimum. That takes a handful of eigendecompositions,
//! however near to singular the answer is, where splitting takes dozens or thousands.

use faer::{Mat, MatRef, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use crate::control::{Decrease, Error, LineSearch, Run, Stagnation};
use crate::models::covariance::certificate::{Candidate, with_diagonal};
use crate::models::covariance::problem::Problem;
use crate::numeric::conjugate_gradient::{self, LinearSystem};
use crate::numeric::{Scalar, hermitian_product, largest, plus_diagonal, product};

/// How many matrices of a block's size are held at the peak.
pub(super) const MATRICES_HELD: u64 = 16;
const MAX_HALVINGS: usize = 30;
const MAX_CONJUGATE_STEPS: usize = 200;

/// The dual at one `y`.
struct DualPoint<T> {
    /// `y`.
    shifts: Vec<f64>,
    /// The eigenvalues of `G + diag y` in increasing order, and their vectors.
    values: Vec<f64>,
    vectors: Mat<T>,
    /// The index of the first positive eigenvalue.
    first_positive: usize,
    objective: f64,
    gradient: Vec<f64>,
    /// The largest entry of the gradient, relative to its variable's variance.
    residual: f64,
}

struct Dual<'a, T: Scalar> {
    problem: &'a Problem<'a, T>,
    /// That of `G`.
    diagonal: Vec<f64>,
    workspace: Workspace<T>,
}

pub(super) fn solve<T: Scalar>(
    problem: &Problem<'_, T>,
    run: &mut Run<'_>,
) -> Result<Candidate<T>, Error> {
    let n = problem.spread.len();
    let diagonal = (0..n).map(|i| problem.target[(i, i)].re()).collect();
    let mut dual = Dual {
        problem,
        diagonal,
        workspace: Workspace::new(n, run.par),
    };

    let mut point = dual.evaluate(vec![0.0; n])?;
    let mut stagnation = Stagnation::new(60);
    while point.residual > 0.9 * run.tol
        && run.exhausted().is_none()
        && !stagnation.is_stuck(run.iterations(), point.residual)
    {
        let step = dual.newton_step(&point, run);
        let Some(next) = dual.line_search(&point, &step, run)? else {
            break;
        };
        point = next;
        run.measured(point.residual);
        run.end_iteration(None);
    }

    // The certificate needs their room.
    drop(dual.workspace);
    let spectral = point.semidefinite_part(run.par);
    drop(point.vectors);

    // The multiplier is the part that was cut off.
    let multiplier = plus_diagonal(&spectral - &problem.target.0, |i| -point.shifts[i]);
    let matrix = with_diagonal(&spectral, &dual.diagonal, |i| spectral[(i, i)].re());
    Ok(problem.measure(matrix, &spectral, multiplier))
}

impl<T: Scalar> DualPoint<T> {
    fn positive_vectors(&self) -> MatRef<'_, T> {
        self.vectors
            .subcols(self.first_positive, self.values.len() - self.first_positive)
    }

    /// `(G + diag y)₊`.
    fn semidefinite_part(&self, par: Par) -> Mat<T> {
        let positive = self.positive_vectors();
        let weighted = Mat::from_fn(positive.nrows(), positive.ncols(), |i, k| {
            positive[(i, k)] * self.values[self.first_positive + k]
        });
        hermitian_product(weighted.as_ref(), positive.adjoint(), par)
    }
}

impl<T: Scalar> Dual<'_, T> {
    fn evaluate(&mut self, shifts: Vec<f64>) -> Result<DualPoint<T>, Error> {
        let shifted = plus_diagonal(self.problem.target.0.clone(), |i| shifts[i]);
        let (values, vectors) = self.workspace.eigenpairs(shifted.as_ref())?;
        drop(shifted);
        let first_positive = values.partition_point(|&value| value <= 0.0);

        let mut gradient = vec![0.0; shifts.len()];
        for (value, vector) in values.iter().zip(vectors.col_iter()).skip(first_positive) {
            for (sum, &entry) in gradient.iter_mut().zip(vector.iter()) {
                *sum += value * entry.inner(entry);
            }
        }
        // The row of a variable with no variance is zero already.
        for (entry, &variance) in gradient.iter_mut().zip(&self.diagonal) {
            *entry = if variance > 0.0 {
                *entry - variance
            } else {
                0.0
            };
        }

        let squared_norm: f64 = values[first_positive..]
            .iter()
            .map(|value| value * value)
            .sum();
        Ok(DualPoint {
            values: values.to_vec(),
            vectors: vectors.to_owned(),
            first_positive,
            objective: 0.5 * squared_norm - self.diagonal.dot(&shifts),
            residual: relative_size(&gradient, &self.problem.spread),
            gradient,
            shifts,
        })
    }

    /// An inexact Newton step, by conjugate gradients. However they end, what they have found is a
    /// descent direction.
    fn newton_step(&self, point: &DualPoint<T>, run: &Run<'_>) -> Vec<f64> {
        let mut system = NewtonSystem {
            hessian: Hessian::new(point, run.par),
            damping: 1e-3 * point.residual.min(1e-3),
            // Tighter as the end nears, for superlinear convergence, but no tighter than the
            // tolerance needs.
            goal: (point.residual * point.residual.min(0.03))
                .max(0.1 * run.tol)
                .min(0.1 * point.residual),
            variances: &self.diagonal,
            spread: &self.problem.spread,
            run,
        };
        let mut step = vec![0.0; point.gradient.len()];
        let mut residual = point.gradient.iter().map(|entry| -entry).collect();
        conjugate_gradient::solve(&mut system, &mut step, &mut residual, MAX_CONJUGATE_STEPS);
        step
    }

    /// The next point along `step`, if there is a better one.
    fn line_search(
        &mut self,
        point: &DualPoint<T>,
        step: &Vec<f64>,
        run: &Run<'_>,
    ) -> Result<Option<DualPoint<T>>, Error> {
        let search = LineSearch::halving(
            point.gradient.dot(step),
            1e-13 * point.objective.abs(),
            MAX_HALVINGS,
        );
        let mut try_length = |length: f64| {
            let mut shifts = point.shifts.clone();
            shifts.combine(1.0, length, step);
            let next = self.evaluate(shifts)?;
            let is_accepted = match search.decrease(length, next.objective - point.objective) {
                Decrease::Sufficient => true,
                // The mean of the slopes at the two ends then estimates the change.
                Decrease::Inconclusive => {
                    next.gradient.dot(step) < -0.8 * search.slope || next.residual < point.residual
                }
                Decrease::None => false,
            };
            Ok(is_accepted.then_some(next))
        };

        search
            .backtrack(run, |length| try_length(length).transpose())
            .transpose()
    }
}

/// The largest entry, relative to its variable's variance.
fn relative_size(vector: &[f64], spread: &[f64]) -> f64 {
    largest(
        vector
            .iter()
            .zip(spread)
            .map(|(entry, spread)| entry.abs() / (spread * spread)),
    )
}

/// `(H + damping·diag H)·step = −gradient`, in the variables that have a variance.
struct NewtonSystem<'a, T> {
    hessian: Hessian<'a, T>,
    damping: f64,
    /// The [`relative_size`] of the residual at which to stop.
    goal: f64,
    variances: &'a [f64],
    spread: &'a [f64],
    run: &'a Run<'a>,
}

impl<T: Scalar> LinearSystem for NewtonSystem<'_, T> {
    fn multiply(&mut self, vector: &[f64], out: &mut [f64]) -> Option<()> {
        let product = self.hessian.apply(vector, self.run.par);
        for (i, out) in out.iter_mut().enumerate() {
            let damped = product[i] + self.damping * self.hessian.diagonal[i] * vector[i];
            *out = if self.variances[i] == 0.0 {
                0.0
            } else {
                damped
            };
        }
        self.run.interruption().is_none().then_some(())
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = residual[i] / self.hessian.diagonal[i];
        }
    }

    fn is_solved(&mut self, residual: &[f64], _: f64) -> bool {
        relative_size(residual, self.spread) <= self.goal
    }
}

/// The generalised Hessian `h ↦ diag(U (Ω ∘ Uᴴ diag(h) U) Uᴴ)`, with `U` the eigenvectors. `Ω` is 1
/// between two positive eigenvalues, 0 between two others, and `λᵢ/(λᵢ − λⱼ)` across the two sets.
struct Hessian<'a, T> {
    positive: MatRef<'a, T>,
    others: MatRef<'a, T>,
    /// The squared moduli of the projection on the positive eigenvectors.
    within: Mat<f64>,
    /// `Ω` across the two sets.
    across: Mat<f64>,
    diagonal: Vec<f64>,
}

impl<'a, T: Scalar> Hessian<'a, T> {
    fn new(point: &'a DualPoint<T>, par: Par) -> Self {
        let positive = point.positive_vectors();
        let others = point.vectors.subcols(0, point.first_positive);
        let (low, high) = point.values.split_at(point.first_positive);
        let squared = |matrix: MatRef<'_, T>| {
            Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
                matrix[(i, j)].inner(matrix[(i, j)])
            })
        };
        let within = squared(hermitian_product(positive, positive.adjoint(), par).as_ref());
        let across = Mat::from_fn(high.len(), low.len(), |a, b| high[a] / (high[a] - low[b]));
        let mixed = row_products(
            product(squared(positive).as_ref(), across.as_ref(), par).as_ref(),
            squared(others).as_ref(),
        );
        let diagonal = (0..mixed.len())
            .map(|i| (within[(i, i)] + 2.0 * mixed[i]).max(1e-30))
            .collect();
        Self {
            positive,
            others,
            within,
            across,
            diagonal,
        }
    }

    fn apply(&self, h: &[f64], par: Par) -> Vec<f64> {
        let weighted = Mat::from_fn(h.len(), self.others.ncols(), |i, k| {
            self.others[(i, k)] * h[i]
        });
        let mixed = product(self.positive.adjoint(), weighted.as_ref(), par);
        let mixed = Mat::from_fn(mixed.nrows(), mixed.ncols(), |a, b| {
            mixed[(a, b)] * self.across[(a, b)]
        });
        let across = row_products(
            product(self.positive, mixed.as_ref(), par).as_ref(),
            self.others,
        );
        let within = |i: usize| {
            self.within
                .col_as_slice(i)
                .iter()
                .zip(h)
                .map(|(a, b)| a * b)
                .sum::<f64>()
        };
        (0..h.len()).map(|i| within(i) + 2.0 * across[i]).collect()
    }
}

/// The real inner product of each row of one matrix with that of the other.
fn row_products<T: Scalar>(left: MatRef<'_, T>, right: MatRef<'_, T>) -> Vec<f64> {
    let mut sums = vec![0.0; left.nrows()];
    for (left, right) in left.col_iter().zip(right.col_iter()) {
        for (sum, (&a, &b)) in sums.iter_mut().zip(left.iter().zip(right.iter())) {
            *sum += a.inner(b);
        }
    }
    sums
}
