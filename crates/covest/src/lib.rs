#![doc = include_str!("../README.md")]

// The layers. Each uses only those above it.

mod numeric;

mod control;

mod data;

mod engine;

mod models;

mod selection;

mod api;

pub use api::{Model, shrinkage};
pub use control::{
    Cause, Diagnostic, Error, NoMinimizer, Options, Progress, Remedy, Setting, Severity, Solver,
    Status, Variable,
};
pub use data::{Correlation, Covariate, Data, Moments, Preparation};
pub use engine::{Centrality, Criterion, Edge, Estimate, ModelKind, PathPoint};
pub use models::{
    Comparison, Difference, Graph, GraphComparison, GraphSearch, Joint, JointModel, LaggedEdge,
    LearntNoise, Penalty, TestedDifference, TestedEdge, Transformations,
};
pub use selection::{Bootstrap, EdgeStability, Resampling, Selected, Selection, Stability};
pub use spectral_prox::Scalar;
pub use {faer, spectral_prox, splitting};

/// How covest's own command and bindings read a table in blocks. **This API is internal**, and may
/// change in any release. A program of your own needs only [`Moments`].
#[doc(hidden)]
pub mod stream {
    pub use crate::api::{may_go_on, stream_data};
    pub use crate::data::stream::{Beside, Census, Gaps, Layout, Pass, Role, Source, Tally};
}
