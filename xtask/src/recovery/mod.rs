//! How well `covest graph` finds known graphs: beside its peers, and against what it states.

mod calibration;
mod comparison;
pub mod truths;

use std::path::PathBuf;

use anyhow::Result;

use self::truths::{Study, Truth};

/// What to measure.
#[derive(clap::Args)]
pub struct Settings {
    /// The draws from each graph in each setting
    #[arg(long, default_value_t = 5)]
    draws: usize,
    /// Selects other graphs and samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// A folder of graphs to use in place of the six made ones: NAME-SIZE.csv, with rows of i, j, partial correlation
    #[arg(long)]
    truths: Option<PathBuf>,
    /// Leave out huge and qgraph, which need R and take most of the time
    #[arg(long)]
    no_peers: bool,
    /// Where to write the figure
    #[arg(long, default_value = "out/recovery.svg")]
    figure: PathBuf,
}

/// Prints the tables in Markdown, and writes the figure.
pub fn run(settings: &Settings) -> Result<()> {
    let truths =
        settings.truths.as_deref().map_or_else(|| Truth::made(100, settings.seed), Truth::read_all)?;
    let study = Study { truths, draws: settings.draws, seed: settings.seed };
    if let Some(folder) = settings.figure.parent() {
        std::fs::create_dir_all(folder)?;
    }
    comparison::run(&study, !settings.no_peers, &settings.figure)?;
    // These fits are quick, and their rates need more draws.
    let study = Study { draws: 4 * settings.draws, ..study };
    calibration::rates(&study)?;
    calibration::noise(&study)
}
