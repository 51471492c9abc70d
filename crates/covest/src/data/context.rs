//! What data know of their rows, beside the variables.

use std::sync::Arc;

use faer::Mat;

use super::covariate::Covariate;
use super::design::usable_rows;
use super::preparation::Preparation;
use super::residuals::Residuals;
use crate::control::{Cause, Diagnostic};

#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    /// If the data's rows are residuals: the samples as given, and how they were to be summarised.
    pub(super) unadjusted: Option<(Arc<Mat<f64>>, Preparation)>,
    pub(crate) residuals: Option<Arc<Residuals>>,
    /// Those that were adjusted for, on the rows of the samples as given.
    pub(crate) covariates: Arc<[Covariate]>,
    /// Those that were not, and may be worth a warning.
    pub(crate) labels: Arc<[Covariate]>,
    /// Whether this is a bootstrap's draw of stretches of time, between which no lag may cross.
    pub(crate) is_cut_in_time: bool,
    /// What there is to say of the covariates of a stream, which are not held.
    pub(super) about_stream: Vec<Diagnostic>,
}

impl Context {
    /// How each covariate was taken, and which rows they cost.
    pub(crate) fn diagnostics(&self) -> Vec<Diagnostic> {
        let covariates = &*self.covariates;
        let mut found = self.about_stream.clone();
        for covariate in covariates {
            found.extend(covariate.diagnostics(covariate.level_count()));
        }

        let count = covariates.first().map_or(0, Covariate::row_count);
        let is_known = |&row: &usize| covariates.iter().all(|covariate| covariate.is_known(row));
        let known: Vec<usize> = (0..count).filter(is_known).collect();
        if known.len() < count {
            found.push(Diagnostic::new(
                Cause::CovariateGaps(count - known.len()),
                &[],
            ));
        }
        let alone = known.len() - usable_rows(known, covariates).len();
        if alone > 0 {
            found.push(Diagnostic::new(Cause::LoneRows(alone), &[]));
        }
        found
    }
}
