//! An earlier solution, as the start of a fit whose blocks may be different.

use std::sync::Arc;

use faer::Mat;

use super::blocks::{Block, places};
use super::solution::{Held, Solution};
use crate::data::Unit;
use crate::numeric::sparse::Symmetric;
use crate::numeric::{Scalar, cast};

/// A block-diagonal solution, whose matrices can be taken on any set of variables.
pub(crate) struct WarmStart<'a, T> {
    blocks: &'a [Arc<Block<T>>],
    /// Each variable's block, and its position there.
    places: Vec<(usize, usize)>,
}

impl<'a, T: Scalar> WarmStart<'a, T> {
    pub(super) fn new(blocks: &'a [Arc<Block<T>>]) -> Self {
        Self {
            blocks,
            places: places(blocks),
        }
    }

    /// The estimated matrix on these variables.
    pub(crate) fn estimated(&self, variables: &[usize]) -> Unit<T> {
        if variables.iter().any(|&i| self.is_factored(i)) {
            return Unit(cast(self.entries(variables).to_dense()));
        }
        self.gather(variables, |solution| match solution.held() {
            Held::Dense(matrix) => Some(matrix),
            Held::Sparse(_) => None,
        })
    }

    /// The real part of the estimated matrix on these variables, in sparse form.
    pub(crate) fn entries(&self, variables: &[usize]) -> Symmetric {
        let mut positions = vec![None; self.places.len()];
        for (position, &i) in variables.iter().enumerate() {
            positions[i] = Some(position);
        }
        let mut blocks: Vec<usize> = variables.iter().map(|&i| self.places[i].0).collect();
        blocks.sort_unstable();
        blocks.dedup();

        let mut entries = Vec::new();
        for block in blocks.into_iter().map(|block| &self.blocks[block]) {
            for (i, j, value) in block.solution.entries() {
                if let (Some(i), Some(j)) =
                    (positions[block.variables[i]], positions[block.variables[j]])
                {
                    entries.push((i, j, value.re()));
                }
            }
        }
        Symmetric::from_entries(variables.len(), &entries)
    }

    /// The covariance on these variables. A [factored](Solution::Factored) block holds none, and
    /// the identity stands in for it.
    pub(crate) fn covariance(&self, variables: &[usize]) -> Unit<T> {
        let mut covariance = self.gather(variables, |solution| match solution {
            Solution::Precision { covariance, .. }
            | Solution::SparseMinusLowRank { covariance, .. }
            | Solution::Covariance { covariance, .. } => Some(covariance),
            Solution::Factored { .. } => None,
        });
        for (position, &i) in variables.iter().enumerate() {
            if self.is_factored(i) {
                covariance.0[(position, position)] = T::from(1.0);
            }
        }
        covariance
    }

    /// The Lagrange multiplier of a covariance estimate, on these variables.
    pub(crate) fn multiplier(&self, variables: &[usize]) -> Unit<T> {
        self.gather(variables, |solution| match solution {
            Solution::Covariance { multiplier, .. } => Some(multiplier),
            _ => None,
        })
    }

    /// The factors of a low-rank part. Such a part links all variables, so there is only one block.
    pub(crate) fn factors(&self) -> Option<&Mat<T>> {
        self.blocks.first()?.solution.factors()
    }

    fn is_factored(&self, variable: usize) -> bool {
        let (block, _) = self.places[variable];
        matches!(self.blocks[block].solution, Solution::Factored { .. })
    }

    /// Takes `matrix_of` each block on these variables. It is zero between blocks, and where a
    /// block has no such matrix.
    fn gather(
        &self,
        variables: &[usize],
        matrix_of: impl Fn(&Solution<T>) -> Option<&Unit<T>>,
    ) -> Unit<T> {
        let mut gathered = Mat::zeros(variables.len(), variables.len());
        let places: Vec<(usize, usize)> = variables.iter().map(|&i| self.places[i]).collect();
        for (j, &(block, position)) in places.iter().enumerate() {
            let Some(matrix) = matrix_of(&self.blocks[block].solution) else {
                continue;
            };
            let column = matrix.col_as_slice(position);
            for (entry, &(row_block, row)) in gathered.col_as_slice_mut(j).iter_mut().zip(&places) {
                if row_block == block {
                    *entry = column[row];
                }
            }
        }
        Unit(gathered)
    }
}
