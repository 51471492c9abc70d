//! The command line's grammar.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use covest_job::choices::{Correlation, Coupling, Input, Level, Missing, Penalty, Select, Solver};

use crate::choices::{Decimal, Delimiter, Noise, level};

/// Estimate a dependency graph or a covariance matrix from a table, with a certificate of optimality.
#[derive(Parser)]
#[command(
    name = "covest",
    version,
    after_help = "Exit status: 0 converged, 1 bad input or no minimiser, 2 wrong usage, \
                  3 stopped early (results are still written)."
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
    Precision(EstimateArgs),
    /// Estimate a covariance matrix that is sparse, positive semidefinite and, if asked, of low rank
    Covariance(EstimateArgs),
    /// Find the sparse graph that is left once a few hidden factors, such as a market or a batch, are taken out
    Latent(LatentArgs),
    /// Find one graph for each group or period, borrowing strength across them
    Joint(JointArgs),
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
pub(crate) struct EstimateArgs {
    /// A table with one sample in each row: delimited text, a workbook, or an SPSS, Stata, Parquet or NumPy file, which
    /// may be compressed. `-` is standard input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) model: ModelArgs,
    #[command(flatten)]
    pub(crate) selection: SelectionArgs,
    /// Repeat the whole analysis on so many resamples, to show how sure each edge and each centrality is
    #[arg(long, value_name = "B", help_heading = "Running")]
    pub(crate) bootstrap: Option<usize>,
    #[command(flatten)]
    pub(crate) data: DataArgs,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct GraphArgs {
    /// A table with one sample in each row: delimited text, a workbook, or an SPSS, Stata, Parquet or NumPy file, which
    /// may be compressed. `-` is standard input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) tests: TestArgs,
    /// The standard deviation of the measurement noise, in the data's units: one value, a file with one for each
    /// variable, or `auto` to learn it as one share of every variance [default: 0]
    #[arg(long, value_name = "X|FILE|auto", help_heading = "Graph")]
    pub(crate) noise_sd: Option<Noise>,
    /// Repeat the whole analysis on so many resamples, to show how sure each edge and each centrality is
    #[arg(long, value_name = "B", help_heading = "Running")]
    pub(crate) bootstrap: Option<usize>,
    #[command(flatten)]
    pub(crate) data: DataArgs,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
#[command(next_help_heading = "Graph")]
pub(crate) struct TestArgs {
    /// The false discovery rate: the most that the expected share of false edges may be
    #[arg(long, value_name = "X", default_value_t = 0.1)]
    pub(crate) fdr: f64,
    /// A square matrix that forces (1), forbids (0) or leaves open (empty) each edge
    #[arg(long, value_name = "FILE")]
    pub(crate) known: Option<PathBuf>,
    /// With --noise-sd auto, learn one level in the data's units, as from one instrument
    #[arg(long, requires = "noise_sd")]
    pub(crate) equal_noise: bool,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct LatentArgs {
    /// A table with one sample in each row, in any format that the other commands read. `-` is standard input
    pub(crate) file: PathBuf,
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[arg(long, value_name = "X", help_heading = "Model")]
    pub(crate) l1: Option<f64>,
    /// The penalty on the factors; a larger one gives fewer
    #[arg(long, value_name = "X|auto", value_parser = level, default_value = "auto", help_heading = "Model")]
    pub(crate) low_rank: Level,
    /// How to choose the penalties [default: ebic]
    #[arg(long, help_heading = "Model")]
    pub(crate) select: Option<Select>,
    /// The folds of cross-validation [default: 5]
    #[arg(long, value_name = "K", help_heading = "Model")]
    pub(crate) folds: Option<usize>,
    /// EBIC's γ; a larger one gives fewer edges [default: 0.5]
    #[arg(long, value_name = "X", help_heading = "Model")]
    pub(crate) ebic_gamma: Option<f64>,
    #[command(flatten)]
    pub(crate) conventions: ConventionArgs,
    #[command(flatten)]
    pub(crate) data: DataArgs,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct JointArgs {
    /// A table with one sample in each row, in any format that the other commands read. `-` is standard input
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) grouping: GroupArgs,
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[arg(long, value_name = "X", help_heading = "Model")]
    pub(crate) l1: Option<f64>,
    /// EBIC's γ; a larger one gives fewer edges [default: 0.5]
    #[arg(long, value_name = "X", help_heading = "Model")]
    pub(crate) ebic_gamma: Option<f64>,
    #[command(flatten)]
    pub(crate) conventions: ConventionArgs,
    #[command(flatten)]
    pub(crate) data: DataArgs,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
    #[command(flatten)]
    pub(crate) run: RunArgs,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Groups")]
pub(crate) struct GroupArgs {
    /// The column that says which group each row is in
    #[arg(long, value_name = "COLUMN", required_unless_present = "window")]
    pub(crate) by: Option<String>,
    /// In place of --by, cut consecutive rows into periods of so many
    #[arg(long, value_name = "N", conflicts_with = "by", value_parser = clap::value_parser!(u32).range(2..))]
    pub(crate) window: Option<u32>,
    /// The penalty that draws the groups together [default: chosen from the data]
    #[arg(long, value_name = "X")]
    pub(crate) share: Option<f64>,
    /// How they are drawn together
    #[arg(long, default_value = "group")]
    pub(crate) coupling: Coupling,
}

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct NearestArgs {
    /// A square, symmetric matrix, in any format that the other commands read. `-` is standard input
    pub(crate) file: PathBuf,
    /// Measure the distance in the matrix's own units, not between correlations
    #[arg(long)]
    pub(crate) no_standardize: bool,
    /// Keep every eigenvalue at least this large, on the scale as solved, so that the result can be factorised
    #[arg(long, value_name = "X", default_value_t = 0.0)]
    pub(crate) min_eigenvalue: f64,
    /// A symmetric matrix that weights each entry's squared distance; `inf` fixes an entry, and 0 leaves it free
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
    /// Any file that the other commands read. `-` is standard input
    pub(crate) file: PathBuf,
    /// What the file holds
    #[arg(long, default_value = "samples")]
    pub(crate) input: Input,
    #[command(flatten)]
    pub(crate) format: FormatArgs,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArgs {
    /// The sparsity penalty; a larger one gives fewer edges [default: chosen from the data]
    #[arg(long, value_name = "X")]
    #[arg(conflicts_with_all = ["select", "grid", "grid_size", "grid_ratio", "whole_grid", "ebic_gamma"])]
    pub(crate) l1: Option<f64>,
    /// The penalty on the covariance's trace, which lowers its rank [default: 0]
    #[arg(long, value_name = "X|auto", value_parser = level)]
    pub(crate) low_rank: Option<Level>,
    /// The standard deviation of the measurement noise, in the data's units: one value, or a file with one for each
    /// variable [default: 0]
    #[arg(long, value_name = "X|FILE|auto")]
    pub(crate) noise_sd: Option<Noise>,
    /// For `precision`, the shape of the sparsity penalty. The concave ones shrink strong edges less [default: l1]
    #[arg(long)]
    pub(crate) penalty: Option<Penalty>,
    #[command(flatten)]
    pub(crate) conventions: ConventionArgs,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Model")]
pub(crate) struct ConventionArgs {
    /// Solve in the data's own units, so that they affect the graph
    #[arg(long)]
    pub(crate) no_standardize: bool,
    /// Apply the sparsity penalty to the diagonal too
    #[arg(long)]
    pub(crate) penalize_diagonal: bool,
    /// A symmetric matrix that multiplies the penalty of each entry; `inf` forces a zero
    #[arg(long, value_name = "FILE")]
    pub(crate) weights: Option<PathBuf>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Choosing the penalty")]
pub(crate) struct SelectionArgs {
    /// How to choose it [default: ebic for precision; cv for covariance, and wherever another option is `auto`]
    #[arg(long)]
    pub(crate) select: Option<Select>,
    /// The penalties to try [default: log-spaced, down from where the graph is empty]
    #[arg(long, value_name = "X,X,…", value_delimiter = ',', conflicts_with_all = ["grid_size", "grid_ratio"])]
    pub(crate) grid: Vec<f64>,
    /// The number of penalties [default: 100; but 25 for cv and stars on over 50 variables]
    #[arg(long, value_name = "N")]
    pub(crate) grid_size: Option<usize>,
    /// The smallest penalty as a share of the largest [default: 0.01]
    #[arg(long, value_name = "X")]
    pub(crate) grid_ratio: Option<f64>,
    /// Go on after the score has clearly passed its minimum
    #[arg(long)]
    pub(crate) whole_grid: bool,
    /// EBIC's γ; a larger one gives fewer edges [default: 0.5]
    #[arg(long, value_name = "X")]
    pub(crate) ebic_gamma: Option<f64>,
    /// The folds of cross-validation [default: 5]
    #[arg(long, value_name = "K")]
    pub(crate) folds: Option<usize>,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Data")]
pub(crate) struct DataArgs {
    /// What the file holds
    #[arg(long, default_value = "samples")]
    pub(crate) input: Input,
    /// With --input covariance, the number of samples behind the matrix
    #[arg(long, value_name = "N")]
    pub(crate) samples: Option<usize>,
    /// Take the mean to be 0
    #[arg(long)]
    pub(crate) assume_centered: bool,
    /// How to measure dependence; the rank correlations suit skewed or heavy-tailed data [default: auto for `graph`,
    /// and else pearson]
    #[arg(long)]
    pub(crate) correlation: Option<Correlation>,
    /// What to do about missing values [default: complete, unless that drops over half the rows]
    #[arg(long)]
    pub(crate) missing: Option<Missing>,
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
    /// The sheet of a workbook [default: the first that holds numbers]
    #[arg(long, value_name = "NAME")]
    pub(crate) sheet: Option<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub(crate) struct RunArgs {
    /// Write the matrices, the edges and a report into this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Colour the report's variables by a table of each variable and its group [default: by community]
    #[arg(long, value_name = "FILE")]
    pub(crate) groups: Option<PathBuf>,
    /// Print summary.json in place of the readable summary
    #[arg(long)]
    pub(crate) json: bool,
    /// Print no progress, notes or warnings on standard error
    #[arg(long, short)]
    pub(crate) quiet: bool,
    /// The method
    #[arg(long, default_value = "auto")]
    pub(crate) solver: Solver,
    /// The optimality at which a fit has converged [default: 1e-6; but 1e-4 for resampled fits]
    #[arg(long, value_name = "X")]
    pub(crate) tol: Option<f64>,
    /// Stop a fit after this many iterations [default: 100000; but 150 for resampled fits of `precision`]
    #[arg(long, value_name = "N")]
    pub(crate) max_iter: Option<usize>,
    /// Stop after this long, and write what has been found
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub(crate) time_limit: Option<Duration>,
    /// Refuse a problem whose matrices, or sparse factors, need more memory [default: 8]
    #[arg(long, value_name = "GIB", value_parser = gibibytes)]
    pub(crate) memory_limit: Option<f64>,
    /// [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Seeds the folds, the subsamples and the bootstrap [default: 0]
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds, at least 0")
}

fn gibibytes(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&size: &f64| size > 0.0).ok_or("expected a number above 0")
}
