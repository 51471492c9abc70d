//! What any of the fitting commands asks for.

use std::path::PathBuf;

use clap::CommandFactory;
use covest::{Criterion, ModelKind, Setting};

use crate::args::{
    Cli, ConventionArgs, DataArgs, EstimateArgs, FormatArgs, GraphArgs, GroupArgs, JointArgs, LatentArgs,
    ModelArgs, NearestArgs, RunArgs, SelectionArgs, TestArgs,
};
use crate::choices::{Correlation, Input, LowRank, Missing, Noise, Solver};

pub(crate) struct Request {
    pub(crate) kind: ModelKind,
    pub(crate) file: PathBuf,
    pub(crate) model: ModelArgs,
    pub(crate) selection: SelectionArgs,
    pub(crate) tests: TestArgs,
    pub(crate) grouping: GroupArgs,
    pub(crate) bootstrap: Option<usize>,
    pub(crate) min_eigenvalue: f64,
    pub(crate) data: DataArgs,
    pub(crate) format: FormatArgs,
    pub(crate) run: RunArgs,
}

impl Request {
    fn new(kind: ModelKind, file: PathBuf, data: DataArgs, format: FormatArgs, run: RunArgs) -> Self {
        let (model, selection, tests, grouping) = Default::default();
        Self {
            kind,
            file,
            model,
            selection,
            tests,
            grouping,
            bootstrap: None,
            min_eigenvalue: 0.0,
            data,
            format,
            run,
        }
    }

    pub(crate) fn estimate(kind: ModelKind, arguments: EstimateArgs) -> Self {
        let EstimateArgs { file, model, selection, bootstrap, data, format, run } = arguments;
        Self { model, selection, bootstrap, ..Self::new(kind, file, data, format, run) }
    }

    pub(crate) fn graph(
        GraphArgs { file, tests, noise_sd, bootstrap, data, format, run }: GraphArgs,
    ) -> Self {
        let model = ModelArgs { noise_sd, ..Default::default() };
        Self { model, tests, bootstrap, ..Self::new(ModelKind::Graph, file, data, format, run) }
    }

    pub(crate) fn nearest(arguments: NearestArgs) -> Self {
        let NearestArgs { file, no_standardize, min_eigenvalue, weights, format, run } = arguments;
        let model = ModelArgs {
            l1: Some(0.0),
            conventions: ConventionArgs { no_standardize, weights, penalize_diagonal: false },
            ..Default::default()
        };
        let data = DataArgs { input: Input::Covariance, ..Default::default() };
        Self { model, min_eigenvalue, ..Self::new(ModelKind::Nearest, file, data, format, run) }
    }

    pub(crate) fn latent(arguments: LatentArgs) -> Self {
        let LatentArgs { file, l1, low_rank, select, folds, ebic_gamma, conventions, data, format, run } =
            arguments;
        let model = ModelArgs { l1, low_rank: Some(low_rank), conventions, ..Default::default() };
        let selection = SelectionArgs { select, folds, ebic_gamma, ..Default::default() };
        Self { model, selection, ..Self::new(ModelKind::Latent, file, data, format, run) }
    }

    pub(crate) fn joint(arguments: JointArgs) -> Self {
        let JointArgs { file, grouping, l1, ebic_gamma, conventions, data, format, run } = arguments;
        let model = ModelArgs { l1, conventions, ..Default::default() };
        let selection = SelectionArgs { ebic_gamma, ..Default::default() };
        Self { model, selection, grouping, ..Self::new(ModelKind::Joint, file, data, format, run) }
    }

