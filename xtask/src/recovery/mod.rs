//! How well `covest graph` finds known graphs: beside its peers, and against what it states.

mod calibration;
mod comparison;
mod dependent;
mod families;
mod faults;
mod further;
mod groups;
mod mixtures;
mod structures;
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
    /// A folder of graphs to use in place of the six made ones: NAME-SIZE.csv, with rows of i, j,
    /// partial correlation
    #[arg(long)]
    truths: Option<PathBuf>,
    /// A graph from the literature, in such a file, on which to compare the peers too
    #[arg(long)]
    published: Vec<PathBuf>,
    /// How many tables to draw with a random graph, size and mixture of faults
    #[arg(long, default_value_t = 1_000)]
    mixtures: usize,
    /// A real table, whose rows `compare` is to split at random
    #[arg(long)]
    split: Vec<PathBuf>,
    /// Leave out huge and qgraph, which need R and take most of the time
    #[arg(long)]
    no_peers: bool,
    /// Measure one thing alone
    #[arg(long)]
    only: Option<Part>,
    /// Where to write the figure
    #[arg(long, default_value = "out/recovery.svg")]
    figure: PathBuf,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Peers,
    Rates,
    Mixtures,
    Dependent,
    DependentMixtures,
    Noise,
    Penalties,
    Latent,
    Joint,
    Compare,
}

/// Prints the tables in Markdown, and writes the figure.
pub fn run(settings: &Settings) -> Result<()> {
    let truths = settings
        .truths
        .as_deref()
        .map_or_else(|| Truth::made(100, settings.seed), Truth::read_all)?;
    let study = Study {
        truths,
        draws: settings.draws,
        seed: settings.seed,
    };
    let is_wanted = |part| settings.only.is_none_or(|only| only == part);
    if is_wanted(Part::Peers) {
        settings
            .figure
            .parent()
            .map(std::fs::create_dir_all)
            .transpose()?;
        comparison::run(
            &study,
            &settings.published,
            !settings.no_peers,
            &settings.figure,
        )?;
    }
    if is_wanted(Part::Mixtures) {
        mixtures::run(settings.mixtures, settings.seed, mixtures::independent)?;
    }
    if is_wanted(Part::Dependent) {
        dependent::run(&study, !settings.no_peers)?;
    }
    if is_wanted(Part::DependentMixtures) {
        mixtures::run(settings.mixtures, settings.seed, mixtures::dependent)?;
    }
    if is_wanted(Part::Penalties) {
        further::penalties(&study)?;
    }
    if is_wanted(Part::Latent) {
        further::latent(&study)?;
    }
    if is_wanted(Part::Joint) {
        further::joint(&study)?;
    }
    if is_wanted(Part::Compare) {
        // A level needs hundreds of draws, so the made graphs are of a questionnaire's size.
        let small = Truth::made(25, settings.seed)?;
        let truths = if settings.truths.is_some() {
            &study.truths
        } else {
            &small
        };
        groups::run(truths, &settings.split, 80 * settings.draws, settings.seed)?;
    }
    // These fits are quick, and their rates need more draws.
    let study = Study {
        draws: 4 * settings.draws,
        ..study
    };
    if is_wanted(Part::Rates) {
        calibration::rates(&study)?;
    }
    if is_wanted(Part::Noise) {
        calibration::noise(&study)?;
    }
    Ok(())
}
