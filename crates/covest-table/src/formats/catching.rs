//! The crates behind some formats panic on damaged files. That becomes an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, anyhow};

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would become an error, so that a panic hook has nothing to
/// report.
pub fn is_catching_panics() -> bool {
    IS_CATCHING.get()
}

/// Calls `read` for a file of the format with this `name`.
pub(super) fn catching<R>(name: &str, read: impl FnOnce() -> Result<R>) -> Result<R> {
    let was_catching = IS_CATCHING.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    IS_CATCHING.set(was_catching);
    outcome.unwrap_or_else(|_| Err(anyhow!("it starts like {name}, but is damaged")))
}
