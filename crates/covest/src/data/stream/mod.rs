//! Tables that are too tall to hold, and are read in blocks as often as is needed.
//!
//! Each reading is a *pass*. It says what to do to each row, and what to add up. Its tally of a
//! block can be made anywhere, and the tallies of consecutive blocks merge. What one pass finds,
//! such as the ranks of the values or the slopes of a regression, becomes a step of the next.
//!
//! | File | Job |
//! |---|---|
//! | [`block`] | which columns are what, and some consecutive rows of them |
//! | [`steps`] | what is done to each row |
//! | [`design`] | the regressors of each row: covariates, a trend and the past |
//! | [`least_squares`] | their slopes, from the sums of their products |
//! | [`ladder`] | normal scores, from counts |
//! | [`sample`] | a bounded random sample of the rows |
//! | [`census`] | gaps, ranges, levels and autocorrelations |
//! | [`tally`], [`pass`] | the sums of some blocks, and how they are made |
//! | [`source`] | a table with its steps, and the passes over it |

mod block;
mod census;
mod design;
mod ladder;
mod least_squares;
mod pass;
mod sample;
mod source;
mod steps;
mod tally;

pub use self::block::{Beside, Gaps, Layout, Role};
pub use self::census::Census;
pub(crate) use self::design::Time;
pub(crate) use self::least_squares::Regression;
pub use self::pass::Pass;
pub(crate) use self::sample::Draw;
pub use self::source::Source;
pub(crate) use self::source::{Stream, Tall};
pub(crate) use self::steps::{Bend, Step};
pub use self::tally::Tally;
