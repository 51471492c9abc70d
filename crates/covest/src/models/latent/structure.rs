//! The maximum of the likelihood on a given graph, with at most a given number of factors.
//!
//! For a fixed `C`, the best `L` of rank `r` has a closed form. Let `SV = C⁻¹V·diag(λ)` with
//! `VᴴC⁻¹V = I`, for the `r` largest `λ`, as far as they exceed 1. Then
//!
//! ```text
//! L = FFᴴ,   F = V·√(1 − 1/λ);        (C − L)⁻¹ = C⁻¹ + BBᴴ,   B = C⁻¹V·√(λ − 1),
//! ```
//!
//! and each factor lowers the deviance by `λ − 1 − ln λ` (as in Lawley and Maxwell, 1971, where `C`
//! is diagonal). L-BFGS minimises what is left over `C`, whose gradient is `S − (C − L)⁻¹` on the
//! graph. That problem is not convex, so the result is a critical point.
//!
//! `V` is sought within a basis, which follows `C` by subspace iteration. A basis of the whole space
//! gives it exactly.

use faer::{Mat, Par};
use splitting::Vector;

use super::graph::Graph;
use super::spectrum::{Eigenpairs, SPARE_VECTORS, factor_gain, scaled};
use crate::control::{Decrease, Error, LineSearch, Run};
use crate::data::Unit;
use crate::engine::{Measure, Solution};
use crate::numeric::lbfgs::{self, Secant};
use crate::numeric::{Cholesky, Scalar, hermitian_product, product};

const MEMORY: usize = 10;

pub(super) struct Structure<'a, T> {
    pub(super) correlation: &'a Mat<T>,
    pub(super) graph: &'a Graph,
    /// The most factors.
    pub(super) rank: usize,
    /// What the factor at each position from 0 must take from the deviance, to be kept.
    pub(super) price: &'a dyn Fn(usize) -> f64,
    pub(super) par: Par,
}

/// A sparse part, with the factors that are best for it.
pub(super) struct Point<T> {
    /// `C`, on the graph.
    pub(super) sparse: Mat<T>,
    /// `V`, and then the rest of the basis.
    pub(super) basis: Mat<T>,
    /// The `λ` of the factors that are kept.
    pub(super) values: Vec<f64>,
    pub(super) deviance: f64,
    /// The deviance, plus the factors' prices.
    pub(super) objective: f64,
    /// On the graph.
    gradient: Mat<T>,
}

