//! One run, from the request to the outcome. All the mathematics is the library's.

mod data;
mod fits;

use std::any::Any;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use covest::faer::c64;
use covest::{
    Bootstrap, Cause, Data, Diagnostic, Error, Estimate, Model, Moments, Options, Resampling,
    Scalar, Stability, Status,
};
use covest_table::{Notes, Spelling};

use crate::advice::Adviser;
use crate::choices::Missing;
use crate::gaps;
use crate::inputs::Inputs;
use crate::messages::{Messages, explained};
use crate::outcome::{Adjusted, Outcome};
use crate::request::Request;
use crate::room;
use crate::settings::{Analysis, Idle};

/// A run that is ready to start.
pub struct Job {
    request: Request,
    inputs: Inputs,
    spelling: Spelling,
    /// What the reader had to say.
    messages: Messages,
    /// The front end's own options, with its observer.
    options: Options,
    start: Instant,
    /// Whether the table is read in blocks.
    is_streamed: bool,
    /// Whether it keeps scikit-learn's habits: a setting without effect is no cause for a warning,
    /// and a column without a name is known by its position.
    pub(crate) is_estimator: bool,
    /// Whether to find the likelihood of the samples.
    pub wants_likelihood: bool,
    /// All the [parts](Self::draw) of the bootstrap, if they were run elsewhere.
    pub parts: Vec<Vec<Stability>>,
    /// The sums of the samples, if they were added up beforehand. The table then has only their
    /// names.
    pub(crate) moments: Option<Moments>,
}

/// What is left of a fit for [`Job::finish`] to add to its outcome.
struct Fitted<T: Scalar> {
    outcome: Outcome<T>,
    /// The data of each estimate.
    data: Vec<Data<T>>,
    diagnostics: Vec<Diagnostic>,
}

impl Job {
    /// The request must be [settled](Request::settled). `notes` are the reader's, and the time
    /// limit counts from `start`.
    pub fn new(
        mut request: Request,
        inputs: Inputs,
        mut notes: Notes,
        options: Options,
        start: Instant,
    ) -> Self {
        if request.chooses_missing() {
            request.data.missing = gaps::choose(request.correlation(), &inputs, &mut notes);
        }
        // The steps that the reader dropped have stayed as rows of gaps.
        let keeps_gaps = matches!(request.data.missing, Some(Missing::Pairwise | Missing::Em));
        if request.cleaning().keeps_steps && !keeps_gaps && inputs.table.has_gaps() {
            request.data.missing = Some(Missing::Pairwise);
        }
        let Notes {
            notes,
            warnings,
            spelling,
            ..
        } = notes;
        let messages = Messages {
            notes,
            warnings,
            stops: Vec::new(),
        };
        Self {
            request,
            is_streamed: inputs.blocks.is_some(),
            inputs,
            spelling,
            messages,
            options,
            start,
            is_estimator: false,
            wants_likelihood: false,
            parts: Vec::new(),
            moments: None,
        }
    }

    /// Runs the analysis on real data.
    pub fn fit(self) -> Result<Outcome> {
        self.run(|job, analysis| {
            let bootstrap = job.bootstrap()?;
            let fitted = match analysis {
                Analysis::Selection(selection, model) => job.select(selection, model)?,
                Analysis::Graph(search) => job.find_graph(search)?,
                Analysis::Joint(model) => job.fit_groups(model)?,
                Analysis::Comparison(settings) => job.compare(settings)?,
            };
            job.finish(fitted, analysis, bootstrap)
        })
    }

    /// Runs the analysis on complex data.
    pub fn fit_complex(self) -> Result<Outcome<c64>> {
        self.run(|job, analysis| {
            let bootstrap = job.bootstrap()?;
            let fitted = match analysis {
                Analysis::Selection(selection, model) => job.select(selection, model)?,
                Analysis::Graph(_) | Analysis::Joint(_) | Analysis::Comparison(_) => {
                    let model = job.spelling.name(job.request.profile().name, "");
                    let precision = job.spelling.name("precision", "");
                    bail!("{model} needs real data; use {precision} for complex");
                }
            };
            job.finish(fitted, analysis, bootstrap)
        })
    }

