use faer::c64;

use super::{EntrywisePenalty, WeightedL1};
use crate::error::{Error, nonnegative};

/// `Σ wᵢⱼ|Cᵢⱼ| + (ridge/2)·Σ|Cᵢⱼ|²`, where the second sum includes the diagonal.
#[derive(Clone, Debug, PartialEq)]
pub struct ElasticNet {
    pub(crate) l1: WeightedL1,
    pub(crate) ridge: f64,
}

impl ElasticNet {
    /// Adds a ridge to an `ℓ₁` penalty.
    ///
    /// # Errors
    /// Unless `ridge` is finite and at least 0.
    pub fn new(l1: WeightedL1, ridge: f64) -> Result<Self, Error> {
        Ok(Self {
            l1,
            ridge: nonnegative("ridge", ridge)?,
        })
    }
}

impl EntrywisePenalty for ElasticNet {
    #[inline]
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        self.l1.value(row, column, entry) + 0.5 * self.ridge * entry.norm_sqr()
    }

    #[inline]
    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64 {
        self.l1.prox(row, column, entry, step) / (1.0 + step * self.ridge)
    }

    fn size(&self) -> Option<usize> {
        self.l1.size()
    }
}
