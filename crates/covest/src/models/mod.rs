//! The models, one in each folder, with its problem, its certificate and its methods.

mod covariance;
mod custom;
mod graph;
mod joint;
mod latent;
mod nearest;
mod precision;

pub(crate) use self::custom::CustomTerms;
pub(crate) use self::graph::find as find_graph;
pub use self::graph::{Graph, GraphSearch, LearntNoise, TestedEdge};
pub(crate) use self::joint::Groups;
pub use self::joint::{Difference, Joint, JointModel};
pub(crate) use self::nearest::{Constraints, repair};
pub use self::precision::Penalty;
use crate::engine::{Family, ModelKind};
use crate::numeric::Scalar;

/// The list of models. A graph, and one group of a joint fit, are precision matrices that have their own fronts.
pub(crate) fn family<T: Scalar>(
    kind: ModelKind,
    custom: &CustomTerms,
    constraints: &Constraints,
    penalty: Penalty,
) -> Box<dyn Family<T>> {
    let custom = (custom.spectral.is_some() || custom.entrywise.is_some()).then(|| custom.clone());
    match (kind, custom) {
        (ModelKind::Latent, custom) => Box::new(latent::Latent { has_custom_terms: custom.is_some() }),
        (_, None) if penalty != Penalty::L1 => Box::new(precision::Concave(penalty)),
        (ModelKind::Precision | ModelKind::Graph | ModelKind::Joint, None) => Box::new(precision::Precision),
        (ModelKind::Precision | ModelKind::Graph | ModelKind::Joint, Some(custom)) => {
            Box::new(precision::CustomPrecision(custom))
        }
        (ModelKind::Covariance, custom) => Box::new(covariance::Covariance(custom)),
        (ModelKind::Nearest, custom) => Box::new(nearest::Nearest::new(custom, constraints.clone())),
    }
}
