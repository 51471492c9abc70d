//! The paper's second experiment, a sparse precision matrix from noisy samples, and two variants of
//! it.

use std::ops::ControlFlow;
use std::sync::Mutex;

use anyhow::Result;
use covest::faer::{Mat, MatRef};
use covest::{Data, Estimate, Model, Options, Preparation, Solver};
use serde::Serialize;

use super::in_parallel;
use super::metrics::{mean, rates, rmse};
use super::tuning::{Grid, Penalties};
use crate::generate::{Generator, inverse_with_root};

/// Tuning only ranks its fits.
const TUNING_TOL: f64 = 1e-4;
const TUNING_ITERATIONS: usize = 100;

/// How the penalties are tuned, and which methods run.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variant {
    /// For each noise level, on the mean `rmse`. MM is Algorithm 2 as printed.
    Paper,
    /// For each draw, on the likelihood of held-out samples.
    HeldOut,
    /// Likewise, for MM given a wrong noise level.
    WrongNoise,
}

#[derive(Clone, Copy, Serialize)]
pub(super) struct Method {
    pub(super) name: &'static str,
    /// The noise level that it is given, as a multiple of the true one.
    noise_factor: f64,
    has_low_rank: bool,
}

/// The whole experiment.
#[derive(Serialize)]
pub struct Settings {
    pub(super) variant: Variant,
    seed: u64,
    /// The number of variables.
    pub n: usize,
    /// The number of draws at each noise level.
    pub draws: u64,
    /// The noise levels.
    pub noise_sds: Vec<f64>,
    samples: usize,
    density: f64,
    pub(super) methods: Vec<Method>,
    grid: Grid,
    held_out_share: f64,
    outer_tolerance: f64,
    outer_iterations: usize,
}

/// One method on one draw.
#[derive(Serialize)]
pub struct Row {
    /// The true noise level.
    pub noise_sd: f64,
    draw: u64,
    /// The method's name.
    pub method: &'static str,
    pub(super) low_rank: f64,
    pub(super) l1: f64,
    /// On the covariance.
    pub rmse: f64,
    /// On the precision matrix.
    pub fpr: f64,
    pub(super) tpr: f64,
    kkt_residual: f64,
}

/// The precision matrix, its inverse, and a root of that.
pub struct Truth {
    pub(super) precision: Mat<f64>,
    covariance: Mat<f64>,
    root: Mat<f64>,
}

impl Settings {
    /// The paper's settings, or a reduction of them.
    pub fn new(variant: Variant, quick: bool, seed: u64) -> Self {
        let method = |name, noise_factor, has_low_rank| Method {
            name,
            noise_factor,
            has_low_rank,
        };
        Self {
            variant,
            seed,
            n: 100,
            draws: if quick { 2 } else { 20 },
            noise_sds: if quick {
                vec![0.2, 0.6]
            } else {
                (1..=8).map(|k| f64::from(k) / 10.0).collect()
            },
            samples: 1_000,
            density: 1e-3,
            methods: match variant {
                Variant::WrongNoise => vec![
                    method("MM", 1.0, true),
                    method("MM, σ 25% low", 0.75, true),
                    method("MM, σ 25% high", 1.25, true),
                ],
                _ => vec![
                    method("MM", 1.0, true),
                    method("DR", 0.0, true),
                    method("GLASSO", 0.0, false),
                ],
            },
            grid: Grid {
                smallest: 1e-3,
                factor: 2f64.powf(1.0 / 3.0),
                size: 48,
            },
            held_out_share: 0.2,
            outer_tolerance: 1e-8,
            outer_iterations: 20,
        }
    }

    /// It is the same in every draw.
    pub fn truth(&self) -> Result<Truth> {
        let precision = Generator::new(self.seed, 0).sparse_precision(self.n, self.density)?;
        let (covariance, root) = inverse_with_root(&precision)?;
        Ok(Truth {
            precision,
            covariance,
            root,
        })
    }

    /// One draw's samples.
    pub fn samples(&self, truth: &Truth, noise_sd: f64, draw: u64) -> Mat<f64> {
        Generator::new(self.seed, 1 + draw).samples(&truth.root, self.samples, noise_sd)
    }

