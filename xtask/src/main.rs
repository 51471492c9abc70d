//! `cargo xtask`: experiments, the race against peers, and checks.

use std::path::PathBuf;

use clap::Parser;
use xtask::{answer, invert, race, recovery, reproduce, stress};

/// Experiments, the race against peers, and checks.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Print one JSON answer for each line of a file of prox cases
    Answer {
        /// One JSON case on each line; docs/development.md has the format
        file: PathBuf,
    },
    /// Compare covariance estimates by what their inverses are worth on held-out rows
    Invert(invert::Settings),
    /// Time the graphical lasso beside R glassoFast, glasso and huge, scikit-learn and GGLasso, at
    /// equal accuracy
    Race(race::Settings),
    /// Measure how well `covest graph` finds known graphs, beside `covest precision`, huge and
    /// qgraph
    Recovery(recovery::Settings),
    /// Rerun the paper's experiments, and write their tables and figures
    Reproduce(reproduce::Arguments),
    /// Solve seeded ill-conditioned problems, and check each answer independently
    Stress(stress::Settings),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Answer { file } => answer::run(&file),
        Task::Invert(settings) => invert::run(&settings),
        Task::Race(settings) => race::run(&settings),
        Task::Recovery(settings) => recovery::run(&settings),
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Stress(settings) => stress::run(&settings),
    }
}
