//! What the preparation hands on.

use std::sync::Arc;

use faer::{Mat, Par};

use super::sampling::Sampling;
use crate::control::Diagnostic;
use crate::data::Gram;
use crate::models::graph::outcome::Transformations;
use crate::numeric::sparse::Pattern;

/// All that the tests know of the data.
pub(in crate::models::graph) struct Sample {
    pub(in crate::models::graph) correlation: Gram<f64>,
    pub(in crate::models::graph) sampling: Sampling,
    /// A factor `F` with fewer rows than columns, if stored correlations are known to be `FᵀF`.
    pub(in crate::models::graph) factor: Option<Mat<f64>>,
    /// Where the correlations are not stored: the pairs that are worth a test.
    pub(in crate::models::graph) candidates: Option<Arc<Pattern>>,
}

impl Sample {
    /// Pearson's correlations of `count` Gaussian rows.
    pub(super) fn gaussian(correlation: Gram<f64>, count: f64) -> Self {
        Self {
            correlation,
            sampling: Sampling::gaussian(count),
            factor: None,
            candidates: None,
        }
    }

    pub(in crate::models::graph) fn size(&self) -> usize {
        self.correlation.size()
    }

    /// Holds the correlations whole from now on.
    pub(in crate::models::graph) fn store(&mut self, par: Par) {
        if self.correlation.stored().is_none() {
            self.correlation = Gram::Stored(self.correlation.whole(par).into_owned());
            self.candidates = None;
        }
    }
}

/// A sample, and what was done to get it.
pub(in crate::models::graph) struct Prepared {
    pub(in crate::models::graph) sample: Sample,
    /// The standard deviations that take a result to the data's units, in the data's order.
    pub(in crate::models::graph) sd: Vec<f64>,
    /// If any column is coarse: where each is cut, on its latent scale.
    pub(in crate::models::graph) thresholds: Option<Vec<f64>>,
    pub(in crate::models::graph) transformations: Transformations,
    pub(in crate::models::graph) diagnostics: Vec<Diagnostic>,
}
