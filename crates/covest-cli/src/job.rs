//! One run, from the request to the results. All the mathematics is the library's.

use std::time::Instant;

use anyhow::{Result, anyhow};
use covest::faer::c64;
use covest::{
    Criterion, Data, Error, Model, ModelKind, NoMinimizer, Options, Preparation, Scalar, Selected, Selection,
    Status,
};

use crate::args::{Correlation, Input, LowRank, Missing, Noise, Request, Select, Solver};
use crate::input::{self, Table};
use crate::messages::{Messages, quoted, rounded};
use crate::output::{self, Results};
use crate::{print, progress};

/// Gives whether the work converged.
pub(crate) fn run(request: &Request) -> Result<bool> {
    if let Some(folder) = &request.run.out {
        output::check_folder(folder, request)?;
    }
    let mut messages = Messages { is_quiet: request.run.quiet, ..Messages::default() };
    let table = input::load(request, &mut messages)?;
    if table.imaginary.is_some() {
        run_as::<c64>(request, table, messages)
    } else {
        run_as::<f64>(request, table, messages)
    }
}

fn run_as<T: Scalar>(request: &Request, mut table: Table, mut messages: Messages) -> Result<bool> {
    let model = model(request, &table)?;
    let data = data::<T>(request, &mut table).map_err(|error| explain(error, request, &table))?;
    if let Some(smallest) = data.repaired() {
        let smallest = rounded(smallest, 3);
        messages.warn(format!("the correlations formed an indefinite matrix (smallest eigenvalue {smallest}), which was replaced by the nearest valid one"));
    }
    let options = options(request).map_err(|error| explain(error, request, &table))?;
    let (options, bar) = progress::attach(options, request.run.tol, request.run.quiet);
    let start = Instant::now();
    let selected = selection(request).and_then(|selection| selection.fit(&model.options(options), &data));
    let solve_seconds = start.elapsed().as_secs_f64();
    bar.finish_and_clear();
    let selected = selected.map_err(|error| explain(error, request, &table))?;
    warn_about(&selected, request, &mut messages);
    if let Some(folder) = &request.run.out {
        output::warn_of_leftovers(folder, request.kind, &selected, &mut messages);
    }

    let results = Results::new(request, &table.names, data.samples(), &selected, solve_seconds, &messages);
    drop(data);
    if let Some(folder) = &request.run.out {
        output::write(folder, &results)?;
    }
    print(if request.run.json { output::json(&results)? } else { output::readable(&results) }.as_bytes())?;
    Ok(selected.status() == Status::Converged)
}

fn data<T: Scalar>(request: &Request, table: &mut Table) -> Result<Data<T>, Error> {
    let values = table.take_values::<T>();
    let data = if request.data.input == Input::Covariance {
        Data::from_covariance(values.as_ref())?
    } else {
        let correlation = match request.data.correlation {
            Correlation::Pearson => covest::Correlation::Pearson,
            Correlation::Spearman => covest::Correlation::Spearman,
            Correlation::Kendall => covest::Correlation::Kendall,
        };
        let preparation =
            Preparation::new().assume_centered(request.data.assume_centered).correlation(correlation);
        preparation.pairwise(request.data.missing == Some(Missing::Pairwise)).apply(values.as_ref())?
    };
    let data = data.with_names(table.names.clone())?;
    request.data.samples.into_iter().try_fold(data, Data::with_sample_count)
}

fn model(request: &Request, table: &Table) -> Result<Model> {
    let arguments = &request.model;
    let mut model = match request.kind {
        ModelKind::Precision => Model::precision(0.0)?,
        ModelKind::Covariance => Model::covariance(0.0)?,
        _ => Model::nearest(),
    };
    if let Some(LowRank::Value(low_rank)) = arguments.low_rank {
        model = model.low_rank(low_rank).map_err(|error| explain(error, request, table))?;
    }
    model = match &arguments.noise_sd {
        Some(Noise::Value(sd)) => model.noise_sd(*sd),
        Some(Noise::File(path)) => model.noise_sd_each(&input::noise(path, table)?),
        Some(Noise::Auto) | None => Ok(model),
    }
    .map_err(|error| explain(error, request, table))?;
    if let Some(path) = &arguments.weights {
        model = model
            .weights(input::weights(path, table)?.as_ref())
            .map_err(|error| explain(error, request, table))?;
    }
    Ok(model.standardize(!arguments.no_standardize).penalize_diagonal(arguments.penalize_diagonal))
}

