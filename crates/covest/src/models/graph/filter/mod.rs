//! From rows that are not independent draws to rows that are: the residuals on the covariates and
//! on the past.
//!
//! | File | Job |
//! |---|---|
//! | [`counts`] | takes counts to log abundances, with a known noise |
//! | [`scale`] | chooses, for each column, between its values, their ranks and their logarithms |
//! | [`series`] | finds the row that comes before each |
//! | [`frame`] | lays out the regressions of one order |
//! | [`own`] | regresses each column on its own past |
//! | [`order`], [`cycle`] | choose how much of the past, of a trend and of a cycle they need |
//! | [`spikes`] | takes off the outliers that a slow series hides |
//! | [`fading`] | notices a smooth signal under noise, which must not be whitened fully |
//! | [`lag_table`], [`lagged`], [`effects`] | find the lagged effects of one variable on another |
//! | [`whiten`] | runs those in turn |
//! | [`tall`] | does the same for rows that are read in blocks |

mod counts;
mod cycle;
mod effects;
mod fading;
mod filtered;
mod frame;
mod lag_table;
mod lagged;
mod order;
mod own;
mod scale;
mod series;
mod spikes;
mod tall;
mod whiten;

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use faer::Mat;

use self::counts::Abundances;
pub(super) use self::filtered::Filtered;
use self::scale::{Scales, check_coarse};
use self::series::Series;
use self::whiten::{Whitened, Whitener};
use super::outcome::Transformations;
use super::prepare::columns;
use super::settings::GraphSearch;
use crate::control::{Error, Run};
use crate::data::Data;
use crate::models::nearest::repair;

/// `noise_sd` is the noise that was given, for the samples.
pub(super) fn filter<'a>(
    data: &'a Data,
    settings: &GraphSearch,
    noise_sd: Vec<f64>,
    run: &Run<'_>,
) -> Result<Filtered<'a>, Error> {
    let mut filtered = Filtered {
        data: Cow::Borrowed(data),
        noise_sd,
        library_slopes: None,
        transformations: Transformations::default(),
        lagged: Vec::new(),
        diagnostics: data.context.diagnostics(),
    };
    if let Some(stream) = data.stream() {
        return tall::filter(filtered, stream, settings, run);
    }
    let has_covariates = !data.context.covariates.is_empty();
    let needs_samples = match (settings.counts, settings.is_serial()) {
        (true, _) => "a model of counts",
        (_, true) => "a time series",
        _ if has_covariates => "a covariate",
        _ => return Ok(filtered),
    };
    let (samples, preparation) = data.unadjusted().ok_or(data.lacks_rows(needs_samples))?;

    let mut samples = Arc::clone(samples);
    if settings.counts {
        let abundances = Abundances::new(&samples, preparation.correlation)?;
        for (sd, variance) in filtered.noise_sd.iter_mut().zip(&abundances.noise) {
            *sd = sd.hypot(variance.sqrt());
        }
        filtered.diagnostics.extend(abundances.diagnostic(data));
        filtered.library_slopes = Some(abundances.slopes);
        samples = Arc::new(abundances.values);
    }

    let series = Series::new(data, &samples, settings.is_serial(), run.par);
    let whitener = Whitener {
        data,
        series: &series,
        settings,
        library_slopes: filtered.library_slopes.as_deref(),
        run,
    };
    let terms = OnceCell::new();
    let residuals_of = |values: &Mat<f64>| whitener.own_residuals(values, &terms);
    // The ties among low counts are part of their noise.
    let coarse = settings.counts.then(Vec::new);
    let mut scales = Scales::choose(
        &samples,
        columns::transform(&samples, preparation.correlation, settings, coarse, run.par),
        &residuals_of,
        run,
    )?;
    let mut whitened = whitener.whiten(&mut scales, &filtered.noise_sd)?;
    filtered.diagnostics.append(&mut whitened.diagnostics);
    let has_all_rows = whitened.residuals.rows.len() == samples.nrows();
    if whitened.is_unchanged && has_all_rows && !has_covariates && !settings.counts {
        return Ok(filtered);
    }

    for (sd, gain) in filtered.noise_sd.iter_mut().zip(&whitened.noise_gains) {
        *sd *= gain.sqrt();
    }
    filtered.diagnostics.extend(scales.diagnostic(data));
    filtered
        .diagnostics
        .extend(check_coarse(data, &scales, &whitened.residuals)?);
    filtered.lagged = std::mem::take(&mut whitened.lagged);
    filtered.transformations = Transformations {
        normal_scores: scales.scored,
        logarithms: scales.logarithms,
        clipped: scales.clipped,
        ..Transformations::default()
    };
    filtered.data = Cow::Owned(into_data(data, whitened, settings, run)?);
    Ok(filtered)
}

/// The data of the `whitened` rows of `data`.
fn into_data(
    data: &Data,
    whitened: Whitened,
    settings: &GraphSearch,
    run: &Run<'_>,
) -> Result<Data, Error> {
    // A robust search forms the corrected correlations again, and repairs them in its own way.
    let is_formed_again = whitened.residuals.need_correction() && settings.is_robust_on(data);
    let found = data.of_residuals(whitened.values, whitened.residuals, run.budget(), run.par)?;
    match &found.source {
        Some((_, preparation)) if !is_formed_again => {
            let preparation = *preparation;
            repair(found, preparation, run.budget(), run.par)
        }
        _ => Ok(found),
    }
}

/// The series that each row belongs to, where a search takes the rows as time series.
pub(crate) fn series_of_rows(data: &Data, par: faer::Par) -> Option<Vec<Option<usize>>> {
    let (samples, _) = data.unadjusted()?;
    Some(Series::new(data, samples, true, par).into_numbers())
}
