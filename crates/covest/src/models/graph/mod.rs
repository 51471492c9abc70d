//! The dependency graph: edges selected by tests, and then the likelihood fitted on them with no
//! shrinkage. `docs/graph-method.md` has the equations and their sources.
//!
//! | Stage | From | To |
//! |---|---|---|
//! | [`filter`](mod@filter) | rows with covariates, in time order or of counts | independent rows, and lagged edges |
//! | [`prepare`] | rows | correlations, and a model of their sampling error |
//! | [`factors`] | those | the same, without hidden factors |
//! | [`fit`] | correlations and a graph | the maximum of the likelihood on that graph |
//! | [`test`](mod@test) | correlations and a graph | a `z` for each edge, and for the likeliest other pairs |
//! | [`search`] | tests | the likeliest graph, whatever the rate |
//! | [`fdr`] | each `z` | posterior odds and q-values |
//! | [`strength`] | the edges | those that exceed a least strength |
//!
//! [`find`](mod@find) and [`select`] run them in order. [`compare`](mod@compare) runs them
//! on several groups, and tests what differs. Every tuned number is in [`constants`].

mod check;
mod compare;
mod constants;
mod edges;
mod entries;
mod factors;
mod fdr;
mod filter;
mod find;
mod fit;
mod known;
mod noise;
mod order;
mod outcome;
mod prepare;
mod regression;
mod search;
mod select;
mod settings;
#[cfg(test)]
mod simulate;
mod strength;
mod test;

pub use self::compare::{Comparison, GraphComparison, TestedDifference};
pub(crate) use self::compare::{beyond_chance, compare};
pub(crate) use self::filter::series_of_rows;
pub(crate) use self::find::find;
pub use self::outcome::{Graph, LaggedEdge, LearntNoise, TestedEdge, Transformations};
pub use self::settings::GraphSearch;
