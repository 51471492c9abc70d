use std::sync::Arc;

use faer::{Mat, Par};

use crate::data::unit;
use crate::linalg::{Cholesky, lower_triangle, plus_diagonal, rescaled};
use crate::scaled::Scaled;
use crate::{Error, ModelKind, Scalar};

/// The largest dense matrix that an estimate will build.
const MAX_DENSE_BYTES: u64 = 4 << 30;

/// How a fit ended. Whatever the status, the estimate is a valid matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Status {
    /// The [optimality](Estimate::optimality) is at most the tolerance.
    #[default]
    Converged,
    /// The iterations ran out first.
    IterationLimit,
    /// The time ran out first.
    TimeLimit,
    /// The observer cancelled.
    Cancelled,
    /// No method could get closer: the tolerance is below what rounding allows for this problem, or a non-convex
    /// penalty keeps the iteration from settling.
    Stalled,
}

/// A pair of variables whose entry in the estimate is not zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge<T = f64> {
    /// The entry's row: the smaller of the two columns of the data.
    pub source: usize,
    /// The entry's column.
    pub target: usize,
    /// The entry of the precision or covariance matrix, in the data's units.
    pub value: T,
    /// Its strength, from −1 to 1: the partial correlation for a precision model, and otherwise the correlation.
    pub weight: T,
}

/// What is known about the quality of a solution.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Certificate {
    pub(crate) status: Status,
    pub(crate) objective: f64,
    /// For a precision model, the objective without its penalties.
    pub(crate) deviance: f64,
    pub(crate) optimality: f64,
    pub(crate) duality_gap: Option<f64>,
    pub(crate) iterations: usize,
}

/// A solution with its dual. Both are block diagonal, and on the scale where the data have variance 1.
#[derive(Clone, Debug)]
pub(crate) struct Solution<T> {
    /// The sparse matrix that the model estimates.
    pub(crate) matrix: Mat<T>,
    /// For a precision matrix its inverse, and for a covariance matrix the multiplier of `Y ⪰ 0`.
    pub(crate) dual: Mat<T>,
}

/// A set of variables with no link to the others.
#[derive(Clone, Debug)]
pub(crate) struct Block<T> {
    pub(crate) variables: Vec<usize>,
    pub(crate) solution: Solution<T>,
    pub(crate) certificate: Certificate,
}

/// A fitted model, with its certificate.
///
/// The estimated matrix is exactly symmetric (or Hermitian) and its zeros are exact. A precision matrix passes
/// Cholesky's factorisation, and a covariance matrix has no eigenvalue below rounding. All this holds even if the fit
/// was stopped early.
///
/// It is stored as the connected parts of its graph, and dense matrices are built on request.
#[derive(Clone, Debug)]
pub struct Estimate<T: Scalar = f64> {
    pub(crate) kind: ModelKind,
    pub(crate) l1: f64,
    pub(crate) low_rank: f64,
    pub(crate) noise_sd: Vec<f64>,
    pub(crate) mean: Vec<T>,
    /// What each variable was divided by.
    pub(crate) units: Vec<f64>,
    pub(crate) blocks: Vec<Arc<Block<T>>>,
    pub(crate) certificate: Certificate,
}

impl<T: Scalar> Estimate<T> {
    pub(crate) fn new(scaled: &Scaled<'_, T>, blocks: Vec<Arc<Block<T>>>, certificate: Certificate) -> Self {
        Self {
            kind: scaled.model.kind,
            l1: scaled.model.l1,
            low_rank: scaled.model.low_rank,
            noise_sd: scaled.noise_sd.clone(),
            mean: scaled.data.mean.clone(),
            units: scaled.data.sd.iter().map(|&sd| unit(sd)).collect(),
            blocks,
            certificate,
        }
    }

    /// Each variable's block, and its position there.
    fn places(&self) -> Vec<(usize, usize)> {
        let mut places = vec![(0, 0); self.units.len()];
        for (index, block) in self.blocks.iter().enumerate() {
            block.variables.iter().enumerate().for_each(|(position, &i)| places[i] = (index, position));
        }
        places
    }

