//! From samples to means, spreads and correlations. Nothing is fitted here: an indefinite matrix is
//! only reported.

mod gaps;
mod gram;
mod margins;
mod moments;
mod ordinal;
mod pairwise;
mod preparation;
mod ranks;
mod redundancy;
mod scale;
mod single_precision;
mod strong;
mod summary;

pub(crate) use self::gram::Gram;
pub(crate) use self::margins::Margins;
pub(crate) use self::moments::{check_entries, normalize};
pub(crate) use self::ordinal::{MAX_CORRELATION, is_ordinal};
pub(crate) use self::pairwise::overlaps;
pub(crate) use self::preparation::MAX_PAIRED_SIZE;
pub use self::preparation::{Correlation, Preparation};
pub(crate) use self::scale::{Posed, Spread, Unit, unit};
pub(crate) use self::single_precision::SinglePrecision;
pub(crate) use self::strong::{PairQuota, StrongPairs};
pub use self::summary::Data;
