//! The paper's numerical section, and three experiments beyond it.

mod auto_noise;
pub mod covariance;
mod covariance_report;
pub mod methods;
mod metrics;
pub mod noisy;
mod noisy_report;
mod tuning;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;
use serde::Serialize;

/// What to rerun, and where to put it.
#[derive(clap::Args)]
pub struct Arguments {
    /// The experiments [default: all]
    experiments: Vec<Experiment>,
    /// The folder for the tables, figures and settings
    #[arg(long, value_name = "DIR", default_value = "target/reproduction")]
    out: PathBuf,
    /// Fewer draws, noise levels and iterations
    #[arg(long)]
    quick: bool,
    /// Selects other data
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

#[derive(Clone, Copy, ValueEnum)]
enum Experiment {
    /// Sparse, low-rank covariance: DR against ADMM and IPD
    Covariance,
    /// The noisy graphical lasso: MM against DR and GLASSO, tuned on the truth
    Noisy,
    /// The same, tuned on held-out likelihood
    HeldOut,
    /// MM when the noise level that it is given is wrong
    WrongNoise,
    /// How well cross-validation finds the noise of a chain graph
    AutoNoise,
}

/// Runs the experiments.
pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments {
        experiments,
        out,
        quick,
        seed,
    } = arguments;
    std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    for &experiment in if experiments.is_empty() {
        Experiment::value_variants()
    } else {
        experiments
    } {
        let name = experiment
            .to_possible_value()
            .context("an experiment has no name")?;
        let folder = Folder {
            path: out,
            name: name.get_name(),
        };
        let start = std::time::Instant::now();
        let noisy =
            |variant| noisy_report::write(&folder, &noisy::Settings::new(variant, *quick, *seed));
        match experiment {
            Experiment::Covariance => {
                covariance_report::write(&folder, &covariance::Settings::new(*quick, *seed))
            }
            Experiment::Noisy => noisy(noisy::Variant::Paper),
            Experiment::HeldOut => noisy(noisy::Variant::HeldOut),
            Experiment::WrongNoise => noisy(noisy::Variant::WrongNoise),
            Experiment::AutoNoise => {
                auto_noise::write(&folder, &auto_noise::Settings::new(*quick, *seed))
            }
        }?;
        eprintln!(
            "{}: done in {:.0?}; see {}",
            folder.name,
            start.elapsed(),
            folder.file(".md").display()
        );
    }
    Ok(())
}

/// Where one experiment's files go. Each starts with its name.
struct Folder<'a> {
    path: &'a Path,
    name: &'a str,
}

impl Folder<'_> {
    fn file(&self, suffix: &str) -> PathBuf {
        self.path.join(format!("{}{suffix}", self.name))
    }

    fn write_csv(
        &self,
        suffix: &str,
        rows: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<()> {
        let mut writer = csv::Writer::from_path(self.file(suffix))?;
        for row in rows {
            writer.serialize(row)?;
        }
        Ok(writer.flush()?)
    }

    /// Saves the settings, and the tables in Markdown.
    fn finish(&self, settings: &impl Serialize, tables: &str) -> Result<()> {
        std::fs::write(
            self.file("-settings.json"),
            serde_json::to_string_pretty(settings)? + "\n",
        )?;
        Ok(std::fs::write(self.file(".md"), tables)?)
    }
}

/// Maps `tasks` in parallel and in order, with a progress bar on a terminal.
fn in_parallel<T: Sync, R: Send>(
    title: &str,
    tasks: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}, {eta} left")?
        .progress_chars("=> ");
    let bar = ProgressBar::new(tasks.len() as u64)
        .with_style(style)
        .with_message(title.to_owned());
    let results = tasks
        .par_iter()
        .with_max_len(1)
        .map(|task| work(task).inspect(|_| bar.inc(1)))
        .collect();
    bar.finish_and_clear();
    results
}

/// A table in Markdown.
fn markdown(headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let headings: Vec<&str> = headings.iter().map(AsRef::as_ref).collect();
    let body: String = rows
        .into_iter()
        .map(|row| format!("| {} |\n", row.join(" | ")))
        .collect();
    format!(
        "| {} |\n|{}\n{body}\n",
        headings.join(" | "),
        "---|".repeat(headings.len())
    )
}
