//! From the command's flags to the library's settings.

use anyhow::Result;
use covest::faer::MatRef;
use covest::{
    Criterion, Data, Error, GraphSearch, JointModel, Model, ModelKind, Options, Preparation, Scalar,
    Selection, splitting,
};
use covest_table::{Notes, Table};

use crate::choices::{Correlation, Coupling, Input, LowRank, Missing, Noise, Penalty, Select, Solver};
use crate::input;
use crate::request::Request;

pub(crate) fn data<T: Scalar>(
    request: &Request,
    values: MatRef<'_, T>,
    names: &[String],
    options: &Options,
) -> Result<Data<T>, Error> {
    let data = if request.data.input == Input::Covariance {
        Data::from_covariance(values)?
    } else {
        let correlation = match request.correlation() {
            Correlation::Auto | Correlation::Pearson => covest::Correlation::Pearson,
            Correlation::Spearman => covest::Correlation::Spearman,
            Correlation::Kendall => covest::Correlation::Kendall,
            Correlation::Polychoric => covest::Correlation::Polychoric,
        };
        let preparation =
            Preparation::new().assume_centered(request.data.assume_centered).correlation(correlation);
        preparation
            .pairwise(request.data.missing == Some(Missing::Pairwise))
            .em(request.data.missing == Some(Missing::Em))
            .apply_within(values, options)?
    };
    let data = data.with_names(names.to_vec())?;
    if let Some(samples) = request.data.samples { data.with_sample_count(samples) } else { Ok(data) }
}

pub(crate) fn model(request: &Request, table: &Table, notes: &mut Notes) -> Result<Model> {
    let arguments = &request.model;
    let mut model = match request.kind {
        ModelKind::Precision => Model::precision(0.0)?,
        ModelKind::Covariance => Model::covariance(0.0)?,
        ModelKind::Latent => Model::latent(0.0, 0.0)?,
        _ => Model::nearest().min_eigenvalue(request.min_eigenvalue)?,
    };
    model = model.penalty(match arguments.penalty {
        None | Some(Penalty::L1) => covest::Penalty::L1,
        Some(Penalty::Adaptive) => covest::Penalty::Adaptive,
        Some(Penalty::Scad) => covest::Penalty::Scad,
        Some(Penalty::Mcp) => covest::Penalty::Mcp,
    })?;
    if let Some(LowRank::Value(low_rank)) = arguments.low_rank {
        model = model.low_rank(low_rank)?;
    }
    model = match &arguments.noise_sd {
        Some(Noise::Value(sd)) => model.noise_sd(*sd),
        Some(Noise::File(path)) => model.noise_sd_each(&input::noise(path, table, notes)?),
        Some(Noise::Auto) | None => Ok(model),
    }?;
    if let Some(path) = &arguments.conventions.weights {
        let set = if request.kind == ModelKind::Nearest { Model::distance_weights } else { Model::weights };
        model = set(model, input::weights(path, table, notes)?.as_ref())?;
    }
    Ok(model
        .standardize(!arguments.conventions.no_standardize)
        .penalize_diagonal(arguments.conventions.penalize_diagonal))
}

pub(crate) fn graph_search(request: &Request, table: &Table, notes: &mut Notes) -> Result<GraphSearch> {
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

pub(crate) fn options(request: &Request) -> Result<Options, Error> {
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
pub(crate) fn selection(request: &Request) -> Result<Selection, Error> {
    let arguments = &request.selection;
    let (auto_noise, auto_low_rank) =
        (request.model.noise_sd == Some(Noise::Auto), request.chooses_low_rank());
    let criterion = match arguments.select {
        Some(Select::Ebic) => Criterion::Ebic,
        Some(Select::Stars) => Criterion::Stars,
        None if request.kind == ModelKind::Precision && !auto_noise && !auto_low_rank => Criterion::Ebic,
        None if request.kind == ModelKind::Latent => Criterion::Ebic,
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

pub(crate) fn joint_model(request: &Request, table: &Table, notes: &mut Notes) -> Result<JointModel> {
    let conventions = &request.model.conventions;
    let mut model =
        JointModel::new().names(table.group_names.clone()).coupling(match request.grouping.coupling {
            Coupling::Group => splitting::Coupling::Group,
            Coupling::Fused => splitting::Coupling::Fused,
            Coupling::Sequence => splitting::Coupling::Sequence,
        });
    if let Some(l1) = request.model.l1 {
        model = model.l1(l1)?;
    }
    if let Some(share) = request.grouping.share {
        model = model.share(share)?;
    }
    if let Some(ebic_gamma) = request.selection.ebic_gamma {
        model = model.ebic_gamma(ebic_gamma)?;
    }
    if let Some(path) = &conventions.weights {
        model = model.weights(input::weights(path, table, notes)?.as_ref())?;
    }
    Ok(model.standardize(!conventions.no_standardize).penalize_diagonal(conventions.penalize_diagonal))
}
