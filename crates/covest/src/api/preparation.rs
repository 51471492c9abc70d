//! From samples to [`Data`], with the repair of an indefinite matrix.

use faer::MatRef;

use super::compiled::compiled;
use crate::control::{Budget, Error, Options};
use crate::data::{Data, Preparation};
use crate::numeric::{Scalar, current_threads};

impl Preparation {
    /// Summarises `samples`: one row for each sample, and one column for each variable.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite (nor missing), a column's scale is beyond 1e±70, or two variables
    /// are known together in fewer than 3 samples.
    pub fn apply<T: Scalar>(&self, samples: MatRef<'_, T>) -> Result<Data<T>, Error> {
        let par = current_threads();
        let data = (compiled().prepare)(samples, *self, par)?;
        (compiled().repair)(data, *self, &Budget::start(&Options::new()), par)
    }
}

impl<T: Scalar> Data<T> {
    /// From one row for each sample and one column for each variable. The mean is estimated and removed;
    /// [`Preparation`] offers other ways.
    ///
    /// # Errors
    /// If there is no entry, an entry is not finite, or a column's scale is beyond 1e±70.
    pub fn from_samples(samples: MatRef<'_, T>) -> Result<Self, Error> {
        Preparation::new().apply(samples)
    }
}
