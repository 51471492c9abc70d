//! One run, from the request to the results. All the mathematics is the library's.

use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use covest::faer::c64;
use covest::{
    Criterion, Data, Diagnostic, Error, GraphSearch, Model, ModelKind, Options, Preparation, Scalar,
    Selection, Status,
};
use covest_table::{Notes, Table};

use crate::args::{Correlation, Input, LowRank, Missing, Noise, Select, Solver};
use crate::messages::{Messages, print};
use crate::output::{self, Folder, Found, Results};
use crate::request::Request;
use crate::{input, progress};

/// Gives whether the work converged.
pub(crate) fn run(request: &Request) -> Result<bool> {
    let is_graph = request.kind == ModelKind::Graph;
    ensure!(
        is_graph || request.correlation() != Correlation::Auto,
        "--correlation auto is for `covest graph`; use spearman here"
    );
    let mut folder = request.run.out.as_deref().map(|path| output::check(path, request)).transpose()?;
    let mut messages = Messages { is_quiet: request.run.quiet, ..Messages::default() };
    let (mut table, piped) = input::load(request, &mut messages)?;
    if let (Some(folder), Some(piped)) = (&mut folder, piped) {
        folder.spare(piped);
        output::check_inputs(folder, request)?;
    }
    let groups = request.run.groups.as_deref().map(|path| input::groups(path, &table)).transpose()?;
    let job = Job { request, messages, groups, folder };
    let outcome = match (is_graph, table.imaginary.is_some()) {
        (true, true) => Err(anyhow!("`covest graph` needs real data; use `covest precision` for complex")),
        (true, false) => job.find_graph(&mut table),
        (false, true) => job.select::<c64>(&mut table),
        (false, false) => job.select::<f64>(&mut table),
    };
    outcome.map_err(|error| match error.downcast::<Error>() {
        Ok(error) => failure(request, &Diagnostic::from(error).with_names(&table.names)),
        Err(other) => other,
    })
}

fn failure(request: &Request, diagnostic: &Diagnostic) -> anyhow::Error {
    anyhow!(diagnostic.message(&|setting| request.spell(setting)))
}

struct Job<'a> {
    request: &'a Request,
    messages: Messages,
    groups: Option<Vec<Option<String>>>,
    folder: Option<Folder>,
}

impl Job<'_> {
    fn select<T: Scalar>(mut self, table: &mut Table) -> Result<bool> {
        let mut notes = Notes::default();
        let (model, selection) = (model(self.request, table, &mut notes)?, selection(self.request)?);
        self.messages.relay(notes);
        let (selected, samples, seconds) =
            self.fit(table, |data, options| selection.fit(&model.options(options), data))?;
        self.finish(&table.names, Found::<T>::selected(&selected), samples, seconds)
    }

    fn find_graph(mut self, table: &mut Table) -> Result<bool> {
        let mut notes = Notes::default();
        let search = graph_search(self.request, table, &mut notes)?;
        self.messages.relay(notes);
        let (graph, samples, seconds) = self.fit(table, |data, options| search.options(options).fit(data))?;
        self.finish(&table.names, Found::graph(&graph), samples, seconds)
    }

    /// Runs `work` on the table's data, under a progress bar. Gives its result, the number of samples, and its seconds.
    fn fit<T: Scalar, R>(
        &self,
        table: &mut Table,
        work: impl FnOnce(&Data<T>, Options) -> Result<R, Error>,
    ) -> Result<(R, Option<usize>, f64)> {
        let (request, begun) = (self.request, Instant::now());
        // The bar clears itself when it is dropped.
        let (mut options, _bar) = progress::attach(options(request)?, request.run.tol(), request.run.quiet);
        let data = data(request, table, &options)?;
        if let Some(limit) = request.run.time_limit {
            options = options.time_limit(limit.saturating_sub(begun.elapsed()));
        }
        let start = Instant::now();
        let result = work(&data, options).map_err(|error| failure(request, &data.diagnose(error)))?;
        Ok((result, data.samples(), start.elapsed().as_secs_f64()))
    }

    fn finish<T: Scalar>(
        self,
        names: &[String],
        found: Found<'_, T>,
        samples: Option<usize>,
        solve_seconds: f64,
    ) -> Result<bool> {
        let Self { request, mut messages, groups, folder } = self;
        for diagnostic in found.diagnostics {
            messages.add(diagnostic.severity(), diagnostic.message(&|setting| request.spell(setting)));
        }
        for (flag, reason) in request.idle_flags(&found.criteria()) {
            messages.warn(format!("{flag} had no effect: {reason}"));
        }
        let mut results = Results {
            request,
            names,
            groups,
            samples,
            edges: found.edges(),
            found,
            solve_seconds,
            messages,
            files: Default::default(),
        };
        if let Some(folder) = folder {
            output::write(&folder, &mut results)?;
        }
        print(
            if request.run.json { output::json(&results)? } else { output::readable(&results) }.as_bytes(),
        )?;
        Ok(results.found.status == Status::Converged)
    }
}

