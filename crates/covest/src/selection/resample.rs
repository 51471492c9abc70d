//! Summarises the rows of each resample: those to fit, and those that are held out.

use faer::{Mat, Par};

use super::resampling::{Resampling, Split};
use crate::control::{Budget, Error, Run, require};
use crate::data::{Correlation, Data, Gram, Margins, Moments, Preparation, overlaps, unit};
use crate::engine::{Family, Instance, Loss};
use crate::models::repair;
use crate::numeric::{Scalar, cast, current_threads, gathered, hermitian_product, map_jobs};

pub(super) struct Resample<T: Scalar> {
    /// The variables that still vary in the rows to fit. The others would add the same to every
    /// score.
    pub(super) variables: Vec<usize>,
    pub(super) train: Data<T>,
    pub(super) test: Option<Data<T>>,
}

/// One resample for each split, or `None` where no variable varies. `purpose` is for the error if
/// there are no samples.
pub(super) fn draw<T: Scalar>(
    resampling: &Resampling,
    purpose: &'static str,
    family: &dyn Family<T>,
    instance: &Instance<'_, T>,
    budget: &Budget,
) -> Result<Vec<Option<Resample<T>>>, Error> {
    // A likelihood has no maximum for a variable that is all noise.
    let min_sd = |i: usize| {
        if family.tuning().loss == Loss::Likelihood {
            instance.noise_sd[i]
        } else {
            0.0
        }
    };
    let data = instance.data;
    if let (Some(stream), Some((folds, seed))) = (data.stream(), resampling.as_folds()) {
        require(
            "folds",
            folds as f64,
            (2..=100).contains(&folds),
            "from 2 to 100 for a table that is read in blocks",
        )?;
        let run = Run::new(budget, 0.0, data.variables(), current_threads());
        return of_folds(&stream.folds(folds, seed, &run)?, data, &min_sd, budget);
    }

    let (samples, preparation) = data.source.as_ref().ok_or(data.lacks_rows(purpose))?;
    let splits = match data.clusters() {
        Some(clusters) => resampling.draw_clusters(&clusters)?,
        None => resampling.draw(samples.nrows())?,
    };
    // A few held-out rows give poor rank correlations, so their normal scores in the whole table
    // are used instead.
    let scores = (preparation.correlation != Correlation::Pearson).then(|| normal_scores(samples));
    let attenuation_factors = attenuation(
        samples,
        instance.data.mean_overlap.is_some(),
        preparation.correlation,
    );

    let resample = |index: usize| {
        let Split { train, test } = &splits[index];
        let summarize = |variables: &[usize]| {
            let rows = Mat::from_fn(train.len(), variables.len(), |i, j| {
                samples[(train[i], variables[j])]
            });
            Data::summarize(rows.as_ref(), *preparation, budget, Par::Seq)
        };
        let all: Vec<usize> = (0..samples.ncols()).collect();
        let mut train = summarize(&all)?;
        let variables: Vec<usize> = all
            .into_iter()
            .filter(|&i| train.sd[i] > min_sd(i))
            .collect();
        if variables.is_empty() {
            return Ok(None);
        }
        if variables.len() < train.variables() {
            train = summarize(&variables)?;
        }
        let train = repair(train, *preparation, budget, Par::Seq)?;
        if test.is_empty() {
            return Ok(Some(Resample {
                variables,
                train,
                test: None,
            }));
        }

        let rows = Mat::from_fn(test.len(), variables.len(), |i, j| match &scores {
            Some(scores) => T::from(scores[(test[i], variables[j])] * train.sd[j]),
            None => samples[(test[i], variables[j])] - train.mean[j],
        });
        let test = match &attenuation_factors {
            Some(factors) => {
                let scatter = scatter_with_gaps(&rows, &train.sd, &gathered(factors, &variables));
                train.with_moments(Gram::Stored(scatter), train.sd.clone())
            }
            None => {
                let preparation = Preparation::new().assume_centered(!resampling.centers_held_out);
                Data::summarize(rows.as_ref(), preparation, budget, Par::Seq)?
            }
        };
        Ok(Some(Resample {
            variables,
            train,
            test: Some(test),
        }))
    };
    map_jobs(splits.len(), current_threads(), &resample)
        .into_iter()
        .collect()
}

