//! The weight of a row under a multivariate t law (Lange, Little and Taylor, 1989).

use faer::Mat;

/// A t law for some standardised columns.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct TLaw {
    /// `ν`.
    pub(crate) freedom: f64,
    /// How many independent columns each of them amounts to.
    pub(crate) dimension_per_column: f64,
    /// The mean square of all their values.
    pub(crate) mean_square: f64,
    /// The mean logarithm of the rows' sizes, before those are scaled to make it 0.
    pub(crate) centre: f64,
}

/// What a row has in those columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct RowSquares {
    /// The number of known values.
    pub(crate) known: f64,
    /// The sum of their squares.
    pub(crate) sum: f64,
}

impl RowSquares {
    /// For each row of `values`, in which NaN marks a gap.
    pub(crate) fn of(values: &Mat<f64>, columns: &[usize]) -> Vec<Self> {
        let mut rows = vec![Self::default(); values.nrows()];
        for &j in columns {
            for (row, value) in rows.iter_mut().zip(values.col_as_slice(j)) {
                if !value.is_nan() {
                    row.known += 1.0;
                    row.sum += value * value;
                }
            }
        }
        rows
    }
}

impl TLaw {
    /// A row's mean square, relative to that of a typical row. A row of discrete answers can lie at
    /// the very centre, so a little is added.
    pub(crate) fn size(&self, row: RowSquares) -> f64 {
        let relative = match row.known {
            0.0 => 1.0,
            known => row.sum / known / self.mean_square + 1e-3,
        };
        relative / self.centre.exp()
    }

    /// `d`: how many independent values a row amounts to.
    pub(crate) fn dimension(&self, row: RowSquares) -> f64 {
        (self.dimension_per_column * row.known).max(1.0)
    }

    /// `(ν + d)/(ν + d·size)`, as in the maximum of the likelihood.
    pub(crate) fn weight(&self, row: RowSquares) -> f64 {
        let dimension = self.dimension(row);
        (self.freedom + dimension) / (self.freedom + dimension * self.size(row))
    }
}
