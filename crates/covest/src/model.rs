use std::any::Any;
use std::sync::Arc;

use faer::{Mat, MatRef};
use spectral_prox::{Fit, SpectralFunction, SpectralPenalty};
use splitting::EntrywisePenalty;
use splitting::entrywise::WeightedL1;

use crate::error::nonnegative;
use crate::{Error, Options};

/// Which matrix a [`Model`] estimates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum ModelKind {
    /// A sparse inverse covariance.
    Precision,
    /// A sparse, low-rank covariance.
    Covariance,
    /// The nearest valid covariance with the same diagonal.
    Nearest,
}

/// An estimator: one of three problems, with its penalties.
///
/// `S` is the sample covariance, `D` the diagonal matrix of noise variances, and `‖C‖₁` sums `wᵢⱼ|Cᵢⱼ|` over both
/// triangles.
///
/// | Model | Minimises |
/// |---|---|
/// | [`precision`](Self::precision) | `logdet(C⁻¹+D) + tr((C⁻¹+D)⁻¹S) + μ₀ tr(C⁻¹) + μ₁‖C‖₁` over `C ≻ 0` |
/// | [`covariance`](Self::covariance) | `½‖Y − S + D‖² + μ₀ tr(Y) + μ₁‖Y‖₁` over `Y ⪰ 0` |
/// | [`nearest`](Self::nearest) | `½‖Y − S‖²` over `Y ⪰ 0` with the diagonal of `S` |
///
/// | Setting | Symbol | Default |
/// |---|---|---|
/// | [`l1`](Self::l1) | `μ₁` | given at construction |
/// | [`low_rank`](Self::low_rank) | `μ₀` | 0 |
/// | [`noise_sd`](Self::noise_sd) | `σ`, with `D = σ²I` | 0 |
/// | [`weights`](Self::weights) | `wᵢⱼ` | 1 |
/// | [`penalize_diagonal`](Self::penalize_diagonal) | `wᵢᵢ` | no: 0 |
/// | [`standardize`](Self::standardize) | | yes |
///
/// The paper's setting is `standardize(false).penalize_diagonal(true)` on
/// [centred samples](crate::Preparation::assume_centered); scikit-learn's is `standardize(false)`.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) kind: ModelKind,
    pub(crate) l1: f64,
    pub(crate) low_rank: f64,
    pub(crate) noise: Noise,
    pub(crate) weights: Option<Arc<Mat<f64>>>,
    pub(crate) penalize_diagonal: bool,
    pub(crate) standardize: bool,
    pub(crate) custom: CustomTerms,
    pub(crate) options: Options,
}

/// Standard deviations, in the data's units.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
pub(crate) enum Noise {
    Equal(f64),
    Each(Vec<f64>),
}

/// The terms that stand in for those of `μ₀` and `μ₁`.
#[derive(Clone, Debug, Default)]
pub(crate) struct CustomTerms {
    pub(crate) spectral: Option<SpectralFunction>,
    pub(crate) entrywise: Option<Arc<dyn Erased>>,
}

/// An entrywise penalty whose type can still be asked for, so that it can be saved.
pub(crate) trait Erased: EntrywisePenalty + Any {}

impl<G: EntrywisePenalty + Any> Erased for G {}

impl CustomTerms {
    pub(crate) fn any(&self) -> bool {
        self.spectral.is_some() || self.entrywise.is_some()
    }

    pub(crate) fn is_convex(&self) -> bool {
        self.spectral.as_ref().is_none_or(SpectralFunction::is_convex)
    }

    /// The entrywise term: the user's, or else the `ℓ₁` norm with these weights.
    pub(crate) fn entrywise_or(&self, weights: &Mat<f64>) -> Result<Arc<dyn EntrywisePenalty>, Error> {
        match &self.entrywise {
            Some(entrywise) => Ok(Arc::clone(entrywise) as Arc<dyn EntrywisePenalty>),
            None => Ok(Arc::new(WeightedL1::new(weights.as_ref())?)),
        }
    }

    /// The user's spectral term at the `sparse` result, or at the `spectral` iterate beside it where only that one
    /// has the constraints and the rank exactly.
    pub(crate) fn spectral_value<T: crate::Scalar>(
        &self,
        sparse: &Mat<T>,
        spectral: &Mat<T>,
    ) -> Result<f64, Error> {
        let Some(term) = &self.spectral else { return Ok(0.0) };
        let value = term.value(sparse.as_ref())?;
        Ok(if value.is_finite() && term.is_convex() { value } else { term.value(spectral.as_ref())? })
    }
}

impl Model {
    /// The sparse precision matrix. With no noise and no low-rank penalty, this is the graphical lasso.
    ///
    /// With noise the problem is not convex, and the result is a critical point that need not be the global minimum.
    ///
    /// # Errors
    /// Unless `l1` is finite and at least 0.
    pub fn precision(l1: f64) -> Result<Self, Error> {
        Self::new(ModelKind::Precision).l1(l1)
    }

