//! Checked input, reduced to what the models need.

use std::sync::Arc;

use faer::{Mat, MatRef, Par};

use super::context::Context;
use super::gaps::Imputation;
use super::gram::Gram;
use super::moments::{Statistics, check_entries, check_variance, correlation_of};
use super::ordinal::ordinal_values;
use super::preparation::{Correlation, Preparation};
use super::redundancy::{Definiteness, redundant, redundant_in_samples};
use super::scale::unit;
use super::stream::{Stream, Tall};
use super::strong::StrongPairCache;
use crate::control::{
    Budget, Cause, Diagnostic, Error, Remedy, Run, Setting, Stop, Variable, require, same_size,
};
use crate::numeric::{Scalar, current_threads, is_definite, smallest_eigenvalue};

/// Checked input for any [`Model`](crate::Model): samples, or a covariance matrix. Build it once
/// and fit many times.
///
/// The sample covariance is `S = Σ (x − mean)(x − mean)ᴴ / N` over the `N` samples `x`.
#[derive(Clone, Debug)]
pub struct Data<T: Scalar = f64> {
    pub(crate) correlation: Gram<T>,
    pub(crate) strong: StrongPairCache,
    /// The rows, and how they were summarised, for resampling. They may be residuals.
    pub(crate) source: Option<(Arc<Mat<T>>, Preparation)>,
    /// The same for rows that are not held.
    pub(crate) tall: Option<(Tall, Preparation)>,
    /// 0 for a constant variable.
    pub(crate) sd: Vec<f64>,
    pub(crate) mean: Vec<T>,
    pub(super) samples: Option<usize>,
    /// The mean number of samples behind a correlation, where some are missing.
    pub(crate) mean_overlap: Option<f64>,
    /// The smallest eigenvalue of the correlations, if they were indefinite and have been repaired.
    pub(crate) repaired: Option<f64>,
    /// Why that repair ended early.
    pub(crate) repair_stop: Option<Stop>,
    imputation: Imputation,
    /// In a bootstrap's draw, the row of the data that each sample is a copy of, in increasing
    /// order.
    pub(crate) origins: Option<Vec<usize>>,
    pub(crate) context: Context,
    pub(super) names: Option<Vec<String>>,
}

impl<T: Scalar> Data<T> {
    /// The moments of checked samples, which are not kept.
    pub(crate) fn summarize(
        samples: MatRef<'_, T>,
        preparation: Preparation,
        budget: &Budget,
        par: Par,
    ) -> Result<Self, Error> {
        let (moments, imputation) =
            preparation.moments(samples, &Run::new(budget, 0.0, samples.ncols(), par))?;
        Ok(Self {
            samples: Some(samples.nrows()),
            imputation,
            ..Self::from_statistics(moments)
        })
    }

    /// Checks the samples, summarises them, and keeps them for resampling.
    pub(crate) fn prepare(
        samples: MatRef<'_, T>,
        preparation: Preparation,
        budget: &Budget,
        par: Par,
    ) -> Result<Self, Error> {
        let mean_overlap = preparation.check(samples)?;
        let data = Self::summarize(samples, preparation, budget, par)?;
        Ok(Self {
            source: Some((Arc::new(samples.to_owned()), preparation)),
            mean_overlap,
            ..data
        })
    }

    /// From a covariance or correlation matrix, which may be singular or even indefinite.
    ///
    /// Mirrored entries are averaged, and may differ by 1e-5 on the correlation scale.
    ///
    /// # Errors
    /// Unless the matrix is square, finite and symmetric (or Hermitian), with no negative variance.
    pub fn from_covariance(covariance: MatRef<'_, T>) -> Result<Self, Error> {
        check_entries(covariance)?;
        let n = covariance.nrows();
        same_size(
            "a covariance matrix must be square, with as many columns as rows",
            n,
            covariance.ncols(),
        )?;
        let variance = |i| covariance[(i, i)].re();
        for i in (0..n).filter(|&i| variance(i) != 0.0) {
            check_variance(i, variance(i))?;
        }
        let sd: Vec<f64> = (0..n).map(|i| variance(i).sqrt()).collect();
        let correlation = correlation_of(covariance, &sd)?;
        Ok(Self::from_statistics(Statistics {
            correlation: Gram::Stored(correlation),
            sd,
            mean: vec![T::from(0.0); n],
        }))
    }

