//! The solver, the tolerance and the limits of a fit, and the observer of its progress.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use super::error::{Error, require};

/// Which method solves the problem. Both stop on the same measure of optimality.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Solver {
    /// The fastest method for the problem.
    #[default]
    Auto,
    /// The paper's Algorithm 1, or Algorithm 2 for a noisy precision matrix: step 1, the paper's
    /// relaxation, no screening and no acceleration.
    Paper,
}

/// How hard to work on a fit. None of these changes the problem.
///
/// | Setting | Default |
/// |---|---|
/// | [`solver`](Self::solver) | [`Solver::Auto`] |
/// | [`tol`](Self::tol) | 1e-6 |
/// | [`max_iter`](Self::max_iter) | 100,000 |
/// | [`time_limit`](Self::time_limit) | none |
/// | [`memory_limit`](Self::memory_limit) | 8 GiB |
///
/// A selection's resampled fits are only ranked. Unless `tol` and `max_iter` are set, they stop at
/// 1e-4 and, for a precision model, after 150 iterations.
///
/// Work runs on the current [rayon](https://docs.rs/rayon) pool. To choose the number of threads,
/// fit inside `ThreadPool::install`. The same input and number of threads give the same bits.
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) solver: Solver,
    pub(crate) tol: f64,
    pub(crate) max_iter: usize,
    /// Whether the caller set these two. Resampled fits otherwise stop sooner.
    pub(crate) is_tol_given: bool,
    pub(crate) is_max_iter_given: bool,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: u64,
    pub(crate) observer: Option<Observer>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            tol: Self::DEFAULT_TOL,
            max_iter: Self::DEFAULT_MAX_ITER,
            is_tol_given: false,
            is_max_iter_given: false,
            time_limit: None,
            memory_limit: Self::DEFAULT_MEMORY_LIMIT,
            observer: None,
        }
    }
}

impl Options {
    /// The default of [`tol`](Self::tol).
    pub const DEFAULT_TOL: f64 = 1e-6;
    /// The default of [`max_iter`](Self::max_iter).
    pub const DEFAULT_MAX_ITER: usize = 100_000;
    /// The default of [`memory_limit`](Self::memory_limit).
    pub const DEFAULT_MEMORY_LIMIT: u64 = 8 << 30;

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the method.
    #[must_use]
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Sets the [optimality](crate::Estimate::optimality) at which a fit has converged.
    ///
    /// # Errors
    /// Unless it is finite and above 0.
    pub fn tol(self, tol: f64) -> Result<Self, Error> {
        require(
            "tol",
            tol,
            tol > 0.0 && tol.is_finite(),
            "finite and above 0",
        )?;
        Ok(Self {
            tol,
            is_tol_given: true,
            ..self
        })
    }

    /// Limits the [iterations](crate::Estimate::iterations).
    ///
    /// # Errors
    /// If the limit is 0.
    pub fn max_iter(self, max_iter: usize) -> Result<Self, Error> {
        require("max_iter", max_iter as f64, max_iter > 0, "at least 1")?;
        Ok(Self {
            max_iter,
            is_max_iter_given: true,
            ..self
        })
    }

    /// Limits the wall time of a fit, or of a whole path or selection. The result is then made
    /// valid, which for a problem that is solved with dense matrices takes about one more
    /// factorisation.
    #[must_use]
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self {
            time_limit: Some(time_limit),
            ..self
        }
    }

    /// Refuses a problem whose working matrices, or the fill of whose sparse factors, would need
    /// more than this many bytes.
    #[must_use]
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self {
            memory_limit: bytes,
            ..self
        }
    }

    /// Calls `observer` as the work goes on, possibly from several threads. Returning `Break`
    /// cancels the fit, which still gives a valid estimate.
    #[must_use]
    pub fn observer(
        self,
        observer: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            observer: Some(Observer(Arc::new(observer))),
            ..self
        }
    }

    /// Refuses work on so many variables that needs more `bytes` than the limit.
    pub(crate) fn check_memory(&self, variables: usize, bytes: u64) -> Result<(), Error> {
        let limit = self.memory_limit;
        if bytes <= limit {
            Ok(())
        } else {
            Err(Error::TooLarge {
                variables,
                bytes,
                limit,
            })
        }
    }
}

/// The state of one connected part of a problem, for an [observer](Options::observer).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The `ℓ₁` penalty being fitted.
    pub l1: f64,
    /// The part's number of variables.
    pub variables: usize,
    /// Its iterations so far. A long iteration reports several times.
    pub iterations: usize,
    /// Its latest measured optimality.
    pub optimality: Option<f64>,
    /// Its objective, where an iteration of a descent method has just ended.
    pub objective: Option<f64>,
    /// In a bootstrap: the draw that this fit belongs to, from 0, and the number of draws.
    pub draw: Option<(usize, usize)>,
    /// In a pass over all pairs of variables: the share of it that is done.
    pub pass: Option<f64>,
}

type Callback = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<Callback>);

impl fmt::Debug for Observer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Observer")
    }
}
