//! From samples to their correlations, spreads and means.

use faer::{Mat, MatRef};

use super::gaps::{self, Imputation};
use super::gram::{Gram, gram};
use super::moments::{Statistics, check_entries, normalize};
use super::{ordinal, pairwise, ranks};
use crate::control::{Error, Run, require};
use crate::numeric::{Scalar, lower_triangle};

/// Up to this many variables the correlation matrix is stored. Beyond, its parts are computed when
/// needed.
const STORED_SIZE: usize = 3_000;
/// Rank and pairwise correlations need the whole matrix, and perhaps its repair.
pub(crate) const MAX_PAIRED_SIZE: usize = 4_000;

/// How the dependence of two variables is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Correlation {
    /// The ordinary correlation.
    #[default]
    Pearson,
    /// `2·sin(πρ/6)` of Spearman's `ρ`, with mid-ranks for ties.
    Spearman,
    /// `sin(πτ/2)` of Kendall's `τ-b`.
    Kendall,
    /// For ordinal answers: the correlation of the normal variables that are taken to lie behind
    /// them, by maximum likelihood in two steps. A column is ordinal if it has at most 7 distinct
    /// values, all whole. A pair with one such column gets the polyserial correlation, and a pair
    /// with none Pearson's.
    ///
    /// Empty cells of a pair's table are left so, unless no two of its rows disagree in order,
    /// which would give ±1. Then they share half a row.
    Polychoric,
}

/// Turns samples into [`Data`](crate::Data). The default is that of
/// [`from_samples`](crate::Data::from_samples).
///
/// Gaps, and all but Pearson's correlation, are for real data of at most 4,000 variables.
/// Correlations that are found pair by pair can form an indefinite matrix, which is then
/// [repaired](crate::Data::repaired).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(deny_unknown_fields)
)]
pub struct Preparation {
    pub(crate) assume_centered: bool,
    pub(crate) correlation: Correlation,
    pairwise: bool,
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "std::ops::Not::not")
    )]
    pub(crate) em: bool,
}

impl Preparation {
    /// Pearson's correlation about the estimated mean, with no missing value.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the mean is known to be 0, as in the paper.
    #[must_use]
    pub fn assume_centered(self, assume_centered: bool) -> Self {
        Self {
            assume_centered,
            ..self
        }
    }

    /// Chooses the correlation. The two by ranks estimate that of a Gaussian whose variables were
    /// each distorted by an increasing function (the nonparanormal model), and so suit skewed or
    /// heavy-tailed data.
    #[must_use]
    pub fn correlation(self, correlation: Correlation) -> Self {
        Self {
            correlation,
            ..self
        }
    }

    /// Whether NaN marks a missing value. Each correlation then uses the samples in which its two
    /// variables are known.
    #[must_use]
    pub fn pairwise(self, pairwise: bool) -> Self {
        Self {
            pairwise,
            em: self.em && !pairwise,
            ..self
        }
    }

    /// Whether NaN marks a missing value, and the mean and the covariance are the Gaussian
    /// maximum-likelihood estimates, by EM. That is right even where the chance of a gap depends on
    /// the known values. It goes with Pearson's correlation, and takes the place of
    /// [`pairwise`](Self::pairwise).
    ///
    /// With at most twice as many samples as variables, and no more complete ones than variables,
    /// the likelihood has no useful maximum. Then, and wherever it turns out to have none, the gaps
    /// are filled in under correlations that are shrunk as if by `n/4` more samples, and a
    /// [diagnostic](crate::Data::diagnostics) says so.
    #[must_use]
    pub fn em(self, em: bool) -> Self {
        Self {
            em,
            pairwise: self.pairwise && !em,
            ..self
        }
    }

    fn allows_gaps(&self) -> bool {
        self.pairwise || self.em
    }

    /// Whether the correlations are formed pair by pair, so that their matrix can be indefinite.
    pub(crate) fn is_paired(&self) -> bool {
        self.pairwise || self.correlation != Correlation::Pearson
    }

