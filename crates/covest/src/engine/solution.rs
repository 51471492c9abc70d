//! A solved block, and how it starts the next fit.

use std::sync::Arc;

use faer::{Mat, Par};

use crate::control::{Error, Stop};
use crate::data::Unit;
use crate::numeric::{Cholesky, Scalar, largest, plus_diagonal};

/// How good a matrix is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub(crate) objective: f64,
    /// Where the objective is a penalised likelihood, its value without the penalties.
    pub(crate) deviance: Option<f64>,
    pub(crate) optimality: f64,
    pub(crate) duality_gap: Option<f64>,
}

impl Measure {
    pub(crate) const UNKNOWN: Self =
        Self { objective: f64::INFINITY, deviance: None, optimality: f64::INFINITY, duality_gap: None };

    /// For an objective that sums over the blocks, and a measure that is the worst of any entry.
    pub(crate) fn total<T>(blocks: &[Arc<Block<T>>]) -> Self {
        let measures = || blocks.iter().map(|block| block.measure);
        Self {
            objective: measures().map(|measure| measure.objective).sum(),
            deviance: measures().map(|measure| measure.deviance).sum(),
            optimality: largest(measures().map(|measure| measure.optimality)),
            duality_gap: measures().map(|measure| measure.duality_gap).sum(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Solution<T> {
    /// A sparse, definite precision matrix, with its inverse.
    Precision { precision: Unit<T>, covariance: Unit<T> },
    /// A sparse matrix `C`, the `factors` `F` of a low-rank one, and the inverse of `C − FFᴴ`, which is definite.
    Latent { precision: Unit<T>, factors: Mat<T>, covariance: Unit<T> },
    /// A sparse, semidefinite covariance matrix, with the multiplier of that constraint.
    Covariance { covariance: Unit<T>, multiplier: Unit<T> },
}

impl<T: Scalar> Solution<T> {
    /// The matrix that has the zeros.
    pub(crate) fn sparse(&self) -> &Unit<T> {
        match self {
            Self::Precision { precision: sparse, .. }
            | Self::Latent { precision: sparse, .. }
            | Self::Covariance { covariance: sparse, .. } => sparse,
        }
    }

    pub(crate) fn is_inverse(&self) -> bool {
        !matches!(self, Self::Covariance { .. })
    }

    pub(crate) fn factors(&self) -> Option<&Mat<T>> {
        if let Self::Latent { factors, .. } = self { Some(factors) } else { None }
    }

    pub(crate) fn covariance(&self) -> &Unit<T> {
        let (Self::Precision { covariance, .. }
        | Self::Latent { covariance, .. }
        | Self::Covariance { covariance, .. }) = self;
        covariance
    }

    pub(crate) fn precision(&self) -> Result<Unit<T>, Error> {
        match self {
            Self::Precision { precision, .. } | Self::Latent { precision, .. } => Ok(precision.clone()),
            Self::Covariance { covariance, .. } => Ok(Unit(self.factor(covariance.clone())?.into_inverse())),
        }
    }

    /// Factors this covariance, with or without noise. One that may be singular must not pass by the luck of rounding.
    pub(crate) fn factor(&self, Unit(covariance): Unit<T>) -> Result<Cholesky<T>, Error> {
        if let Self::Covariance { .. } = self {
            let margin = |i| -1e-13 * covariance.nrows() as f64 * covariance[(i, i)].re();
            Cholesky::new(plus_diagonal(covariance.clone(), margin), Par::Seq)
                .ok_or(Error::SingularEstimate)?;
        }
        Cholesky::new(covariance, Par::Seq).ok_or(Error::SingularEstimate)
    }
}

/// A set of variables with no link to the others.
#[derive(Clone, Debug)]
pub(crate) struct Block<T> {
    pub(crate) variables: Vec<usize>,
    pub(crate) solution: Solution<T>,
    pub(crate) measure: Measure,
    pub(crate) iterations: usize,
    /// The limit that its run had reached when it ended.
    pub(crate) stop: Option<Stop>,
}

/// Each variable's block, and its position there.
pub(crate) fn places<T>(blocks: &[Arc<Block<T>>]) -> Vec<(usize, usize)> {
    let mut places = vec![(0, 0); blocks.iter().map(|block| block.variables.len()).sum()];
    for (index, block) in blocks.iter().enumerate() {
        for (position, &i) in block.variables.iter().enumerate() {
            places[i] = (index, position);
        }
    }
    places
}

/// An earlier solution, which can be cut to any set of variables.
pub(crate) struct Warm<'a, T> {
    blocks: &'a [Arc<Block<T>>],
    places: Vec<(usize, usize)>,
}

impl<'a, T: Scalar> Warm<'a, T> {
    pub(super) fn new(blocks: &'a [Arc<Block<T>>]) -> Self {
        Self { blocks, places: places(blocks) }
    }

    pub(crate) fn sparse(&self, variables: &[usize]) -> Unit<T> {
        self.gather(variables, |solution| Some(solution.sparse()))
    }

    pub(crate) fn covariance(&self, variables: &[usize]) -> Unit<T> {
        self.gather(variables, |solution| Some(solution.covariance()))
    }

    pub(crate) fn multiplier(&self, variables: &[usize]) -> Unit<T> {
        self.gather(variables, |solution| match solution {
            Solution::Covariance { multiplier, .. } => Some(multiplier),
            _ => None,
        })
    }

    /// Those of a latent model, which has one block.
    pub(crate) fn factors(&self) -> Option<&Mat<T>> {
        self.blocks.first()?.solution.factors()
    }

    fn gather(&self, variables: &[usize], part: impl Fn(&Solution<T>) -> Option<&Unit<T>>) -> Unit<T> {
        let mut gathered = Mat::zeros(variables.len(), variables.len());
        let places: Vec<(usize, usize)> = variables.iter().map(|&i| self.places[i]).collect();
        for (j, &(block, position)) in places.iter().enumerate() {
            let Some(matrix) = part(&self.blocks[block].solution) else { continue };
            let column = matrix.col_as_slice(position);
            for (entry, &(other, row)) in gathered.col_as_slice_mut(j).iter_mut().zip(&places) {
                if other == block {
                    *entry = column[row];
                }
            }
        }
        Unit(gathered)
    }
}
