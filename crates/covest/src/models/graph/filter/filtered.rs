//! What the filter hands on.

use std::borrow::Cow;

use crate::control::Diagnostic;
use crate::data::Data;
use crate::models::graph::outcome::{LaggedEdge, Transformations};

/// Data whose rows can be taken as independent.
pub(in crate::models::graph) struct Filtered<'a> {
    pub(in crate::models::graph) data: Cow<'a, Data>,
    /// The standard deviation of each variable's known noise, in those data.
    pub(in crate::models::graph) noise_sd: Vec<f64>,
    /// For counts: the slope of each variable on the logarithm of the library's size.
    pub(in crate::models::graph) library_slopes: Option<Vec<f64>>,
    /// What was done to the columns first.
    pub(in crate::models::graph) transformations: Transformations,
    pub(in crate::models::graph) lagged: Vec<LaggedEdge>,
    pub(in crate::models::graph) diagnostics: Vec<Diagnostic>,
}
