//! Runs a binding's work on threads of its own, while the caller's thread watches for an interrupt.

use std::any::Any;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Result, anyhow};
use covest::Options;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::room::NoRoom;

const POLL: Duration = Duration::from_millis(50);
const PANICKED: &str = "covest failed through a fault of its own; please report it, with the data";

/// Calls `work` on so many `threads`, or on every core for 0, with options whose observer cancels
/// it once `poll` fails. That failure is the outer error, and is given when the work has stopped. A
/// panic becomes an inner error.
///
/// Each call has its own pool, since a global one would be left without threads in a forked child.
/// So whatever a binding asks of the library must go through here, or through [`unwatched`].
pub fn watched<R: Send, E>(
    threads: usize,
    mut poll: impl FnMut() -> Result<(), E>,
    work: impl FnOnce(Options) -> Result<R> + Send,
) -> Result<Result<R>, E> {
    let is_cancelled = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&is_cancelled);
    let options = Options::new().observer(move |_| {
        if seen.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let pool = match ThreadPoolBuilder::new().num_threads(threads).build() {
        Ok(pool) => pool,
        Err(error) => return Ok(Err(error.into())),
    };
    let (sender, receiver) = mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let result = catch_unwind(AssertUnwindSafe(|| work(options)));
            // After an interrupt, nobody waits for the result.
            let _ = sender.send(result);
        });
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(Ok(result)) => return Ok(result),
                Ok(Err(panic)) => return Ok(Err(explained(&*panic))),
                Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(Err(anyhow!(PANICKED))),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
            if let Err(interrupt) = poll() {
                is_cancelled.store(true, Ordering::Relaxed);
                return Err(interrupt);
            }
        }
    })
}

/// Calls `work` on the caller's own thread, where nothing can interrupt it. That is for work so brief
/// that starting a thread would take as long. A panic becomes an error.
pub fn unwatched<R: Send>(work: impl FnOnce(Options) -> Result<R> + Send) -> Result<R> {
    thread_local! {
        /// It has no thread but the caller's, so a fork leaves it whole.
        static POOL: Result<ThreadPool, ThreadPoolBuildError> =
            ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
    }
    POOL.with(|pool| {
        let pool = pool.as_ref().map_err(|error| anyhow!("{error}"))?;
        let result = pool.install(|| catch_unwind(AssertUnwindSafe(|| work(Options::new()))));
        result.unwrap_or_else(|panic| Err(explained(&*panic)))
    })
}

/// The error for a panic. faer panics if it cannot allocate a matrix, which is no fault of ours.
fn explained(panic: &(dyn Any + Send)) -> anyhow::Error {
    match panic.downcast_ref::<String>() {
        Some(message) if message.contains("AllocError") => NoRoom::ran_out().into(),
        _ => anyhow!(PANICKED),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brief_work_stays_on_its_thread_and_leaves_later_work_its_own() {
        let place = |_| Ok((std::thread::current().id(), rayon::current_num_threads()));
        let here = std::thread::current().id();
        assert_eq!(unwatched(place).unwrap(), (here, 1));
        assert!(unwatched(|_| -> Result<()> { panic!("on purpose") }).is_err());
        let (thread, threads) = watched(2, || Ok::<_, ()>(()), place).unwrap().unwrap();
        assert!(thread != here && threads == 2);
    }

    #[test]
    fn a_matrix_that_cannot_be_allocated_is_blamed_on_memory() {
        let too_large = |_| Ok(covest::faer::Mat::<f64>::with_capacity(1 << 29, 1 << 29).nrows());
        let outcome = watched(1, || Ok::<_, ()>(()), too_large);
        assert!(outcome.unwrap().unwrap_err().is::<NoRoom>());
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let outcome = watched(
            1,
            || Ok::<_, ()>(()),
            |_| -> Result<()> { panic!("on purpose") },
        );
        assert!(
            outcome
                .unwrap()
                .unwrap_err()
                .to_string()
                .contains("a fault of its own")
        );
    }
}
