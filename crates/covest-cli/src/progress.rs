//! Progress bars for long work, drawn only on a terminal.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use covest::{Options, Progress};
use covest_job::blocks::GoOn;
use covest_job::rounded;
use covest_table::Watch;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::messages::to_stderr;

/// Fits that end sooner show nothing.
const DELAY: Duration = Duration::from_millis(400);
const LENGTH: u64 = 100;
const TICK: Duration = Duration::from_millis(100);

fn bar(template: &str, is_quiet: bool) -> ProgressBar {
    if is_quiet || !std::io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(LENGTH)
        .with_style(style.progress_chars("=> "))
        .with_finish(ProgressFinish::AndClear)
}

/// Shows that `work`, which cannot report or stop itself, is going on. If it outlasts the
/// `deadline`, the process ends, so there must then be nothing to clean up.
pub(crate) fn during<R>(
    doing: &str,
    is_quiet: bool,
    deadline: Option<Instant>,
    work: impl FnOnce() -> R,
) -> R {
    std::thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        // Without a thread for it, the work is only not shown.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            let bar = bar("{spinner} {elapsed:>3} {wide_msg}", is_quiet);
            while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                    drop(bar);
                    to_stderr("error", &out_of_time(doing));
                    std::process::exit(1);
                }
                if bar.elapsed() >= DELAY {
                    bar.set_message(doing.to_owned());
                    bar.tick();
                }
            }
        });
        work()
    })
}

fn out_of_time(doing: &str) -> String {
    format!("the time ran out while {doing}, so there is no result; raise --time-limit")
}

/// Shows the readings of a table, and holds them to a deadline.
#[derive(Clone)]
pub(crate) struct Reading {
    is_quiet: bool,
    deadline: Option<Instant>,
    /// The number of those in blocks so far.
    passes: Arc<AtomicUsize>,
}

impl Reading {
    const DOING: &str = "reading the file";

    pub(crate) fn new(is_quiet: bool, deadline: Option<Instant>) -> Self {
        Self {
            is_quiet,
            deadline,
            passes: Arc::default(),
        }
    }

    /// For `work` that cannot report how far it is.
    pub(crate) fn whole<R>(&self, work: impl FnOnce() -> R) -> R {
        during(Self::DOING, self.is_quiet, self.deadline, work)
    }

    /// For `work` that tells its watch. That stops it at the deadline, or once it is not to `go_on`.
    pub(crate) fn pass<R>(
        &self,
        go_on: GoOn<'_>,
        work: impl FnOnce(Watch<'_>) -> Result<R>,
    ) -> Result<R> {
        let message = match self.passes.fetch_add(1, Ordering::Relaxed) {
            0 => "reading the table".to_owned(),
            earlier => format!("reading the table again (pass {})", earlier + 1),
        };
        let bar = bar(
            "{spinner} {elapsed:>3} [{bar:24}] {percent:>3}% {wide_msg}",
            self.is_quiet,
        );
        let is_late = || {
            self.deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
        };
        let result = work(&|share| {
            if bar.elapsed() >= DELAY {
                bar.set_position((share * LENGTH as f64) as u64);
                bar.set_message(message.clone());
            }
            go_on() && !is_late()
        });
        result.map_err(|error| {
            if is_late() {
                anyhow!(out_of_time(Self::DOING))
            } else {
                error
            }
        })
    }
}

/// Shows the progress of the fits that use the returned options, until those are dropped.
pub(crate) fn attach(options: Options, tol: f64, is_quiet: bool) -> Options {
    let bar = bar("{spinner} {elapsed:>3} [{bar:24}] {wide_msg}", is_quiet);
    if bar.is_hidden() {
        return options;
    }
    let observer = move |progress: &Progress| {
        if let Some((draw, draws)) = progress.draw.filter(|_| bar.elapsed() >= DELAY) {
            // Each draw reports once before its first fit, and that is often enough.
            if progress.l1 == 0.0 && progress.iterations == 0 {
                bar.set_position(draw as u64 * LENGTH / draws as u64);
                bar.set_message(format!("bootstrap draw {} of {draws}", draw + 1));
            }
        } else if let Some(share) = progress.pass.filter(|_| bar.elapsed() >= DELAY) {
            bar.set_position((share * LENGTH as f64) as u64);
            bar.set_message(format!(
                "going through all pairs of {} variables",
                progress.variables
            ));
        } else if progress.iterations > 0 && bar.elapsed() >= DELAY {
            // The bar counts the digits of accuracy that the fit in hand has gained.
            let share = progress
                .optimality
                .map_or(0.0, |optimality| optimality.ln() / tol.ln());
            let optimality = progress.optimality.map_or_else(String::new, |optimality| {
                format!(", optimality {optimality:.1e}")
            });
            let penalty = if progress.l1 > 0.0 {
                format!("l1 {}: ", rounded(progress.l1, 3))
            } else {
                String::new()
            };
            bar.set_position((share.clamp(0.0, 1.0) * LENGTH as f64) as u64);
            bar.set_message(format!(
                "{penalty}{} variables, iteration {}{optimality}",
                progress.variables, progress.iterations
            ));
        }
        ControlFlow::Continue(())
    };
    options.observer(observer)
}
