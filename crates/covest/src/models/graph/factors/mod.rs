//! Hidden factors: `x = Bf + e`, where only `e` has a sparse precision matrix `C`.
//!
//! | File | Job |
//! |---|---|
//! | [`subspace`] | the likeliest factors given `C`, and the covariance that they leave |
//! | [`fit`] | finds the graph and so many factors together |
//! | [`number`] | chooses how many there are, and notices one that was not asked for |
//! | [`removal`] | takes them out of a sample |
//! | [`stage`] | does that within a search, and warns |

mod fit;
mod number;
mod removal;
mod stage;
mod subspace;

pub(super) use self::removal::score_weights;
pub(super) use self::stage::take_out;
