//! What all models share: a fit splits the variables into blocks, has the model solve each, and
//! certifies the whole.

mod blocks;
mod centrality;
mod estimate;
mod explained;
mod family;
mod fit;
mod instance;
mod kind;
mod likelihood;
mod marginal;
mod measure;
mod path;
mod posterior;
mod refit;
mod screening;
mod solution;
mod terms;
mod warm_start;

pub(crate) use self::blocks::{Block, BlockDriver, Solved, places};
pub use self::centrality::Centrality;
pub(crate) use self::centrality::{WeightedEdge, centralities};
pub(crate) use self::estimate::check_dense;
pub use self::estimate::{Edge, Estimate};
pub(crate) use self::family::{EbicTerms, Family, Loss, NoiseSearch, Tuning};
pub(crate) use self::fit::fit;
pub(crate) use self::instance::{Instance, LARGE};
pub use self::kind::ModelKind;
pub(crate) use self::likelihood::Scatter;
pub(crate) use self::measure::Measure;
pub(crate) use self::path::DEFAULT_EBIC_GAMMA;
pub use self::path::{Criterion, PathPoint};
pub(crate) use self::posterior::{Moments, Posterior};
pub(crate) use self::refit::Refit;
pub(crate) use self::screening::Partition;
pub(crate) use self::solution::Solution;
pub(crate) use self::terms::{Noise, Terms, checked_weights, pairs_within};
pub(crate) use self::warm_start::WarmStart;
