//! What any of the fitting commands asks for.

use std::path::PathBuf;

use clap::CommandFactory;
use covest::{ModelKind, Setting};

use crate::args::{
    Cli, Correlation, DataArgs, EstimateArgs, FormatArgs, GraphArgs, Input, ModelArgs, NearestArgs, Noise,
    RunArgs, SelectionArgs, TestArgs,
};

pub(crate) struct Request {
    pub(crate) kind: ModelKind,
    pub(crate) file: PathBuf,
    pub(crate) model: ModelArgs,
    pub(crate) selection: SelectionArgs,
    pub(crate) tests: TestArgs,
    pub(crate) data: DataArgs,
    pub(crate) format: FormatArgs,
    pub(crate) run: RunArgs,
}

impl Request {
    fn new(kind: ModelKind, file: PathBuf, data: DataArgs, format: FormatArgs, run: RunArgs) -> Self {
        let (model, selection, tests) = Default::default();
        Self { kind, file, model, selection, tests, data, format, run }
    }

    pub(crate) fn estimate(kind: ModelKind, arguments: EstimateArgs) -> Self {
        let EstimateArgs { file, model, selection, data, format, run } = arguments;
        Self { model, selection, ..Self::new(kind, file, data, format, run) }
    }

    pub(crate) fn graph(GraphArgs { file, tests, noise_sd, data, format, run }: GraphArgs) -> Self {
        let model = ModelArgs { noise_sd, ..Default::default() };
        Self { model, tests, ..Self::new(ModelKind::Graph, file, data, format, run) }
    }

    pub(crate) fn nearest(NearestArgs { file, no_standardize, format, run }: NearestArgs) -> Self {
        let model = ModelArgs { l1: Some(0.0), no_standardize, ..Default::default() };
        let data = DataArgs { input: Input::Covariance, ..Default::default() };
        Self { model, ..Self::new(ModelKind::Nearest, file, data, format, run) }
    }

    /// The subcommand.
    pub(crate) fn name(&self) -> &'static str {
        match self.kind {
            ModelKind::Graph => "graph",
            ModelKind::Precision => "precision",
            ModelKind::Covariance => "covariance",
            _ => "nearest",
        }
    }

    /// Whether the edges are those of a precision matrix.
    pub(crate) fn is_inverse(&self) -> bool {
        matches!(self.kind, ModelKind::Graph | ModelKind::Precision)
    }

    pub(crate) fn correlation(&self) -> Correlation {
        let is_robust = self.kind == ModelKind::Graph && self.data.input == Input::Samples;
        self.data.correlation.unwrap_or(if is_robust { Correlation::Auto } else { Correlation::Pearson })
    }

    /// Every file that the run reads.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let noise = if let Some(Noise::File(path)) = &self.model.noise_sd { Some(path) } else { None };
        [&self.model.weights, &self.tests.known, &self.run.groups]
            .into_iter()
            .flatten()
            .chain(noise)
            .chain([&self.file])
    }

    /// The command line's name for a setting of the library, if this subcommand has it.
    pub(crate) fn spell(&self, setting: Setting) -> Option<String> {
        let (flag, value) = match setting.name() {
            model @ ("nearest" | "graph") => return Some(format!("`covest {model}`")),
            "cross_validation" => ("select".to_owned(), " cv"),
            "robust" => ("correlation".to_owned(), " auto"),
            name => (name.replace('_', "-"), ""),
        };
        let command = Cli::command();
        let mut arguments = command.find_subcommand(self.name())?.get_arguments();
        arguments.any(|argument| argument.get_long() == Some(&flag)).then(|| format!("--{flag}{value}"))
    }
}