    pub(super) fn from_statistics(
        Statistics {
            correlation,
            sd,
            mean,
        }: Statistics<T>,
    ) -> Self {
        Self {
            correlation,
            strong: StrongPairCache::default(),
            source: None,
            tall: None,
            sd,
            mean,
            samples: None,
            mean_overlap: None,
            repaired: None,
            repair_stop: None,
            imputation: Imputation::default(),
            origins: None,
            context: Context::default(),
            names: None,
        }
    }

    /// The same variables with other correlations and spreads, and without their samples.
    pub(crate) fn with_moments(&self, correlation: Gram<T>, sd: Vec<f64>) -> Self {
        let moments = Statistics {
            correlation,
            sd,
            mean: self.mean.clone(),
        };
        Self {
            samples: self.samples,
            names: self.names.clone(),
            ..Self::from_statistics(moments)
        }
    }

    /// States how many samples a covariance matrix came from.
    ///
    /// # Errors
    /// If `samples` is 0, or differs from the count that the data already have.
    pub fn with_sample_count(self, samples: usize) -> Result<Self, Error> {
        require("samples", samples as f64, samples > 0, "at least 1")?;
        same_size("samples", self.samples.unwrap_or(samples), samples)?;
        Ok(Self {
            samples: Some(samples),
            ..self
        })
    }

    /// Names the variables, so that errors can too.
    ///
    /// # Errors
    /// Unless there is one name for each variable.
    pub fn with_names(self, names: Vec<String>) -> Result<Self, Error> {
        same_size("one name for each variable", self.variables(), names.len())?;
        Ok(Self {
            names: Some(names),
            ..self
        })
    }

    /// The number of variables, the paper's `n`.
    pub fn variables(&self) -> usize {
        self.sd.len()
    }

    /// The number of samples, the paper's `N`, if known.
    pub fn samples(&self) -> Option<usize> {
        self.samples
    }

    /// If rank or pairwise correlations formed an indefinite matrix, which was then replaced by the
    /// nearest valid one: its smallest eigenvalue before that.
    pub fn repaired(&self) -> Option<f64> {
        self.repaired
    }

