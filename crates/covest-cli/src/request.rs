//! From the flags of any of the fitting commands to a request, and the files that it names.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use covest::ModelKind;
use covest_job::Request;
use covest_job::choices::Level;
use covest_table::{Spelling, describe};

use crate::args::{
    Cli, ConventionArgs, DataArgs, EstimateArgs, FormatArgs, GraphArgs, JointArgs, LatentArgs, NearestArgs,
    RunArgs, SelectionArgs,
};
use crate::choices::Noise;

pub(crate) struct Order {
    pub(crate) request: Request,
    pub(crate) file: PathBuf,
    pub(crate) weights: Option<PathBuf>,
    pub(crate) noise: Option<PathBuf>,
    pub(crate) known: Option<PathBuf>,
    /// The column of groups.
    pub(crate) by: Option<String>,
    pub(crate) format: FormatArgs,
    pub(crate) run: RunArgs,
}

impl Order {
    fn new(request: Request, file: PathBuf, data: DataArgs, format: FormatArgs, run: RunArgs) -> Self {
        let DataArgs { input, samples, assume_centered, correlation, missing } = data;
        let RunArgs { solver, tol, max_iter, memory_limit, seed, .. } = run;
        let request = Request {
            // Without its folder, which a report that is passed on should not give away.
            source: describe(file.file_name().map_or(&file, Path::new)),
            time_limit: run.time_limit.map(|limit| limit.as_secs_f64()),
            input,
            samples,
            assume_centered,
            correlation,
            missing,
            solver,
            tol,
            max_iter,
            memory_limit,
            seed,
            ..request
        };
        Self { request, file, weights: None, noise: None, known: None, by: None, format, run }
    }

    fn with_conventions(
        mut self,
        ConventionArgs { no_standardize, penalize_diagonal, weights }: ConventionArgs,
    ) -> Self {
        (self.request.standardize, self.request.penalize_diagonal) = (!no_standardize, penalize_diagonal);
        Self { weights, ..self }
    }

    fn with_noise(mut self, noise: Option<Noise>) -> Self {
        (self.request.noise_sd, self.noise) = match noise {
            Some(Noise::Level(level)) => (Some(level), None),
            Some(Noise::File(path)) => (Some(Level::Each), Some(path)),
            None => (None, None),
        };
        self
    }

    pub(crate) fn estimate(model: ModelKind, arguments: EstimateArgs) -> Self {
        let EstimateArgs { file, model: own, selection, bootstrap, data, format, run } = arguments;
        let SelectionArgs { select, grid, grid_size, grid_ratio, whole_grid, ebic_gamma, folds } = selection;
        let (l1, low_rank, penalty) = (own.l1, own.low_rank, own.penalty);
        let request = Request { model, l1, low_rank, penalty, bootstrap, ..Request::default() };
        let request =
            Request { select, grid, grid_size, grid_ratio, whole_grid, ebic_gamma, folds, ..request };
        Self::new(request, file, data, format, run).with_conventions(own.conventions).with_noise(own.noise_sd)
    }

    pub(crate) fn graph(arguments: GraphArgs) -> Self {
        let GraphArgs { file, tests, noise_sd, bootstrap, data, format, run } = arguments;
        let request =
            Request { fdr: tests.fdr, equal_noise: tests.equal_noise, bootstrap, ..Request::default() };
        Self { known: tests.known, ..Self::new(request, file, data, format, run) }.with_noise(noise_sd)
    }

    pub(crate) fn nearest(arguments: NearestArgs) -> Self {
        let NearestArgs { file, no_standardize, min_eigenvalue, weights, format, run } = arguments;
        let request = Request {
            model: ModelKind::Nearest,
            min_eigenvalue,
            standardize: !no_standardize,
            ..Request::default()
        };
        Self { weights, ..Self::new(request, file, DataArgs::default(), format, run) }
    }

    pub(crate) fn latent(arguments: LatentArgs) -> Self {
        let LatentArgs { file, l1, low_rank, select, folds, ebic_gamma, conventions, data, format, run } =
            arguments;
        let (model, low_rank) = (ModelKind::Latent, Some(low_rank));
        let request = Request { model, l1, low_rank, select, folds, ebic_gamma, ..Request::default() };
        Self::new(request, file, data, format, run).with_conventions(conventions)
    }

    pub(crate) fn joint(arguments: JointArgs) -> Self {
        let JointArgs { file, grouping, l1, ebic_gamma, conventions, data, format, run } = arguments;
        let (window, share, coupling) =
            (grouping.window.map(|rows| rows as usize), grouping.share, grouping.coupling);
        let request = Request {
            model: ModelKind::Joint,
            l1,
            ebic_gamma,
            window,
            share,
            coupling,
            ..Request::default()
        };
        Self { by: grouping.by, ..Self::new(request, file, data, format, run) }.with_conventions(conventions)
    }

    /// Every file that the run reads.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.weights, &self.known, &self.run.groups, &self.noise].into_iter().flatten().chain([&self.file])
    }

    /// The subcommands, and this one's flags.
    pub(crate) fn spelling(&self) -> Spelling {
        let command = Cli::command();
        let models = command
            .get_subcommands()
            .map(|model| (model.get_name().to_owned(), format!("`covest {}`", model.get_name())));
        let own =
            command.find_subcommand(self.request.name()).into_iter().flat_map(|own| own.get_arguments());
        let flags = own
            .filter_map(|argument| argument.get_long())
            .map(|flag| (flag.replace('-', "_"), format!("--{flag}")));
        Spelling { offered: Some(models.chain(flags).collect()), equals: None }
    }
}
