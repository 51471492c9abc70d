//! The command line's grammar. A model's own flags are the fields of its type in
//! [`covest_job::settings`]; only those that name a file or a column are here.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use covest_job::choices::Input;
use covest_job::settings::{
    CompareSettings, DataSettings, GraphSettings, JointSettings, LatentSettings, NearestSettings,
    PenalizedSettings, RunSettings,
};
use covest_table::Scale;

use crate::choices::{Decimal, Delimiter, Noise, Stream};

/// Estimate a dependency graph or a covariance matrix from a table, with a certificate of
/// optimality.
#[derive(Parser)]
#[command(
    name = "covest",
    version,
    after_help = "Exit status: 0 converged, 1 bad input or no minimiser, 2 wrong usage, 3 stopped \
                  early (results are still written)."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Find which variables depend on each other directly, with a stated share of false edges
    Graph(GraphArgs),
    /// Estimate a sparse precision matrix: the graphical lasso, with or without noise
    Precision(PenalizedArgs),
    /// Estimate a covariance matrix that is sparse, positive semidefinite and, if asked, of low
    /// rank
    Covariance(PenalizedArgs),
    /// Find the sparse graph that is left once a few hidden factors, such as a market or a batch,
    /// are taken out
    Latent(LatentArgs),
    /// Find one graph for each group or period, borrowing strength across them
    Joint(JointArgs),
    /// Test whether the graphs of two or more groups differ, and find the edges that do
    Compare(CompareArgs),
    /// Repair a correlation or covariance matrix: the nearest valid one with the same diagonal
    Nearest(NearestArgs),
    /// Show how a file is understood: its format, names, variables and gaps. Nothing is fitted
    Inspect(InspectArgs),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct PenalizedArgs {
    #[command(flatten)]
    pub(crate) settings: PenalizedSettings,
    /// The standard deviation of the measurement noise, in the data's units: one value, or a file
    /// with one for each variable [default: 0]
    #[arg(long, value_name = "X|FILE|auto", help_heading = "Model")]
    pub(crate) noise_sd: Option<Noise>,
    #[command(flatten)]
    pub(crate) weights: WeightArgs,
    #[command(flatten)]
    pub(crate) table: TableArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct GraphArgs {
    #[command(flatten)]
    pub(crate) settings: GraphSettings,
    /// The standard deviation of the measurement noise, in the data's units: one value, a file with
    /// one for each variable, or `auto` to learn it as one share of every variance [default: 0]
    #[arg(long, value_name = "X|FILE|auto", help_heading = "Graph")]
    pub(crate) noise_sd: Option<Noise>,
    /// A square matrix that forces (1), forbids (0) or leaves open (empty) each edge
    #[arg(long, value_name = "FILE", help_heading = "Graph")]
    pub(crate) known: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) table: TableArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct LatentArgs {
    #[command(flatten)]
    pub(crate) settings: LatentSettings,
    #[command(flatten)]
    pub(crate) weights: WeightArgs,
    #[command(flatten)]
    pub(crate) table: TableArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct JointArgs {
    /// The column that says which group each row is in
    #[arg(
        long,
        value_name = "COLUMN",
        required_unless_present = "window",
        help_heading = "Groups"
    )]
    pub(crate) by: Option<String>,
    #[command(flatten)]
    pub(crate) settings: JointSettings,
    #[command(flatten)]
    pub(crate) weights: WeightArgs,
    #[command(flatten)]
    pub(crate) table: TableArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct CompareArgs {
    /// The column that says which group each row is in
    #[arg(long, value_name = "COLUMN", help_heading = "Comparison")]
    pub(crate) by: String,
    /// The column that says which rows are of one person, as before and after a treatment
    #[arg(long, value_name = "COLUMN", help_heading = "Comparison")]
    pub(crate) paired: Option<String>,
    #[command(flatten)]
    pub(crate) settings: CompareSettings,
    #[command(flatten)]
    pub(crate) table: TableArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct NearestArgs {
    /// A square, symmetric matrix, in any format that the other commands read. `-` is standard
    /// input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) settings: NearestSettings,
    /// A symmetric matrix that weights each entry's squared distance; `inf` fixes an entry, and 0
    /// leaves it free
    #[arg(long, value_name = "FILE")]
    pub(crate) weights: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct InspectArgs {
    /// Any files that the other commands read. `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    pub(crate) files: Vec<PathBuf>,
    /// What the file holds
    #[arg(long, default_value = "samples")]
    pub(crate) input: Input,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
}

#[derive(Args)]
pub(crate) struct WeightArgs {
    /// A symmetric matrix that multiplies the penalty of each entry; `inf` forces a zero
    #[arg(id = "weights", long, value_name = "FILE", help_heading = "Model")]
    pub(crate) file: Option<PathBuf>,
    /// A square matrix that forces (1), forbids (0) or leaves open (empty) each edge. A forced edge
    /// is not penalised
    #[arg(long, value_name = "FILE", help_heading = "Model")]
    pub(crate) known: Option<PathBuf>,
}

/// What every command that reads a table of samples takes.
#[derive(Args)]
pub(crate) struct TableArgs {
    /// A table with one sample in each row: delimited text, a workbook, or an SPSS, Stata, Parquet
    /// or NumPy file, which may be compressed. `-` is standard input. Several files with the same
    /// columns, or a folder of them, are one table
    #[arg(value_name = "FILE", required = true, help_heading = None::<&str>)]
    pub(crate) files: Vec<PathBuf>,
    #[command(flatten)]
    pub(crate) data: DataSettings,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Reading the file")]
pub(crate) struct FormatArgs {
    /// Use only these columns: names, positions from 1, or ranges such as 3-10
    #[arg(long, value_name = "LIST")]
    pub(crate) columns: Vec<String>,
    /// Leave these columns out
    #[arg(long, value_name = "LIST")]
    pub(crate) drop: Vec<String>,
    /// The file has one variable in each row
    #[arg(long)]
    pub(crate) transpose: bool,
    /// With --transpose, how many columns come before the samples [default: detected]
    #[arg(long, value_name = "N", requires = "transpose")]
    pub(crate) annotations: Option<usize>,
    /// Read rows of totals, means or codes as samples
    #[arg(long)]
    pub(crate) keep_summaries: bool,
    /// The line that holds the column names [default: detected]
    #[arg(long, value_name = "LINE", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) header: Option<u32>,
    /// The file has no column names
    #[arg(long, conflicts_with = "header")]
    pub(crate) no_header: bool,
    /// What separates the cells [default: detected]
    #[arg(long)]
    pub(crate) delimiter: Option<Delimiter>,
    /// The decimal mark [default: detected]
    #[arg(long)]
    pub(crate) decimal: Option<Decimal>,
    /// One more way in which the file marks a missing value
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub(crate) na: Vec<String>,
    /// Read answers as words: list them from the lowest to the highest, as in
    /// "never,sometimes,often". If one holds a comma, put | between them. Repeat it for each scale
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub(crate) levels: Vec<Scale>,
    /// The sheet of a workbook [default: the first that holds numbers]
    #[arg(long, value_name = "NAME")]
    pub(crate) sheet: Option<String>,
    /// Whether to read the samples in blocks, so that memory does not grow with the rows
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    pub(crate) stream: Stream,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub(crate) struct RunArgs {
    /// Write the matrices, the edges and a report into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Colour the figure's variables by a table of each variable and its group, and give their
    /// bridge strengths [default: colour by community]
    #[arg(long, value_name = "FILE")]
    pub(crate) groups: Option<PathBuf>,
    /// Place the figure's variables by a table of each variable with its x and y, such as the
    /// layout.csv of another run
    #[arg(long, value_name = "FILE")]
    pub(crate) layout: Option<PathBuf>,
    /// Print summary.json in place of the readable summary
    #[arg(long)]
    pub(crate) json: bool,
    /// Print no progress, notes or warnings on standard error
    #[arg(long, short)]
    pub(crate) quiet: bool,
    /// [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    #[command(flatten)]
    pub(crate) settings: RunSettings,
}
