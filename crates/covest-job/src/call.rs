//! From a binding's arguments to a job.

use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use covest::{ModelKind, Options};
use covest_table::{Array, Labels, Notes, Spelling, Table};
use serde_json::{Map, Value};

use crate::choices::{Correlation, Input, Level, Missing};
use crate::job::Job;
use crate::request::Request;
use crate::settings::Inputs;

/// The arguments of a function in Python or R.
pub struct Call {
    /// The fields of a [`Request`] that were given.
    pub settings: Map<String, Value>,
    /// What the binding calls them.
    pub spelling: Spelling,
    /// The samples, or the matrix.
    pub data: Array,
    /// Each sample's group.
    pub labels: Option<Labels>,
    /// One for each pair of variables.
    pub weights: Option<Array>,
    /// For each pair: 1 for an edge, 0 for none, or NaN.
    pub known: Option<Array>,
    /// A row with each variable's noise.
    pub noise: Option<Array>,
    /// Whether the data declare some column to be ordinal.
    pub has_ordinal: bool,
    /// Whether the result must have every column of the data, and warn of no idle setting, as in scikit-learn.
    pub is_estimator: bool,
}

impl Call {
    /// `options` hold the binding's observer.
    pub fn into_job(self, options: Options) -> Result<Job> {
        let (begun, spelling) = (Instant::now(), self.spelling);
        let (name, mut request) =
            (|setting| spelling.name(setting, ""), Request::parse(self.settings, &spelling)?);
        let mut notes = Notes { spelling: spelling.clone(), ..Notes::default() };
        if self.has_ordinal && request.correlation.is_none() && request.missing != Some(Missing::Em) {
            request.correlation = Some(Correlation::Polychoric);
            notes.notes.push(format!(
                "some columns are ordered factors, so {} was used",
                spelling.name("correlation", "polychoric")
            ));
        }
        ensure!(request.noise_sd != Some(Level::Each), "{} must be numbers, or \"auto\"", name("noise_sd"));
        request.noise_sd = self.noise.as_ref().map(|_| Level::Each).or(request.noise_sd);
        for (setting, limit) in [("time_limit", request.time_limit), ("memory_limit", request.memory_limit)] {
            ensure!(limit.is_none_or(|limit| limit >= 0.0), "{} must be at least 0", name(setting));
        }
        let request = request.settled(&spelling)?;
        let labels = match (self.labels, request.window) {
            (Some(_), Some(_)) | (None, None) if request.model == ModelKind::Joint => {
                bail!("the groups need either {} or {}", name("by"), name("window"))
            }
            (labels, window) => labels.or(window.map(Labels::Window)),
        };
        let table = if request.input == Input::Covariance {
            self.data.matrix(self.is_estimator || request.model == ModelKind::Nearest, &mut notes)
        } else {
            self.data.samples(labels, request.cleaning(), self.is_estimator, &mut notes)
        };
        let table = table.with_context(|| name("data"))?;
        let weights = self
            .weights
            .map(|weights| weights.pair_values(&table, &mut notes))
            .transpose()
            .with_context(|| name("weights"))?;
        let noise = self
            .noise
            .map(|noise| noise.variable_values(&table, &mut notes))
            .transpose()
            .with_context(|| name("noise_sd"))?;
        let known = self
            .known
            .map(|marks| known(marks, &table, &mut notes))
            .transpose()
            .with_context(|| name("known"))?;
        let inputs =
            Inputs { table, weights, noise: noise.unwrap_or_default(), known: known.unwrap_or_default() };
        let mut job = Job::new(request, inputs, notes, options, begun);
        job.is_estimator = self.is_estimator;
        Ok(job)
    }
}

/// One triangle is enough, and the diagonal is ignored.
fn known(marks: Array, data: &Table, notes: &mut Notes) -> Result<Vec<((usize, usize), bool)>> {
    let (marks, mut known) = (marks.pair_values(data, notes)?, Vec::new());
    for (i, j) in (0..data.names.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
        let (low, high) = (marks[(i, j)].min(marks[(j, i)]), marks[(i, j)].max(marks[(j, i)]));
        if !low.is_nan() {
            ensure!(
                [low, high].iter().all(|mark| [0.0, 1.0].contains(mark)),
                "it must hold 1 for an edge, 0 for none, or a missing value"
            );
            ensure!(
                low == high,
                "the edge of {:?} and {:?} is 1 in one triangle and 0 in the other",
                data.names[i],
                data.names[j]
            );
            known.push(((i, j), low == 1.0));
        }
    }
    Ok(known)
}
