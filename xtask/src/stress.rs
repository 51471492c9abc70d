//! A seeded sweep of ill-conditioned problems, each checked without the library's own certificate.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use covest::faer::linalg::solvers::{DenseSolveCore, Solve};
use covest::faer::{Mat, Side};
use covest::{Data, Model, ModelKind, Options};

use crate::generate::Generator;
use crate::table::covariance;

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

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Family {
    GraphicalLasso,
    Noisy,
    Covariance,
}

#[derive(Debug)]
struct Case {
    kind: ModelKind,
    l1: f64,
    low_rank: f64,
    /// The noise's share of each standard deviation.
    noise: f64,
    standardize: bool,
    penalize_diagonal: bool,
}

/// Runs the sweep, prints a line for each failure and each family, and fails if any problem did.
pub fn run(settings: &Settings) -> Result<()> {
    let mut failures = 0;
    for family in [Family::GraphicalLasso, Family::Noisy, Family::Covariance] {
        if settings.only.is_some_and(|only| only != family) {
            continue;
        }
        let (mut total, mut slowest, mut failed) = (Duration::ZERO, (Duration::ZERO, 0), 0);
        for index in settings.first..settings.first + settings.count {
            let mut generator = Generator::new(settings.seed, index);
            let (shape, samples) = table(&mut generator, index, settings.size as f64);
            let case = Case::draw(&mut generator, family);
            let start = Instant::now();
            if let Err(error) = case.check(&samples) {
                println!("{family:?} {index}, {shape} {:?}, {case:.5?}: {error}", samples.shape());
                failed += 1;
            }
            total += start.elapsed();
            slowest = slowest.max((start.elapsed(), index));
        }
        println!(
            "{family:?}: {failed} of {} failed, in {total:.1?}; the slowest, problem {}, took {:.2?}",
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
            ("duplicates", Mat::from_fn(count, n, |i, j| distinct[(i, j / 2)]))
        }
        _ => {
            let mixing = generator.normal(n, n);
            let root = Mat::from_fn(n, n, |i, j| mixing[(i, j)] * tiny.powf(j as f64 / n as f64));
            ("decaying", generator.samples(&root, count, 0.0))
        }
    };
    // Variances within a factor of 100 of 1, so that an unstandardised penalty stays above the tolerance.
    let scales: Vec<f64> = spreads(&samples).iter().map(|sd| generator.log_uniform(0.1, 10.0) / sd).collect();
    (shape, Mat::from_fn(count, n, |i, j| samples[(i, j)] * scales[j]))
}

fn spreads(samples: &Mat<f64>) -> Vec<f64> {
    covariance(samples).diagonal().column_vector().iter().map(|variance| variance.sqrt()).collect()
}

impl Case {
    fn draw(generator: &mut Generator, family: Family) -> Self {
        let mut chance = |probability| generator.uniform(0.0, 1.0) < probability;
        let (standardize, penalize_diagonal, has_low_rank, has_noise) =
            (chance(0.7), chance(0.3), chance(0.4), chance(0.85));
        let is_plain = family == Family::GraphicalLasso;
        Self {
            kind: if family == Family::Covariance { ModelKind::Covariance } else { ModelKind::Precision },
            l1: generator.log_uniform(if family == Family::Noisy { 1e-3 } else { 1e-4 }, 0.5),
            low_rank: if !is_plain && (has_low_rank || !has_noise) {
                generator.log_uniform(1e-3, 0.1)
            } else {
                0.0
            },
            noise: if !is_plain && has_noise { generator.log_uniform(0.02, 0.5) } else { 0.0 },
            standardize,
            penalize_diagonal,
        }
    }

    fn check(&self, samples: &Mat<f64>) -> Result<()> {
        let sd = spreads(samples);
        let noise_sd: Vec<f64> = sd.iter().map(|sd| sd * self.noise).collect();
        let model = if self.kind == ModelKind::Precision {
            Model::precision(self.l1)
        } else {
            Model::covariance(self.l1)
        }?;
        let model = model
            .low_rank(self.low_rank)?
            .noise_sd_each(&noise_sd)?
            .standardize(self.standardize)
            .penalize_diagonal(self.penalize_diagonal);
        let estimate = model
            .options(Options::new().time_limit(Duration::from_secs(10)))
            .fit(&Data::from_samples(samples.as_ref())?)?;
        ensure!(
            estimate.converged(),
            "{:?} at {:.1e} after {} iterations",
            estimate.status(),
            estimate.optimality(),
            estimate.iterations()
        );
        if self.kind == ModelKind::Precision {
            let residual = self.kkt_residual(&covariance(samples), &estimate.precision()?, &sd)?;
            ensure!(residual <= 1e-5, "the KKT residual is {residual:.1e}");
        } else {
            let matrix = estimate.covariance()?;
            let smallest = matrix.self_adjoint_eigenvalues(Side::Lower).map_or(f64::NAN, |values| values[0]);
            ensure!(smallest >= -1e-13 * matrix.norm_l2(), "the smallest eigenvalue is {smallest:.1e}");
        }
        Ok(())
    }

    fn kkt_residual(&self, covariance: &Mat<f64>, precision: &Mat<f64>, sd: &[f64]) -> Result<f64> {
        let n = sd.len();
        let posed = |i: usize| if self.standardize { 1.0 } else { sd[i] };
        let s = Mat::from_fn(n, n, |i, j| covariance[(i, j)] / (sd[i] * sd[j]));
        let c = Mat::from_fn(n, n, |i, j| precision[(i, j)] * (sd[i] * sd[j]));
        let w = c.llt(Side::Lower)?.inverse();
        let total = &w + Mat::<f64>::identity(n, n) * self.noise.powi(2);
        let filter = if self.noise > 0.0 { total.partial_piv_lu().solve(&w) } else { Mat::identity(n, n) };
        let weighted = Mat::from_fn(n, n, |i, j| w[(i, j)] * self.low_rank * posed(j).powi(2));
        let gradient = filter.transpose() * (s - total) * &filter - weighted * &w;
        let violation = Mat::from_fn(n, n, |i, j| {
            let penalty =
                if i == j && !self.penalize_diagonal { 0.0 } else { self.l1 / (posed(i) * posed(j)) };
            if c[(i, j)] == 0.0 {
                (gradient[(i, j)].abs() - penalty).max(0.0)
            } else {
                gradient[(i, j)] + penalty.copysign(c[(i, j)])
            }
        });
        Ok(violation.norm_max())
    }
}
