//! From samples to their correlations, spreads and means.

use std::sync::Arc;

use faer::{Mat, MatRef, Par};

use super::{Data, Gram, check_entries, check_variance, gram, pairwise, ranks};
use crate::error::require;
use crate::fit::fit;
use crate::linalg::{current_threads, is_definite, plus_diagonal, smallest_eigenvalue};
use crate::run::Budget;
use crate::{Error, Model, Options, Scalar};

/// Up to this many variables the correlation matrix is stored. Beyond, its parts are computed when needed.
const STORED_SIZE: usize = 3_000;
/// Rank and pairwise correlations need the whole matrix, and perhaps its repair.
const MAX_PAIRED_SIZE: usize = 4_000;

/// How the dependence of two variables is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Correlation {
    /// The ordinary correlation.
    #[default]
    Pearson,
    /// `2·sin(πρ/6)` of Spearman's `ρ`, with mid-ranks for ties.
    Spearman,
    /// `sin(πτ/2)` of Kendall's `τ-b`.
    Kendall,
}

/// Turns samples into [`Data`]. The default is that of [`Data::from_samples`].
///
/// Rank and pairwise correlations are for real data of at most 4,000 variables. They can form an indefinite matrix,
/// which is then [repaired](Data::repaired).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Preparation {
    pub(crate) assume_centered: bool,
    pub(crate) correlation: Correlation,
    pairwise: bool,
}

impl Preparation {
    /// Pearson's correlation about the estimated mean, with no missing value.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the mean is known to be 0, as in the paper.
    #[must_use]
    pub fn assume_centered(self, assume_centered: bool) -> Self {
        Self { assume_centered, ..self }
    }

    /// Chooses the correlation. The two by ranks estimate that of a Gaussian whose variables were each distorted by an
    /// increasing function (the nonparanormal model), and so suit skewed or heavy-tailed data.
    #[must_use]
    pub fn correlation(self, correlation: Correlation) -> Self {
        Self { correlation, ..self }
    }

    /// Whether NaN marks a missing value. Each correlation then uses the samples in which its two variables are known.
    #[must_use]
    pub fn pairwise(self, pairwise: bool) -> Self {
        Self { pairwise, ..self }
    }

    /// Summarises `samples`: one row for each sample, and one column for each variable.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite (nor missing), a column's scale is beyond 1e±70, or two variables
    /// are known together in fewer than 3 samples.
    pub fn apply<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Data<T>, Error> {
        let is_missing = |entry: &T| self.pairwise && entry.re().is_nan();
        let mut mean_overlap = None;
        if samples.col_iter().any(|column| column.iter().any(is_missing)) {
            self.check_paired::<T>(samples.ncols())?;
            let known = Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
                if is_missing(&samples[(i, j)]) { T::from(0.0) } else { samples[(i, j)] }
            });
            check_entries(known.as_ref())?;
            mean_overlap = Some(pairwise::mean_overlap(&real_part(samples))?);
        } else {
            check_entries(samples)?;
        }
        let data = self.summarize(samples, current_threads())?;
        let data = self.repair(data, &Budget::start(&Options::new()), current_threads())?;
        Ok(Data { source: Some((Arc::new(samples.to_owned()), *self)), mean_overlap, ..data })
    }

    fn check_paired<T: Scalar>(&self, n: usize) -> Result<(), Error> {
        if !T::IS_REAL {
            return Err(Error::Unsupported("rank and pairwise correlations need real data"));
        }
        require("variables", n as f64, n <= MAX_PAIRED_SIZE, "at most 4000 for rank or pairwise correlations")
            .map(drop)
    }

    /// The moments of checked samples, not yet repaired.
    pub(crate) fn summarize<T: Scalar>(&self, samples: MatRef<'_, T>, par: Par) -> Result<Data<T>, Error> {
        let (count, n) = samples.shape();
        let (normalized, mean, sd) = normalize(samples, !self.assume_centered)?;
        let is_complete = !self.pairwise || samples.is_all_finite();
        let correlation = if self.correlation == Correlation::Pearson && is_complete {
            if n <= STORED_SIZE.max(count) {
                Gram::Stored(gram(&normalized, par))
            } else {
                Gram::Factored(normalized)
            }
        } else {
            self.check_paired::<T>(n)?;
            let real = real_part(samples);
            let found = match self.correlation {
                Correlation::Pearson => {
                    pairwise::pearson(&real, &real_part(normalized.as_ref()), !self.assume_centered, par)
                }
                Correlation::Spearman => ranks::spearman(&real, par)?,
                Correlation::Kendall => ranks::kendall(&real, par),
            };
            Gram::Stored(Mat::from_fn(n, n, |i, j| {
                T::from(if i == j { f64::from(sd[i] > 0.0) } else { found[(i.max(j), i.min(j))] })
            }))
        };
        Ok(Data { samples: Some(count), ..Data::from_moments(correlation, sd, mean) })
    }

    /// Replaces an indefinite correlation matrix by the nearest valid one.
    pub(crate) fn repair<T: Scalar>(
        &self,
        data: Data<T>,
        budget: &Budget,
        par: Par,
    ) -> Result<Data<T>, Error> {
        let n = data.variables();
        let (Gram::Stored(matrix), true) =
            (&data.correlation, self.pairwise || self.correlation != Correlation::Pearson)
        else {
            return Ok(data);
        };
        if is_definite(&plus_diagonal(matrix.clone(), |_| 1e-14 * n as f64), 0.0, par) {
            return Ok(data);
        }
        let repaired = Some(smallest_eigenvalue(matrix, par)?);
        let unit = Data::from_moments(
            data.correlation,
            data.sd.iter().map(|&sd| f64::from(sd > 0.0)).collect(),
            data.mean.clone(),
        );
        let nearest = fit(&Model::nearest().standardize(false), &unit, None, budget, par)?;
        Ok(Data { correlation: Gram::Stored(nearest.covariance()?), repaired, ..data })
    }
}

fn real_part<T: Scalar>(samples: MatRef<'_, T>) -> Mat<f64> {
    Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| samples[(i, j)].re())
}

type Normalized<T> = (Mat<T>, Vec<T>, Vec<f64>);

/// The conjugated samples with columns of norm 1, and each column's mean and standard deviation. Missing values, and
/// constant columns, become 0.
pub(crate) fn normalize<T: Scalar>(samples: MatRef<'_, T>, center: bool) -> Result<Normalized<T>, Error> {
    let zero = T::from(0.0);
    let mut normalized = samples.conjugate().to_owned();
    let (mut mean, mut sd) = (vec![zero; samples.ncols()], vec![0.0; samples.ncols()]);
    for j in 0..samples.ncols() {
        let column = normalized.col_as_slice_mut(j);
        let known = || column.iter().copied().filter(|entry| !entry.re().is_nan());
        let count = known().count().max(1) as f64;
        // Shifting by the first value makes a constant column exactly zero, and keeps an offset from costing digits.
        let first = known().next().filter(|_| center).unwrap_or(zero);
        let rest = if center { known().map(|entry| entry - first).sum::<T>() / count } else { zero };
        column
            .iter_mut()
            .for_each(|entry| *entry = if entry.re().is_nan() { zero } else { *entry - first - rest });
        let norm = normalized.col(j).norm_l2();
        (mean[j], sd[j]) = ((first + rest).conjugate(), norm / count.sqrt());
        if norm != 0.0 {
            check_variance(j, sd[j] * sd[j])?;
            normalized.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry = *entry / norm);
        }
    }
    Ok((normalized, mean, sd))
}
