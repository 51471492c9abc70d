//! A model and its settings.

use std::sync::Arc;

use faer::MatRef;
use spectral_prox::{Fit, SpectralFunction, SpectralPenalty};
use splitting::EntrywisePenalty;

use crate::control::{Error, Options, nonnegative};
use crate::engine::{Noise, Terms, checked_weights};
use crate::models::{Constraints, CustomTerms, Penalty, Variant};

/// An estimator: one of four problems, with its penalties.
///
/// `S` is the sample covariance, `D` the diagonal matrix of noise variances, and `‖C‖₁` sums
/// `wᵢⱼ|Cᵢⱼ|` over both triangles.
///
/// | Model | Minimises |
/// |---|---|
/// | [`precision`](Self::precision) | `logdet(C⁻¹+D) + tr((C⁻¹+D)⁻¹S) + μ₀ tr(C⁻¹) + μ₁‖C‖₁` over `C ≻ 0` |
/// | [`covariance`](Self::covariance) | `½‖Y − S + D‖² + μ₀ tr(Y) + μ₁‖Y‖₁` over `Y ⪰ 0` |
/// | [`latent`](Self::latent) | `−logdet(C−L) + tr(S(C−L)) + μ₁‖C‖₁ + μ₀ tr(L)` over `L ⪰ 0` |
/// | [`nearest`](Self::nearest) | `½‖Y − S‖²` over `Y ⪰ 0` with the diagonal of `S` |
///
/// | Setting | Symbol | Default |
/// |---|---|---|
/// | [`l1`](Self::l1) | `μ₁` | given at construction |
/// | [`low_rank`](Self::low_rank) | `μ₀` | 0 |
/// | [`min_eigenvalue`](Self::min_eigenvalue) | `ε`, with `Y ⪰ εI` | 0 |
/// | [`noise_sd`](Self::noise_sd) | `σ`, with `D = σ²I` | 0 |
/// | [`weights`](Self::weights) | `wᵢⱼ` | 1 |
/// | [`penalize_diagonal`](Self::penalize_diagonal) | `wᵢᵢ` | no: 0 |
/// | [`standardize`](Self::standardize) | | yes |
///
/// The paper's setting is `standardize(false).penalize_diagonal(true)` on
/// [centred samples](crate::Preparation::assume_centered); scikit-learn's is `standardize(false)`.
///
/// # Optimality
///
/// A fit has converged when its [optimality](crate::Estimate::optimality) is within the tolerance.
/// That is the largest entry of a residual, with entry `(i, j)` divided by `√(SᵢᵢSⱼⱼ)`.
///
/// - Precision: the minimum-norm subgradient (the KKT residual). A concave penalty enters by its
///   slopes at the returned matrix.
/// - Covariance and nearest: the distance from a semidefinite matrix with a complementary
///   multiplier, and from the minimiser of the Lagrangian at that multiplier.
/// - Latent: the sparse part's KKT residual, and the move of the low-rank part under a projected
///   gradient step.
/// - [Joint](crate::JointModel): the KKT residual of each group, scaled by its own variances.
/// - With a term of your own: the KKT residual for the subgradients that the splitting found, and
///   the difference between its sparse and its spectral iterate.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) variant: Variant,
    pub(crate) terms: Terms,
    pub(crate) custom: CustomTerms,
    pub(crate) options: Options,
}

impl Model {
    /// The sparse precision matrix. With no noise and no low-rank penalty, this is the graphical
    /// lasso.
    ///
    /// With noise the problem is not convex, and the result is a critical point that need not be
    /// the global minimum.
    ///
    /// # Errors
    /// Unless `l1` is finite and at least 0.
    pub fn precision(l1: f64) -> Result<Self, Error> {
        Self::new(Variant::Precision(Penalty::L1)).l1(l1)
    }

    /// The covariance matrix that is sparse, positive semidefinite and, with
    /// [`low_rank`](Self::low_rank), of low rank.
    ///
    /// # Errors
    /// Unless `l1` is finite and at least 0.
    pub fn covariance(l1: f64) -> Result<Self, Error> {
        Self::new(Variant::Covariance).l1(l1)
    }

    /// The sparse precision matrix that is left once a few hidden factors are taken out. A larger
    /// `low_rank` gives fewer [factors](crate::Estimate::loadings). It must be above 0 for a fit,
    /// unless a selection chooses it.
    ///
    /// For `r` factors, [EBIC](crate::Criterion::Ebic) counts `rn − r(r − 1)/2` more parameters,
    /// and it scores the edges as if they were not shrunk.
    ///
    /// # Errors
    /// Unless both are finite and at least 0.
    pub fn latent(l1: f64, low_rank: f64) -> Result<Self, Error> {
        Self::new(Variant::Latent).l1(l1)?.low_rank(low_rank)
    }

    /// The nearest valid correlation or covariance matrix. It is the covariance model with the
    /// diagonal held, so noise and the low-rank penalty do not move it.
    pub fn nearest() -> Self {
        Self::new(Variant::Nearest(Constraints::default()))
    }

    fn new(variant: Variant) -> Self {
        Self {
            variant,
            terms: Terms::default(),
            custom: CustomTerms::default(),
            options: Options::default(),
        }
    }

