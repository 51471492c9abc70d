//! A source whose passes are made elsewhere, such as on the workers of a cluster.
//!
//! A job asks for the same passes whenever it is run. So it is run with the tallies that are known
//! so far, and stops at the first pass beyond them. The caller has that pass made, and runs the job
//! again. Each run is a pure function, which any worker can take over.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use covest::Error;
use covest::stream::{Pass, Source, Tally};

/// Answers each pass with the next of some tallies.
pub struct Recorded {
    tallies: Mutex<VecDeque<Tally>>,
    wanted: Mutex<Option<Pass>>,
}

impl Recorded {
    /// `tallies` are those of the passes so far, in order.
    pub fn new(tallies: Vec<Tally>) -> Self {
        Self {
            tallies: Mutex::new(tallies.into()),
            wanted: Mutex::new(None),
        }
    }

    /// The first pass for which there was no tally. If there is one, the job's result means nothing.
    pub fn wanted(&self) -> Option<Pass> {
        self.wanted
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
    }
}

impl Source for Recorded {
    fn tally(&self, pass: &Pass, _: &(dyn Fn() -> bool + Sync)) -> Result<Tally, Error> {
        let next = self
            .tallies
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop_front();
        next.ok_or_else(|| {
            let mut wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
            wanted.get_or_insert_with(|| pass.clone());
            Error::Unreadable("the table must be read once more".into())
        })
    }
}
