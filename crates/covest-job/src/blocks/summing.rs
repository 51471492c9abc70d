//! The library's passes, as the readers of blocks take them.

use anyhow::Result;
use covest::Error;
use covest::faer::MatRef;
use covest::stream::{Pass, Tally};
use covest_table::{Reducer, Values};

/// Whether some work is to go on.
pub type GoOn<'a> = &'a (dyn Fn() -> bool + Sync);

/// A pass. Its errors are the library's.
pub struct Summing(pub Pass);

impl Summing {
    /// How many rows of so many `columns` to sum at a time: few enough to stay in the cache, and enough
    /// to cost more than merging their tally.
    pub(super) fn block_rows(columns: usize) -> usize {
        (80_000 / columns.max(1)).max(1_024)
    }

    /// The tally of any number of `rows`, the first of which has this position.
    pub fn sum_in_blocks(&self, rows: &Values, first_row: usize) -> Result<Tally> {
        let (count, columns) = rows.shape();
        let all = MatRef::from_column_major_slice(rows.as_slice(), count, columns);
        let length = Self::block_rows(columns);
        let block = |first: usize| {
            self.0.tally(
                all.subrows(first, length.min(count - first)),
                first_row + first,
            )
        };
        let mut total = block(0)?;
        for first in (length..count).step_by(length) {
            self.0.merge(&mut total, block(first)?)?;
        }
        total.shrink();
        Ok(total)
    }
}

impl Reducer for Summing {
    type Sum = Tally;

    fn size(&self) -> usize {
        // The products, those of the pairs with gaps, and a copy while they are merged.
        5 * size_of::<f64>() * self.0.width().pow(2)
    }

    fn sum(&self, block: &Values, first_row: usize) -> Result<Tally> {
        let (rows, columns) = block.shape();
        let block = MatRef::from_column_major_slice(block.as_slice(), rows, columns);
        Ok(self.0.tally(block, first_row)?)
    }

    fn merge(&self, earlier: &mut Tally, later: Tally) -> Result<()> {
        Ok(self.0.merge(earlier, later)?)
    }
}

/// The library's error for one of a reader.
pub fn unreadable(error: anyhow::Error) -> Error {
    error
        .downcast()
        .unwrap_or_else(|other| Error::Unreadable(format!("{other:#}")))
}