fn data<T: Scalar>(request: &Request, table: &mut Table, options: &Options) -> Result<Data<T>, Error> {
    let values = input::take_values::<T>(table);
    let data = if request.data.input == Input::Covariance {
        Data::from_covariance(values.as_ref())?
    } else {
        let correlation = match request.correlation() {
            Correlation::Auto | Correlation::Pearson => covest::Correlation::Pearson,
            Correlation::Spearman => covest::Correlation::Spearman,
            Correlation::Kendall => covest::Correlation::Kendall,
        };
        let preparation =
            Preparation::new().assume_centered(request.data.assume_centered).correlation(correlation);
        preparation
            .pairwise(request.data.missing == Some(Missing::Pairwise))
            .apply_within(values.as_ref(), options)?
    };
    let data = data.with_names(table.names.clone())?;
    if let Some(samples) = request.data.samples { data.with_sample_count(samples) } else { Ok(data) }
}

fn model(request: &Request, table: &Table, notes: &mut Notes) -> Result<Model> {
    let arguments = &request.model;
    let mut model = match request.kind {
        ModelKind::Precision => Model::precision(0.0)?,
        ModelKind::Covariance => Model::covariance(0.0)?,
        _ => Model::nearest().min_eigenvalue(request.min_eigenvalue)?,
    };
    if let Some(LowRank::Value(low_rank)) = arguments.low_rank {
        model = model.low_rank(low_rank)?;
    }
    model = match &arguments.noise_sd {
        Some(Noise::Value(sd)) => model.noise_sd(*sd),
        Some(Noise::File(path)) => model.noise_sd_each(&input::noise(path, table, notes)?),
        Some(Noise::Auto) | None => Ok(model),
    }?;
    if let Some(path) = &arguments.weights {
        let set = if request.kind == ModelKind::Nearest { Model::distance_weights } else { Model::weights };
        model = set(model, input::weights(path, table, notes)?.as_ref())?;
    }
    Ok(model.standardize(!arguments.no_standardize).penalize_diagonal(arguments.penalize_diagonal))
}

fn graph_search(request: &Request, table: &Table, notes: &mut Notes) -> Result<GraphSearch> {
    let search =
        GraphSearch::new().fdr(request.tests.fdr)?.robust(request.correlation() == Correlation::Auto);
    let search = match &request.model.noise_sd {
        Some(Noise::Value(sd)) => search.noise_sd(*sd)?,
        Some(Noise::File(path)) => search.noise_sd_each(&input::noise(path, table, notes)?)?,
        Some(Noise::Auto) => search.auto_noise(true).equal_noise(request.tests.equal_noise),
        None => search,
    };
    let Some(path) = &request.tests.known else { return Ok(search) };
    let known = input::known(path, table, notes)?;
    let marked =
        |wanted: bool| known.iter().filter(move |&&(_, is_edge)| is_edge == wanted).map(|&(pair, _)| pair);
    Ok(search.force(marked(true)).forbid(marked(false)))
}

fn options(request: &Request) -> Result<Options, Error> {
    let run = &request.run;
    let solver = if run.solver == Solver::Paper { covest::Solver::Paper } else { covest::Solver::Auto };
    let mut options = Options::new().solver(solver);
    if let Some(tol) = run.tol {
        options = options.tol(tol)?;
    }
    if let Some(max_iter) = run.max_iter {
        options = options.max_iter(max_iter)?;
    }
    if let Some(time_limit) = run.time_limit {
        options = options.time_limit(time_limit);
    }
    if let Some(bytes) = run.memory_limit {
        options = options.memory_limit(bytes);
    }
    Ok(options)
}

/// A given `--l1` is a grid of one.
fn selection(request: &Request) -> Result<Selection, Error> {
    let arguments = &request.selection;
    let (auto_noise, auto_low_rank) =
        (request.model.noise_sd == Some(Noise::Auto), request.model.low_rank == Some(LowRank::Auto));
    let criterion = match arguments.select {
        Some(Select::Ebic) => Criterion::Ebic,
        Some(Select::Stars) => Criterion::Stars,
        None if request.kind == ModelKind::Precision && !auto_noise && !auto_low_rank => Criterion::Ebic,
        Some(Select::Cv) | None => Criterion::CrossValidation,
    };
    let mut selection =
        Selection::new(criterion).whole_grid(arguments.whole_grid).seed(request.run.seed.unwrap_or(0));
    let grid = [request.model.l1.as_slice(), &arguments.grid].concat();
    if !grid.is_empty() {
        selection = selection.grid(&grid)?;
    }
    if let Some(grid_size) = arguments.grid_size {
        selection = selection.grid_size(grid_size)?;
    }
    if let Some(grid_ratio) = arguments.grid_ratio {
        selection = selection.grid_ratio(grid_ratio)?;
    }
    if let Some(ebic_gamma) = arguments.ebic_gamma {
        selection = selection.ebic_gamma(ebic_gamma)?;
    }
    if let Some(folds) = arguments.folds {
        selection = selection.folds(folds)?;
    }
    Ok(selection.auto_noise(auto_noise).auto_low_rank(auto_low_rank))
}