    /// The covariance matrix that is sparse, positive semidefinite and, with [`low_rank`](Self::low_rank), of low rank.
    ///
    /// # Errors
    /// Unless `l1` is finite and at least 0.
    pub fn covariance(l1: f64) -> Result<Self, Error> {
        Self::new(ModelKind::Covariance).l1(l1)
    }

    /// The nearest valid correlation or covariance matrix. It is the covariance model with the diagonal held, so
    /// noise and the low-rank penalty do not move it.
    pub fn nearest() -> Self {
        Self::new(ModelKind::Nearest)
    }

    fn new(kind: ModelKind) -> Self {
        Self {
            kind,
            l1: 0.0,
            low_rank: 0.0,
            noise: Noise::Equal(0.0),
            weights: None,
            penalize_diagonal: false,
            standardize: true,
            custom: CustomTerms::default(),
            options: Options::default(),
        }
    }

    /// Sets the `ℓ₁` penalty, the paper's `μ₁`. A larger one gives fewer edges.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn l1(mut self, l1: f64) -> Result<Self, Error> {
        (self.l1, self.custom.entrywise) = (nonnegative("l1", l1)?, None);
        Ok(self)
    }

    /// Sets the penalty on the trace of the covariance, the paper's `μ₀`.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn low_rank(mut self, low_rank: f64) -> Result<Self, Error> {
        (self.low_rank, self.custom.spectral) = (nonnegative("low_rank", low_rank)?, None);
        Ok(self)
    }

    /// Sets one standard deviation of noise for all variables, in the data's units: the paper's `σ`.
    ///
    /// # Errors
    /// Unless it is finite and at least 0.
    pub fn noise_sd(self, noise_sd: f64) -> Result<Self, Error> {
        Ok(Self { noise: Noise::Equal(nonnegative("noise_sd", noise_sd)?), ..self })
    }

    /// Sets a standard deviation of noise for each variable, in the data's units.
    ///
    /// # Errors
    /// Unless each is finite and at least 0.
    pub fn noise_sd_each(self, noise_sd: &[f64]) -> Result<Self, Error> {
        let each = noise_sd.iter().map(|&sd| nonnegative("noise_sd", sd)).collect::<Result<_, _>>()?;
        Ok(Self { noise: Noise::Each(each), ..self })
    }

    /// Multiplies the `ℓ₁` penalty of each entry. An infinite weight forces a zero. The diagonal's weights count only
    /// with [`penalize_diagonal`](Self::penalize_diagonal), and must then be finite.
    ///
    /// # Errors
    /// Unless the matrix is square and symmetric, and each weight is at least 0.
    pub fn weights(self, weights: MatRef<'_, f64>) -> Result<Self, Error> {
        WeightedL1::new(weights)?;
        let mut weights = weights.to_owned();
        spectral_prox::mirror_lower(weights.as_mut());
        Ok(Self { weights: Some(Arc::new(weights)), ..self })
    }

    /// Whether the `ℓ₁` penalty covers the diagonal too.
    #[must_use]
    pub fn penalize_diagonal(self, penalize_diagonal: bool) -> Self {
        Self { penalize_diagonal, ..self }
    }

    /// Whether to solve for the variables divided by their standard deviations, so that a change of units never
    /// changes the graph. Either way, the estimate is in the data's units.
    #[must_use]
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize, ..self }
    }

    /// Puts any function of the estimate's eigenvalues in place of the low-rank penalty.
    ///
    /// Like every penalty, it acts on the standardised matrix unless that is turned off. The fit then runs by
    /// Douglas-Rachford splitting on the whole matrix. The estimate has its zeros exactly, and meets a constraint
    /// on its eigenvalues to within the tolerance. With a non-convex penalty no convergence is guaranteed.
    ///
    /// # Errors
    /// If the penalty allows no semidefinite matrix.
    pub fn spectral_penalty(mut self, penalty: impl SpectralPenalty + 'static) -> Result<Self, Error> {
        (self.low_rank, self.custom.spectral) =
            (0.0, Some(SpectralFunction::new(Fit::Zero, penalty)?.semidefinite()?));
        Ok(self)
    }

    /// Puts any convex function of the entries in place of the `ℓ₁` penalty and its weights. The fit then runs by
    /// Douglas-Rachford splitting on the whole matrix.
    #[must_use]
    pub fn entrywise_penalty(mut self, penalty: impl EntrywisePenalty + 'static) -> Self {
        self.l1 = 0.0;
        self.custom.entrywise = Some(Arc::new(penalty));
        self
    }

    /// Sets the solver, its tolerance and its limits.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }
}
