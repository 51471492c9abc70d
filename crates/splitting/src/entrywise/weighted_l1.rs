use faer::{Mat, MatRef, c64};
use spectral_prox::Scalar;

use super::{EntrywisePenalty, soft_threshold};
use crate::error::{Error, nonnegative};

/// `Σ wᵢⱼ|Cᵢⱼ|` over both triangles, with the modulus for complex entries. An infinite weight
/// forces a zero.
#[derive(Clone, Debug, PartialEq)]
pub struct WeightedL1(pub(crate) Weights);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Weights {
    Uniform { diagonal: f64, off_diagonal: f64 },
    Each(Mat<f64>),
}

impl WeightedL1 {
    /// One weight, the paper's `μ₁`, on every entry.
    ///
    /// # Errors
    /// Unless `weight` is finite and at least 0.
    pub fn uniform(weight: f64) -> Result<Self, Error> {
        let weight = nonnegative("weight", weight)?;
        Ok(Self(Weights::Uniform {
            diagonal: weight,
            off_diagonal: weight,
        }))
    }

    /// One weight on every entry but the diagonal's.
    ///
    /// # Errors
    /// Unless `weight` is finite and at least 0.
    pub fn off_diagonal(weight: f64) -> Result<Self, Error> {
        Ok(Self(Weights::Uniform {
            diagonal: 0.0,
            off_diagonal: nonnegative("weight", weight)?,
        }))
    }

    /// A weight for each entry.
    ///
    /// # Errors
    /// Unless `weights` is square and symmetric, and each is at least 0.
    pub fn new(weights: MatRef<'_, f64>) -> Result<Self, Error> {
        let (rows, columns) = weights.shape();
        if rows != columns {
            return Err(spectral_prox::Error::Shape {
                rows,
                columns,
                expected: rows,
            }
            .into());
        }
        let find = |is_bad: &dyn Fn(f64, f64) -> bool, expected| {
            let mut places = (0..rows).flat_map(|column| (0..rows).map(move |row| (row, column)));
            match places
                .find(|&(row, column)| is_bad(weights[(row, column)], weights[(column, row)]))
            {
                Some((row, column)) => Err(Error::InvalidEntry {
                    name: "weights",
                    row,
                    column,
                    expected,
                }),
                None => Ok(()),
            }
        };
        find(&|weight, _| weight < 0.0 || weight.is_nan(), "at least 0")?;
        find(
            &|a, b| (a - b).abs() > 1e-10 * a.min(b),
            "equal to its mirror image",
        )?;
        Ok(Self(Weights::Each(weights.to_owned())))
    }

    pub(super) fn none() -> Self {
        Self(Weights::Uniform {
            diagonal: 0.0,
            off_diagonal: 0.0,
        })
    }

    #[inline]
    fn weight(&self, row: usize, column: usize) -> f64 {
        match &self.0 {
            Weights::Uniform { diagonal, .. } if row == column => *diagonal,
            Weights::Uniform { off_diagonal, .. } => *off_diagonal,
            Weights::Each(weights) => weights[(row, column)],
        }
    }
}

impl EntrywisePenalty for WeightedL1 {
    #[inline]
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        let modulus = entry.modulus();
        if modulus == 0.0 {
            0.0
        } else {
            self.weight(row, column) * modulus
        }
    }

    #[inline]
    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64 {
        soft_threshold(entry, step * self.weight(row, column))
    }

    fn size(&self) -> Option<usize> {
        match &self.0 {
            Weights::Uniform { .. } => None,
            Weights::Each(weights) => Some(weights.nrows()),
        }
    }
}
