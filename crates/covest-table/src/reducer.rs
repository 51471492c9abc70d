//! How a table that is read in blocks is summed up.

use std::fmt;

use anyhow::Result;

use crate::table::Values;

/// What a reading does with the blocks of a table.
pub trait Reducer: Sync {
    /// What is found in some consecutive rows.
    type Sum: Send;

    /// About how many bytes one of those takes.
    fn size(&self) -> usize;

    /// The sum of a `block`, whose first row has this position in the table. In the first reading
    /// that is not yet known, and is given as 0.
    fn sum(&self, block: &Values, first_row: usize) -> Result<Self::Sum>;

    /// Adds to an `earlier` sum that of the rows which follow it.
    fn merge(&self, earlier: &mut Self::Sum, later: Self::Sum) -> Result<()>;

    /// Adds a `later` sum to the `total`, if there is one yet.
    fn add(&self, total: &mut Option<Self::Sum>, later: Self::Sum) -> Result<()> {
        match total {
            Some(earlier) => self.merge(earlier, later),
            None => {
                *total = Some(later);
                Ok(())
            }
        }
    }
}

/// Is told the share of a reading that is done, and says whether to go on.
pub type Watch<'a> = &'a (dyn Fn(f64) -> bool + Sync);

/// The error that a table cannot be read in blocks, though it perhaps can be in memory. It holds
/// the reason, as a clause.
#[derive(Debug)]
pub struct NotStreamed(pub String);

impl fmt::Display for NotStreamed {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for NotStreamed {}

/// How many blocks to work on at a time, if each takes so many `bytes` with its sum. Several for
/// each thread keep them all busy.
pub fn batch_length(bytes: usize, threads: usize) -> usize {
    const BUDGET: usize = 128 << 20;
    let affordable = BUDGET / bytes.max(1);
    // A table so wide that a few blocks fill the budget still gets a few threads.
    affordable.clamp(threads.min(4), 6 * threads)
}
