//! A solved block, and how it starts the next fit.

use std::borrow::Cow;
use std::sync::Arc;

use faer::{Mat, Par};

use crate::control::{Error, Stop};
use crate::data::Unit;
use crate::numeric::sparse::{Factor, Symmetric};
use crate::numeric::{Cholesky, Scalar, cast, current_threads, largest, lower_triangle, plus_diagonal};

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
    /// A large, real precision matrix that is never held dense, with its factor.
    Factored { precision: Symmetric, factor: Arc<Factor> },
    /// A sparse matrix `C`, the `factors` `F` of a low-rank one, and the inverse of `C − FFᴴ`, which is definite.
    Latent { precision: Unit<T>, factors: Mat<T>, covariance: Unit<T> },
    /// A sparse, semidefinite covariance matrix, with the multiplier of that constraint.
    Covariance { covariance: Unit<T>, multiplier: Unit<T> },
}

enum Held<'a, T> {
    Dense(&'a Unit<T>),
    Sparse(&'a Symmetric),
}

impl<T: Scalar> Solution<T> {
    /// The matrix that has the zeros, as it is held.
    fn held(&self) -> Held<'_, T> {
        match self {
            Self::Precision { precision: matrix, .. }
            | Self::Latent { precision: matrix, .. }
            | Self::Covariance { covariance: matrix, .. } => Held::Dense(matrix),
            Self::Factored { precision, .. } => Held::Sparse(precision),
        }
    }

    /// That matrix, made dense if need be.
    pub(crate) fn sparse(&self) -> Cow<'_, Unit<T>> {
        match self.held() {
            Held::Dense(matrix) => Cow::Borrowed(matrix),
            Held::Sparse(matrix) => Cow::Owned(Unit(cast(matrix.to_dense()))),
        }
    }

    /// One of its entries.
    pub(crate) fn at(&self, i: usize, j: usize) -> T {
        match self.held() {
            Held::Dense(matrix) => matrix[(i, j)],
            Held::Sparse(matrix) => T::from(matrix.at(i, j)),
        }
    }

    /// The entries of its lower triangle that are not zero, column by column.
    pub(crate) fn entries(&self) -> Box<dyn Iterator<Item = (usize, usize, T)> + '_> {
        match self.held() {
            Held::Dense(matrix) => {
                let entries = lower_triangle(matrix.nrows()).map(|(i, j)| (i, j, matrix[(i, j)]));
                Box::new(entries.filter(|entry| entry.2.modulus() != 0.0))
            }
            Held::Sparse(matrix) => Box::new(matrix.lower().map(|(i, j, value)| (i, j, T::from(value)))),
        }
    }

    pub(crate) fn is_inverse(&self) -> bool {
        !matches!(self, Self::Covariance { .. })
    }

    pub(crate) fn factors(&self) -> Option<&Mat<T>> {
        if let Self::Latent { factors, .. } = self { Some(factors) } else { None }
    }

    pub(crate) fn covariance(&self) -> Cow<'_, Unit<T>> {
        match self {
            Self::Precision { covariance, .. }
            | Self::Latent { covariance, .. }
            | Self::Covariance { covariance, .. } => Cow::Borrowed(covariance),
            Self::Factored { factor, .. } => Cow::Owned(Unit(cast(factor.dense_inverse(current_threads())))),
        }
    }

    pub(crate) fn precision(&self) -> Result<Unit<T>, Error> {
        match self {
            Self::Covariance { covariance, .. } => Ok(Unit(self.factor(covariance.clone())?.into_inverse())),
            _ => Ok(self.sparse().into_owned()),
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
        if self.factored(variables).next().is_some() {
            return Unit(cast(self.entries(variables).to_dense()));
        }
        self.gather(variables, |solution| match solution.held() {
            Held::Dense(matrix) => Some(matrix),
            Held::Sparse(_) => None,
        })
    }

    /// The same for real entries, in sparse form.
    pub(crate) fn entries(&self, variables: &[usize]) -> Symmetric {
        let mut own = vec![None; self.places.len()];
        variables.iter().enumerate().for_each(|(at, &i)| own[i] = Some(at));
        let mut blocks: Vec<usize> = variables.iter().map(|&i| self.places[i].0).collect();
        blocks.sort_unstable();
        blocks.dedup();
        let mut entries = Vec::new();
        for block in blocks.into_iter().map(|block| &self.blocks[block]) {
            let own = |i: usize| own[block.variables[i]];
            entries.extend(
                block.solution.entries().filter_map(|(i, j, value)| Some((own(i)?, own(j)?, value.re()))),
            );
        }
        Symmetric::from_entries(variables.len(), &entries)
    }

    /// For a [factored](Solution::Factored) block the identity stands in, which will do for a start.
    pub(crate) fn covariance(&self, variables: &[usize]) -> Unit<T> {
        let mut gathered = self.gather(variables, |solution| match solution {
            Solution::Precision { covariance, .. }
            | Solution::Latent { covariance, .. }
            | Solution::Covariance { covariance, .. } => Some(covariance),
            Solution::Factored { .. } => None,
        });
        self.factored(variables).for_each(|at| gathered.0[(at, at)] = T::from(1.0));
        gathered
    }

    /// Where `variables` has those of factored blocks.
    fn factored(&self, variables: &[usize]) -> impl Iterator<Item = usize> {
        let is_factored =
            |i: usize| matches!(self.blocks[self.places[i].0].solution, Solution::Factored { .. });
        (0..variables.len()).filter(move |&at| is_factored(variables[at]))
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
