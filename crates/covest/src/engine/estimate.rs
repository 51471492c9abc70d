//! The result of a fit.

use std::sync::Arc;

use faer::Mat;

use super::blocks::{Block, most_iterations, places};
use super::instance::Instance;
use super::kind::ModelKind;
use super::measure::Measure;
use super::solution::Solution;
use super::warm_start::WarmStart;
use crate::control::{Budget, Cause, Diagnostic, Error, Remedy, Setting, Status, Verdict};
use crate::data::unit;
use crate::numeric::{Scalar, clip, rescaled};

/// The largest dense matrix that an estimate will build.
const MAX_DENSE_BYTES: u64 = 4 << 30;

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
    /// Its strength, from −1 to 1: the partial correlation for a precision model, and otherwise the
    /// correlation.
    pub weight: T,
}

/// A fitted model, with its certificate.
///
/// The estimated matrix is exactly symmetric (or Hermitian) and its zeros are exact. A precision
/// matrix passes Cholesky's factorisation, and a covariance matrix has no eigenvalue below
/// rounding. All this holds even if the fit was stopped early.
///
/// It is stored as the connected parts of its graph, and dense matrices are built on request.
#[derive(Clone, Debug)]
pub struct Estimate<T: Scalar = f64> {
    pub(crate) kind: ModelKind,
    pub(crate) l1: f64,
    pub(crate) low_rank: f64,
    pub(crate) min_eigenvalue: f64,
    pub(crate) noise_sd: Vec<f64>,
    pub(crate) mean: Vec<T>,
    /// What each variable was divided by.
    pub(crate) units: Vec<f64>,
    pub(crate) blocks: Vec<Arc<Block<T>>>,
    pub(crate) measure: Measure,
    pub(crate) verdict: Verdict,
    pub(crate) iterations: usize,
}

impl<T: Scalar> Estimate<T> {
    /// Puts the solved `blocks` of an instance together, and decides the status from their
    /// `measure`.
    pub(crate) fn assemble(
        kind: ModelKind,
        instance: &Instance<'_, T>,
        blocks: Vec<Arc<Block<T>>>,
        measure: Measure,
        budget: &Budget,
    ) -> Self {
        let stop = blocks
            .iter()
            .find_map(|block| block.stop)
            .or(budget.interruption());
        Self {
            kind,
            l1: instance.terms.l1,
            low_rank: instance.terms.low_rank,
            min_eigenvalue: instance.terms.min_eigenvalue,
            noise_sd: instance.noise_sd.clone(),
            mean: instance.data.mean.clone(),
            units: instance.data.sd.iter().map(|&sd| unit(sd)).collect(),
            iterations: most_iterations(&blocks),
            verdict: Verdict::new(measure.optimality, budget.options.tol, stop),
            measure,
            blocks,
        }
    }

