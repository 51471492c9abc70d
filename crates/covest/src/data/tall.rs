//! Data whose rows are not held: those of [`Moments`], and those of a [`Stream`].

use std::sync::Arc;

use faer::Par;

use super::accumulator::Moments;
use super::gram::Gram;
use super::moments::Statistics;
use super::pairwise::mean_overlap;
use super::preparation::{Correlation, Preparation};
use super::residuals::Residuals;
use super::stream::{Regression, Role, Step, Stream, Tall, Time};
use super::summary::Data;
use crate::control::{Cause, Diagnostic, Error, Run};
use crate::numeric::{Scalar, cast};

impl Data {
    /// Pearson's correlations of the rows. With gaps they may still need repair.
    pub(crate) fn of_tall(tall: Tall, preparation: Preparation) -> Result<Self, Error> {
        let mut data = Self::of_moments(tall.moments(), preparation)?;
        let preparation = preparation.pairwise(data.mean_overlap.is_some());
        data.tall = Some((tall, preparation));
        Ok(data)
    }

    /// The same, with nothing kept of the rows.
    pub(crate) fn of_moments(moments: &Moments, preparation: Preparation) -> Result<Self, Error> {
        if preparation.correlation != Correlation::Pearson {
            return Err(Error::NotStreamed("a rank or polychoric correlation"));
        }
        if preparation.em {
            return Err(Error::NotStreamed("EM"));
        }
        let statistics = moments.statistics(!preparation.assume_centered)?;
        let mut data = Self::from_statistics(statistics).with_sample_count(moments.samples())?;
        if let Some(overlaps) = moments.overlaps() {
            preparation.check_paired::<f64>(moments.variables())?;
            data.mean_overlap = Some(mean_overlap(overlaps)?);
        }
        Ok(data)
    }

    /// The moments of some `variables`, in this order, as the scalar `T`.
    pub(crate) fn restricted<T: Scalar>(&self, variables: &[usize]) -> Data<T> {
        let statistics = Statistics {
            correlation: Gram::Stored(cast(self.correlation.select(variables, Par::Seq).0)),
            sd: variables.iter().map(|&j| self.sd[j]).collect(),
            mean: variables.iter().map(|&j| T::from(self.mean[j])).collect(),
        };
        let mut data = Data::from_statistics(statistics);
        data.samples = self.samples;
        data.mean_overlap = self.mean_overlap;
        data
    }

    /// The data of the residuals of a `stream` on its covariates.
    pub(crate) fn adjust_stream(&self, stream: &Stream, run: &Run<'_>) -> Result<Self, Error> {
        let design = stream.design(&[], Time::default())?;
        let regression = stream.regress(&[], design, run)?;
        let diagnostics = about_covariates(stream, &regression);
        let mut adjusted = self.of_regression(stream, Vec::new(), regression, run)?;
        adjusted.context.about_stream = diagnostics;
        Ok(adjusted)
    }

    /// The data of the residuals of a `regression`, which was of the `stream` after some `steps`.
    pub(crate) fn of_regression(
        &self,
        stream: &Stream,
        mut steps: Vec<Step>,
        regression: Regression,
        run: &Run<'_>,
    ) -> Result<Self, Error> {
        let residuals = Residuals::of_stream(self.variables(), regression.fit.efficiency);
        steps.push(Step::Residuals(Box::new(regression.fit)));
        let stream = Tall::Streamed(stream.then(&steps, run)?);
        let mut data = Self::of_tall(stream, self.preparation().unwrap_or_default())?;
        data.mean.clone_from(&self.mean);
        data.names.clone_from(&self.names);
        data.context = self.context.clone();
        data.context.residuals = Some(Arc::new(residuals));
        Ok(data)
    }
}

/// How each covariate was taken, and which rows they cost.
fn about_covariates(stream: &Stream, regression: &Regression) -> Vec<Diagnostic> {
    let mut levels = stream.levels().iter().map(|levels| levels.0.len());
    let mut found = Vec::new();
    for sampled in stream.sampled_beside(&[Role::Number, Role::Category]) {
        let count = sampled.levels().and_then(|_| levels.next());
        found.extend(sampled.diagnostics(count));
    }
    let unknown = stream.moments().samples() - regression.rows - regression.lone_rows;
    if unknown > 0 {
        found.push(Diagnostic::new(Cause::CovariateGaps(unknown), &[]));
    }
    if regression.lone_rows > 0 {
        found.push(Diagnostic::new(Cause::LoneRows(regression.lone_rows), &[]));
    }
    found
}