    /// What the user should know about these data.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        [self.context.diagnostics(), self.about_correlations()].concat()
    }

    /// The part of that which is about how the correlations were found.
    pub(crate) fn about_correlations(&self) -> Vec<Diagnostic> {
        let mut diagnostics = Vec::new();
        if let Some(smallest_eigenvalue) = self.repaired {
            diagnostics.push(Diagnostic::new(Cause::Repaired(smallest_eigenvalue), &[]));
        }
        if let Some(stop) = self.repair_stop {
            diagnostics.push(Diagnostic::stopped(Cause::RepairStopped, stop.into()));
        }
        if self.imputation.is_shrunk {
            diagnostics.push(Diagnostic::new(Cause::GapsShrunk, &[]));
        }
        if let Some(stop) = self.imputation.stop {
            diagnostics.push(Diagnostic::stopped(Cause::GapsStopped, stop.into()));
        }
        if let Some(stop) = self.imputation.unmeasured {
            diagnostics.push(Diagnostic::stopped(Cause::PairsStopped, stop.into()));
        }
        diagnostics
    }

    /// How the rows were summarised, unless the data are only a matrix.
    pub(crate) fn preparation(&self) -> Option<Preparation> {
        let of_tall = self.tall.as_ref().map(|&(_, preparation)| preparation);
        (self.source.as_ref().map(|&(_, preparation)| preparation)).or(of_tall)
    }

    /// The rows, if they can be read in blocks.
    pub(crate) fn stream(&self) -> Option<&Stream> {
        match &self.tall {
            Some((Tall::Streamed(stream), _)) => Some(stream),
            _ => None,
        }
    }

    /// The error for `what` needs the rows in memory, and does not have them.
    pub(crate) fn lacks_rows(&self, what: &'static str) -> Error {
        match self.tall {
            Some(_) => Error::NotStreamed(what),
            None => Error::NeedsSamples(what),
        }
    }

    /// The geometric mean of the variances.
    pub(crate) fn typical_variance(&self) -> f64 {
        (2.0 * self.sd.iter().map(|&sd| unit(sd).ln()).sum::<f64>() / self.sd.len() as f64).exp()
    }

    /// Why the preparation ended early.
    pub(crate) fn stop(&self) -> Option<Stop> {
        self.repair_stop
            .or(self.imputation.stop)
            .or(self.imputation.unmeasured)
    }

    /// Whether this is a bootstrap's draw, whose diagnostics nobody reads.
    pub(crate) fn is_draw(&self) -> bool {
        self.origins.is_some()
    }

    /// Advises polychoric correlations, if Pearson's were taken of columns that are all ordinal.
    pub(crate) fn ordinal_advice(&self) -> Option<Diagnostic> {
        let (samples, preparation) = self.source.as_ref()?;
        if preparation.correlation != Correlation::Pearson
            || !T::IS_REAL
            || self.is_draw()
            || samples.ncols() < 2
        {
            return None;
        }
        let is_ordinal = |j: usize| {
            let levels = ordinal_values(samples.col_as_slice(j).iter().map(|value| value.re()));
            levels.is_some_and(|levels| 2 * levels.len() <= samples.nrows())
        };
        (0..samples.ncols())
            .all(is_ordinal)
            .then(|| Diagnostic::new(Cause::Ordinal, &[Remedy::Use(Setting::POLYCHORIC)]))
    }

    /// The number of samples behind a typical correlation, or 1 if that is unknown.
    pub(crate) fn effective_samples(&self) -> f64 {
        let count = self.samples.map(|count| count as f64);
        self.mean_overlap.or(count).unwrap_or(1.0) * self.efficiency()
    }

    /// The share of the rows that count as independent. It is below 1 for residuals.
    pub(crate) fn efficiency(&self) -> f64 {
        (self.context.residuals.as_ref()).map_or(1.0, |residuals| residuals.efficiency)
    }

    /// A number for each row, if rows with the same one must be held out together: the residuals
    /// of one person, or a bootstrap's copies of one row.
    pub(crate) fn clusters(&self) -> Option<Vec<usize>> {
        let Some(residuals) = &self.context.residuals else {
            return self.origins.clone();
        };
        let copies = |origins: &Vec<usize>| residuals.rows.iter().map(|&at| origins[at]).collect();
        (residuals.clusters.clone()).or(self.origins.as_ref().map(copies))
    }

    /// The correlations that a model is fitted to, after any repair. `None` if they are too many to
    /// be stored.
    pub fn correlation(&self) -> Option<MatRef<'_, T>> {
        self.correlation.stored().map(Mat::as_ref)
    }

    /// Reports an indefinite matrix or collinear columns, either of which keeps a likelihood from
    /// having a maximum.
    pub(crate) fn defect(&self) -> Option<Diagnostic> {
        let par = current_threads();
        let given = self
            .correlation
            .stored()
            .filter(|_| self.preparation().is_none());
        let Some(matrix) = given else {
            return self.redundancy();
        };
        let definiteness = Definiteness::of(matrix, par);
        if definiteness == Definiteness::Indefinite {
            let cause = Cause::Indefinite(smallest_eigenvalue(matrix, par).ok()?);
            return Some(Diagnostic::new(cause, &[Remedy::Use(Setting::NEAREST)]));
        }
        self.redundancy_given(Some(definiteness))
    }

    /// Names the columns that are copies or linear combinations of others, such as totals and
    /// shares. That is a fact about the values, whichever correlation is fitted.
    pub(crate) fn redundancy(&self) -> Option<Diagnostic> {
        self.redundancy_given(None)
    }

    fn redundancy_given(&self, definiteness: Option<Definiteness>) -> Option<Diagnostic> {
        if self.is_draw() {
            return None;
        }
        let par = current_threads();
        let variables = match &self.source {
            Some((samples, preparation))
                if preparation.correlation != Correlation::Pearson
                    || self.mean_overlap.is_some() =>
            {
                redundant_in_samples(samples, !preparation.assume_centered, par)
            }
            _ => {
                let independent =
                    |count: usize| (count as f64 * self.efficiency()).round() as usize;
                redundant(
                    &self.correlation,
                    self.samples.map(independent),
                    definiteness,
                    par,
                )
            }
        };
        (!variables.is_empty()).then(|| {
            Diagnostic::new(Cause::Redundant, &[Remedy::LeaveOut])
                .about(variables.into_iter().map(|i| self.variable(i)))
        })
    }

    /// The smallest eigenvalue of the correlations, if it is negative beyond rounding.
    pub(crate) fn negative_eigenvalue(&self, par: Par) -> Result<Option<f64>, Error> {
        match &self.correlation {
            Gram::Stored(matrix) if !is_definite(matrix, -1e-14 * self.variables() as f64, par) => {
                Ok(Some(smallest_eigenvalue(matrix, par)?))
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn variable(&self, index: usize) -> Variable {
        Variable {
            index,
            name: self.names.as_ref().map(|names| names[index].clone()),
        }
    }
}
