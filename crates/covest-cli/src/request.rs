//! From the flags of any of the fitting commands to a request, and the files that it names.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use covest_job::Request;
use covest_job::settings::{DataSettings, ModelSettings, PenalizedSettings};
use covest_table::{Spelling, counted, describe};

use crate::args::{
    Cli, CompareArgs, FormatArgs, GraphArgs, JointArgs, LatentArgs, NearestArgs, PenalizedArgs,
    RunArgs, TableArgs,
};
use crate::choices::Noise;

/// A request, with what only the command knows of: the files, and how they are read and written.
pub(crate) struct Order {
    pub(crate) request: Request,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) weights: Option<PathBuf>,
    pub(crate) noise: Option<PathBuf>,
    pub(crate) known: Option<PathBuf>,
    /// The column of groups.
    pub(crate) by: Option<String>,
    /// The column of persons.
    pub(crate) paired: Option<String>,
    pub(crate) format: FormatArgs,
    pub(crate) run: RunArgs,
}

impl Order {
    fn new(model: ModelSettings, table: TableArgs) -> Self {
        let TableArgs {
            files,
            data,
            format,
            run,
        } = table;
        // Without its folder, which a report that is passed on should not give away.
        let mut source = describe(files[0].file_name().map_or(&files[0], Path::new));
        if files.len() > 1 {
            source += &format!(" and {}", counted(files.len() - 1, "more file"));
        }
        let request = Request {
            source,
            model,
            data,
            run: run.settings.clone(),
        };
        Self {
            request,
            files,
            weights: None,
            noise: None,
            known: None,
            by: None,
            paired: None,
            format,
            run,
        }
    }

    pub(crate) fn graph(arguments: GraphArgs) -> Self {
        let GraphArgs {
            mut settings,
            noise_sd,
            known,
            table,
        } = arguments;
        settings.noise_sd = noise_sd.as_ref().map(Noise::level);
        let noise = noise_sd.and_then(Noise::into_file);
        Self {
            noise,
            known,
            ..Self::new(ModelSettings::Graph(settings), table)
        }
    }

    /// For `precision` or `covariance`, as `model` says.
    pub(crate) fn penalized(
        arguments: PenalizedArgs,
        model: fn(PenalizedSettings) -> ModelSettings,
    ) -> Self {
        let PenalizedArgs {
            mut settings,
            noise_sd,
            weights,
            table,
        } = arguments;
        settings.noise_sd = noise_sd.as_ref().map(Noise::level);
        let noise = noise_sd.and_then(Noise::into_file);
        Self {
            noise,
            weights: weights.file,
            known: weights.known,
            ..Self::new(model(settings), table)
        }
    }

    pub(crate) fn latent(arguments: LatentArgs) -> Self {
        let LatentArgs {
            settings,
            weights,
            table,
        } = arguments;
        Self {
            weights: weights.file,
            known: weights.known,
            ..Self::new(ModelSettings::Latent(settings), table)
        }
    }

    pub(crate) fn joint(arguments: JointArgs) -> Self {
        let JointArgs {
            by,
            settings,
            weights,
            table,
        } = arguments;
        Self {
            by,
            weights: weights.file,
            known: weights.known,
            ..Self::new(ModelSettings::Joint(settings), table)
        }
    }

    pub(crate) fn compare(arguments: CompareArgs) -> Self {
        let CompareArgs {
            by,
            paired,
            settings,
            table,
        } = arguments;
        Self {
            by: Some(by),
            paired,
            ..Self::new(ModelSettings::Compare(settings), table)
        }
    }

    pub(crate) fn nearest(arguments: NearestArgs) -> Self {
        let NearestArgs {
            file,
            settings,
            weights,
            format,
            run,
        } = arguments;
        let table = TableArgs {
            files: vec![file],
            data: DataSettings::default(),
            format,
            run,
        };
        Self {
            weights,
            ..Self::new(ModelSettings::Nearest(settings), table)
        }
    }

    /// The files that the run reads, but for those of a table that has several.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let optional = [
            &self.weights,
            &self.known,
            &self.run.groups,
            &self.run.layout,
            &self.noise,
        ];
        optional
            .into_iter()
            .flatten()
            .chain(self.files.iter().filter(|_| self.files.len() == 1))
    }

    /// What messages may name: the subcommands, and this one's flags.
    pub(crate) fn spelling(&self) -> Spelling {
        let mut offered = std::collections::BTreeMap::new();
        offered.insert(
            "graph_factors".to_owned(),
            "`covest graph --factors auto`".to_owned(),
        );
        offered.insert(
            "precision_by_cv".to_owned(),
            "`covest precision --select cv`".to_owned(),
        );
        for command in Cli::command().get_subcommands() {
            let name = command.get_name();
            offered.insert(name.to_owned(), format!("`covest {name}`"));
            if name == self.request.profile().name {
                for flag in command
                    .get_arguments()
                    .filter_map(|argument| argument.get_long())
                {
                    offered.insert(flag.replace('-', "_"), format!("--{flag}"));
                }
            }
        }
        Spelling {
            offered: Some(offered),
            equals: None,
        }
    }
}
