//! From samples to [`Data`], with the repair of an indefinite matrix.

use faer::MatRef;

use super::compiled::compiled;
use crate::control::{Budget, Cause, Diagnostic, Error, NoMinimizer, Options};
use crate::data::{Data, Preparation};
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
