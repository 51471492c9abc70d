//! Seeded folds and subsamples, each summarised afresh so that nothing leaks from the rows left out.

use std::sync::Arc;

use faer::{Mat, Par};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::error::require;
use crate::model::Noise;
use crate::run::Budget;
use crate::scaled::Scaled;
use crate::{Correlation, Data, Error, Model, Scalar};

const SUBSAMPLES: usize = 20;

/// The rows to fit, and the rows to test on.
pub(super) struct Split {
    train: Vec<usize>,
    test: Vec<usize>,
}

pub(super) fn folds(count: usize, folds: usize, seed: u64) -> Result<Vec<Split>, Error> {
    let is_enough = count >= folds && count - count.div_ceil(folds) >= 2;
    require(
        "samples",
        count as f64,
        is_enough,
        "at least the number of folds, with two or more left to fit in each",
    )?;
    let mut rows: Vec<usize> = (0..count).collect();
    rows.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
    let split = |fold: usize| {
        let (from, to) = (fold * count / folds, (fold + 1) * count / folds);
        Split { train: [&rows[..from], &rows[to..]].concat(), test: rows[from..to].to_vec() }
    };
    Ok((0..folds).map(split).collect())
}

/// Subsamples of `10√N` rows, or of 80% where that is less.
pub(super) fn subsamples(count: usize, seed: u64) -> Result<Vec<Split>, Error> {
    require("samples", count as f64, count >= 3, "at least 3 for StARS")?;
    let size = (10.0 * (count as f64).sqrt()).min(0.8 * count as f64) as usize;
    let (mut rows, mut rng) = ((0..count).collect::<Vec<_>>(), ChaCha8Rng::seed_from_u64(seed));
    let mut draw = || Split { train: rows.partial_shuffle(&mut rng, size).0.to_vec(), test: Vec::new() };
    Ok((0..SUBSAMPLES).map(|_| draw()).collect())
}

/// The data of one split.
pub(super) struct Resample<T: Scalar> {
    /// The variables that still vary in the rows to fit. The others would add the same to every score.
    pub(super) variables: Vec<usize>,
    pub(super) train: Data<T>,
    /// About the mean of `train`.
    pub(super) test: Option<Data<T>>,
}

impl<T: Scalar> Resample<T> {
    /// Gives `None` if no variable varies.
    pub(super) fn new(scaled: &Scaled<'_, T>, split: &Split, budget: &Budget) -> Result<Option<Self>, Error> {
        let (samples, preparation) = scaled.data.source.as_ref().ok_or(Error::NeedsSamples("resampling"))?;
        let summarize = |variables: &[usize]| {
            let rows = Mat::from_fn(split.train.len(), variables.len(), |i, j| {
                samples[(split.train[i], variables[j])]
            });
            preparation.summarize(rows.as_ref(), Par::Seq)
        };
        let all: Vec<usize> = (0..samples.ncols()).collect();
        let mut train = summarize(&all)?;
        let least_sd = |i: usize| if scaled.is_noisy_precision() { scaled.noise_sd[i] } else { 0.0 };
        let variables: Vec<usize> = all.into_iter().filter(|&i| train.sd[i] > least_sd(i)).collect();
        if variables.is_empty() {
            return Ok(None);
        }
        if variables.len() < train.variables() {
            train = summarize(&variables)?;
        }
        let train = preparation.repair(train, budget, Par::Seq)?;
        let mut test = None;
        if !split.test.is_empty() {
            let rows = Mat::from_fn(split.test.len(), variables.len(), |i, j| {
                samples[(split.test[i], variables[j])] - train.mean[j]
            });
            let summary = test.insert(preparation.assume_centered(true).summarize(rows.as_ref(), Par::Seq)?);
            if preparation.correlation != Correlation::Pearson {
                // Ranks know no scale, and heavy tails would make the held-out one erratic.
                summary.sd.clone_from(&train.sd);
            }
        }
        Ok(Some(Self { variables, train, test }))
    }

    /// `model` on this split's variables.
    pub(super) fn restrict(&self, model: &Model) -> Model {
        let (mut model, kept) = (model.clone(), &self.variables);
        if let Noise::Each(each) = &mut model.noise {
            *each = kept.iter().map(|&i| each[i]).collect();
        }
        if let Some(weights) = model.weights.as_mut().filter(|weights| weights.nrows() > kept.len()) {
            *weights = Arc::new(Mat::from_fn(kept.len(), kept.len(), |i, j| weights[(kept[i], kept[j])]));
        }
        model
    }
}
