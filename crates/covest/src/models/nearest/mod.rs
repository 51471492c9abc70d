//! The nearest valid matrix: the covariance model with its diagonal held.

use faer::Par;

use super::covariance::Covariance;
use super::custom::CustomTerms;
use crate::control::{Budget, Error};
use crate::data::{Data, Gram, Preparation};
use crate::engine::{Terms, fit};
use crate::numeric::Scalar;

pub(super) fn family(custom: Option<CustomTerms>) -> Covariance {
    Covariance { custom, holds_diagonal: true }
}

/// Replaces correlations that `preparation` left indefinite by the nearest valid ones.
pub(crate) fn repair<T: Scalar>(
    data: Data<T>,
    preparation: Preparation,
    budget: &Budget,
    par: Par,
) -> Result<Data<T>, Error> {
    if preparation.is_paired() { repair_any(data, budget, par) } else { Ok(data) }
}

/// The same, wherever the correlations came from.
pub(super) fn repair_any<T: Scalar>(mut data: Data<T>, budget: &Budget, par: Par) -> Result<Data<T>, Error> {
    data.repaired = data.negative_eigenvalue(par)?;
    if data.repaired.is_some() {
        let unit_sd = data.sd.iter().map(|&sd| f64::from(sd > 0.0)).collect();
        let sd = std::mem::replace(&mut data.sd, unit_sd);
        let nearest =
            fit(&family(None), &Terms { standardize: false, ..Terms::default() }, &data, None, budget, par)?;
        (data.correlation, data.sd) = (Gram::Stored(nearest.covariance()?), sd);
    }
    Ok(data)
}
