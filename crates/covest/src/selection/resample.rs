//! The data of each resample.

use faer::{Mat, Par};

use super::resampling::{Resampling, Split};
use crate::control::{Budget, Error};
use crate::data::{Correlation, Data, Gram, Margins, Preparation, overlaps, unit};
use crate::engine::{Family, Instance, Loss};
use crate::models::repair;
use crate::numeric::{Scalar, cast, current_threads, gathered, hermitian_product, map_jobs};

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
    let splits = instance
        .data
        .origins
        .as_ref()
        .map_or_else(|| resampling.draw(samples.nrows()), |origins| resampling.draw_copies(origins))?;
    // A likelihood has no maximum for a variable that is all noise.
    let least_sd =
        |i: usize| if family.tuning().loss == Loss::Likelihood { instance.noise_sd[i] } else { 0.0 };
    // A few held-out rows have no rank correlations to speak of, but each has its normal scores.
    let scores = (preparation.correlation != Correlation::Pearson).then(|| normal_scores(samples));
    let shared = attenuation(samples, instance.data.mean_overlap.is_some(), preparation.correlation);
    let resample = |index: usize| {
        let Split { train, test } = &splits[index];
        let summarize = |variables: &[usize]| {
            let rows = Mat::from_fn(train.len(), variables.len(), |i, j| samples[(train[i], variables[j])]);
            Data::summarize(rows.as_ref(), *preparation, budget, Par::Seq)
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
        let rows = Mat::from_fn(test.len(), variables.len(), |i, j| match &scores {
            Some(scores) => T::from(scores[(test[i], variables[j])] * train.sd[j]),
            None => samples[(test[i], variables[j])] - train.mean[j],
        });
        let test = match &shared {
            Some(shared) => train.with_moments(
                Gram::Stored(scatter_with_gaps(&rows, &train.sd, &gathered(shared, &variables))),
                train.sd.clone(),
            ),
            None => Data::summarize(
                rows.as_ref(),
                Preparation::new().assume_centered(!resampling.centers_held_out),
                budget,
                Par::Seq,
            )?,
        };
        Ok(Some(Resample { variables, train, test: Some(test) }))
    };
    map_jobs(splits.len(), current_threads(), &resample).into_iter().collect()
}

/// The share of each pair's correlation that a product of two held-out values shows, if that is not all of it: gaps count
/// as 0, and ordinal answers blur what lies behind them.
fn attenuation<T: Scalar>(samples: &Mat<T>, has_gaps: bool, correlation: Correlation) -> Option<Mat<f64>> {
    let is_latent = correlation == Correlation::Polychoric;
    let real: Mat<f64> = (has_gaps || is_latent).then(|| cast(samples.clone()))?;
    let mut shared = overlaps(&real) / real.nrows() as f64;
    if is_latent {
        let margins = Margins::new(&real, current_threads());
        let kept: Vec<f64> = (0..real.ncols()).map(|j| margins.reliability(j).sqrt()).collect();
        shared = Mat::from_fn(kept.len(), kept.len(), |i, j| {
            shared[(i, j)] * if i == j { 1.0 } else { kept[i] * kept[j] }
        });
    }
    Some(shared)
}

/// Each column's normal scores, with a mean square of 1.
fn normal_scores<T: Scalar>(samples: &Mat<T>) -> Mat<f64> {
    let all: Vec<usize> = (0..samples.ncols()).collect();
    let mut scores = Margins::new(&cast(samples.clone()), current_threads()).scored(&all);
    for column in all {
        let column = scores.col_as_slice_mut(column);
        let squares = || column.iter().filter(|score| !score.is_nan()).map(|score| score * score);
        let size = unit((squares().sum::<f64>() / squares().count() as f64).sqrt());
        column.iter_mut().for_each(|score| *score /= size);
    }
    scores
}

/// The mean product of each pair of columns, over their `sd`. A gap counts as 0, and each pair is divided by its
/// [`attenuation`]. Unlike a correlation over the few rows at hand, that is right on average.
fn scatter_with_gaps<T: Scalar>(rows: &Mat<T>, sd: &[f64], shared: &Mat<f64>) -> Mat<T> {
    let known = Mat::from_fn(rows.nrows(), sd.len(), |i, j| {
        Some(rows[(i, j)].re() / sd[j]).filter(|value| !value.is_nan()).unwrap_or(0.0)
    });
    let sums = hermitian_product(known.transpose(), known.as_ref(), Par::Seq);
    Mat::from_fn(sd.len(), sd.len(), |i, j| T::from(sums[(i, j)] / (shared[(i, j)] * rows.nrows() as f64)))
}
