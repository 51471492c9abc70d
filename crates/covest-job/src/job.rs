//! One run, from the request to the outcome. All the mathematics is the library's.

use std::any::Any;
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use covest::faer::{Mat, MatRef, c64};
use covest::{
    Bootstrap, Data, Diagnostic, Error, Estimate, Model, ModelKind, Options, Resampling, Scalar, Stability,
    Status,
};
use covest_table::{Notes, Spelling};

use crate::messages::{Messages, spelt};
use crate::outcome::{Groups, Outcome, Search};
use crate::request::Request;
use crate::settings::{self, Inputs};

/// A run that is ready to start.
pub struct Job {
    request: Request,
    inputs: Inputs,
    spelling: Spelling,
    messages: Messages,
    /// The front end's own, with its observer.
    options: Options,
    begun: Instant,
    /// Whether it keeps scikit-learn's habits: a setting without effect is no cause for a warning, and a column without a name
    /// is known by its position.
    pub(crate) is_estimator: bool,
    /// Whether to find the likelihood of the samples.
    pub wants_likelihood: bool,
    /// All the [parts](Self::draw) of the bootstrap, if they were run elsewhere.
    pub parts: Vec<Stability>,
}

impl Job {
    /// The request must be [settled](Request::settled). `notes` are what reading had to say, and the time limit counts from
    /// when the run has `begun`.
    pub fn new(request: Request, inputs: Inputs, notes: Notes, options: Options, begun: Instant) -> Self {
        let Notes { notes, warnings, spelling, .. } = notes;
        let messages = Messages { notes, warnings, stops: Vec::new() };
        Self {
            request,
            inputs,
            spelling,
            messages,
            options,
            begun,
            is_estimator: false,
            wants_likelihood: false,
            parts: Vec::new(),
        }
    }

    /// For real data.
    pub fn fit(self) -> Result<Outcome> {
        let work = match self.request.model {
            ModelKind::Graph => Self::find_graph,
            ModelKind::Joint => Self::fit_groups,
            _ => Self::select,
        };
        self.spelling_errors(work)
    }

    /// For complex data.
    pub fn fit_complex(self) -> Result<Outcome<c64>> {
        ensure!(
            !matches!(self.request.model, ModelKind::Graph | ModelKind::Joint),
            "{} needs real data; use {} for complex",
            self.spelling.name(&self.request.name(), ""),
            self.spelling.name("precision", "")
        );
        self.spelling_errors(Self::select)
    }

