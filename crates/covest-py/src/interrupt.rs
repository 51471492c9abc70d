//! Runs work without the GIL, while watching for Ctrl-C.

use covest::Options;
use pyo3::prelude::*;

use crate::convert::raised;

/// Calls `work` on so many `threads`, with options whose observer cancels it when a signal handler
/// raises.
pub(crate) fn run<R: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Options) -> anyhow::Result<R> + Send,
) -> PyResult<R> {
    // Only the main thread runs signal handlers. Any other must leave the interpreter alone while
    // it waits: that may be shutting down, and attaching to it then is a panic or worse.
    let threading = py.import("threading")?;
    let is_main = threading
        .call_method0("current_thread")?
        .is(&threading.call_method0("main_thread")?);
    let poll = || {
        is_main
            .then(|| Python::try_attach(|py| py.check_signals()))
            .flatten()
            .unwrap_or(Ok(()))
    };
    py.detach(|| covest_job::watched(threads, poll, work))?
        .map_err(raised)
}
