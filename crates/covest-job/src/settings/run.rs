//! The solver, its limits and the seed.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use covest::{Error, Options};
use covest_table::Spelling;
use serde::{Deserialize, Serialize};

use super::idle::Idle;
use crate::choices::Solver;

const GIBIBYTE: f64 = (1 << 30) as f64;

/// The settings of the computation, which are the same for every model.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(
    feature = "clap",
    derive(clap::Args),
    command(next_help_heading = "Running")
)]
#[serde(default)]
pub struct RunSettings {
    /// The method
    #[cfg_attr(feature = "clap", arg(long, default_value = "auto"))]
    pub(crate) solver: Solver,
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", help = tol_help()))]
    tol: Option<f64>,
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help = max_iter_help()))]
    max_iter: Option<usize>,
    /// Stop after this long, and write what has been found
    #[cfg_attr(feature = "clap", arg(long, value_name = "SECONDS", value_parser = seconds))]
    time_limit: Option<f64>,
    /// Refuse a problem whose matrices, or sparse factors, need more memory [default: 8, or all
    /// that there is room for if that is less]
    #[cfg_attr(feature = "clap", arg(long, value_name = "GIB", value_parser = gibibytes))]
    memory_limit: Option<f64>,
    /// Seeds the folds, the subsamples, the permutations and the bootstrap [default: 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub(crate) seed: Option<u64>,
}

impl RunSettings {
    /// Refuses a negative limit. The library checks the other values.
    pub(crate) fn check(&self, spelling: &Spelling) -> Result<()> {
        for (setting, limit) in [
            ("time_limit", self.time_limit),
            ("memory_limit", self.memory_limit),
        ] {
            let name = spelling.name(setting, "");
            ensure!(
                limit.is_none_or(|limit| limit >= 0.0),
                "{name} must be at least 0"
            );
        }
        Ok(())
    }

    /// The tolerance of the final fit.
    pub fn tol(&self) -> f64 {
        self.tol.unwrap_or(Options::DEFAULT_TOL)
    }

    /// The time that the whole run may take.
    pub fn time_limit(&self) -> Option<Duration> {
        let seconds = self.time_limit?;
        Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    }

    /// The paper's solver, if it was asked of a model that for this `reason` has none.
    pub(crate) fn idle_solver(&self, reason: &'static str) -> Option<Idle> {
        (self.solver == Solver::Paper).then_some(Idle {
            setting: "solver",
            reason,
        })
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed.unwrap_or(0)
    }

    /// Adds these settings to `options`, with the time that is left of a run that began at `start`.
    /// There is `room` for so many bytes, if that is known.
    pub(crate) fn options(
        &self,
        options: Options,
        start: Instant,
        room: Option<u64>,
    ) -> Result<Options, Error> {
        let mut options = options.solver(match self.solver {
            Solver::Auto => covest::Solver::Auto,
            Solver::Paper => covest::Solver::Paper,
        });
        if let Some(tol) = self.tol {
            options = options.tol(tol)?;
        }
        if let Some(max_iter) = self.max_iter {
            options = options.max_iter(max_iter)?;
        }
        if let Some(limit) = self.time_limit() {
            options = options.time_limit(limit.saturating_sub(start.elapsed()));
        }
        if let Some(gibibytes) = self.memory_limit {
            options = options.memory_limit((gibibytes * GIBIBYTE) as u64);
        } else if let Some(room) = room.filter(|&room| room < Options::DEFAULT_MEMORY_LIMIT) {
            options = options.memory_limit(room);
        }
        Ok(options)
    }
}

#[cfg(feature = "clap")]
fn tol_help() -> String {
    let default = Options::DEFAULT_TOL;
    format!(
        "The optimality at which a fit has converged [default: {default:e}; but 1e-4 for \
             resampled fits]"
    )
}

#[cfg(feature = "clap")]
fn max_iter_help() -> String {
    let default = Options::DEFAULT_MAX_ITER;
    format!(
        "Stop a fit after this many iterations [default: {default}; but 150 for resampled \
             fits of `precision`]"
    )
}

#[cfg(feature = "clap")]
fn seconds(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(seconds) if Duration::try_from_secs_f64(seconds).is_ok() => Ok(seconds),
        _ => Err("expected a number of seconds, at least 0"),
    }
}

#[cfg(feature = "clap")]
fn gibibytes(text: &str) -> Result<f64, &'static str> {
    match text.parse() {
        Ok(size) if size > 0.0 => Ok(size),
        _ => Err("expected a number above 0"),
    }
}