    /// Runs only one of so many parts of the bootstrap. Gives a result for each group.
    pub fn draw(self, part: usize, parts: usize) -> Result<Vec<Stability>> {
        self.run(|job, analysis| {
            let bootstrap = job.bootstrap()?.context("no bootstrap was asked for")?;
            let bootstrap = bootstrap.part(part, parts)?;
            let groups = if job.request.profile().has_groups {
                job.take_groups()?
            } else {
                vec![job.take_data()?]
            };
            job.resample(analysis, &bootstrap, &groups)
        })
    }

    /// The least penalty that leaves no edge.
    pub fn largest_l1(self) -> Result<f64> {
        self.with_model(Model::largest_l1)
    }

    /// For each split, the held-out loss at each penalty.
    pub fn held_out_losses(self, resampling: &Resampling, l1: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.with_model(|model, data| model.held_out_losses(data, resampling, l1))
    }

    /// Calls `work` with the penalised model and its data.
    fn with_model<R>(self, work: impl FnOnce(&Model, &Data) -> Result<R, Error>) -> Result<R> {
        self.run(|job, analysis| {
            let model = match analysis {
                Analysis::Selection(_, model) => Model::clone(model),
                Analysis::Graph(_) | Analysis::Joint(_) | Analysis::Comparison(_) => {
                    bail!("this model has no path of one penalty")
                }
            };
            let data = job.take_data()?;
            job.solve(&data, |options| work(&model.options(options), &data))
        })
    }

    /// Calls `work` with the analysis that was asked for, and puts any error of the library into
    /// the front end's words.
    fn run<R>(mut self, work: impl FnOnce(&mut Self, &Analysis) -> Result<R>) -> Result<R> {
        let analysis = self
            .request
            .analysis(&self.inputs)
            .map_err(|error| self.explain(error))?;
        work(&mut self, &analysis).map_err(|error| match error.downcast::<Error>() {
            Ok(error) => self.explain(error),
            Err(other) => other,
        })
    }

    /// The library's error, with the variables' names and the front end's names for the settings.
    fn explain(&self, error: Error) -> anyhow::Error {
        let diagnostic = Diagnostic::from(error).with_names(self.names().unwrap_or_default());
        self.failure(&diagnostic)
    }

    fn failure(&self, diagnostic: &Diagnostic) -> anyhow::Error {
        explained(diagnostic, self.message(diagnostic))
    }

    fn message(&self, diagnostic: &Diagnostic) -> String {
        let adviser = Adviser {
            request: &self.request,
            spelling: &self.spelling,
            has_weights: self.inputs.weights.is_some(),
            is_streamed: self.is_streamed,
        };
        adviser.message(diagnostic)
    }

    /// The variables' names, unless they are to be known by their positions.
    fn names(&self) -> Option<&[String]> {
        let table = &self.inputs.table;
        if self.is_estimator && !table.is_named {
            None
        } else {
            Some(&table.names)
        }
    }

    fn options(&self) -> Result<Options, Error> {
        // No model holds more than a hundred dense matrices.
        let most = 100 * size_of::<f64>() as u64 * (self.inputs.table.names.len() as u64).pow(2);
        self.request
            .run
            .options(self.options.clone(), self.start, room::for_work_of(most))
    }

    fn bootstrap(&self) -> Result<Option<Bootstrap>, Error> {
        match self.request.bootstrap() {
            Some(draws) => Ok(Some(Bootstrap::new(draws)?.seed(self.request.run.seed()))),
            None => Ok(None),
        }
    }

    /// Calls the library with the run's options. The `data` add their advice to an error.
    fn solve<T: Scalar, R>(
        &self,
        data: &Data<T>,
        work: impl FnOnce(Options) -> Result<R, Error>,
    ) -> Result<R> {
        work(self.options()?).map_err(|error| self.failure(&data.diagnose(error)))
    }

