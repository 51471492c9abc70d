//! The maximum of the likelihood on a given graph, with a given number of factors.
//!
//! For a fixed `C = RRᴴ`, the best `L` of rank `r` has a closed form. Let `λ` be the `r` largest
//! eigenvalues of `RᴴSR`, as far as they exceed 1, and `V` their eigenvectors. Then
//!
//! ```text
//! L = FFᴴ,   F = RV·√(1 − 1/λ);        (C − L)⁻¹ = C⁻¹ + BBᴴ,   B = R⁻ᴴV·√(λ − 1),
//! ```
//!
//! and each factor lowers the deviance by `λ − 1 − ln λ` (as in Lawley and Maxwell, 1971, where `C`
//! is diagonal). L-BFGS minimises what is left over `C`, whose gradient is `S − (C − L)⁻¹` on the
//! graph. That problem is not convex, so the result is a critical point.

use faer::{Mat, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use crate::control::{Decrease, Error, LineSearch, Run};
use crate::data::Unit;
use crate::engine::{Measure, Solution};
use crate::numeric::lbfgs::{self, Secant};
use crate::numeric::{Cholesky, Scalar, hermitian_product, product};

const MEMORY: usize = 10;

/// When to stop, unless the run's tolerance is met first.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub(super) steps: usize,
    /// The deviance that may be left to gain, by Newton's decrement.
    pub(super) gain: f64,
}

pub(super) struct Structure<T> {
    correlation: Mat<T>,
    /// Which entries of `C` are free.
    is_free: Mat<bool>,
    par: Par,
}

/// A sparse part, with the factors that are best for it.
#[derive(Clone)]
pub(super) struct Point<T> {
    pub(super) sparse: Mat<T>,
    /// `F`.
    factors: Mat<T>,
    /// What each factor takes from the deviance, the largest first.
    pub(super) gains: Vec<f64>,
    /// `C⁻¹`.
    inverse: Mat<T>,
    /// 0 off the graph.
    gradient: Mat<T>,
    pub(super) deviance: f64,
}

impl<T: Scalar> Structure<T> {
    /// The graph is that of `sparse`.
    pub(super) fn new(correlation: Mat<T>, sparse: &Mat<T>, par: Par) -> Self {
        Self {
            correlation,
            is_free: sparse.map(|entry| entry.modulus() > 0.0),
            par,
        }
    }

