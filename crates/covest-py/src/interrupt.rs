//! Runs work without the GIL, while watching for Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use covest::{Diagnostic, Options};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::convert::Vocabulary;

const POLL: Duration = Duration::from_millis(50);

/// Calls `work` with options whose observer cancels it when a signal handler raises.
pub(crate) fn run<R: Send>(
    py: Python<'_>,
    vocabulary: &Vocabulary,
    work: impl FnOnce(Options) -> Result<R, Diagnostic> + Send,
) -> PyResult<R> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&cancelled);
    let options = Options::new().observer(move |_| {
        if seen.load(Ordering::Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    // A pool for each call, since a global one would be left without threads in a forked child.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(thread_limit())
        .build()
        .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(work(options)));
            // Python runs signal handlers only on the thread that called, so that one waits and looks.
            loop {
                match receiver.recv_timeout(POLL) {
                    Ok(result) => return result.map_err(|failure| vocabulary.error(&failure)),
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the fit ended without a result"));
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => {
                        Python::attach(|py| py.check_signals())
                            .inspect_err(|_| cancelled.store(true, Ordering::Relaxed))?;
                    }
                }
            }
        })
    })
}

/// joblib and Dask limit their workers by `OMP_NUM_THREADS`. At 0, rayon takes every core.
fn thread_limit() -> usize {
    ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok()?.parse().ok())
        .unwrap_or(0)
}