    /// Runs only one of so many parts of the bootstrap.
    pub fn draw(self, part: usize, parts: usize) -> Result<Stability> {
        self.spelling_errors(|job| {
            let bootstrap = settings::bootstrap(&job.request)?
                .context("no bootstrap was asked for")?
                .part(part, parts)?;
            let data = job.prepare()?;
            job.resample(bootstrap, &data)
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

    fn with_model<R>(self, work: impl FnOnce(&Model, &Data) -> Result<R, Error>) -> Result<R> {
        self.spelling_errors(|job| {
            let (model, data) = (settings::model(&job.request, &job.inputs)?, job.prepare()?);
            Ok(job.solve(&data, |options| work(&model.options(options), &data))?.0)
        })
    }

    fn spelling_errors<R>(mut self, work: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        work(&mut self).map_err(|error| {
            error.downcast::<Error>().map_or_else(|other| other, |error| self.failure(error))
        })
    }

    fn failure(&self, error: Error) -> anyhow::Error {
        anyhow!(spelt(&Diagnostic::from(error).with_names(self.names().unwrap_or_default()), &self.spelling))
    }

    fn names(&self) -> Option<&[String]> {
        (self.inputs.table.is_named || !self.is_estimator).then_some(&self.inputs.table.names)
    }

    fn options(&self) -> Result<Options, Error> {
        settings::options(&self.request, self.options.clone(), self.begun)
    }

    fn summarize<T: Scalar>(&self, values: MatRef<'_, T>) -> Result<Data<T>, Error> {
        settings::data(&self.request, values, self.names(), &self.options()?)
    }

    fn prepare<T: Scalar>(&mut self) -> Result<Data<T>, Error> {
        let values = self.inputs.take_values();
        self.summarize(values.as_ref())
    }

    /// Gives the result of `work`, with its seconds.
    fn solve<T: Scalar, R>(
        &self,
        data: &Data<T>,
        work: impl FnOnce(Options) -> Result<R, Error>,
    ) -> Result<(R, f64)> {
        let start = Instant::now();
        let result =
            work(self.options()?).map_err(|error| anyhow!(spelt(&data.diagnose(error), &self.spelling)))?;
        Ok((result, start.elapsed().as_secs_f64()))
    }

    fn select<T: Scalar>(&mut self) -> Result<Outcome<T>> {
        let (model, selection) =
            (settings::model(&self.request, &self.inputs)?, settings::selection(&self.request)?);
        let (bootstrap, data) = (settings::bootstrap(&self.request)?, self.prepare::<T>()?);
        let (selected, seconds) =
            self.solve(&data, |options| selection.fit(&model.options(options), &data))?;
        let mut outcome = self.outcome(std::slice::from_ref(selected.estimate()), selected.status(), seconds);
        outcome.is_on_edge = selected.is_on_edge();
        self.finish(
            outcome.with_path(selected.path(), selected.chosen()),
            &[data],
            selected.diagnostics(),
            bootstrap,
        )
    }

    fn find_graph(&mut self) -> Result<Outcome> {
        let search = settings::graph_search(&self.request, &self.inputs)?;
        let (bootstrap, data) = (settings::bootstrap(&self.request)?, self.prepare()?);
        let (graph, seconds) = self.solve(&data, |options| search.options(options).fit(&data))?;
        let mut outcome = self.outcome(std::slice::from_ref(graph.estimate()), graph.status(), seconds);
        outcome.search = Some(Search::of(&graph));
        outcome.correlations = vec![graph.correlation().map(|matrix| matrix.to_owned())];
        self.finish(outcome, &[data], graph.diagnostics(), bootstrap)
    }

    fn fit_groups(&mut self) -> Result<Outcome> {
        let (model, values) =
            (settings::joint_model(&self.request, &self.inputs)?, self.inputs.take_values::<f64>());
        let table = &self.inputs.table;
        let prepare = |(group, name): (usize, &String)| {
            let rows: Vec<usize> = (0..values.nrows()).filter(|&row| table.groups[row] == group).collect();
            let own = Mat::from_fn(rows.len(), values.ncols(), |i, j| values[(rows[i], j)]);
            self.summarize(own.as_ref())
                .map_err(|error| self.failure(error))
                .with_context(|| format!("in group {name:?}"))
        };
        let data: Vec<Data> = table.group_names.iter().enumerate().map(prepare).collect::<Result<_>>()?;
        let (joint, seconds) = self.solve(&data[0], |options| model.options(options).fit(&data))?;
        let mut outcome = self.outcome(joint.estimates(), joint.status(), seconds);
        outcome.groups = Some(Groups::of(&joint, table.group_names.clone()));
        self.finish(outcome.with_path(joint.path(), joint.chosen()), &data, joint.diagnostics(), None)
    }

    fn resample(&self, bootstrap: Bootstrap, data: &Data) -> Result<Stability> {
        let (request, inputs) = (&self.request, &self.inputs);
        let repeat = |options| match request.model {
            _ if !self.parts.is_empty() => Stability::merge(&self.parts),
            ModelKind::Graph => {
                bootstrap.graph(&settings::graph_search(request, inputs)?.options(options), data)
            }
            _ => bootstrap.selection(
                &settings::selection(request)?,
                &settings::model(request, inputs)?.options(options),
                data,
            ),
        };
        Ok(self.solve(data, repeat)?.0)
    }

    fn outcome<T: Scalar>(&self, estimates: &[Estimate<T>], status: Status, seconds: f64) -> Outcome<T> {
        let names = self.names().map_or_else(
            || (0..self.inputs.table.names.len()).map(|at| at.to_string()).collect(),
            <[String]>::to_vec,
        );
        let mut outcome = Outcome::new(self.request.clone(), names, estimates.to_vec(), status);
        (outcome.is_weighted, outcome.solve_seconds) = (self.inputs.weights.is_some(), seconds);
        outcome
    }

    /// Adds what comes from the `data` of each estimate, the bootstrap, and all that is to be said.
    fn finish<T: Scalar>(
        &self,
        mut outcome: Outcome<T>,
        data: &[Data<T>],
        diagnostics: &[Diagnostic],
        bootstrap: Option<Bootstrap>,
    ) -> Result<Outcome<T>> {
        outcome.samples = data.iter().map(Data::samples).collect();
        if outcome.correlations.is_empty() && self.request.prepares_correlations() {
            outcome.correlations =
                data.iter().map(|data| data.correlation().map(|matrix| matrix.to_owned())).collect();
        }
        if self.wants_likelihood {
            let own = |(estimate, data): (&Estimate<T>, &Data<T>)| {
                Some(data.samples()? as f64 * estimate.log_likelihood_of(data).ok()?)
            };
            outcome.log_likelihood = outcome.estimates.iter().zip(data).map(own).sum();
        }
        if let Some(bootstrap) = bootstrap {
            let real = (&data[0] as &dyn Any).downcast_ref();
            let stability = self.resample(
                bootstrap,
                real.with_context(|| format!("{} needs real data", self.spelling.name("bootstrap", "")))?,
            )?;
            if outcome.status == Status::Converged {
                outcome.status = stability.status();
            }
            outcome.stability = Some(stability);
        }
        outcome.messages = self.messages.clone();
        for diagnostic in diagnostics.iter().chain(outcome.stability.iter().flat_map(Stability::diagnostics))
        {
            outcome.messages.add(diagnostic, &self.spelling);
        }
        let used: Vec<_> = outcome.path.iter().map(|tried| tried.point().criterion).collect();
        for (setting, reason) in self.request.idle(&used).filter(|_| !self.is_estimator) {
            outcome
                .messages
                .warnings
                .push(format!("{} had no effect: {reason}", self.spelling.name(setting, "")));
        }
        Ok(outcome)
    }
}