/// The resamples of `data`, from the moments of each of its `folds`. A variable is left out of one
/// unless it exceeds its `min_sd` there.
fn of_folds<T: Scalar>(
    folds: &[Moments],
    data: &Data<T>,
    min_sd: &dyn Fn(usize) -> f64,
    budget: &Budget,
) -> Result<Vec<Option<Resample<T>>>, Error> {
    let n = data.variables();
    let preparation = data.preparation().unwrap_or_default();
    let mut resamples = Vec::new();
    for (held_out, test) in folds.iter().enumerate() {
        let mut others = Moments::new(n);
        for (_, fold) in folds.iter().enumerate().filter(|&(at, _)| at != held_out) {
            others.merge(fold)?;
        }
        let train = Data::of_moments(&others, preparation)?;
        let variables: Vec<usize> = (0..n).filter(|&j| train.sd[j] > min_sd(j)).collect();
        if variables.is_empty() {
            resamples.push(None);
            continue;
        }
        // The held-out rows are taken about the fitted mean.
        let test = test.less(&train.mean);
        let test = Data::of_moments(&test, preparation.assume_centered(true))?;
        resamples.push(Some(Resample {
            train: repair(
                train.restricted(&variables),
                preparation,
                budget,
                current_threads(),
            )?,
            test: Some(test.restricted(&variables)),
            variables,
        }));
    }
    Ok(resamples)
}

/// For each pair, the factor by which the mean product of held-out values understates its
/// correlation. `None` if that is 1 for all.
///
/// A missing value counts as 0, which leaves the share of rows that have both. Ordinal answers
/// multiply that by the root of each one's reliability (Spearman, 1904).
fn attenuation<T: Scalar>(
    samples: &Mat<T>,
    has_gaps: bool,
    correlation: Correlation,
) -> Option<Mat<f64>> {
    let is_polychoric = correlation == Correlation::Polychoric;
    if !has_gaps && !is_polychoric {
        return None;
    }
    let real: Mat<f64> = cast(samples.clone());
    let mut attenuation_factors = overlaps(&real) / real.nrows() as f64;
    if is_polychoric {
        let margins = Margins::new(&real, current_threads());
        let root_reliability: Vec<f64> = (0..real.ncols())
            .map(|j| margins.reliability(j).sqrt())
            .collect();
        for j in 0..real.ncols() {
            for i in (0..real.ncols()).filter(|&i| i != j) {
                attenuation_factors[(i, j)] *= root_reliability[i] * root_reliability[j];
            }
        }
    }
    Some(attenuation_factors)
}

/// Each column's normal scores, with a mean square of 1.
fn normal_scores<T: Scalar>(samples: &Mat<T>) -> Mat<f64> {
    let all: Vec<usize> = (0..samples.ncols()).collect();
    let mut scores: Mat<f64> = cast(samples.clone());
    Margins::new(&scores, current_threads()).score(&all, &mut scores);
    for column in all {
        let column = scores.col_as_slice_mut(column);
        let squares = || {
            column
                .iter()
                .filter(|score| !score.is_nan())
                .map(|score| score * score)
        };
        let root_mean_square = unit((squares().sum::<f64>() / squares().count() as f64).sqrt());
        for score in column.iter_mut() {
            *score /= root_mean_square;
        }
    }
    scores
}

/// The mean product of each pair of columns, over their `sd`. A gap counts as 0, and each pair is
/// divided by its [`attenuation`]. Unlike a correlation over a few rows, that is unbiased.
fn scatter_with_gaps<T: Scalar>(
    rows: &Mat<T>,
    sd: &[f64],
    attenuation_factors: &Mat<f64>,
) -> Mat<T> {
    let known = Mat::from_fn(rows.nrows(), sd.len(), |i, j| {
        let value = rows[(i, j)].re() / sd[j];
        if value.is_nan() { 0.0 } else { value }
    });
    let sums = hermitian_product(known.transpose(), known.as_ref(), Par::Seq);
    Mat::from_fn(sd.len(), sd.len(), |i, j| {
        T::from(sums[(i, j)] / (attenuation_factors[(i, j)] * rows.nrows() as f64))
    })
}
