//! From a binding's arguments to a job.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use covest::stream::{Pass, Source};
use covest::{Moments, Options};
use covest_table::{Array, Beside, Labels, NotStreamed, Notes, Reducer, Spelling, Table, tall};
use serde_json::{Map, Value};

use crate::blocks::{self, Blocks, Summing};
use crate::choices::{Correlation, Input, Level, Missing, word};
use crate::inputs::Inputs;
use crate::job::Job;
use crate::request::Request;
use crate::room;

/// The arguments of a function in Python or R.
pub struct Call {
    /// The model and those of its [settings](crate::settings) that were given.
    pub settings: Map<String, Value>,
    /// What the binding calls them.
    pub spelling: Spelling,
    /// The samples, or the matrix.
    pub data: Array,
    /// The samples, if they are not in memory. `data` and `beside` then have no rows.
    pub streamed: Option<Streamed>,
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

/// Samples that are not in memory.
pub enum Streamed {
    /// They can be read in blocks.
    Blocks {
        /// It gives all the columns.
        source: Arc<dyn Source>,
        /// The positions among them of the variables, and then of the covariates.
        columns: Vec<usize>,
        /// The number of rows, if it is known.
        rows: Option<usize>,
    },
    /// They have been added up.
    Moments(Box<Moments>),
}

impl Call {
    /// Checks the settings, and cleans the data. `options` hold the binding's observer.
    pub fn into_job(mut self, options: Options) -> Result<Job> {
        let start = Instant::now();
        let mut notes = Notes {
            spelling: self.spelling.clone(),
            ..Notes::default()
        };
        let request = self.request(&mut notes)?;
        let is_estimator = self.is_estimator;
        let streamed = self.streamed.take();
        if streamed.is_some() {
            request.check_streams(&self.spelling)?;
        }
        let mut moments = None;
        let data = match streamed {
            Some(Streamed::Blocks {
                columns,
                rows: Some(rows),
                ..
            }) if rows < columns.len() => {
                bail!(NotStreamed(
                    "with more columns than rows, its sums would be larger than itself".into()
                ))
            }
            Some(Streamed::Blocks {
                source, columns, ..
            }) => self.read_blocks(source, &columns, &request, &options, &mut notes),
            Some(Streamed::Moments(sums)) => {
                moments = Some(*sums);
                Ok(Inputs::new(self.names_only(&mut notes)))
            }
            None => self.take_table(&request, &mut notes).map(Inputs::new),
        };
        let inputs = self.add_parameters(data?, &mut notes)?;
        let mut job = Job::new(request, inputs, notes, options, start);
        job.moments = moments;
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

    /// The table of samples that are not in memory.
    fn names_only(&self, notes: &mut Notes) -> Table {
        tall::without_rows(self.data.names.clone(), self.data.values.shape().1, notes)
    }

    /// Makes the first pass over a `source`, and cleans its table.
    fn read_blocks(
        &self,
        source: Arc<dyn Source>,
        columns: &[usize],
        request: &Request,
        options: &Options,
        notes: &mut Notes,
    ) -> Result<Inputs> {
        let mut inputs = Inputs::new(self.names_only(notes));
        let table = &mut inputs.table;
        table.covariates.clone_from(&self.beside.covariates);
        let mut layout = Blocks::layout(
            table,
            &blocks::cleaning(request, !table.covariates.is_empty()),
        );
        let beside = layout.beside.iter_mut().map(|own| &mut own.column);
        for (place, &column) in layout.variables.iter_mut().chain(beside).zip(columns) {
            *place = column;
        }

        let pass = Summing(Pass::first(layout.clone()));
        // The total, and the sums of at least two blocks at a time.
        room::check(
            3 * pass.size() as u64,
            "adding up so many columns",
            "use fewer",
        )?;
        let go_on = || covest::stream::may_go_on(options);
        let first = source
            .tally(&pass.0, &go_on)
            .map_err(|error| blocks::named(error, table, notes))?;
        let blocks = inputs.blocks.insert(Blocks::new(source, layout, first));
        if self.is_estimator && request.data.missing.is_none() && blocks.counts().incomplete > 0 {
            let data = self.spelling.name("data", "");
            bail!(
                "{data} contains NaN; say what to do about that with {}",
                self.spelling.name("missing", "")
            );
        }
        blocks.clean(table, request, self.is_estimator, &go_on, notes)?;
        Ok(inputs)
    }

    /// The table of the samples or the matrix in memory, which it takes.
    fn take_table(&mut self, request: &Request, notes: &mut Notes) -> Result<Table> {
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
        let data = std::mem::take(&mut self.data);
        let table = match request.data.input {
            Input::Covariance => data.matrix(self.is_estimator || profile.repairs_matrix, notes),
            Input::Samples => {
                let labels = self.labels.take().or(window);
                data.samples(
                    labels,
                    std::mem::take(&mut self.beside),
                    request.cleaning(),
                    self.is_estimator,
                    notes,
                )
            }
        };
        table.with_context(|| name("data"))
    }

    /// Adds what is given for the variables.
    fn add_parameters(self, mut inputs: Inputs, notes: &mut Notes) -> Result<Inputs> {
        let name = |setting| self.spelling.name(setting, "");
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
