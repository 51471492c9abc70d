//! The latent model on the unit scale, and its certificate.
//!
//! With `G = S − (C − L)⁻¹`, the gradient is `G` in `C`, and `M − G` in `L`, where the diagonal `M`
//! weights the trace. The optimality is the larger of the KKT residual in `C`, and the largest
//! entry of `L − (L + G − M)₊`, the move of a projected gradient step.

use faer::{Mat, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use super::cone::ConeProjector;
use crate::control::{Error, NoMinimizer};
use crate::data::Unit;
use crate::engine::{Instance, Measure, Solution};
use crate::numeric::{
    Cholesky, Scalar, hermitian_product, is_definite, l1_kkt_residual, l1_subgradient,
    lower_triangle, plus_diagonal, rescaled, smallest_eigenvalue, symmetric_sum, weighted_modulus,
};

pub(super) struct Problem<T> {
    pub(super) correlation: Mat<T>,
    pub(super) penalty: Mat<f64>,
    /// `M`.
    pub(super) trace_weights: Vec<f64>,
    /// What turns an objective on this scale into that of the problem as posed.
    offset: f64,
    /// Whether `S` came from samples, and so is semidefinite.
    is_sampled: bool,
    pub(super) par: Par,
}

/// A pair `C`, `L` whose difference is positive definite, with its measures.
pub(super) struct Point<T> {
    pub(super) sparse: Mat<T>,
    pub(super) hidden: Mat<T>,
    /// An `F` with `L = FFᴴ`, if that is how it was made.
    factors: Option<Mat<T>>,
    pub(super) covariance: Mat<T>,
    deviance: f64,
    pub(super) optimality: f64,
}

impl<T: Scalar> Problem<T> {
    pub(super) fn new(instance: &Instance<'_, T>, variables: &[usize], par: Par) -> Self {
        let spread = instance.spread_of(variables);
        Self {
            correlation: instance.data.correlation.select(variables, par).0,
            penalty: instance.penalties(variables),
            trace_weights: spread
                .iter()
                .map(|spread| instance.terms.low_rank / (spread * spread))
                .collect(),
            offset: spread.objective_offset(),
            is_sampled: instance.data.preparation().is_some(),
            par,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.trace_weights.len()
    }

    /// If so, and `S` is semidefinite, there is a minimiser.
    pub(super) fn penalizes_every_edge(&self) -> bool {
        lower_triangle(self.size()).all(|(i, j)| i == j || self.penalty[(i, j)] > 0.0)
    }

    /// Refuses an indefinite `S` once `L` diverges. That can happen even though its graphical lasso
    /// has a solution.
    pub(super) fn check_bounded(&self, point: &Point<T>) -> Result<(), Error> {
        if self.is_sampled || point.hidden.norm_max() < 1e8 {
            return Ok(());
        }
        Err(NoMinimizer::Indefinite {
            smallest_eigenvalue: smallest_eigenvalue(&self.correlation, self.par)?,
        }
        .into())
    }

    /// `None` unless `sparse − hidden` is definite. `hidden` must be semidefinite.
    pub(super) fn evaluate(
        &self,
        sparse: Mat<T>,
        hidden: Mat<T>,
    ) -> Result<Option<Point<T>>, Error> {
        let n = self.size();
        let observed = &sparse - &hidden;
        let fit = observed.dot(&self.correlation);
        let Some(factor) = Cholesky::new(observed, self.par) else {
            return Ok(None);
        };
        let deviance = fit - factor.log_det();
        let covariance = factor.into_inverse();
        let gradient = &self.correlation - &covariance;
        let sparse_residual = l1_kkt_residual(&sparse, &gradient, &self.penalty);

        // While L is 0, a Cholesky factorisation shows more cheaply that the step leaves it there.
        let stepped = plus_diagonal(&hidden + &gradient, |i| -self.trace_weights[i]);
        let projected = if hidden.norm_max() == 0.0 && is_definite(&-&stepped, 0.0, self.par) {
            Mat::zeros(n, n)
        } else {
            ConeProjector::new(n, self.par)
                .project_exactly(&stepped, &mut Workspace::new(n, self.par))?
        };
        let optimality = sparse_residual.max((&hidden - projected).norm_max());
        Ok(Some(Point {
            sparse,
            hidden,
            factors: None,
            covariance,
            deviance,
            optimality,
        }))
    }

    /// The same for `L = FFᴴ`, given the `factors` `F`.
    pub(super) fn evaluate_factors(
        &self,
        sparse: Mat<T>,
        factors: Mat<T>,
    ) -> Result<Option<Point<T>>, Error> {
        let hidden = hermitian_product(factors.as_ref(), factors.adjoint(), self.par);
        Ok(self.evaluate(sparse, hidden)?.map(|point| Point {
            factors: Some(factors),
            ..point
        }))
    }

    /// An `F` whose `FFᴴ` is `hidden`, to within rounding.
    fn factors_of(&self, hidden: &Mat<T>) -> Result<Mat<T>, Error> {
        let n = self.size();
        let mut workspace = Workspace::new(n, self.par);
        let (values, vectors) = workspace.eigenpairs(hidden.as_ref())?;
        let rank = values
            .iter()
            .filter(|&&value| value > 1e-14 * n as f64 * values[n - 1])
            .count();
        Ok(Mat::from_fn(n, rank, |i, k| {
            vectors[(i, n - 1 - k)] * values[n - 1 - k].sqrt()
        }))
    }

    /// Writes `L` as `FFᴴ`, and measures that product, since it is what is returned.
    pub(super) fn finish(&self, mut point: Point<T>) -> Result<(Solution<T>, Measure), Error> {
        let n = self.size();
        let Some(factors) = point.factors.take() else {
            let factored = self.evaluate_factors(point.sparse, self.factors_of(&point.hidden)?)?;
            return self.finish(factored.ok_or(Error::SingularEstimate)?);
        };
        let objective = point.deviance
            + symmetric_sum(n, |i, j| {
                weighted_modulus(self.penalty[(i, j)], point.sparse[(i, j)])
            })
            + (0..n)
                .map(|i| self.trace_weights[i] * point.hidden[(i, i)].re())
                .sum::<f64>();
        let measure = Measure {
            objective: objective + self.offset,
            deviance: Some(point.deviance + self.offset),
            optimality: point.optimality,
            duality_gap: self
                .dual_value(&point)?
                .map(|dual| (objective - dual).max(0.0)),
        };
        Ok((
            Solution::SparseMinusLowRank {
                precision: Unit(point.sparse),
                factors,
                covariance: Unit(point.covariance),
            },
            measure,
        ))
    }

    /// The dual is `logdet(S + Z) + n`, over the `Z` with `|Zᵢⱼ| ≤ penaltyᵢⱼ` and `M + Z ⪰ 0`. This
    /// takes the subgradient for `Z`, and shrinks it until it is feasible.
    fn dual_value(&self, point: &Point<T>) -> Result<Option<f64>, Error> {
        let n = self.size();
        let gradient = &self.correlation - &point.covariance;
        let z = Mat::from_fn(n, n, |i, j| {
            l1_subgradient(point.sparse[(i, j)], gradient[(i, j)], self.penalty[(i, j)])
        });
        let violation = -smallest_eigenvalue(
            &rescaled(&z, |i| self.trace_weights[i].sqrt().recip()),
            self.par,
        )?;
        Ok(
            Cholesky::new(&self.correlation + z / violation.max(1.0), self.par)
                .map(|factor| factor.log_det() + n as f64),
        )
    }
}
