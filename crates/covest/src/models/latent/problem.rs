//! `−logdet(C − L) + tr(S(C − L)) + μ₁‖C‖₁ + μ₀ tr(L)` over `L ⪰ 0`, on the unit scale, and its certificate.
//!
//! With `G = S − (C − L)⁻¹`, the gradient is `G` in `C`, and `M − G` in `L`, where the diagonal `M` weights the trace.

use faer::{Mat, Par};
use spectral_prox::Workspace;
use splitting::Vector;

use crate::control::{Error, NoMinimizer};
use crate::data::Unit;
use crate::engine::{Instance, Measure, Solution};
use crate::numeric::{
    Cholesky, Scalar, clip, hermitian_product, is_definite, plus_diagonal, rescaled, smallest_eigenvalue,
    symmetric_max, symmetric_sum, weighted_modulus,
};

pub(super) struct Problem<T> {
    pub(super) correlation: Mat<T>,
    pub(super) penalty: Mat<f64>,
    /// `M`.
    pub(super) trace_weights: Vec<f64>,
    /// What turns an objective on this scale into that of the problem as posed.
    offset: f64,
    is_sampled: bool,
    pub(super) par: Par,
}

/// A pair whose difference is definite, measured.
pub(super) struct Point<T> {
    pub(super) sparse: Mat<T>,
    pub(super) hidden: Mat<T>,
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
            trace_weights: spread.iter().map(|spread| instance.terms.low_rank / (spread * spread)).collect(),
            offset: 2.0 * spread.iter().map(|spread| spread.ln()).sum::<f64>(),
            is_sampled: instance.data.source.is_some(),
            par,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.trace_weights.len()
    }

    /// It is for a semidefinite matrix whose every edge is penalised.
    pub(super) fn is_bounded_surely(&self) -> bool {
        symmetric_max(self.size(), |i, j| f64::from(i != j && self.penalty[(i, j)] == 0.0)) == 0.0
    }

    /// An indefinite matrix may have a graphical lasso, and yet let the factors run off.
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
    pub(super) fn evaluate(&self, sparse: Mat<T>, hidden: Mat<T>) -> Result<Option<Point<T>>, Error> {
        let (n, observed) = (self.size(), &sparse - &hidden);
        let fit = observed.dot(&self.correlation);
        let Some(factor) = Cholesky::new(observed, self.par) else { return Ok(None) };
        let (deviance, covariance) = (fit - factor.log_det(), factor.into_inverse());
        let gradient = &self.correlation - &covariance;
        let of_sparse = symmetric_max(n, |i, j| {
            (gradient[(i, j)] + self.subgradient(&sparse, &gradient, i, j)).modulus()
        });
        let stepped = plus_diagonal(&hidden + &gradient, |i| -self.trace_weights[i]);
        let mut projected = Mat::zeros(n, n);
        if hidden.norm_max() > 0.0 || !is_definite(&-&stepped, 0.0, self.par) {
            Workspace::new(n, self.par).map_eigenvalues(stepped.as_ref(), projected.as_mut(), |values| {
                values.iter_mut().for_each(|value| *value = value.max(0.0));
                Ok(())
            })?;
        }
        let optimality = of_sparse.max((&hidden - projected).norm_max());
        Ok(Some(Point { sparse, hidden, covariance, deviance, optimality }))
    }

    /// The entry of the `ℓ₁` penalty's subgradient that comes nearest to cancelling the gradient.
    fn subgradient(&self, sparse: &Mat<T>, gradient: &Mat<T>, i: usize, j: usize) -> T {
        match sparse[(i, j)].modulus() {
            0.0 => -clip(gradient[(i, j)], self.penalty[(i, j)]),
            modulus => sparse[(i, j)] / modulus * self.penalty[(i, j)],
        }
    }

    /// Writes the low-rank part as its factors, and measures what they multiply out to.
    pub(super) fn finish(&self, point: Point<T>) -> Result<(Solution<T>, Measure), Error> {
        let n = self.size();
        let mut workspace = Workspace::new(n, self.par);
        let (values, vectors) = workspace.eigenpairs(point.hidden.as_ref())?;
        let rank = values.iter().filter(|&&value| value > 1e-14 * n as f64 * values[n - 1]).count();
        let factors = Mat::from_fn(n, rank, |i, k| vectors[(i, n - 1 - k)] * values[n - 1 - k].sqrt());
        let hidden = hermitian_product(factors.as_ref(), factors.adjoint(), self.par);
        let point = self.evaluate(point.sparse, hidden)?.ok_or(Error::SingularEstimate)?;
        let objective = point.deviance
            + symmetric_sum(n, |i, j| weighted_modulus(self.penalty[(i, j)], point.sparse[(i, j)]))
            + (0..n).map(|i| self.trace_weights[i] * point.hidden[(i, i)].re()).sum::<f64>();
        let measure = Measure {
            objective: objective + self.offset,
            deviance: Some(point.deviance + self.offset),
            optimality: point.optimality,
            duality_gap: self.dual_value(&point)?.map(|dual| (objective - dual).max(0.0)),
        };
        Ok((
            Solution::Latent { precision: Unit(point.sparse), factors, covariance: Unit(point.covariance) },
            measure,
        ))
    }

    /// The dual is `logdet(S + Z) + n`, over the `Z` within the penalty that have `M + Z ⪰ 0`.
    fn dual_value(&self, point: &Point<T>) -> Result<Option<f64>, Error> {
        let (n, gradient) = (self.size(), &self.correlation - &point.covariance);
        let z = Mat::from_fn(n, n, |i, j| self.subgradient(&point.sparse, &gradient, i, j));
        let deepest =
            -smallest_eigenvalue(&rescaled(&z, |i| self.trace_weights[i].sqrt().recip()), self.par)?;
        Ok(Cholesky::new(&self.correlation + z / deepest.max(1.0), self.par)
            .map(|factor| factor.log_det() + n as f64))
    }
}
