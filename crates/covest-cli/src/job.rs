//! One run, from the request to the results. All the mathematics is the library's.

use std::any::Any;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use covest::faer::{Mat, c64};
use covest::{Bootstrap, Data, Diagnostic, Error, ModelKind, Options, Scalar, Stability, Status};
use covest_table::{Notes, Table};
use indicatif::ProgressBar;

use crate::choices::Correlation;
use crate::messages::{Messages, print};
use crate::output::{self, Folder, Found, Grouped, Results};
use crate::request::Request;
use crate::{input, progress, settings};

/// Reading gets this long whatever the time limit, so that a small table always gives a result.
const LEAST_READING: Duration = Duration::from_millis(850);

/// Gives whether the work converged.
pub(crate) fn run(request: &Request) -> Result<bool> {
    ensure!(
        request.kind == ModelKind::Graph || request.correlation() != Correlation::Auto,
        "--correlation auto is for `covest graph`; use spearman here"
    );
    let bootstrap =
        request.bootstrap.map(Bootstrap::new).transpose().map_err(|error| failure(request, &error.into()))?;
    let bootstrap = bootstrap.map(|bootstrap| bootstrap.seed(request.run.seed.unwrap_or(0)));
    let mut folder = request.run.out.as_deref().map(|path| output::check(path, request)).transpose()?;
    let mut messages = Messages { is_quiet: request.run.quiet, ..Messages::default() };
    let (begun, mut notes) = (Instant::now(), Notes::default());
    let deadline = request.run.time_limit.and_then(|limit| begun.checked_add(limit.max(LEAST_READING)));
    let table = progress::during("reading the file", request.run.quiet, deadline, || {
        input::load(request, &mut notes)
    });
    let piped = notes.piped;
    messages.relay(notes);
    let mut table = table?;
    if let Some(folder) = &mut folder {
        folder.spare(piped);
        output::check_inputs(folder, request, table.group_names.len())?;
    }
    let groups = request.run.groups.as_deref().map(|path| input::groups(path, &table)).transpose()?;
    let job = Job { request, messages, groups, folder, bootstrap, begun };
    let outcome = match (request.kind, table.imaginary.is_some()) {
        (ModelKind::Graph | ModelKind::Joint, true) => {
            Err(anyhow!("`covest {}` needs real data; use `covest precision` for complex", request.name()))
        }
        (ModelKind::Graph, false) => job.find_graph(&mut table),
        (ModelKind::Joint, false) => job.fit_groups(&mut table),
        (_, true) => job.select::<c64>(&mut table),
        (_, false) => job.select::<f64>(&mut table),
    };
    outcome.map_err(|error| match error.downcast::<Error>() {
        Ok(error) => failure(request, &Diagnostic::from(error).with_names(&table.names)),
        Err(other) => other,
    })
}

fn failure(request: &Request, diagnostic: &Diagnostic) -> anyhow::Error {
    anyhow!(diagnostic.message(&|setting| request.spell(setting)))
}

/// The limits of a run, from when it began. Its progress bar clears itself when it is dropped.
struct Clock<'a> {
    request: &'a Request,
    options: Options,
    begun: Instant,
    _bar: ProgressBar,
}

impl<'a> Clock<'a> {
    fn start(request: &'a Request, begun: Instant) -> Result<Self> {
        let (options, bar) =
            progress::attach(settings::options(request)?, request.run.tol(), request.run.quiet);
        Ok(Self { request, options, begun, _bar: bar })
    }

    /// With the time that is left.
    fn options(&self) -> Options {
        match self.request.run.time_limit {
            Some(limit) => self.options.clone().time_limit(limit.saturating_sub(self.begun.elapsed())),
            None => self.options.clone(),
        }
    }

    fn prepare<T: Scalar>(&self, table: &mut Table) -> Result<Data<T>, Error> {
        settings::data(self.request, input::take_values::<T>(table).as_ref(), &table.names, &self.options())
    }

    /// Gives the result of `work`, with its seconds.
    fn solve<T: Scalar, R>(
        &self,
        data: &Data<T>,
        work: impl FnOnce(Options) -> Result<R, Error>,
    ) -> Result<(R, f64)> {
        let start = Instant::now();
        let result = work(self.options()).map_err(|error| failure(self.request, &data.diagnose(error)))?;
        Ok((result, start.elapsed().as_secs_f64()))
    }
}

struct Job<'a> {
    request: &'a Request,
    messages: Messages,
    groups: Option<Vec<Option<String>>>,
    folder: Option<Folder>,
    bootstrap: Option<Bootstrap>,
    begun: Instant,
}

