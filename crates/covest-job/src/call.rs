//! From a binding's arguments to a job.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use covest::Options;
use covest_table::{Array, Beside, Labels, Notes, Spelling};
use serde_json::{Map, Value};

use crate::choices::{Correlation, Input, Level, Missing, word};
use crate::inputs::Inputs;
use crate::job::Job;
use crate::request::Request;

/// The arguments of a function in Python or R.
pub struct Call {
    /// The model and those of its [settings](crate::settings) that were given.
    pub settings: Map<String, Value>,
    /// What the binding calls them.
    pub spelling: Spelling,
    /// The samples, or the matrix.
    pub data: Array,
    /// Each sample's group.
    pub labels: Option<Labels>,
    /// The columns that `adjust` and `categorical` name, and the labels that were left out.
    pub beside: Beside,
    /// A weight for each pair of variables.
    pub weights: Option<Array>,
    /// For each pair: 1 for an edge, 0 for none, or NaN.
    pub known: Option<Array>,
    /// A row with each variable's noise.
    pub noise: Option<Array>,
    /// Whether the data declare some column to be ordinal.
    pub has_ordinal: bool,
    /// Whether the result must have every column of the data, and warn of no idle setting, as in
    /// scikit-learn.
    pub is_estimator: bool,
}

impl Call {
    /// Checks the settings, and cleans the data. `options` hold the binding's observer.
    pub fn into_job(self, options: Options) -> Result<Job> {
        let start = Instant::now();
        let mut notes = Notes {
            spelling: self.spelling.clone(),
            ..Notes::default()
        };
        let request = self.request(&mut notes)?;
        let is_estimator = self.is_estimator;
        let inputs = self.into_inputs(&request, &mut notes)?;
        let mut job = Job::new(request, inputs, notes, options, start);
        job.is_estimator = is_estimator;
        Ok(job)
    }

    fn request(&self, notes: &mut Notes) -> Result<Request> {
        let spelling = &self.spelling;
        let mut settings = self.settings.clone();

        // "each" is our own word for noise that came as an array.
        let each = Value::from(word(Level::Each));
        ensure!(
            settings.get("noise_sd") != Some(&each),
            "{} must be numbers, or \"auto\"",
            spelling.name("noise_sd", "")
        );
        if self.noise.is_some() {
            settings.insert("noise_sd".to_owned(), each);
        }

        let mut request = Request::parse(settings, spelling)?;
        let data = &mut request.data;
        if self.has_ordinal && data.correlation.is_none() && data.missing != Some(Missing::Em) {
            data.correlation = Some(Correlation::Polychoric);
            let polychoric = spelling.name("correlation", "polychoric");
            notes.notes.push(format!(
                "some columns are ordered factors, so {polychoric} was used"
            ));
        }
        request.settled(spelling)
    }

    fn into_inputs(self, request: &Request, notes: &mut Notes) -> Result<Inputs> {
        let name = |setting| self.spelling.name(setting, "");
        let profile = request.profile();
        let window = request.window().map(Labels::Window);
        if profile.has_groups {
            ensure!(
                self.labels.is_some() != window.is_some(),
                "the groups need either {} or {}",
                name("by"),
                name("window")
            );
        }

        if !self.beside.covariates.is_empty() {
            request.data.require_samples("adjust", &self.spelling)?;
        }
        let table = match request.data.input {
            Input::Covariance => self
                .data
                .matrix(self.is_estimator || profile.repairs_matrix, notes),
            Input::Samples => {
                let labels = self.labels.or(window);
                self.data.samples(
                    labels,
                    self.beside,
                    request.cleaning(),
                    self.is_estimator,
                    notes,
                )
            }
        };
        let mut inputs = Inputs::new(table.with_context(|| name("data"))?);

        if let Some(weights) = self.weights {
            let weights = weights.pair_values(&inputs.table, notes);
            inputs.weights = Some(weights.with_context(|| name("weights"))?);
        }
        if let Some(noise) = self.noise {
            let noise = noise.variable_values(&inputs.table, notes);
            inputs.noise = noise.with_context(|| name("noise_sd"))?;
        }
        if let Some(marks) = self.known {
            let known = marks.known_edges(&inputs.table, notes);
            inputs.known = known.with_context(|| name("known"))?;
        }
        Ok(inputs)
    }
}