    /// The outcome of a fit that began at `start`, and has just ended.
    fn outcome<T: Scalar>(
        &self,
        estimates: &[Estimate<T>],
        status: Status,
        start: Instant,
    ) -> Outcome<T> {
        let solve_seconds = start.elapsed().as_secs_f64();
        let names = match self.names() {
            Some(names) => names.to_vec(),
            None => (0..self.inputs.table.names.len())
                .map(|position| position.to_string())
                .collect(),
        };
        let mut outcome = Outcome::new(self.request.clone(), names, estimates.to_vec(), status);
        outcome.is_weighted = self.inputs.weights.is_some();
        outcome.has_known = !self.inputs.known.is_empty();
        outcome.adjusted = self
            .inputs
            .table
            .covariates
            .iter()
            .map(Adjusted::of)
            .collect();
        outcome.solve_seconds = solve_seconds;
        outcome
    }

    /// Adds what comes from the data, the bootstrap, and the messages.
    fn finish<T: Scalar>(
        &self,
        fitted: Fitted<T>,
        analysis: &Analysis,
        bootstrap: Option<Bootstrap>,
    ) -> Result<Outcome<T>> {
        let Fitted {
            mut outcome,
            data,
            mut diagnostics,
        } = fitted;
        // Only the library has seen every level of a table that is read in blocks.
        for diagnostic in &diagnostics {
            if let (
                Cause::Adjusted {
                    covariate, levels, ..
                },
                None,
            ) = (diagnostic.cause(), &outcome.groups)
                && let Some(own) = outcome
                    .adjusted
                    .iter_mut()
                    .find(|own| own.name == *covariate)
            {
                own.levels = *levels;
            }
        }
        outcome.samples = data.iter().map(Data::samples).collect();
        // A model that chooses its own correlations is not fitted to those of the data.
        if !self.request.profile().has_auto_correlation && self.request.prepares_correlations() {
            let stored = |data: &Data<T>| data.correlation().map(|matrix| matrix.to_owned());
            outcome.correlations = data.iter().map(stored).collect();
        }
        // The innovations of a time series, and the logarithms of counts, are not among the data.
        if self.wants_likelihood && !self.request.transforms_rows() {
            outcome.log_likelihood = log_likelihood(&outcome.estimates, &data);
        }

        if let Some(bootstrap) = bootstrap {
            let Some(real) = (&data as &dyn Any).downcast_ref::<Vec<Data<f64>>>() else {
                bail!("{} needs real data", self.spelling.name("bootstrap", ""));
            };
            outcome.stabilities = self.resample(analysis, &bootstrap, real)?;
            // A draw counts in all groups, or in none.
            let stability = &outcome.stabilities[0];
            if outcome.status == Status::Converged {
                outcome.status = stability.status();
            }
            diagnostics.extend_from_slice(stability.diagnostics());
        }

        outcome.messages = self.messages.clone();
        for diagnostic in &diagnostics {
            outcome.messages.add(diagnostic, self.message(diagnostic));
        }
        if !self.is_estimator {
            let used: Vec<_> = outcome.path.iter().map(|point| point.criterion).collect();
            for Idle { setting, reason } in self.request.idle(&used) {
                let name = self.spelling.name(setting, "");
                outcome
                    .messages
                    .warnings
                    .push(format!("{name} had no effect: {reason}"));
            }
        }
        Ok(outcome)
    }
}

/// The sum over all samples of all groups. `None` if a count is unknown, or an estimate is
/// singular.
fn log_likelihood<T: Scalar>(estimates: &[Estimate<T>], data: &[Data<T>]) -> Option<f64> {
    let mut total = 0.0;
    for (estimate, data) in estimates.iter().zip(data) {
        let mean = estimate.log_likelihood_of(data).ok()?;
        total += data.samples()? as f64 * mean;
    }
    Some(total)
}