    /// Tunes and runs every method on every draw.
    pub fn run(&self) -> Result<Vec<Row>> {
        let truth = self.truth()?;
        let tasks: Vec<_> = self
            .noise_sds
            .iter()
            .rev()
            .flat_map(|&noise_sd| self.methods.iter().map(move |&method| (noise_sd, method)))
            .collect();
        let rows = in_parallel("noisy precision", &tasks, |&(noise_sd, method)| {
            let samples: Vec<_> = (0..self.draws)
                .map(|draw| self.samples(&truth, noise_sd, draw))
                .collect();
            let data: Vec<_> = samples
                .iter()
                .map(|samples| summarize(samples.as_ref()))
                .collect::<Result<_>>()?;
            let fitter = Fitter { method, noise_sd };
            let shared = (self.variant == Variant::Paper)
                .then(|| self.tune_on_truth(&fitter, &data, &truth))
                .transpose()?;
            let row = |draw: usize| {
                let penalties =
                    shared.map_or_else(|| self.tune_on_held_out(&fitter, &samples[draw]), Ok)?;
                let options = if shared.is_some() && method.noise_factor > 0.0 {
                    self.algorithm_two()?
                } else {
                    Options::new()
                };
                let estimate = fitter.fit(penalties, &data[draw], options)?;
                let (tpr, fpr) = rates(&estimate.precision()?, &truth.precision);
                let rmse = rmse(&estimate.covariance()?, &truth.covariance);
                let Penalties { low_rank, l1 } = penalties;
                Ok(Row {
                    noise_sd,
                    draw: draw as u64,
                    method: method.name,
                    low_rank,
                    l1,
                    rmse,
                    fpr,
                    tpr,
                    kkt_residual: estimate.optimality(),
                })
            };
            (0..data.len()).map(row).collect::<Result<Vec<_>>>()
        })?;
        Ok(rows.into_iter().flatten().collect())
    }

    fn tune_on_truth(&self, fitter: &Fitter, data: &[Data], truth: &Truth) -> Result<Penalties> {
        self.grid.minimize(fitter.method.has_low_rank, |penalties| {
            mean(data.iter().map(|data| {
                fitter.loss(penalties, data, |estimate| {
                    Ok(rmse(&estimate.covariance()?, &truth.covariance))
                })
            }))
        })
    }

    fn tune_on_held_out(&self, fitter: &Fitter, samples: &Mat<f64>) -> Result<Penalties> {
        let (held_out, rest) =
            samples.split_at_row((self.held_out_share * samples.nrows() as f64) as usize);
        let data = summarize(rest)?;
        self.grid.minimize(fitter.method.has_low_rank, |penalties| {
            fitter.loss(penalties, &data, |estimate| {
                Ok(-estimate.log_likelihood(held_out)?)
            })
        })
    }

    /// Algorithm 2 with the paper's outer rule in place of the library's: the objective's relative
    /// change, or 20 steps.
    fn algorithm_two(&self) -> Result<Options> {
        let last = Mutex::new(f64::NAN);
        let tolerance = self.outer_tolerance;
        Ok(Options::new()
            .solver(Solver::Paper)
            .tol(f64::MIN_POSITIVE)?
            .max_iter(self.outer_iterations)?
            .observer(move |progress| {
                let (Some(objective), Ok(mut last)) = (progress.objective, last.lock()) else {
                    return ControlFlow::Continue(());
                };
                let change = (objective / std::mem::replace(&mut *last, objective) - 1.0).abs();
                if change <= tolerance {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            }))
    }
}

fn summarize(samples: MatRef<'_, f64>) -> Result<Data> {
    Ok(Preparation::new().assume_centered(true).apply(samples)?)
}

/// One method at one noise level.
struct Fitter {
    method: Method,
    noise_sd: f64,
}

impl Fitter {
    fn fit(&self, penalties: Penalties, data: &Data, options: Options) -> Result<Estimate> {
        let model = Model::precision(penalties.l1)?
            .low_rank(penalties.low_rank)?
            .noise_sd(self.method.noise_factor * self.noise_sd)?;
        Ok(model
            .standardize(false)
            .penalize_diagonal(true)
            .options(options)
            .fit(data)?)
    }

    /// Infinite where the problem has no minimiser.
    fn loss(
        &self,
        penalties: Penalties,
        data: &Data,
        measure: impl Fn(&Estimate) -> Result<f64>,
    ) -> f64 {
        let loss = || {
            measure(
                &self.fit(
                    penalties,
                    data,
                    Options::new()
                        .tol(TUNING_TOL)?
                        .max_iter(TUNING_ITERATIONS)?,
                )?,
            )
        };
        loss().unwrap_or(f64::INFINITY)
    }
}
