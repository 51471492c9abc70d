use faer::c64;

use super::EntrywisePenalty;
use crate::error::{Error, require};

/// The box constraint `lower ≤ Re Cᵢⱼ ≤ upper`. Imaginary parts are free.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EntryBounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) diagonal: bool,
}

impl EntryBounds {
    /// Bounds on every entry. Either may be infinite.
    ///
    /// # Errors
    /// If the interval holds no finite number.
    pub fn uniform(lower: f64, upper: f64) -> Result<Self, Error> {
        require("lower", lower, lower < f64::INFINITY, "below infinity")?;
        require(
            "upper",
            upper,
            upper >= lower && upper > f64::NEG_INFINITY,
            "at least `lower`, and above −∞",
        )?;
        Ok(Self {
            lower,
            upper,
            diagonal: true,
        })
    }

    /// Bounds on every entry but the diagonal's.
    ///
    /// # Errors
    /// If the interval holds no finite number.
    pub fn off_diagonal(lower: f64, upper: f64) -> Result<Self, Error> {
        Ok(Self {
            diagonal: false,
            ..Self::uniform(lower, upper)?
        })
    }
}

impl EntrywisePenalty for EntryBounds {
    #[inline]
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        if self.prox(row, column, entry, 1.0) == entry {
            0.0
        } else {
            f64::INFINITY
        }
    }

    #[inline]
    fn prox(&self, row: usize, column: usize, entry: c64, _: f64) -> c64 {
        if row == column && !self.diagonal {
            entry
        } else {
            c64::new(entry.re.clamp(self.lower, self.upper), entry.im)
        }
    }
}
