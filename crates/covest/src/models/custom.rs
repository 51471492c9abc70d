//! A user's own penalties. They are solved by splitting, on the whole matrix.

use std::any::Any;
use std::sync::Arc;

use faer::Mat;
use spectral_prox::SpectralFunction;
use splitting::EntrywisePenalty;
use splitting::entrywise::WeightedL1;

use crate::control::{Error, same_size};
use crate::numeric::Scalar;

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
    pub(crate) fn is_empty(&self) -> bool {
        self.spectral.is_none() && self.entrywise.is_none()
    }
    pub(super) fn check_size(&self, n: usize) -> Result<(), Error> {
        same_size(
            "the entrywise penalty's size",
            n,
            self.entrywise
                .as_ref()
                .and_then(|term| term.size())
                .unwrap_or(n),
        )
    }

    pub(crate) fn is_convex(&self) -> bool {
        self.spectral
            .as_ref()
            .is_none_or(SpectralFunction::is_convex)
    }

    /// The value of the user's spectral term at the `sparse` result. Where that breaks a constraint
    /// by rounding, or the term counts the rank, it is taken at the `spectral` iterate instead,
    /// whose eigenvalues are exact.
    pub(crate) fn spectral_value<T: Scalar>(
        &self,
        sparse: &Mat<T>,
        spectral: &Mat<T>,
    ) -> Result<f64, Error> {
        let Some(term) = &self.spectral else {
            return Ok(0.0);
        };
        let value = term.value(sparse.as_ref())?;
        Ok(if value.is_finite() && term.is_convex() {
            value
        } else {
            term.value(spectral.as_ref())?
        })
    }
}

/// The entrywise term: the user's, or else the `ℓ₁` norm with these weights.
pub(super) fn entrywise(
    custom: Option<&CustomTerms>,
    weights: &Mat<f64>,
) -> Result<Arc<dyn EntrywisePenalty>, Error> {
    match custom.and_then(|custom| custom.entrywise.as_ref()) {
        Some(entrywise) => Ok(Arc::clone(entrywise) as Arc<dyn EntrywisePenalty>),
        None => Ok(Arc::new(WeightedL1::new(weights.as_ref())?)),
    }
}