    /// The subcommand.
    pub(crate) fn name(&self) -> &'static str {
        match self.kind {
            ModelKind::Graph => "graph",
            ModelKind::Precision => "precision",
            ModelKind::Covariance => "covariance",
            ModelKind::Latent => "latent",
            ModelKind::Joint => "joint",
            _ => "nearest",
        }
    }

    /// Whether the edges are those of a precision matrix.
    pub(crate) fn is_inverse(&self) -> bool {
        !matches!(self.kind, ModelKind::Covariance | ModelKind::Nearest)
    }

    /// Whether the correlations that are fitted are other than those of the complete samples.
    pub(crate) fn prepares_correlations(&self) -> bool {
        self.kind == ModelKind::Graph
            || self.correlation() != Correlation::Pearson
            || matches!(self.data.missing, Some(Missing::Pairwise | Missing::Em))
    }

    pub(crate) fn chooses_low_rank(&self) -> bool {
        self.model.low_rank == Some(LowRank::Auto)
    }

    pub(crate) fn correlation(&self) -> Correlation {
        let is_robust = self.kind == ModelKind::Graph && self.data.input == Input::Samples;
        self.data.correlation.unwrap_or(if is_robust { Correlation::Auto } else { Correlation::Pearson })
    }

    /// Every file that the run reads.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let noise = if let Some(Noise::File(path)) = &self.model.noise_sd { Some(path) } else { None };
        [&self.model.conventions.weights, &self.tests.known, &self.run.groups]
            .into_iter()
            .flatten()
            .chain(noise)
            .chain([&self.file])
    }

    /// The flags that were given and had no effect, each with the reason. `used` are the criteria that scored anything.
    pub(crate) fn idle_flags(
        &self,
        used: &[Criterion],
    ) -> impl Iterator<Item = (&'static str, &'static str)> {
        let Self { model, selection, data, run, .. } = self;
        let (is_matrix, is_resampled) =
            (data.input == Input::Covariance, used.iter().any(|&criterion| criterion != Criterion::Ebic));
        let flags = [
            (
                selection.folds.is_some() && !used.contains(&Criterion::CrossValidation),
                "--folds",
                "nothing was cross-validated",
            ),
            (
                selection.ebic_gamma.is_some() && !used.contains(&Criterion::Ebic),
                "--ebic-gamma",
                "EBIC chose nothing",
            ),
            (
                selection.select.is_some()
                    && (selection.grid.len() == 1 || model.l1.is_some())
                    && used.is_empty(),
                "--select",
                "there is only one penalty to try",
            ),
            (
                run.seed.is_some() && !is_resampled && self.bootstrap.is_none(),
                "--seed",
                "nothing was drawn at random",
            ),
            (
                model.conventions.penalize_diagonal && model.l1 == Some(0.0),
                "--penalize-diagonal",
                "--l1 is 0",
            ),
            (data.assume_centered && is_matrix, "--assume-centered", "a matrix has no mean"),
            (self.format.transpose && is_matrix, "--transpose", "the matrix is symmetric"),
            (
                run.solver == Solver::Paper && self.kind == ModelKind::Graph,
                "--solver",
                "`graph` has one solver",
            ),
            (
                self.tests.equal_noise && model.noise_sd != Some(Noise::Auto),
                "--equal-noise",
                "the noise was given",
            ),
            (run.groups.is_some() && run.out.is_none(), "--groups", "there is no report without --out"),
        ];
        flags.into_iter().filter(|&(is_idle, ..)| is_idle).map(|(_, flag, reason)| (flag, reason))
    }

    /// The command line's name for a setting of the library, if this subcommand has it.
    pub(crate) fn spell(&self, setting: Setting) -> Option<String> {
        let (flag, value) = match setting.name() {
            model @ ("nearest" | "graph") => return Some(format!("`covest {model}`")),
            "robust" => ("correlation".to_owned(), " auto"),
            "polychoric" => ("correlation".to_owned(), " polychoric"),
            name => (name.replace('_', "-"), ""),
        };
        let command = Cli::command();
        let mut arguments = command.find_subcommand(self.name())?.get_arguments();
        arguments.any(|argument| argument.get_long() == Some(&flag)).then(|| format!("--{flag}{value}"))
    }
}