impl Job<'_> {
    fn select<T: Scalar>(mut self, table: &mut Table) -> Result<bool> {
        let (model, selection) = (self.settings(table, settings::model)?, settings::selection(self.request)?);
        let clock = Clock::start(self.request, self.begun)?;
        let data = clock.prepare::<T>(table)?;
        let (selected, seconds) =
            clock.solve(&data, |options| selection.fit(&model.clone().options(options), &data))?;
        let stability = self.resample(&clock, &data, |bootstrap, data, options| {
            bootstrap.selection(&selection, &model.options(options), data)
        })?;
        drop(clock);
        self.finish(
            &table.names,
            Found::selected(&selected, &data).with_stability(stability.as_ref()),
            Vec::new(),
            seconds,
        )
    }

    fn find_graph(mut self, table: &mut Table) -> Result<bool> {
        let search = self.settings(table, settings::graph_search)?;
        let clock = Clock::start(self.request, self.begun)?;
        let data = clock.prepare(table)?;
        let (graph, seconds) = clock.solve(&data, |options| search.clone().options(options).fit(&data))?;
        let stability = self.resample(&clock, &data, |bootstrap, data, options| {
            bootstrap.graph(&search.options(options), data)
        })?;
        let found = Found::graph(&graph, data.samples()).with_stability(stability.as_ref());
        drop((clock, data));
        self.finish(&table.names, found, Vec::new(), seconds)
    }

    fn fit_groups(mut self, table: &mut Table) -> Result<bool> {
        let model = self.settings(table, settings::joint_model)?;
        let (clock, values) = (Clock::start(self.request, self.begun)?, input::take_values::<f64>(table));
        let prepare = |(group, name): (usize, &String)| {
            let rows: Vec<usize> = (0..values.nrows()).filter(|&row| table.groups[row] == group).collect();
            let own = Mat::from_fn(rows.len(), values.ncols(), |i, j| values[(rows[i], j)]);
            let data = settings::data(self.request, own.as_ref(), &table.names, &clock.options());
            data.map_err(|error| failure(self.request, &Diagnostic::from(error).with_names(&table.names)))
                .with_context(|| format!("in group {name:?}"))
        };
        let data: Vec<Data> = table.group_names.iter().enumerate().map(prepare).collect::<Result<_>>()?;
        let (joint, seconds) = clock.solve(&data[0], |options| model.options(options).fit(&data))?;
        drop(clock);
        let found =
            |own| Found::joint(Grouped { joint: &joint, names: &table.group_names, data: &data, own });
        self.finish(&table.names, found(None), (0..data.len()).map(Some).map(found).collect(), seconds)
    }

    /// Builds settings that may need further files, and passes on what reading those had to say.
    fn settings<S>(
        &mut self,
        table: &Table,
        build: fn(&Request, &Table, &mut Notes) -> Result<S>,
    ) -> Result<S> {
        let mut notes = Notes::default();
        let built = build(self.request, table, &mut notes);
        self.messages.relay(notes);
        built
    }

    fn resample<T: Scalar>(
        &self,
        clock: &Clock<'_>,
        data: &Data<T>,
        repeat: impl FnOnce(Bootstrap, &Data, Options) -> Result<Stability, Error>,
    ) -> Result<Option<Stability>> {
        let Some(bootstrap) = self.bootstrap else { return Ok(None) };
        let real = (data as &dyn Any).downcast_ref().context("--bootstrap needs real data")?;
        Ok(Some(clock.solve(data, |options| repeat(bootstrap, real, options))?.0))
    }

    /// `parts` are a joint fit's groups.
    fn finish<T: Scalar>(
        self,
        names: &[String],
        found: Found<'_, T>,
        parts: Vec<Found<'_, T>>,
        solve_seconds: f64,
    ) -> Result<bool> {
        let Self { request, mut messages, groups, folder, .. } = self;
        for diagnostic in
            found.diagnostics.iter().chain(found.stability.into_iter().flat_map(Stability::diagnostics))
        {
            messages.add(diagnostic.severity(), diagnostic.message(&|setting| request.spell(setting)));
        }
        for (flag, reason) in request.idle_flags(&found.criteria()) {
            messages.warn(format!("{flag} had no effect: {reason}"));
        }
        let results =
            |found| Results::new(request, names, groups.as_deref(), found, solve_seconds, messages.clone());
        let mut whole = results(found);
        if let Some(folder) = folder {
            let parts: Vec<_> = parts.into_iter().map(results).collect();
            progress::during("writing the results", request.run.quiet, None, || {
                output::write(&folder, &mut whole, &parts)
            })?;
        }
        print(if request.run.json { output::json(&whole)? } else { output::readable(&whole) }.as_bytes())?;
        Ok(whole.found.status == Status::Converged)
    }
}
