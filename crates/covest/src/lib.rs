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
pub use data::{Correlation, Covariate, Data, Preparation};
pub use engine::{Centrality, Criterion, Edge, Estimate, ModelKind, PathPoint};
pub use models::{
    Comparison, Difference, Graph, GraphComparison, GraphSearch, Joint, JointModel, LaggedEdge,
    LearntNoise, Penalty, TestedDifference, TestedEdge, Transformations,
};
pub use selection::{Bootstrap, EdgeStability, Resampling, Selected, Selection, Stability};
pub use spectral_prox::Scalar;
pub use {faer, spectral_prox, splitting};
