//! The models, one in each folder, with its problem, its certificate and its methods.

mod covariance;
mod custom;
mod graph;
mod joint;
mod latent;
mod nearest;
mod precision;

pub(crate) use self::custom::CustomTerms;
pub use self::graph::{
    Comparison, Graph, GraphComparison, GraphSearch, LaggedEdge, LearntNoise, TestedDifference,
    TestedEdge, Transformations,
};
pub(crate) use self::graph::{compare as compare_groups, find as find_graph, series_of_rows};
pub use self::joint::{Difference, Joint, JointModel};
pub(crate) use self::joint::{Groups, tied_sets};
pub(crate) use self::nearest::{Constraints, repair};
pub use self::precision::Penalty;
use crate::engine::Family;
use crate::numeric::Scalar;

/// The problems that a [`Model`](crate::Model) can be, each with the settings that only it has.
#[derive(Clone, Debug)]
pub(crate) enum Variant {
    Precision(Penalty),
    Covariance,
    Latent,
    Nearest(Constraints),
}

impl Variant {
    /// Its solver, given any penalties of the user's.
    pub(crate) fn family<T: Scalar>(&self, custom: &CustomTerms) -> Box<dyn Family<T>> {
        let custom = (!custom.is_empty()).then(|| custom.clone());
        match self {
            Self::Precision(penalty) => match custom {
                Some(custom) => Box::new(precision::CustomPrecision(custom)),
                None if *penalty == Penalty::L1 => Box::new(precision::Precision),
                None => Box::new(precision::Concave(*penalty)),
            },
            Self::Covariance => Box::new(covariance::Covariance(custom)),
            Self::Latent => Box::new(latent::Latent {
                has_custom_terms: custom.is_some(),
            }),
            Self::Nearest(constraints) => {
                Box::new(nearest::Nearest::new(custom, constraints.clone()))
            }
        }
    }
}
