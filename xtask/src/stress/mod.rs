//! A seeded sweep of ill-conditioned problems, each checked without the library's own certificate.

mod case;
mod checks;
mod further;

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use clap::ValueEnum;
use covest::faer::Mat;

use self::case::{Case, Family};
use crate::generate::Generator;

/// What to sweep.
#[derive(clap::Args)]
pub struct Settings {
    /// How many problems of each model
    #[arg(long, default_value_t = 400)]
    count: u64,
    /// The most variables
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u64).range(3..))]
    size: u64,
    /// Selects another sweep
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Run one family alone
    #[arg(long)]
    only: Option<Family>,
    /// Start at this problem, to repeat a failure
    #[arg(long, default_value_t = 0)]
    first: u64,
}

/// Runs the sweep, prints a line for each failure and each family, and fails if any problem did.
pub fn run(settings: &Settings) -> Result<()> {
    let mut failures = 0;
    for family in Family::value_variants().iter().copied() {
        if settings.only.is_some_and(|only| only != family) {
            continue;
        }
        let mut total = Duration::ZERO;
        let mut slowest = (Duration::ZERO, 0);
        let mut failed = 0;
        for index in settings.first..settings.first + settings.count {
            let mut generator = Generator::new(settings.seed, index);
            // A joint problem has up to five matrices of its size.
            let size = if family == Family::Joint {
                (0.6 * settings.size as f64).max(3.0)
            } else {
                settings.size as f64
            };
            let (shape, samples) = table(&mut generator, index, size);
            let case = Case::draw(&mut generator, family, samples);
            let start = Instant::now();
            if let Err(error) =
                further::run(&case, &mut generator).unwrap_or_else(|| checks::run(&case))
            {
                println!("{family:?} {index}, {shape} {case}: {error:#}");
                failed += 1;
            }
            total += start.elapsed();
            slowest = slowest.max((start.elapsed(), index));
        }
        println!(
            "{family:?}: {failed} of {} failed, in {total:.1?}; the slowest, problem {}, took \
             {:.2?}",
            settings.count, slowest.1, slowest.0
        );
        failures += failed;
    }
    ensure!(failures == 0, "{failures} problems failed");
    Ok(())
}

fn table(generator: &mut Generator, index: u64, size: f64) -> (&'static str, Mat<f64>) {
    let n = generator.uniform(2.0, size + 1.0) as usize;
    let count = generator.log_uniform(2.0, 5.0 * size) as usize;
    let tiny = generator.log_uniform(1e-6, 1e-1);
    let rank = generator.uniform(1.0, 8.0) as usize;
    let (shape, samples) = match index % 5 {
        0 => ("chain", generator.chain(count, n, 1.0 - tiny)),
        1 => ("spectra", generator.spectra(count, n, rank, tiny)),
        2 => {
            let root = generator.normal(n, rank);
            ("factors", generator.samples(&root, count, tiny))
        }
        3 => {
            let distinct = generator.chain(count, n.div_ceil(2), 0.7);
            (
                "duplicates",
                Mat::from_fn(count, n, |i, j| distinct[(i, j / 2)]),
            )
        }
        _ => {
            let mixing = generator.normal(n, n);
            let root = Mat::from_fn(n, n, |i, j| mixing[(i, j)] * tiny.powf(j as f64 / n as f64));
            ("decaying", generator.samples(&root, count, 0.0))
        }
    };
    (shape, samples)
}