impl<T: Scalar> Structure<'_, T> {
    /// `None` unless `sparse` is definite. `basis` is that of a nearby point.
    pub(super) fn evaluate(&self, sparse: Mat<T>, basis: &Mat<T>) -> Option<Point<T>> {
        let dense = self.graph.to_dense(&sparse);
        let fit = dense.dot(self.correlation);
        // A step of subspace iteration, V ← CSV.
        let mut basis = basis.clone();
        if basis.ncols() < basis.nrows() {
            basis = self.times(&dense, &self.times(self.correlation, &basis));
        }
        let cholesky = Cholesky::new(dense, self.par)?;
        let mut deviance = fit - cholesky.log_det();
        let inverse = cholesky.into_inverse();
        let metric = self.times(&inverse, &basis);
        let image = self.times(self.correlation, &basis);
        let pairs = Eigenpairs::within(&basis, &metric, &image, basis.ncols(), self.par)?;
        let mut values = pairs.values;
        let mut basis = pairs.vectors;

        let pays = |&k: &usize| values[k] > 1.0 && factor_gain(values[k]) >= (self.price)(k);
        let rank = (0..self.rank.min(values.len())).take_while(pays).count();
        values.truncate(rank);
        if basis.ncols() < basis.nrows() {
            basis.truncate(basis.nrows(), basis.ncols().min(rank + SPARE_VECTORS));
        }
        deviance -= values.iter().copied().map(factor_gain).sum::<f64>();

        let loadings = self.times(&inverse, &scaled(&basis, &values, |value| value - 1.0));
        let covariance =
            inverse + hermitian_product(loadings.as_ref(), loadings.adjoint(), self.par);
        Some(Point {
            sparse,
            basis,
            values,
            deviance,
            objective: deviance + (0..rank).map(self.price).sum::<f64>(),
            gradient: self.graph.entries(self.correlation) - self.graph.entries(&covariance),
        })
    }

    fn times(&self, left: &Mat<T>, right: &Mat<T>) -> Mat<T> {
        product(left.as_ref(), right.as_ref(), self.par)
    }

    /// Improves on `point` until the run's tolerance is met, or so many `steps` are taken, or the
    /// objective and the decrease that Newton's decrement foresees are `good_enough`.
    pub(super) fn minimize(
        &self,
        mut point: Point<T>,
        steps: usize,
        good_enough: impl Fn(f64, f64) -> bool,
        run: &mut Run<'_>,
    ) -> Point<T> {
        let mut memory: Vec<Secant<Mat<T>>> = Vec::new();
        for _ in 0..steps {
            let optimality = point.gradient.norm_max();
            run.measured(optimality);
            if run.is_finished(optimality) {
                break;
            }

            // Without a graph or factors, Δ ↦ CΔC would be the inverse of the Hessian.
            let precondition = |delta: &Mat<T>| self.graph.congruence(&point.sparse, delta);
            let direction = lbfgs::direction(&point.gradient, &memory, |direction| {
                *direction = precondition(direction);
                if let Some(Secant { step, change }) = memory.last() {
                    let scale = step.dot(change) / change.dot(&precondition(change));
                    *direction *= faer::Scale(T::from(scale));
                }
            });
            let slope = point.gradient.dot(&direction);
            if good_enough(point.objective, -0.5 * slope) {
                break;
            }

            let rounding = 16.0 * f64::EPSILON * (point.objective.abs() + point.sparse.norm_l1());
            let search = LineSearch::halving(slope, rounding, 30);
            let next = search.backtrack(run, |length| {
                let mut sparse = point.sparse.clone();
                sparse.combine(1.0, length, &direction);
                let next = self.evaluate(sparse, &point.basis)?;
                (search.decrease(length, next.objective - point.objective) != Decrease::None)
                    .then_some(next)
            });
            let Some(next) = next else {
                break;
            };

            // The gradient jumps where a factor comes or goes.
            let step = &next.sparse - &point.sparse;
            let change = &next.gradient - &point.gradient;
            if next.values.len() == point.values.len() && step.dot(&change) > 0.0 {
                if memory.len() == MEMORY {
                    memory.remove(0);
                }
                memory.push(Secant { step, change });
            }
            point = next;
            run.end_iteration(Some(point.objective));
        }
        point
    }

    /// Measures `C − FFᴴ` from scratch. `offset` turns the deviance into that of the problem as
    /// posed.
    ///
    /// The optimality is the largest entry of the gradient, in `C` on the graph and in `F`. The
    /// duality gap is that of the convex problem in `C` alone, with the loadings `B` held.
    pub(super) fn finish(
        &self,
        point: &Point<T>,
        offset: f64,
    ) -> Result<(Solution<T>, Measure), Error> {
        let cholesky =
            |matrix: Mat<T>| Cholesky::new(matrix, self.par).ok_or(Error::SingularEstimate);
        let sparse = self.graph.to_dense(&point.sparse);
        let factors = scaled(&point.basis, &point.values, |value| 1.0 - value.recip());
        let whole = &sparse - hermitian_product(factors.as_ref(), factors.adjoint(), self.par);
        let fit = whole.dot(self.correlation);
        let of_whole = cholesky(whole)?;
        let deviance = fit - of_whole.log_det() + offset;
        let covariance = of_whole.into_inverse();
        let residual = self.correlation - &covariance;
        let in_sparse = self.graph.entries(&residual);
        let in_factors = self.times(&residual, &factors);

        // W = C⁻¹ + gradient agrees with S − BBᴴ on the graph, and so is feasible in the dual. The
        // gap is tr(WC) − n − logdet W − logdet C.
        let of_sparse = cholesky(sparse.clone())?;
        let gap_less_dual = in_sparse.dot(&point.sparse) - of_sparse.log_det();
        let dual = cholesky(of_sparse.into_inverse() + self.graph.to_dense(&in_sparse));
        let measure = Measure {
            objective: deviance,
            deviance: Some(deviance),
            optimality: in_sparse.norm_max().max(in_factors.norm_max()),
            duality_gap: dual
                .ok()
                .map(|dual| (gap_less_dual - dual.log_det()).max(0.0)),
        };
        let solution = Solution::SparseMinusLowRank {
            precision: Unit(sparse),
            factors,
            covariance: Unit(covariance),
        };
        Ok((solution, measure))
    }
}
