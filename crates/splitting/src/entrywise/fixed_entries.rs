use std::collections::BTreeMap;

use faer::c64;
use spectral_prox::Scalar;

use super::{EntrywisePenalty, WeightedL1};
use crate::Error;

/// Holds some entries at given values, and leaves the others to a penalty `G` (at first, none).
#[derive(Clone, Debug, PartialEq)]
pub struct FixedEntries<G = WeightedL1> {
    /// For each column, the fixed entries on or below the diagonal, by row.
    pub(crate) columns: Vec<BTreeMap<usize, c64>>,
    pub(crate) others: G,
}

impl FixedEntries {
    /// Fixes each `(row, column, value)` of an `n × n` matrix, and its mirror image.
    ///
    /// # Errors
    /// If an entry is outside the matrix, not finite, complex on the diagonal, or given two
    /// different values.
    pub fn new<T: Scalar>(
        n: usize,
        entries: impl IntoIterator<Item = (usize, usize, T)>,
    ) -> Result<Self, Error> {
        let mut columns = vec![BTreeMap::new(); n];
        for (row, column, value) in entries {
            let check = |valid: bool, expected| {
                if valid {
                    Ok(())
                } else {
                    Err(Error::InvalidEntry {
                        name: "entries",
                        row,
                        column,
                        expected,
                    })
                }
            };
            let value = if row < column {
                value.conjugate()
            } else {
                value
            }
            .to_complex();
            check(row < n && column < n, "inside the matrix")?;
            check(value.is_finite(), "finite")?;
            check(row != column || value.im == 0.0, "real")?;
            let earlier = columns[row.min(column)].insert(row.max(column), value);
            check(
                earlier.is_none_or(|earlier| earlier == value),
                "given only one value",
            )?;
        }
        Ok(Self {
            columns,
            others: WeightedL1::none(),
        })
    }

    /// Fixes the diagonal of an `n × n` matrix at 1, as in a correlation matrix.
    pub fn unit_diagonal(n: usize) -> Self {
        let columns = (0..n)
            .map(|i| BTreeMap::from([(i, c64::new(1.0, 0.0))]))
            .collect();
        Self {
            columns,
            others: WeightedL1::none(),
        }
    }

    /// Puts a penalty on the entries that are not fixed.
    ///
    /// # Errors
    /// If it is made for another size.
    pub fn with_penalty<G: EntrywisePenalty>(self, others: G) -> Result<FixedEntries<G>, Error> {
        let expected = self.columns.len();
        match others.size() {
            Some(rows) if rows != expected => Err(spectral_prox::Error::Shape {
                rows,
                columns: rows,
                expected,
            }
            .into()),
            _ => Ok(FixedEntries {
                columns: self.columns,
                others,
            }),
        }
    }
}

impl<G: EntrywisePenalty> EntrywisePenalty for FixedEntries<G> {
    #[inline]
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        match self.columns[column].get(&row) {
            Some(&fixed) if fixed == entry => 0.0,
            Some(_) => f64::INFINITY,
            None => self.others.value(row, column, entry),
        }
    }

    #[inline]
    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64 {
        self.columns[column]
            .get(&row)
            .copied()
            .unwrap_or_else(|| self.others.prox(row, column, entry, step))
    }

    fn size(&self) -> Option<usize> {
        Some(self.columns.len())
    }
}
