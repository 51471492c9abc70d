//! From samples to means, spreads and correlations. Nothing is fitted here: an indefinite matrix is only reported.

mod gram;
mod moments;
mod pairwise;
mod preparation;
mod ranks;
mod scale;
mod summary;

pub(crate) use self::gram::Gram;
pub(crate) use self::moments::{check_entries, normalize};
pub use self::preparation::{Correlation, Preparation};
pub(crate) use self::scale::{Posed, Spread, Unit, unit};
pub use self::summary::Data;