    /// Sets the `ℓ₁` penalty, the paper's `μ₁`. A larger one gives fewer edges.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn l1(mut self, l1: f64) -> Result<Self, Error> {
        self.terms.l1 = nonnegative("l1", l1)?;
        self.custom.entrywise = None;
        Ok(self)
    }

    /// For the precision model: sets the shape of the penalty on the edges.
    ///
    /// # Errors
    /// If it is concave, and this is another model or has a penalty of your own.
    pub fn penalty(mut self, penalty: Penalty) -> Result<Self, Error> {
        match &mut self.variant {
            Variant::Precision(shape) if self.custom.is_empty() => *shape = penalty,
            _ if penalty == Penalty::L1 => {}
            _ => {
                return Err(Error::Unsupported(
                    "a concave penalty is for the plain precision model",
                ));
            }
        }
        Ok(self)
    }

    /// The shape of the penalty on the edges.
    pub(super) fn penalty_shape(&self) -> Penalty {
        match self.variant {
            Variant::Precision(shape) => shape,
            Variant::Covariance | Variant::Latent | Variant::Nearest(_) => Penalty::L1,
        }
    }

    /// Sets the penalty on the trace of the covariance, the paper's `μ₀`.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn low_rank(mut self, low_rank: f64) -> Result<Self, Error> {
        self.terms.low_rank = nonnegative("low_rank", low_rank)?;
        self.custom.spectral = None;
        Ok(self)
    }

    /// Sets one standard deviation of noise for all variables, in the data's units: the paper's
    /// `σ`.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn noise_sd(mut self, noise_sd: f64) -> Result<Self, Error> {
        self.terms.noise = Noise::Equal(nonnegative("noise_sd", noise_sd)?);
        Ok(self)
    }

    /// Sets a standard deviation of noise for each variable, in the data's units.
    ///
    /// # Errors
    /// Unless each is finite and at least 0.
    pub fn noise_sd_each(mut self, noise_sd: &[f64]) -> Result<Self, Error> {
        self.terms.noise = Noise::each(noise_sd)?;
        Ok(self)
    }

    /// Multiplies the `ℓ₁` penalty of each entry. An infinite weight forces a zero. The diagonal's
    /// weights count only with [`penalize_diagonal`](Self::penalize_diagonal), and must then be
    /// finite.
    ///
    /// # Errors
    /// Unless the matrix is square and symmetric, and each weight is at least 0.
    pub fn weights(mut self, weights: MatRef<'_, f64>) -> Result<Self, Error> {
        self.terms.weights = Some(checked_weights(weights)?);
        Ok(self)
    }

    /// For the covariance and nearest models: keeps every eigenvalue at least this large, on the
    /// scale as solved, so that the result can be inverted.
    ///
    /// # Errors
    /// Unless it is finite and at least 0, and this is one of those models.
    pub fn min_eigenvalue(mut self, min_eigenvalue: f64) -> Result<Self, Error> {
        if matches!(self.variant, Variant::Precision(_) | Variant::Latent) {
            return Err(Error::Unsupported(
                "a least eigenvalue is for the covariance and nearest models",
            ));
        }
        self.terms.min_eigenvalue = nonnegative("min_eigenvalue", min_eigenvalue)?;
        Ok(self)
    }

    /// For the nearest model: minimises `½Σwᵢⱼ|Yᵢⱼ − Sᵢⱼ|²`. An infinite weight fixes its entry,
    /// and 0 leaves it free. The diagonal is held whatever its weights.
    ///
    /// # Errors
    /// As for [`weights`](Self::weights), and unless this is the nearest model.
    pub fn distance_weights(mut self, weights: MatRef<'_, f64>) -> Result<Self, Error> {
        let Variant::Nearest(constraints) = &mut self.variant else {
            return Err(Error::Unsupported(
                "weights on the distance are for the nearest model",
            ));
        };
        constraints.weights = Some(checked_weights(weights)?);
        Ok(self)
    }

    /// Whether the `ℓ₁` penalty covers the diagonal too.
    #[must_use]
    pub fn penalize_diagonal(mut self, penalize_diagonal: bool) -> Self {
        self.terms.penalize_diagonal = penalize_diagonal;
        self
    }

    /// Whether to solve for the variables divided by their standard deviations, so that a change of
    /// units never changes the graph. Either way, the estimate is in the data's units.
    #[must_use]
    pub fn standardize(mut self, standardize: bool) -> Self {
        self.terms.standardize = standardize;
        self
    }

    /// Puts any function of the estimate's eigenvalues in place of the low-rank penalty.
    ///
    /// Like every penalty, it acts on the standardised matrix unless that is turned off. The fit
    /// then runs by Douglas-Rachford splitting on the whole matrix. The estimate has its zeros
    /// exactly, and meets a constraint on its eigenvalues to within the tolerance. With a
    /// non-convex penalty no convergence is guaranteed.
    ///
    /// # Errors
    /// If the penalty allows no semidefinite matrix.
    pub fn spectral_penalty(
        mut self,
        penalty: impl SpectralPenalty + 'static,
    ) -> Result<Self, Error> {
        self.terms.low_rank = 0.0;
        self.custom.spectral = Some(SpectralFunction::new(Fit::Zero, penalty)?.semidefinite()?);
        // This refuses a concave penalty that was set before.
        let shape = self.penalty_shape();
        self.penalty(shape)
    }

    /// Puts any convex function of the entries in place of the `ℓ₁` penalty and its weights. The
    /// fit then runs by Douglas-Rachford splitting on the whole matrix. There is then no `ℓ₁`
    /// penalty for a path or a selection to vary.
    #[must_use]
    pub fn entrywise_penalty(mut self, penalty: impl EntrywisePenalty + 'static) -> Self {
        if let Variant::Precision(shape) = &mut self.variant {
            *shape = Penalty::L1;
        }
        self.terms.l1 = 0.0;
        self.custom.entrywise = Some(Arc::new(penalty));
        self
    }

    /// Sets the solver, its tolerance and its limits.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }
}
