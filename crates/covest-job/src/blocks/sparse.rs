//! A sparse matrix as a source. Only a few blocks of its rows are dense at a time.

use anyhow::{Result, ensure};
use covest::Error;
use covest::stream::{Pass, Source, Tally};
use covest_table::{Reducer, Values, batch_length};
use rayon::prelude::*;

use super::summing::{Summing, unreadable};

/// A matrix in compressed rows. Entries at one place add up.
pub struct Sparse {
    columns: usize,
    /// Where the entries of each row start, and then their number.
    starts: Vec<usize>,
    /// The column and the value of each entry.
    indices: Vec<i32>,
    values: Vec<f64>,
}

impl Sparse {
    /// From the three lists of that format.
    pub fn new(
        columns: usize,
        starts: Vec<usize>,
        indices: Vec<i32>,
        values: Vec<f64>,
    ) -> Result<Self> {
        let is_valid = starts.is_sorted()
            && starts
                .last()
                .is_some_and(|&end| end <= indices.len().min(values.len()))
            && indices
                .iter()
                .all(|&index| usize::try_from(index).is_ok_and(|index| index < columns));
        ensure!(
            is_valid,
            "the sparse matrix is damaged: its indices are out of order or out of range"
        );
        Ok(Self {
            columns,
            starts,
            indices,
            values,
        })
    }

    /// The number of its rows.
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// At most `count` rows, from the `first`.
    fn block(&self, first: usize, count: usize) -> Values {
        let bounds = &self.starts[first..self.starts.len().min(first + count + 1)];
        let rows = bounds.len() - 1;
        let mut block = Values::new(rows, self.columns, vec![0.0; rows * self.columns]);
        for (row, ends) in bounds.windows(2).enumerate() {
            for at in ends[0]..ends[1] {
                block[(row, self.indices[at] as usize)] += self.values[at];
            }
        }
        block
    }

    fn reduce(&self, pass: &Summing, go_on: &(dyn Fn() -> bool + Sync)) -> Result<Tally> {
        let rows_each = Summing::block_rows(self.columns);
        let firsts: Vec<usize> = (0..self.rows()).step_by(rows_each).collect();
        let bytes = pass.size() + 4 * size_of::<f64>() * rows_each * self.columns;
        let mut total = None;
        for batch in firsts.chunks(batch_length(bytes, rayon::current_num_threads())) {
            ensure!(go_on(), "the reading was stopped before its end");
            let sums = batch
                .par_iter()
                .map(|&first| pass.sum(&self.block(first, rows_each), first));
            for sum in sums.collect::<Vec<_>>() {
                pass.add(&mut total, sum?)?;
            }
        }
        Ok(total.ok_or(Error::Empty {
            rows: 0,
            columns: self.columns,
        })?)
    }
}

impl Source for Sparse {
    fn tally(&self, pass: &Pass, go_on: &(dyn Fn() -> bool + Sync)) -> Result<Tally, Error> {
        self.reduce(&Summing(pass.clone()), go_on)
            .map_err(unreadable)
    }
}
