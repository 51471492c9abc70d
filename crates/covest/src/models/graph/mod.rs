//! The dependency graph: edges selected by tests, and then the likelihood fitted on them with no
//! shrinkage.
//!
//! | Step | Files |
//! |---|---|
//! | tame the samples, and learn how far their correlations can be trusted | [`robust`], [`tails`], [`sample`] |
//! | find the likeliest graph, whatever the rate | [`search`], with the tests of [`local`] or [`noisy`] |
//! | give each pair a q-value, and keep those within the rate | [`odds`], [`select`] |
//! | fit, certify, and find standard errors | [`model`] or [`noisy`], [`fit`], [`information`] |

mod completion;
mod entries;
mod find;
mod fit;
mod information;
mod known;
mod local;
mod model;
mod noisy;
mod odds;
mod outcome;
mod regression;
mod robust;
mod sample;
mod search;
mod select;
mod settings;
mod tails;

pub(crate) use self::find::find;
pub use self::outcome::{Graph, LearntNoise, TestedEdge, Transformations};
pub use self::settings::GraphSearch;
