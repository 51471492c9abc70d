//! From a request and its inputs to the library's settings.

use std::time::{Duration, Instant};

use covest::faer::{Mat, MatRef, c64};
use covest::{
    Bootstrap, Criterion, Data, Error, GraphSearch, JointModel, Model, ModelKind, Options, Preparation,
    Scalar, Selection, splitting,
};
use covest_table::{Table, Values};

use crate::choices::{Correlation, Coupling, Input, Level, Missing, Penalty, Select, Solver};
use crate::request::Request;

/// The data, and what is given for their variables, in their order.
pub struct Inputs {
    /// The samples, or the matrix.
    pub table: Table,
    /// Those of the penalty or, for `nearest`, of the distance.
    pub weights: Option<Values>,
    /// The noise, where it is [`Level::Each`].
    pub noise: Vec<f64>,
    /// The pairs that are known to be edges, or to be none.
    pub known: Vec<((usize, usize), bool)>,
}

impl Inputs {
    /// Moves the numbers out of the table.
    pub(crate) fn take_values<T: Scalar>(&mut self) -> Mat<T> {
        matrix(&std::mem::take(&mut self.table.values), self.table.imaginary.take().as_ref())
    }

    /// Under a penalty, an edge that is known is not penalised, and one that is known to be none is held at zero.
    fn penalty_weights(&self) -> Option<Mat<f64>> {
        let (n, given) = (self.table.names.len(), self.weights.as_ref().map(|weights| matrix(weights, None)));
        let mut weights = given.or_else(|| (!self.known.is_empty()).then(|| Mat::ones(n, n)))?;
        for &((i, j), is_edge) in &self.known {
            let weight = if is_edge { 0.0 } else { f64::INFINITY };
            (weights[(i, j)], weights[(j, i)]) = (weight, weight);
        }
        Some(weights)
    }
}

fn matrix<T: Scalar>(real: &Values, imaginary: Option<&Values>) -> Mat<T> {
    Mat::from_fn(real.shape().0, real.shape().1, |i, j| {
        T::from_complex(c64::new(real[(i, j)], imaginary.map_or(0.0, |part| part[(i, j)])))
    })
}

/// Applies a setting, if it was given.
fn given<S, V>(
    settings: S,
    value: Option<V>,
    set: impl FnOnce(S, V) -> Result<S, Error>,
) -> Result<S, Error> {
    match value {
        Some(value) => set(settings, value),
        None => Ok(settings),
    }
}

pub(crate) fn data<T: Scalar>(
    request: &Request,
    values: MatRef<'_, T>,
    names: Option<&[String]>,
    options: &Options,
) -> Result<Data<T>, Error> {
    let data = if request.input == Input::Covariance {
        Data::from_covariance(values)?
    } else {
        let correlation = match request.correlation() {
            Correlation::Auto | Correlation::Pearson => covest::Correlation::Pearson,
            Correlation::Spearman => covest::Correlation::Spearman,
            Correlation::Kendall => covest::Correlation::Kendall,
            Correlation::Polychoric => covest::Correlation::Polychoric,
        };
        let preparation =
            Preparation::new().assume_centered(request.assume_centered).correlation(correlation);
        preparation
            .pairwise(request.missing == Some(Missing::Pairwise))
            .em(request.missing == Some(Missing::Em))
            .apply_within(values, options)?
    };
    given(
        given(data, names.map(<[String]>::to_vec), Data::with_names)?,
        request.samples,
        Data::with_sample_count,
    )
}

pub(crate) fn model(request: &Request, inputs: &Inputs) -> Result<Model, Error> {
    let mut model = match request.model {
        ModelKind::Precision => Model::precision(0.0)?,
        ModelKind::Covariance => Model::covariance(0.0)?,
        ModelKind::Latent => Model::latent(0.0, 0.0)?,
        _ => Model::nearest().min_eigenvalue(request.min_eigenvalue)?,
    };
    model = model.penalty(match request.penalty {
        None | Some(Penalty::L1) => covest::Penalty::L1,
        Some(Penalty::Adaptive) => covest::Penalty::Adaptive,
        Some(Penalty::Scad) => covest::Penalty::Scad,
        Some(Penalty::Mcp) => covest::Penalty::Mcp,
    })?;
    if let Some(Level::Value(low_rank)) = request.low_rank {
        model = model.low_rank(low_rank)?;
    }
    model = match request.noise_sd {
        Some(Level::Value(sd)) => model.noise_sd(sd)?,
        Some(Level::Each) => model.noise_sd_each(&inputs.noise)?,
        Some(Level::Auto) | None => model,
    };
    let weigh = if request.model == ModelKind::Nearest { Model::distance_weights } else { Model::weights };
    let model = given(model, inputs.penalty_weights().as_ref().map(Mat::as_ref), weigh)?;
    Ok(model.standardize(request.standardize).penalize_diagonal(request.penalize_diagonal))
}

