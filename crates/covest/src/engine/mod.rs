//! What all models share: a fit splits the variables into blocks, has the model solve each, and certifies the whole.

mod centrality;
mod estimate;
mod factors;
mod family;
mod fit;
mod instance;
mod likelihood;
mod path;
mod screening;
mod solution;
mod terms;

pub use self::centrality::Centrality;
pub(crate) use self::centrality::centralities;
pub(crate) use self::estimate::check_dense;
pub use self::estimate::{Edge, Estimate};
pub use self::family::ModelKind;
pub(crate) use self::family::{Family, Loss, NoiseSearch, Tuning};
pub(crate) use self::fit::fit;
pub(crate) use self::instance::{Instance, LARGE};
pub use self::path::{Criterion, PathPoint};
pub(crate) use self::screening::Partition;
pub(crate) use self::solution::{Block, Measure, Solution, Warm, places};
pub(crate) use self::terms::{Noise, Terms, checked_weights};