    /// Gives each of the `estimates`, which are of separate groups, the objective and the
    /// certificate of all together.
    pub(crate) fn certify_together(estimates: &mut [Self]) {
        let measure = Measure::total(estimates.iter().map(|own| own.measure));
        let iterations = estimates.iter().map(|own| own.iterations).max();
        let verdicts = estimates.iter().map(|own| own.verdict);
        let Some(worst) = verdicts.max_by(|a, b| a.optimality().total_cmp(&b.optimality())) else {
            return;
        };
        for estimate in estimates {
            estimate.measure = measure;
            estimate.verdict = worst;
            estimate.iterations = iterations.unwrap_or(0);
        }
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

    /// The floor on the eigenvalues that was used, on the scale as solved.
    pub fn min_eigenvalue(&self) -> f64 {
        self.min_eigenvalue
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
        self.verdict.status()
    }

    /// Whether the status is [`Status::Converged`].
    pub fn converged(&self) -> bool {
        self.status() == Status::Converged
    }

    /// What the user should know: that the fit stopped early, or that the penalty left no edge.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        if !self.converged() {
            // A larger penalty gives a better conditioned problem.
            let is_ill_conditioned = self.status() == Status::Stalled && self.l1 > 0.0;
            let stopped = Diagnostic::stopped(Cause::Stopped, self.status());
            vec![stopped.or_else(is_ill_conditioned.then_some(Remedy::Raise(Setting::L1)))]
        } else if self.l1 > 0.0 && self.units.len() > 1 && self.edge_count() == 0 {
            vec![Diagnostic::new(
                Cause::EmptyGraph,
                &[Remedy::Lower(Setting::L1)],
            )]
        } else {
            Vec::new()
        }
    }

    /// How far the returned matrix is from optimal; 0 is exact.
    ///
    /// For the graphical lasso it is the KKT residual: the largest entry of the minimum-norm
    /// subgradient, with entry `(i, j)` divided by `√(SᵢᵢSⱼⱼ)`. The [other
    /// models](crate::Model#optimality) have residuals on the same scale.
    ///
    /// It is infinite if the fit was stopped before it had read all the data.
    pub fn optimality(&self) -> f64 {
        self.verdict.optimality()
    }

    /// A bound on how far the objective is above its minimum, from a feasible dual point. The
    /// convex models have one, but for the precision model with a low-rank penalty.
    pub fn duality_gap(&self) -> Option<f64> {
        self.measure.duality_gap
    }

    /// The value of the problem as solved, and so for the standardised variables unless that was
    /// turned off.
    pub fn objective(&self) -> f64 {
        self.measure.objective
    }

    /// The most iterations that any connected part took: sweeps, Newton steps, Douglas-Rachford
    /// steps, or the outer steps of the paper's Algorithm 2.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The covariance matrix, without the noise, in the data's units.
    ///
    /// # Errors
    /// If it would take over 4 GiB (23,170 real variables).
    pub fn covariance(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| {
            Ok(rescaled(&block.solution.covariance(), |i| {
                self.units[block.variables[i]]
            }))
        })
    }

    /// The non-zero entries above the diagonal of the matrix that the model estimates, by row and
    /// then column.
    pub fn edges(&self) -> Vec<Edge<T>> {
        let mut edges = Vec::new();
        for block in &self.blocks {
            let sign = if block.solution.is_inverse() {
                -1.0
            } else {
                1.0
            };
            edges.extend(links(&block.solution).map(|(i, j)| Edge {
                source: block.variables[i],
                target: block.variables[j],
                value: self.entry(block, i, j),
                weight: normalized(|i, j| block.solution.at(i, j), i, j) * sign,
            }));
        }
        edges.sort_unstable_by_key(|edge| (edge.source, edge.target));
        edges
    }

    /// The number of [`edges`](Self::edges).
    pub fn edge_count(&self) -> usize {
        self.blocks
            .iter()
            .map(|block| links(&block.solution).count())
            .sum()
    }

    /// The diagonal of the matrix that the model estimates. With the [`edges`](Self::edges), it
    /// gives that matrix in sparse form at any size.
    pub fn diagonal(&self) -> Vec<f64> {
        places(&self.blocks)
            .into_iter()
            .map(|(block, i)| self.entry(&self.blocks[block], i, i).re())
            .collect()
    }

    /// The solution on the unit scale, to be taken on any set of variables.
    pub(crate) fn warm(&self) -> WarmStart<'_, T> {
        WarmStart::new(&self.blocks)
    }

    /// An entry of a block's estimated matrix, in the data's units.
    fn entry(&self, block: &Block<T>, i: usize, j: usize) -> T {
        let unit_i = self.units[block.variables[i]];
        let unit_j = self.units[block.variables[j]];
        let scale = if block.solution.is_inverse() {
            unit_i.recip() * unit_j.recip()
        } else {
            unit_i * unit_j
        };
        block.solution.at(i, j) * scale
    }

    pub(crate) fn dense_precision(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| {
            Ok(rescaled(&block.solution.precision()?.0, |i| {
                self.units[block.variables[i]].recip()
            }))
        })
    }

    pub(crate) fn dense_partial_correlation(&self) -> Result<Mat<T>, Error> {
        self.dense(|block| {
            let precision = block.solution.precision()?;
            let n = block.variables.len();
            Ok(Mat::from_fn(n, n, |i, j| {
                if i == j {
                    T::from(1.0)
                } else {
                    T::from(0.0) - normalized(|i, j| precision[(i, j)], i, j)
                }
            }))
        })
    }

    /// The block-diagonal matrix that has `part` of each block.
    fn dense(&self, part: impl Fn(&Block<T>) -> Result<Mat<T>, Error>) -> Result<Mat<T>, Error> {
        let variables = self.units.len();
        check_dense::<T>(variables)?;
        let mut dense = Mat::new();
        for block in &self.blocks {
            let part = part(block)?;
            if block.variables.len() == variables {
                return Ok(part);
            }
            dense.resize_with(variables, variables, |_, _| T::from(0.0));
            for (j, &column) in block.variables.iter().enumerate() {
                for (i, &row) in block.variables.iter().enumerate() {
                    dense[(row, column)] = part[(i, j)];
                }
            }
        }
        Ok(dense)
    }
}

/// Refuses a dense matrix of this many variables, if it is too large to build.
pub(crate) fn check_dense<T>(variables: usize) -> Result<(), Error> {
    let bytes = (variables as u64)
        .saturating_pow(2)
        .saturating_mul(size_of::<T>() as u64);
    if bytes <= MAX_DENSE_BYTES {
        Ok(())
    } else {
        Err(Error::TooLargeForDense { variables, bytes })
    }
}

/// The places `i < j` of the non-zero entries.
fn links<T: Scalar>(solution: &Solution<T>) -> impl Iterator<Item = (usize, usize)> {
    solution
        .entries()
        .filter(|(j, i, _)| i != j)
        .map(|(j, i, _)| (i, j))
}

/// `Aᵢⱼ/√(AᵢᵢAⱼⱼ)`, kept within ±1 against rounding.
fn normalized<T: Scalar>(entry: impl Fn(usize, usize) -> T, i: usize, j: usize) -> T {
    clip(
        entry(i, j) / (entry(i, i).re().sqrt() * entry(j, j).re().sqrt()),
        1.0,
    )
}