    /// Checks the samples. Where some are missing, gives the mean number behind a correlation.
    pub(super) fn check<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Option<f64>, Error> {
        if self.em && self.correlation != Correlation::Pearson {
            return Err(Error::Unsupported(
                "EM goes with Pearson's correlation; the others take gaps pairwise",
            ));
        }
        let is_missing = |entry: &T| self.allows_gaps() && entry.re().is_nan();
        if !samples
            .col_iter()
            .any(|column| column.iter().any(is_missing))
        {
            check_entries(samples)?;
            return Ok(None);
        }
        self.check_paired::<T>(samples.ncols())?;
        let known = Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
            if is_missing(&samples[(i, j)]) {
                T::from(0.0)
            } else {
                samples[(i, j)]
            }
        });
        check_entries(known.as_ref())?;
        pairwise::mean_overlap(&pairwise::overlaps(&real_part(samples))).map(Some)
    }

    /// Refuses data that only Pearson's correlation without gaps can take.
    pub(super) fn check_paired<T: Scalar>(&self, n: usize) -> Result<(), Error> {
        if !T::IS_REAL {
            return Err(Error::Unsupported(
                "only Pearson's correlation without gaps takes complex data",
            ));
        }
        require(
            "variables",
            n as f64,
            n <= MAX_PAIRED_SIZE,
            "at most 4000 with gaps or other than Pearson's correlation",
        )
        .map(drop)
    }

    /// The means, standard deviations and correlations of samples that have passed
    /// [`check`](Self::check).
    pub(super) fn moments<T: Scalar>(
        &self,
        samples: MatRef<'_, T>,
        run: &Run<'_>,
    ) -> Result<(Statistics<T>, Imputation), Error> {
        let (count, n) = samples.shape();
        let (normalized, mean, sd) = normalize(samples, !self.assume_centered)?;
        let is_complete = !self.allows_gaps() || samples.is_all_finite();
        if self.em && !is_complete {
            return Ok(self.moments_by_em(&real_part(samples), &mean, &sd, run));
        }
        if self.correlation == Correlation::Pearson && is_complete {
            let is_stored = n <= STORED_SIZE.max(count);
            let correlation = if is_stored {
                Gram::Stored(gram(&normalized, run.par))
            } else {
                Gram::Factored(normalized)
            };
            return Ok((
                Statistics {
                    correlation,
                    sd,
                    mean,
                },
                Imputation::default(),
            ));
        }

        // All other correlations are computed pair by pair. NaN marks the pairs that an
        // interruption left out.
        self.check_paired::<T>(n)?;
        let real = real_part(samples);
        let pearson = || {
            pairwise::pearson(
                &real,
                &real_part(normalized.as_ref()),
                !self.assume_centered,
                run.par,
            )
        };
        let lower = match self.correlation {
            Correlation::Pearson => pearson(),
            Correlation::Polychoric => ordinal::correlations(&real, pearson(), run),
            Correlation::Spearman => ranks::spearman(&real, run)?,
            Correlation::Kendall => ranks::kendall(&real, run),
        };
        let is_unfinished = lower_triangle(n).any(|(i, j)| i != j && lower[(i, j)].is_nan());
        let unmeasured = run.budget().interruption().filter(|_| is_unfinished);
        let entry = |i: usize, j: usize| match lower[(i.max(j), i.min(j))] {
            _ if i == j => f64::from(sd[i] > 0.0),
            entry if entry.is_nan() => 0.0,
            entry => entry,
        };
        let correlation = Gram::Stored(Mat::from_fn(n, n, |i, j| T::from(entry(i, j))));
        Ok((
            Statistics {
                correlation,
                sd,
                mean,
            },
            Imputation {
                unmeasured,
                ..Imputation::default()
            },
        ))
    }

    /// The maximum-likelihood moments, given each column's own `mean` and `sd`. Constant columns
    /// take no part.
    fn moments_by_em<T: Scalar>(
        &self,
        samples: &Mat<f64>,
        mean: &[T],
        sd: &[f64],
        run: &Run<'_>,
    ) -> (Statistics<T>, Imputation) {
        let varying: Vec<usize> = (0..sd.len()).filter(|&j| sd[j] > 0.0).collect();
        let standardized = Mat::from_fn(samples.nrows(), varying.len(), |i, at| {
            (samples[(i, varying[at])] - mean[varying[at]].re()) / sd[varying[at]]
        });
        let (fitted, imputation) = gaps::estimate(&standardized, !self.assume_centered, run);
        let mut correlation = Mat::zeros(sd.len(), sd.len());
        let mut mean = mean.to_vec();
        let mut sd = sd.to_vec();
        let spread = |at: usize| fitted.covariance[(at, at)].sqrt();
        for (b, &j) in varying.iter().enumerate() {
            for (a, &i) in varying.iter().enumerate() {
                correlation[(i, j)] = T::from(if i == j {
                    1.0
                } else {
                    fitted.covariance[(a, b)] / (spread(a) * spread(b))
                });
            }
            mean[j] += T::from(sd[j] * fitted.mean[b]);
            sd[j] *= spread(b);
        }
        (
            Statistics {
                correlation: Gram::Stored(correlation),
                sd,
                mean,
            },
            imputation,
        )
    }
}

fn real_part<T: Scalar>(samples: MatRef<'_, T>) -> Mat<f64> {
    Mat::from_fn(samples.nrows(), samples.ncols(), |i, j| {
        samples[(i, j)].re()
    })
}
