//! From samples to [`Data`], with the repair of an indefinite matrix.

use faer::MatRef;

use super::compiled::compiled;
use crate::control::{Budget, Cause, Diagnostic, Error, NoMinimizer, Options};
use crate::data::{Covariate, Data, Preparation};
use crate::numeric::{Scalar, current_threads};

impl Preparation {
    /// Summarises `samples`: one row for each sample, and one column for each variable.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite (nor missing), a column's scale is beyond
    /// 1e±70, or two variables are known together in fewer than 3 samples.
    pub fn apply<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Data<T>, Error> {
        self.apply_within(samples, &Options::new())
    }

    /// The same, keeping any [repair](Data::repaired) to the limits on time and memory of
    /// `options`, and calling its observer. A repair that is cut short still gives valid
    /// correlations, and a [diagnostic](Data::diagnostics).
    ///
    /// # Errors
    /// As for [`apply`](Self::apply), and if the repair needs more memory than the limit.
    pub fn apply_within<T: Scalar>(
        &self,
        samples: MatRef<'_, T>,
        options: &Options,
    ) -> Result<Data<T>, Error> {
        let par = current_threads();
        let budget = Budget::start(options);
        let data = (compiled().prepare)(samples, *self, &budget, par)?;
        (compiled().repair)(data, *self, &budget, par)
    }
}

impl<T: Scalar> Data<T> {
    /// An error from a fit of these data, with the names of its variables. If the matrix is
    /// singular, they are those that make it so.
    pub fn diagnose(&self, error: Error) -> Diagnostic {
        let is_singular = error == NoMinimizer::Singular.into();
        let diagnostic = Diagnostic::from(error);
        let mut variables = diagnostic.variables().to_vec();
        if is_singular
            && let Some(defect) = (compiled().defect)(self)
            && *defect.cause() == Cause::Redundant
        {
            variables = defect.variables().to_vec();
        }
        diagnostic.about(
            variables
                .iter()
                .map(|variable| self.variable(variable.index)),
        )
    }

    /// From one row for each sample and one column for each variable. The mean is estimated and
    /// removed; [`Preparation`] offers other ways.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite, or a column's scale is beyond 1e±70.
    pub fn from_samples(samples: MatRef<'_, T>) -> Result<Self, Error> {
        Preparation::new().apply(samples)
    }
}

impl Data {
    /// The data given these `covariates`, in the place of any earlier ones. Every model then sees
    /// each variable's least-squares residuals, and counts the degrees of freedom that they cost.
    ///
    /// ```
    /// use covest::{Covariate, Data, GraphSearch, faer::Mat};
    ///
    /// // Two unrelated variables, which are both higher at the second site.
    /// let site = |row: usize| row % 2;
    /// let wave = |i: usize, j: usize| ((i * i * (j + 3)) as f64).sin();
    /// let samples = Mat::from_fn(200, 2, |i, j| wave(i, j) + 2.0 * site(i) as f64);
    /// let data = Data::from_samples(samples.as_ref())?;
    /// assert_eq!(GraphSearch::new().fit(&data)?.edges().len(), 1);
    ///
    /// let sites = Covariate::categorical("site", (0..200).map(|row| Some(site(row))));
    /// let adjusted = data.adjusted_for(vec![sites])?;
    /// assert!(GraphSearch::new().fit(&adjusted)?.edges().is_empty());
    /// # Ok::<(), covest::Error>(())
    /// ```
    ///
    /// A row is left out if one of its covariates is missing, or if no other row has its level.
    /// Where the levels are many, as persons are, folds and bootstraps keep each one whole. The
    /// residuals' covariance is scaled so that the covariates cost it no variance.
    ///
    /// # Errors
    /// If the data lack the samples, a covariate has another length or is infinite, or the
    /// covariates explain all of a variable or leave fewer than 3 degrees of freedom.
    pub fn adjusted_for(&self, covariates: Vec<Covariate>) -> Result<Self, Error> {
        let par = current_threads();
        let budget = Budget::start(&Options::new());
        let adjusted = self.adjust(covariates, &budget, par)?;
        let preparation = adjusted.preparation();
        (compiled().repair)(adjusted, preparation.unwrap_or_default(), &budget, par)
    }

    /// Adds what else is known of the rows, and is not adjusted for. It changes no result, but a
    /// [`GraphSearch`](crate::GraphSearch) warns of a label that would explain some edges.
    ///
    /// # Errors
    /// If the data lack the samples, or a label has another length or is infinite.
    pub fn with_labels(mut self, labels: Vec<Covariate>) -> Result<Self, Error> {
        self.check_covariates(&labels)?;
        self.context.labels = labels.into();
        Ok(self)
    }
}
