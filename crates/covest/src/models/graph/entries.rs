//! A covariance matrix that is read an entry at a time, however it is held.

use faer::Mat;

use crate::data::Gram;
use crate::numeric::sparse::Symmetric;

#[derive(Clone, Copy)]
pub(super) enum Entries<'a> {
    Dense(&'a Mat<f64>),
    /// Each is computed from the samples.
    Factored(&'a Gram<f64>),
    /// Only those that were asked for beforehand are known.
    Chosen(&'a Symmetric),
}

/// The correlations under a graph.
#[derive(Clone, Copy)]
pub(super) struct Modelled<'a> {
    pub(super) covariance: Entries<'a>,
    /// How many pairs exceed [`INDIRECT_LEVEL`](super::constants::INDIRECT_LEVEL).
    pub(super) correlated_pairs: f64,
}

impl<'a> From<&'a Mat<f64>> for Entries<'a> {
    fn from(matrix: &'a Mat<f64>) -> Self {
        Self::Dense(matrix)
    }
}

impl<'a> From<&'a Gram<f64>> for Entries<'a> {
    fn from(matrix: &'a Gram<f64>) -> Self {
        matrix.stored().map_or(Self::Factored(matrix), Self::Dense)
    }
}

impl Entries<'_> {
    #[inline]
    pub(super) fn at(self, i: usize, j: usize) -> f64 {
        match self {
            Self::Dense(matrix) => matrix[(i, j)],
            Self::Factored(matrix) => matrix.at(i, j),
            Self::Chosen(matrix) => matrix.at(i, j),
        }
    }

    /// Writes as many of the `rows` of column `j` as `out` has room for, and gives its diagonal
    /// entry.
    #[inline]
    pub(super) fn gather(self, rows: &[usize], j: usize, out: &mut [f64]) -> f64 {
        if let Self::Dense(matrix) = self {
            let column = matrix.col_as_slice(j);
            for (out, &i) in out.iter_mut().zip(rows) {
                *out = column[i];
            }
            return column[j];
        }
        for (out, &i) in out.iter_mut().zip(rows) {
            *out = self.at(i, j);
        }
        self.at(j, j)
    }
}
