//! The sums of some consecutive blocks.

use super::census::{Census, Differences, Levels};
use super::sample::Sample;
use crate::control::Error;
use crate::data::accumulator::Moments;

/// What a [`Pass`](super::Pass) has found in some consecutive rows. Its size does not grow with
/// them. The parts that the pass did not ask for are empty.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tally {
    /// The position that the first of the rows was said to have.
    pub(super) first_row: usize,
    pub(super) rows: usize,
    /// Where each row needs some earlier ones: so many of the first rows, and of the last.
    pub(super) ends: [Vec<Vec<f64>>; 2],
    pub(super) census: Census,
    /// Of all the rows, or of each fold.
    pub(super) moments: Vec<Moments>,
    /// For each column that is binned, the number of rows in each bin.
    pub(super) counts: Vec<Vec<usize>>,
    /// For each categorical covariate, or for the one that is absorbed.
    pub(super) levels: Vec<Levels>,
    pub(super) differences: Vec<Differences>,
    pub(super) sample: Sample,
}

impl Tally {
    /// The number of rows that were read.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The gaps and the range of each variable. This and the next two are for a first pass.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Whether each variable differs, among the rows that were kept, from its first value or, if it
    /// is taken to have the mean 0, from 0.
    pub fn varying(&self, assume_centered: bool) -> Vec<bool> {
        let moments = &self.moments[0];
        let varies =
            |j: usize| moments.powers[j][2] > 0.0 || (assume_centered && moments.mean(j) != 0.0);
        (0..moments.variables()).map(varies).collect()
    }

    /// Makes it as small as it can be, to be sent elsewhere.
    pub fn shrink(&mut self) {
        self.sample.shrink();
    }

    /// A random sample of those rows, once the tally has been [shrunk](Self::shrink), in the column at
    /// this `place` among the variables and then the others.
    pub fn sample(&self, place: usize) -> &[f64] {
        self.sample.column(place)
    }

    /// Adds the sums of some `later` rows, whose positions are `shift` too small.
    pub(super) fn add_sums(&mut self, later: Self, shift: usize) -> Result<(), Error> {
        for (own, other) in self.moments.iter_mut().zip(&later.moments) {
            own.merge(other)?;
        }
        for (own, other) in self.counts.iter_mut().zip(&later.counts) {
            for (count, added) in own.iter_mut().zip(other) {
                *count += added;
            }
        }
        for (own, other) in self.levels.iter_mut().zip(later.levels) {
            own.merge(other, shift);
        }
        for (own, other) in self.differences.iter_mut().zip(later.differences) {
            own.merge(other);
        }
        self.sample.merge(&later.sample, shift);
        Ok(())
    }
}