fn options(request: &Request) -> Result<Options, Error> {
    let run = &request.run;
    let options = Options::new().tol(run.tol)?.solver(if run.solver == Solver::Paper {
        covest::Solver::Paper
    } else {
        covest::Solver::Auto
    });
    let options = run.max_iter.into_iter().try_fold(options, Options::max_iter)?;
    let options = run.time_limit.into_iter().fold(options, Options::time_limit);
    Ok(run.memory_limit.into_iter().fold(options, Options::memory_limit))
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
    let mut selection = Selection::new(criterion).whole_grid(arguments.whole_grid).seed(request.run.seed);
    let grid = [request.model.l1.as_slice(), &arguments.grid].concat();
    if !grid.is_empty() {
        selection = selection.grid(&grid)?;
    }
    selection = arguments.grid_size.into_iter().try_fold(selection, Selection::grid_size)?;
    selection = arguments.grid_ratio.into_iter().try_fold(selection, Selection::grid_ratio)?;
    selection = arguments.ebic_gamma.into_iter().try_fold(selection, Selection::ebic_gamma)?;
    selection = arguments.folds.into_iter().try_fold(selection, Selection::folds)?;
    Ok(selection.auto_noise(auto_noise).auto_low_rank(auto_low_rank))
}

fn warn_about<T: Scalar>(selected: &Selected<T>, request: &Request, messages: &mut Messages) {
    let estimate = selected.estimate();
    let is_empty =
        estimate.edge_count() == 0 && estimate.mean().len() > 1 && request.kind != ModelKind::Nearest;
    if selected.status() != Status::Converged {
        let remedy = match selected.status() {
            Status::IterationLimit => "the iterations ran out; raise --max-iter",
            Status::TimeLimit => "the time ran out; raise --time-limit",
            _ => "rounding or ill-conditioning allows no further progress; raise --tol or --l1",
        };
        let what = if estimate.converged() {
            "the search for the penalty is unfinished"
        } else {
            "the result is a valid matrix, but not certified"
        };
        messages.warn(format!("stopped early, so {what}: {remedy}"));
    } else if is_empty {
        let remedy = if request.model.l1.is_some() {
            "lower --l1"
        } else {
            "the data show no clear dependence by this criterion; --select cv or a lower --l1 shows weaker edges"
        };
        messages.warn(format!("the graph is empty: {remedy}"));
    }
    if selected.is_on_edge() && selected.status() == Status::Converged {
        let is_largest = selected.path().iter().all(|point| point.l1 <= estimate.l1());
        let (end, remedy) = if is_largest {
            ("largest", "")
        } else {
            ("smallest", "; a better one may lie below it (see --grid-ratio)")
        };
        messages.warn(format!(
            "the chosen penalty lies on the grid's edge: it is the {end} that was tried{remedy}"
        ));
    }
    let unfinished = selected.path().iter().filter(|point| !point.converged).count();
    if unfinished > 0 && selected.status() == Status::Converged {
        messages.warn(format!("{unfinished} of the scores on the path come from fits that did not converge"));
    }
}

/// The library's error in the user's terms: names for positions, and flags for parameters.
fn explain(error: Error, request: &Request, table: &Table) -> anyhow::Error {
    use covest::splitting::Error::InvalidEntry;
    let name = |index: usize| quoted(&table.names[index]);
    match error {
        Error::InvalidParameter { name, value, expected }
            if !name.contains(' ') && !["samples", "variables"].contains(&name) =>
        {
            anyhow!("--{} must be {expected}, but is {}", name.replace('_', "-"), rounded(value, 12))
        }
        Error::InvalidParameter { name: "samples", .. } if request.data.input == Input::Samples => {
            anyhow!("{error}; give --l1, or fewer --folds")
        }
        Error::NotSymmetric { row, column } => anyhow!(
            "the matrix is not symmetric: row {}, column {} differs from its mirror image",
            name(row),
            name(column)
        ),
        Error::Variance { column, variance } if variance < 0.0 => {
            anyhow!("column {} has a negative variance, {variance}", name(column))
        }
        Error::Variance { column, .. } => {
            anyhow!("the standard deviation of column {} is outside 1e-70 to 1e70; rescale it", name(column))
        }
        Error::NoOverlap { first, second } => {
            anyhow!(
                "columns {} and {} are known together in fewer than 3 rows; leave one out with --drop",
                name(first),
                name(second)
            )
        }
        Error::Splitting(InvalidEntry { row, column, expected, .. }) => {
            anyhow!("the weight at row {}, column {} must be {expected}", name(row), name(column))
        }
        Error::NeedsSampleCount(_) => {
            anyhow!("{error}: give it with --samples, or give the parameters yourself (--l1)")
        }
        Error::NeedsSamples(_) if request.kind == ModelKind::Precision => {
            anyhow!("{error}: give the table of samples, or --l1, or --select ebic with --samples")
        }
        Error::NeedsSamples(_) => anyhow!("{error}: give the table of samples, or --l1"),
        Error::NoMinimizer(NoMinimizer::Indefinite { .. }) => {
            anyhow!("{error} (--l1, --penalize-diagonal, `covest nearest`)")
        }
        Error::NoMinimizer(NoMinimizer::NoVariance { .. }) => {
            anyhow!("{error} (--noise-sd, --low-rank, --penalize-diagonal)")
        }
        Error::NoMinimizer(_) => anyhow!("{error} (--l1, --drop)"),
        Error::TooLarge { .. } => anyhow!("{error} (--l1, --columns, --memory-limit)"),
        _ => error.into(),
    }
}
