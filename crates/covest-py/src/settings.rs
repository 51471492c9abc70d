//! The estimators' parameters, as the library's types.

use covest::faer::MatRef;
use covest::{Correlation, Criterion, Data, Diagnostic, Error, Model, Options, Preparation, Selection};
use pyo3::prelude::*;

/// Read from the attributes of `covest._base.Settings`, where `None` stands for "choose it".
#[derive(FromPyObject)]
pub(crate) struct Settings {
    kind: String,
    pub(crate) grid: Option<Vec<f64>>,
    low_rank: Option<f64>,
    pub(crate) noise_sd: Option<Vec<f64>>,
    standardize: bool,
    penalize_diagonal: bool,
    assume_centered: bool,
    precomputed: bool,
    samples: Option<usize>,
    correlation: String,
    pairwise: bool,
    tol: Option<f64>,
    max_iter: Option<usize>,
    /// With a value, the criterion is EBIC, and without one cross-validation.
    ebic_gamma: Option<f64>,
    grid_size: Option<usize>,
    grid_ratio: f64,
    folds: usize,
    seed: u64,
}

impl Settings {
    /// Runs `work` on the data of `x`, with the settings' options.
    pub(crate) fn on_data<R>(
        &self,
        x: MatRef<'_, f64>,
        mut options: Options,
        work: impl FnOnce(&Data, Options) -> Result<R, Error>,
    ) -> Result<R, Diagnostic> {
        if let Some(tol) = self.tol {
            options = options.tol(tol)?;
        }
        if let Some(max_iter) = self.max_iter {
            options = options.max_iter(max_iter)?;
        }
        let data = self.data(x, &options)?;
        work(&data, options).map_err(|error| data.diagnose(error))
    }

    fn data(&self, x: MatRef<'_, f64>, options: &Options) -> Result<Data, Error> {
        let correlation = match self.correlation.as_str() {
            "spearman" => Correlation::Spearman,
            "kendall" => Correlation::Kendall,
            _ => Correlation::Pearson,
        };
        match (self.precomputed, self.samples) {
            (true, Some(samples)) => Data::from_covariance(x)?.with_sample_count(samples),
            (true, None) => Data::from_covariance(x),
            _ => Preparation::new()
                .assume_centered(self.assume_centered)
                .correlation(correlation)
                .pairwise(self.pairwise)
                .apply_within(x, options),
        }
    }

    pub(crate) fn model(&self, options: Options) -> Result<Model, Error> {
        let model = match self.kind.as_str() {
            "precision" => Model::precision(0.0)?,
            "covariance" => Model::covariance(0.0)?,
            _ => Model::nearest(),
        };
        let model = match self.noise_sd.as_deref() {
            None => model,
            Some(&[equal]) => model.noise_sd(equal)?,
            Some(each) => model.noise_sd_each(each)?,
        };
        let model = model
            .low_rank(self.low_rank.unwrap_or(0.0))?
            .standardize(self.standardize)
            .penalize_diagonal(self.penalize_diagonal);
        Ok(model.options(options))
    }

    pub(crate) fn selection(&self) -> Result<Selection, Error> {
        let mut selection = match self.ebic_gamma {
            Some(gamma) => Selection::new(Criterion::Ebic).ebic_gamma(gamma)?,
            None => Selection::new(Criterion::CrossValidation),
        };
        if let Some(grid) = &self.grid {
            selection = selection.grid(grid)?;
        }
        if let Some(size) = self.grid_size {
            selection = selection.grid_size(size)?;
        }
        let selection = selection.grid_ratio(self.grid_ratio)?.folds(self.folds)?.seed(self.seed);
        Ok(selection.auto_noise(self.noise_sd.is_none()).auto_low_rank(self.low_rank.is_none()))
    }
}