    /// The model that was fitted.
    pub fn kind(&self) -> ModelKind {
        self.kind
    }

    /// The `ℓ₁` penalty used.
    pub fn l1(&self) -> f64 {
        self.l1
    }

    /// The low-rank penalty used.
    pub fn low_rank(&self) -> f64 {
        self.low_rank
    }

    /// The standard deviation of each variable's noise, in the data's units.
    pub fn noise_sd(&self) -> &[f64] {
        &self.noise_sd
    }

    /// The mean that was removed from the samples, or zeros.
    pub fn mean(&self) -> &[T] {
        &self.mean
    }

    /// How the fit ended.
    pub fn status(&self) -> Status {
        self.certificate.status
    }

    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status() == Status::Converged
    }

    /// How far the returned matrix is from optimal; 0 is exact.
    ///
    /// - Precision: the KKT residual, which is the largest entry of the minimum-norm subgradient, with entry `(i, j)`
    ///   divided by `√(SᵢᵢSⱼⱼ)`.
    /// - Covariance and nearest: the duality gap between feasible points, relative to the objective. A gap within the
    ///   rounding of `‖S‖²` counts as 0.
    /// - With a term of your own: the larger of the KKT residual for the subgradients that the splitting found, and
    ///   the largest difference between its sparse and its spectral iterate, scaled likewise.
    ///
    /// It is infinite if the fit was stopped before it had read all the data.
    pub fn optimality(&self) -> f64 {
        self.certificate.optimality
    }

    /// A bound on how far the objective is above its minimum, from a feasible dual point. The graphical lasso and the
    /// covariance and nearest models have one.
    pub fn duality_gap(&self) -> Option<f64> {
        self.certificate.duality_gap
    }

    /// The value of the problem as solved, and so for the standardised variables unless that was turned off.
    pub fn objective(&self) -> f64 {
        self.certificate.objective
    }

    /// The most iterations that any connected part took: sweeps, Newton steps, Douglas-Rachford steps, or the outer
    /// steps of the paper's Algorithm 2.
    pub fn iterations(&self) -> usize {
        self.certificate.iterations
    }

    /// The covariance matrix, without the noise, in the data's units.
    ///
    /// # Errors
    /// If it would take over 4 GiB (23,170 real variables).
    pub fn covariance(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| Ok(rescaled(self.covariance_of(block), |i| self.units[block.variables[i]])))
    }

    /// The inverse of the covariance matrix, in the data's units.
    ///
    /// # Errors
    /// If it would take over 4 GiB, or a covariance model's estimate is singular.
    pub fn precision(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| {
            Ok(rescaled(&self.precision_of(block)?, |i| self.units[block.variables[i]].recip()))
        })
    }

    /// The correlation of each pair given all other variables, `−Cᵢⱼ/√(CᵢᵢCⱼⱼ)`, with 1 on the diagonal.
    ///
    /// # Errors
    /// As for [`precision`](Self::precision).
    pub fn partial_correlation(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| {
            let (precision, n) = (self.precision_of(block)?, block.variables.len());
            Ok(Mat::from_fn(n, n, |i, j| {
                if i == j { T::from(1.0) } else { T::from(0.0) - normalized(&precision, i, j) }
            }))
        })
    }

    /// The non-zero entries above the diagonal of the matrix that the model estimates, by row and then column.
    pub fn edges(&self) -> Vec<Edge<T>> {
        let sign = if self.kind == ModelKind::Precision { -1.0 } else { 1.0 };
        let mut edges = Vec::new();
        for block in &self.blocks {
            edges.extend(links(&block.solution.matrix).map(|(i, j)| Edge {
                source: block.variables[i],
                target: block.variables[j],
                value: self.entry(block, i, j),
                weight: normalized(&block.solution.matrix, i, j) * sign,
            }));
        }
        edges.sort_unstable_by_key(|edge| (edge.source, edge.target));
        edges
    }

    /// The number of [`edges`](Self::edges).
    pub fn edge_count(&self) -> usize {
        self.blocks.iter().map(|block| links(&block.solution.matrix).count()).sum()
    }

    /// The diagonal of the matrix that the model estimates. With the [`edges`](Self::edges), it gives that matrix in
    /// sparse form at any size.
    pub fn diagonal(&self) -> Vec<f64> {
        self.places().into_iter().map(|(block, i)| self.entry(&self.blocks[block], i, i).re()).collect()
    }

    fn entry(&self, block: &Block<T>, i: usize, j: usize) -> T {
        let (a, b) = (self.units[block.variables[i]], self.units[block.variables[j]]);
        block.solution.matrix[(i, j)]
            * if self.kind == ModelKind::Precision { a.recip() * b.recip() } else { a * b }
    }

    pub(crate) fn covariance_of<'a>(&self, block: &'a Block<T>) -> &'a Mat<T> {
        if self.kind == ModelKind::Precision { &block.solution.dual } else { &block.solution.matrix }
    }

    fn precision_of(&self, block: &Block<T>) -> Result<Mat<T>, Error> {
        if self.kind == ModelKind::Precision {
            Ok(block.solution.matrix.clone())
        } else {
            Ok(self.factor(block.solution.matrix.clone())?.into_inverse())
        }
    }

    /// Factors a covariance. A covariance model's may be singular, and must not pass by the luck of rounding.
    pub(crate) fn factor(&self, covariance: Mat<T>) -> Result<Cholesky<T>, Error> {
        if self.kind != ModelKind::Precision {
            let margin = |i| -1e-13 * covariance.nrows() as f64 * covariance[(i, i)].re();
            Cholesky::new(plus_diagonal(covariance.clone(), margin), Par::Seq)
                .ok_or(Error::SingularEstimate)?;
        }
        Cholesky::new(covariance, Par::Seq).ok_or(Error::SingularEstimate)
    }

    fn dense(&self, part: impl Fn(&Block<T>) -> Result<Mat<T>, Error>) -> Result<Mat<T>, Error> {
        let variables = self.units.len();
        check_dense::<T>(variables)?;
        let mut dense = Mat::zeros(variables, variables);
        for block in &self.blocks {
            let part = part(block)?;
            for (j, &column) in block.variables.iter().enumerate() {
                block.variables.iter().enumerate().for_each(|(i, &row)| dense[(row, column)] = part[(i, j)]);
            }
        }
        Ok(dense)
    }

    /// Gives the solution on any set of variables, as a warm start.
    pub(crate) fn restriction(&self) -> impl Fn(&[usize]) -> Solution<T> + Sync {
        let places = self.places();
        move |variables| {
            let gather = |part: fn(&Solution<T>) -> &Mat<T>| {
                Mat::from_fn(variables.len(), variables.len(), |i, j| {
                    let ((block, row), (other, column)) = (places[variables[i]], places[variables[j]]);
                    if block == other {
                        part(&self.blocks[block].solution)[(row, column)]
                    } else {
                        T::from(0.0)
                    }
                })
            };
            Solution { matrix: gather(|solution| &solution.matrix), dual: gather(|solution| &solution.dual) }
        }
    }
}

pub(crate) fn check_dense<T>(variables: usize) -> Result<(), Error> {
    let bytes = (variables as u64).saturating_pow(2).saturating_mul(size_of::<T>() as u64);
    if bytes <= MAX_DENSE_BYTES { Ok(()) } else { Err(Error::TooLargeForDense { variables, bytes }) }
}

/// The places `i < j` of the non-zero entries.
fn links<T: Scalar>(matrix: &Mat<T>) -> impl Iterator<Item = (usize, usize)> {
    lower_triangle(matrix.nrows())
        .filter(|&(j, i)| i != j && matrix[(j, i)].modulus() != 0.0)
        .map(|(j, i)| (i, j))
}

fn normalized<T: Scalar>(matrix: &Mat<T>, i: usize, j: usize) -> T {
    crate::linalg::clip(matrix[(i, j)] / (matrix[(i, i)].re().sqrt() * matrix[(j, j)].re().sqrt()), 1.0)
}
