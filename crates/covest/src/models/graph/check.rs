//! What a search refuses before it begins.

use super::constants::VARIABLES_PER_FACTOR;
use super::settings::GraphSearch;
use crate::control::{Error, require};
use crate::data::Data;
use crate::engine::{Family, Instance, Noise, Terms};
use crate::models::precision::Precision;

/// Refuses data that cannot be tested. Gives the standard deviation of each variable's known noise.
pub(super) fn check(settings: &GraphSearch, data: &Data) -> Result<Vec<f64>, Error> {
    let count = (data.samples()).ok_or(Error::NeedsSampleCount("testing edges"))?;
    let is_enough = count >= GraphSearch::MIN_SAMPLES;
    require(
        "samples",
        count as f64,
        is_enough,
        "at least 4 to test an edge",
    )?;
    if settings.auto_noise && settings.lags > 0 {
        return Err(Error::Unsupported(
            "lags cannot be combined with learnt noise, since noise makes false lagged edges \
             unless its level is known beforehand; give that level, or take a time series \
             without lags",
        ));
    }
    if settings.counts && settings.lags > 0 && data.variables() < VARIABLES_PER_FACTOR[0] {
        return Err(Error::Unsupported(
            "lags cannot be combined with counts of fewer than 40 variables, since an effect on \
             one abundance changes the shares of all; take a time series without lags",
        ));
    }
    let terms = Terms {
        noise: match settings.auto_noise {
            true => Noise::Equal(0.0),
            false => settings.noise.clone(),
        },
        ..Terms::default()
    };
    let instance = Instance::new(&terms, data)?;
    if settings.counts {
        // Their noise is on the scale of the logarithms, not on that of the data.
        instance.refuse_constants()?;
    } else {
        Precision.check(&instance)?;
    }
    Ok(instance.noise_sd)
}
