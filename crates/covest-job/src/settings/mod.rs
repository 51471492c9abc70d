//! The settings of a run: one type for each model, and one each for the data and the limits.
//!
//! Each type owns its defaults and its checks, and translates itself into the library's terms. A
//! field is at once a flag of the command, whose help is the field's comment, an argument of the
//! bindings, and a key of the saved form. So no field may be renamed or removed.

mod compare;
mod conventions;
mod data;
mod defaults;
mod graph;
mod idle;
mod joint;
mod latent;
mod model;
mod nearest;
mod penalized;
mod refit;
mod run;
mod selection;
mod traits;

pub use self::compare::CompareSettings;
pub use self::conventions::Conventions;
pub use self::data::DataSettings;
pub use self::defaults::defaults;
pub use self::graph::GraphSettings;
pub(crate) use self::idle::Idle;
pub use self::joint::JointSettings;
pub use self::latent::LatentSettings;
pub use self::model::ModelSettings;
pub use self::nearest::NearestSettings;
pub use self::penalized::{CovarianceSettings, PenalizedSettings, PrecisionSettings};
pub use self::run::RunSettings;
pub use self::traits::Profile;
pub(crate) use self::traits::{Analysis, GroupOrder, Settings};