pub(crate) fn graph_search(request: &Request, inputs: &Inputs) -> Result<GraphSearch, Error> {
    let search = GraphSearch::new().fdr(request.fdr)?.robust(request.correlation() == Correlation::Auto);
    let search = match request.noise_sd {
        Some(Level::Value(sd)) => search.noise_sd(sd)?,
        Some(Level::Each) => search.noise_sd_each(&inputs.noise)?,
        Some(Level::Auto) => search.auto_noise(true).equal_noise(request.equal_noise),
        None => search,
    };
    let marked = |wanted: bool| {
        inputs.known.iter().filter(move |&&(_, is_edge)| is_edge == wanted).map(|&(pair, _)| pair)
    };
    Ok(search.force(marked(true)).forbid(marked(false)))
}

/// Adds the request's limits to `options`, with the time that is left since the run has `begun`.
pub(crate) fn options(request: &Request, options: Options, begun: Instant) -> Result<Options, Error> {
    let solver = if request.solver == Solver::Paper { covest::Solver::Paper } else { covest::Solver::Auto };
    let mut options = given(
        given(options.solver(solver), request.tol, Options::tol)?,
        request.max_iter,
        Options::max_iter,
    )?;
    if let Some(seconds) = request.time_limit {
        let limit = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        options = options.time_limit(limit.saturating_sub(begun.elapsed()));
    }
    if let Some(gibibytes) = request.memory_limit {
        options = options.memory_limit((gibibytes * f64::from(1 << 30)) as u64);
    }
    Ok(options)
}

/// A given `l1` is a grid of one.
pub(crate) fn selection(request: &Request) -> Result<Selection, Error> {
    let (auto_noise, auto_low_rank) = (request.noise_sd == Some(Level::Auto), request.chooses_low_rank());
    let criterion = match request.select {
        Some(Select::Ebic) => Criterion::Ebic,
        Some(Select::Stars) => Criterion::Stars,
        None if request.model == ModelKind::Precision && !auto_noise && !auto_low_rank => Criterion::Ebic,
        None if request.model == ModelKind::Latent => Criterion::Ebic,
        Some(Select::Cv) | None => Criterion::CrossValidation,
    };
    let grid = [request.l1.as_slice(), &request.grid].concat();
    let mut selection =
        Selection::new(criterion).whole_grid(request.whole_grid).seed(request.seed.unwrap_or(0));
    selection = given(selection, (!grid.is_empty()).then_some(&grid[..]), Selection::grid)?;
    selection = given(selection, request.grid_size, Selection::grid_size)?;
    selection = given(selection, request.grid_ratio, Selection::grid_ratio)?;
    selection = given(selection, request.ebic_gamma, Selection::ebic_gamma)?;
    selection = given(selection, request.folds, Selection::folds)?;
    Ok(selection.auto_noise(auto_noise).auto_low_rank(auto_low_rank))
}

pub(crate) fn bootstrap(request: &Request) -> Result<Option<Bootstrap>, Error> {
    request.bootstrap.map(|draws| Ok(Bootstrap::new(draws)?.seed(request.seed.unwrap_or(0)))).transpose()
}

pub(crate) fn joint_model(request: &Request, inputs: &Inputs) -> Result<JointModel, Error> {
    let mut model =
        JointModel::new().names(inputs.table.group_names.clone()).coupling(match request.coupling {
            Coupling::Group => splitting::Coupling::Group,
            Coupling::Fused => splitting::Coupling::Fused,
            Coupling::Sequence => splitting::Coupling::Sequence,
        });
    model = given(model, request.l1, JointModel::l1)?;
    model = given(model, request.share, JointModel::share)?;
    model = given(model, request.ebic_gamma, JointModel::ebic_gamma)?;
    model = given(model, inputs.penalty_weights().as_ref().map(Mat::as_ref), JointModel::weights)?;
    Ok(model.standardize(request.standardize).penalize_diagonal(request.penalize_diagonal))
}
