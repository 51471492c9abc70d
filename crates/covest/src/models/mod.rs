//! The models, one in each folder, with its problem, its certificate and its methods.

mod covariance;
mod custom;
mod nearest;
mod precision;

pub(crate) use self::custom::CustomTerms;
pub(crate) use self::nearest::repair;
use crate::engine::{Family, ModelKind};
use crate::numeric::Scalar;

/// The list of models.
pub(crate) fn family<T: Scalar>(kind: ModelKind, custom: &CustomTerms) -> Box<dyn Family<T>> {
    let custom = (custom.spectral.is_some() || custom.entrywise.is_some()).then(|| custom.clone());
    match (kind, custom) {
        (ModelKind::Precision, None) => Box::new(precision::Precision),
        (ModelKind::Precision, Some(custom)) => Box::new(precision::CustomPrecision(custom)),
        (ModelKind::Covariance, custom) => Box::new(covariance::Covariance::new(custom)),
        (ModelKind::Nearest, custom) => Box::new(nearest::family(custom)),
    }
}
