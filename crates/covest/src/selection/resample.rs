//! The data of each resample.

use faer::{Mat, Par};

use super::resampling::{Resampling, Split};
use crate::control::{Budget, Error};
use crate::data::{Correlation, Data};
use crate::engine::{Family, Instance, Loss};
use crate::models::repair;
use crate::numeric::{Scalar, current_threads, map_jobs};

pub(super) struct Resample<T: Scalar> {
    /// The variables that still vary in the rows to fit. The others would add the same to every score.
    pub(super) variables: Vec<usize>,
    pub(super) train: Data<T>,
    pub(super) test: Option<Data<T>>,
}

/// One resample for each split, or `None` where no variable varies. `purpose` is for the error if there are no samples.
pub(super) fn draw<T: Scalar>(
    resampling: &Resampling,
    purpose: &'static str,
    family: &dyn Family<T>,
    instance: &Instance<'_, T>,
    budget: &Budget,
) -> Result<Vec<Option<Resample<T>>>, Error> {
    let (samples, preparation) = instance.data.source.as_ref().ok_or(Error::NeedsSamples(purpose))?;
    let splits = resampling.draw(samples.nrows())?;
    // A likelihood has no maximum for a variable that is all noise.
    let least_sd =
        |i: usize| if family.tuning().loss == Loss::Likelihood { instance.noise_sd[i] } else { 0.0 };
    let resample = |index: usize| {
        let Split { train, test } = &splits[index];
        let summarize = |variables: &[usize]| {
            let rows = Mat::from_fn(train.len(), variables.len(), |i, j| samples[(train[i], variables[j])]);
            Data::summarize(rows.as_ref(), *preparation, Par::Seq)
        };
        let all: Vec<usize> = (0..samples.ncols()).collect();
        let mut train = summarize(&all)?;
        let variables: Vec<usize> = all.into_iter().filter(|&i| train.sd[i] > least_sd(i)).collect();
        if variables.is_empty() {
            return Ok(None);
        }
        if variables.len() < train.variables() {
            train = summarize(&variables)?;
        }
        let train = repair(train, *preparation, budget, Par::Seq)?;
        if test.is_empty() {
            return Ok(Some(Resample { variables, train, test: None }));
        }
        let rows = Mat::from_fn(test.len(), variables.len(), |i, j| {
            samples[(test[i], variables[j])] - train.mean[j]
        });
        let mut test = Data::summarize(
            rows.as_ref(),
            preparation.assume_centered(!resampling.centers_held_out),
            Par::Seq,
        )?;
        if preparation.correlation != Correlation::Pearson {
            // Ranks know no scale, and heavy tails would make the held-out one erratic.
            test.sd.clone_from(&train.sd);
        }
        Ok(Some(Resample { variables, train, test: Some(test) }))
    };
    map_jobs(splits.len(), current_threads(), &resample).into_iter().collect()
}
