//! The models, one in each folder, with its problem, its certificate and its methods.

mod covariance;
mod custom;
mod graph;
mod nearest;
mod precision;

pub(crate) use self::custom::CustomTerms;
pub(crate) use self::graph::find as find_graph;
pub use self::graph::{Graph, GraphSearch, LearntNoise, TestedEdge};
pub(crate) use self::nearest::{Constraints, repair};
use crate::engine::{Family, ModelKind};
use crate::numeric::Scalar;

/// The list of models. A graph is a precision matrix whose zeros were chosen first.
pub(crate) fn family<T: Scalar>(
    kind: ModelKind,
    custom: &CustomTerms,
    constraints: &Constraints,
) -> Box<dyn Family<T>> {
    let custom = (custom.spectral.is_some() || custom.entrywise.is_some()).then(|| custom.clone());
    match (kind, custom) {
        (ModelKind::Precision | ModelKind::Graph, None) => Box::new(precision::Precision),
        (ModelKind::Precision | ModelKind::Graph, Some(custom)) => {
            Box::new(precision::CustomPrecision(custom))
        }
        (ModelKind::Covariance, custom) => Box::new(covariance::Covariance(custom)),
        (ModelKind::Nearest, custom) => Box::new(nearest::Nearest::new(custom, constraints.clone())),
    }
}
