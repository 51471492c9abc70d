//! From samples to their correlations, spreads and means.

use faer::{Mat, MatRef, Par};

use super::gram::{Gram, gram};
use super::moments::{Moments, check_entries, normalize};
use super::{pairwise, ranks};
use crate::control::{Error, require};
use crate::numeric::Scalar;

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

/// Turns samples into [`Data`](crate::Data). The default is that of [`from_samples`](crate::Data::from_samples).
///
/// Rank and pairwise correlations are for real data of at most 4,000 variables. They can form an indefinite matrix,
/// which is then [repaired](crate::Data::repaired).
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

    /// Whether the correlations are formed pair by pair, so that their matrix can be indefinite.
    pub(crate) fn is_paired(&self) -> bool {
        self.pairwise || self.correlation != Correlation::Pearson
    }

    /// Checks the samples. Where some are missing, gives the mean number behind a correlation.
    pub(super) fn check<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Option<f64>, Error> {
        let is_missing = |entry: &T| self.pairwise && entry.re().is_nan();
        if !samples.col_iter().any(|column| column.iter().any(is_missing)) {
            check_entries(samples)?;
            return Ok(None);
        }
        self.check_paired::<T>(samples.ncols())?;
        let known = Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
            if is_missing(&samples[(i, j)]) { T::from(0.0) } else { samples[(i, j)] }
        });
        check_entries(known.as_ref())?;
        pairwise::mean_overlap(&real_part(samples)).map(Some)
    }

    fn check_paired<T: Scalar>(&self, n: usize) -> Result<(), Error> {
        if !T::IS_REAL {
            return Err(Error::Unsupported("rank and pairwise correlations need real data"));
        }
        require("variables", n as f64, n <= MAX_PAIRED_SIZE, "at most 4000 for rank or pairwise correlations")
            .map(drop)
    }

    pub(super) fn moments<T: Scalar>(&self, samples: MatRef<'_, T>, par: Par) -> Result<Moments<T>, Error> {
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
        Ok(Moments { correlation, sd, mean })
    }
}

fn real_part<T: Scalar>(samples: MatRef<'_, T>) -> Mat<f64> {
    Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| samples[(i, j)].re())
}