    fn on_graph(&self, matrix: &Mat<T>) -> Mat<T> {
        Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
            if self.is_free[(i, j)] {
                matrix[(i, j)]
            } else {
                T::from(0.0)
            }
        })
    }

    /// `None` unless `sparse` is definite.
    pub(super) fn evaluate(&self, sparse: Mat<T>, rank: usize) -> Option<Point<T>> {
        let n = sparse.nrows();
        let par = self.par;
        let cholesky = Cholesky::new(sparse.clone(), par)?;
        let inverse_root = cholesky.inverse_root();
        let root = product(sparse.as_ref(), inverse_root.adjoint(), par);
        let half = product(self.correlation.as_ref(), root.as_ref(), par);
        let whitened = hermitian_product(root.adjoint(), half.as_ref(), par);

        let mut workspace = Workspace::new(n, par);
        let (values, vectors) = workspace.eigenpairs(whitened.as_ref()).ok()?;
        let largest: Vec<f64> = values
            .iter()
            .rev()
            .copied()
            .take(rank)
            .filter(|&value| value > 1.0)
            .collect();
        let scaled = |scale: fn(f64) -> f64| {
            Mat::from_fn(n, largest.len(), |i, k| {
                vectors[(i, n - 1 - k)] * scale(largest[k])
            })
        };
        let factors = product(
            root.as_ref(),
            scaled(|value| (1.0 - value.recip()).sqrt()).as_ref(),
            par,
        );
        let loadings = product(
            inverse_root.adjoint(),
            scaled(|value| (value - 1.0).sqrt()).as_ref(),
            par,
        );
        let gains: Vec<f64> = largest
            .iter()
            .map(|value| value - 1.0 - value.ln())
            .collect();

        let inverse = hermitian_product(inverse_root.adjoint(), inverse_root.as_ref(), par);
        let covariance = &inverse + hermitian_product(loadings.as_ref(), loadings.adjoint(), par);
        Some(Point {
            deviance: sparse.dot(&self.correlation)
                - cholesky.log_det()
                - gains.iter().sum::<f64>(),
            gradient: self.on_graph(&(&self.correlation - &covariance)),
            sparse,
            factors,
            gains,
            inverse,
        })
    }

    /// Improves on `point`, with no more factors than it has.
    pub(super) fn minimize(
        &self,
        mut point: Point<T>,
        effort: Effort,
        run: &mut Run<'_>,
    ) -> Point<T> {
        let rank = point.gains.len();
        let mut memory: Vec<Secant<Mat<T>>> = Vec::new();
        for _ in 0..effort.steps {
            let optimality = point.gradient.norm_max();
            run.measured(optimality);
            if run.is_finished(optimality) {
                break;
            }

            let direction = lbfgs::direction(&point.gradient, &memory, |direction| {
                *direction = self.precondition(&point, direction);
                if let Some(Secant { step, change }) = memory.last() {
                    let scale = step.dot(change) / change.dot(&self.precondition(&point, change));
                    *direction *= faer::Scale(T::from(scale));
                }
            });
            let slope = point.gradient.dot(&direction);
            if -0.5 * slope < effort.gain {
                break;
            }
            let rounding = 16.0 * f64::EPSILON * (point.deviance.abs() + point.sparse.norm_l1());
            let search = LineSearch::halving(slope, rounding, 30);
            let next = search.backtrack(run, |length| {
                let mut sparse = point.sparse.clone();
                sparse.combine(1.0, length, &direction);
                let next = self.evaluate(sparse, rank)?;
                (search.decrease(length, next.deviance - point.deviance) != Decrease::None)
                    .then_some(next)
            });
            let Some(next) = next else {
                break;
            };

            let step = &next.sparse - &point.sparse;
            let change = &next.gradient - &point.gradient;
            if step.dot(&change) > 0.0 {
                if memory.len() == MEMORY {
                    memory.remove(0);
                }
                memory.push(Secant { step, change });
            }
            point = next;
            run.end_iteration(Some(point.deviance));
        }
        point
    }

    /// `CΔC` on the graph. Without a graph or factors, that is the inverse of the Hessian.
    fn precondition(&self, point: &Point<T>, delta: &Mat<T>) -> Mat<T> {
        let half = product(delta.as_ref(), point.sparse.as_ref(), self.par);
        self.on_graph(&hermitian_product(
            point.sparse.as_ref(),
            half.as_ref(),
            self.par,
        ))
    }

    /// Measures `C − FFᴴ` from scratch. `offset` turns the deviance into that of the problem as
    /// posed.
    ///
    /// The optimality is the largest entry of the gradient, in `C` on the graph and in `F`. The
    /// duality gap is that of the convex problem in `C` alone, with the loadings `B` held.
    pub(super) fn finish(
        &self,
        point: Point<T>,
        offset: f64,
    ) -> Result<(Solution<T>, Measure), Error> {
        let Point {
            sparse,
            factors,
            inverse,
            gradient,
            ..
        } = point;
        let whole = &sparse - hermitian_product(factors.as_ref(), factors.adjoint(), self.par);
        let fit = whole.dot(&self.correlation);
        let cholesky = Cholesky::new(whole, self.par).ok_or(Error::SingularEstimate)?;
        let deviance = fit - cholesky.log_det() + offset;
        let covariance = cholesky.into_inverse();
        let residual = &self.correlation - &covariance;
        let in_factors = product(residual.as_ref(), factors.as_ref(), self.par);

        // W = C⁻¹ + gradient agrees with S − BBᴴ on the graph, and so is feasible in the dual. The
        // gap is tr(WC) − logdet(WC) − n.
        let log_det =
            |matrix: Mat<T>| Cholesky::new(matrix, self.par).map(|factor| factor.log_det());
        let log_dets = log_det(&inverse + &gradient).zip(log_det(sparse.clone()));
        let measure = Measure {
            objective: deviance,
            deviance: Some(deviance),
            optimality: self
                .on_graph(&residual)
                .norm_max()
                .max(in_factors.norm_max()),
            duality_gap: log_dets
                .map(|(dual, primal)| (gradient.dot(&sparse) - dual - primal).max(0.0)),
        };
        let solution = Solution::SparseMinusLowRank {
            precision: Unit(sparse),
            factors,
            covariance: Unit(covariance),
        };
        Ok((solution, measure))
    }
}
