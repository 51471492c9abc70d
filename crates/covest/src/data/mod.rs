//! From samples to means, spreads and correlations. Nothing is fitted here: an indefinite matrix is
//! only reported.

mod accumulator;
mod adjustment;
mod context;
mod covariate;
mod design;
pub(crate) mod fence;
mod gaps;
mod gram;
pub(crate) mod latent_scale;
mod margins;
mod moments;
mod ordinal;
mod pairwise;
mod preparation;
mod ranks;
mod redundancy;
mod residuals;
mod scale;
mod single_precision;
pub(crate) mod stream;
mod strong;
mod summary;
pub(crate) mod t_law;
mod tall;

pub use self::accumulator::Moments;
pub(crate) use self::adjustment::{check_freedom, replace_by_scores};
pub use self::covariate::Covariate;
pub(crate) use self::design::{Design, usable_rows};
pub(crate) use self::gram::Gram;
pub(crate) use self::margins::{Margins, skewed_or_heavy};
pub(crate) use self::moments::{
    check_entries, known_variance, normalize, standardize, weighted_mean,
};
pub(crate) use self::ordinal::is_ordinal;
pub(crate) use self::pairwise::overlaps;
pub(crate) use self::preparation::MAX_PAIRED_SIZE;
pub use self::preparation::{Correlation, Preparation};
pub(crate) use self::residuals::{Residuals, are_clusters};
pub(crate) use self::scale::{Posed, Spread, Unit, unit};
pub(crate) use self::single_precision::SinglePrecision;
pub(crate) use self::strong::{PairQuota, StrongPairs};
pub use self::summary::Data;
