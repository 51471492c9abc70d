//! Data whose rows are residuals: on covariates, or on their own past.

use std::sync::Arc;

use faer::{Mat, Par};

use super::covariate::{Covariate, Values, check_numbers};
use super::design::{Design, usable_rows};
use super::gram::Gram;
use super::latent_scale::Expansion;
use super::margins::Margins;
use super::moments::{known_variance, standardize};
use super::ordinal::is_ordinal;
use super::preparation::{Correlation, Preparation};
use super::residuals::Residuals;
use super::summary::Data;
use crate::control::{Budget, Error, same_size};

impl Data {
    /// The samples as they were given, and how they were to be summarised.
    pub(crate) fn unadjusted(&self) -> Option<&(Arc<Mat<f64>>, Preparation)> {
        self.context.unadjusted.as_ref().or(self.source.as_ref())
    }

    /// Refuses covariates that do not fit the samples.
    pub(crate) fn check_covariates(&self, covariates: &[Covariate]) -> Result<(), Error> {
        let (samples, _) = self.unadjusted().ok_or(self.lacks_rows("a covariate"))?;
        for covariate in covariates {
            let what = "a covariate needs one value for each sample";
            same_size(what, samples.nrows(), covariate.row_count())?;
            if let Values::Numbers(numbers) = &covariate.values {
                check_numbers(numbers)?;
            }
        }
        Ok(())
    }

    /// The data of the least-squares residuals on these `covariates`. Their correlations may still
    /// need repair.
    pub(crate) fn adjust(
        &self,
        covariates: Vec<Covariate>,
        budget: &Budget,
        par: Par,
    ) -> Result<Self, Error> {
        self.check_covariates(&covariates)?;
        let Some((samples, preparation)) = self.unadjusted() else {
            return Err(self.lacks_rows("a covariate"));
        };
        let (count, n) = samples.shape();
        let rows = usable_rows((0..count).collect(), &covariates);
        let on_rows = Covariate::each_at(&covariates, &rows);
        let design = Design::new(rows.len(), &on_rows);
        check_freedom(&design, 0)?;

        // Polychoric correlations are had from the residuals of the normal scores.
        let mut values = Mat::from_fn(rows.len(), n, |at, j| samples[(rows[at], j)]);
        let mut ordinal = Vec::new();
        if preparation.correlation == Correlation::Polychoric {
            ordinal.extend((0..n).filter(|&j| is_ordinal(values.col_as_slice(j))));
            let mut scores = values.clone();
            Margins::new(&values, par).score(&ordinal, &mut scores);
            for &j in &ordinal {
                replace_by_scores(values.col_as_slice_mut(j), scores.col_as_slice(j));
            }
        }

        let (residual_values, efficiency) = design.residuals(&values, par);
        let mut residuals = Residuals::new(&residual_values, rows, &design, efficiency);
        for j in ordinal {
            let scores = values.col_as_slice(j);
            let left = known_variance(residual_values.col_as_slice(j)) / known_variance(scores);
            let expansion = Expansion::coarse(scores).filtered(&[left], &[], left);
            residuals.expansions[j] = Some(expansion);
        }

        let mut adjusted = self.of_residuals(residual_values, residuals, budget, par)?;
        adjusted.context.covariates = covariates.into();
        Ok(adjusted)
    }

    /// The data of these residual `values` of the samples. Their correlations may still need
    /// repair.
    pub(crate) fn of_residuals(
        &self,
        values: Mat<f64>,
        residuals: Residuals,
        budget: &Budget,
        par: Par,
    ) -> Result<Self, Error> {
        let Some(unadjusted) = self.unadjusted() else {
            return Err(self.lacks_rows("a covariate"));
        };
        let mut preparation = unadjusted.1;
        if preparation.correlation == Correlation::Polychoric {
            preparation.correlation = Correlation::Pearson;
        }
        for (column, sd) in self.sd.iter().enumerate() {
            let values = values.col_as_slice(column);
            if *sd > 0.0 && values.iter().all(|value| value.is_nan() || *value == 0.0) {
                return Err(Error::NoResidual { column });
            }
        }

        let mut data = Self::prepare(values.as_ref(), preparation, budget, par)?;
        if residuals.need_correction() {
            let observed = data.correlation.whole(par).into_owned();
            data.correlation = Gram::Stored(residuals.corrected(observed, par));
        }
        data.mean.clone_from(&self.mean);
        data.names.clone_from(&self.names);
        data.origins.clone_from(&self.origins);
        data.context = self.context.clone();
        data.context.unadjusted = Some(unadjusted.clone());
        data.context.residuals = Some(Arc::new(residuals));
        Ok(data)
    }
}

/// Refuses a design that leaves too few degrees of freedom for any model, once so many `lags` are
/// fitted too.
pub(crate) fn check_freedom(design: &Design, lags: usize) -> Result<(), Error> {
    match (design.freedom() as usize).saturating_sub(lags) {
        left @ 0..3 => Err(Error::NoFreedom { left }),
        _ => Ok(()),
    }
}

/// Replaces a `column` by its normal `scores`, which are given its standard deviation.
pub(crate) fn replace_by_scores(column: &mut [f64], scores: &[f64]) {
    let sd = known_variance(column).sqrt();
    column.copy_from_slice(scores);
    standardize(column, &vec![1.0; scores.len()], true);
    for value in column {
        *value *= sd;
    }
}
