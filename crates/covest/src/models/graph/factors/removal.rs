//! What is made of the fitted factors: the sample without them, or their scores.

use faer::Mat;

use super::fit::Problem;
use super::number::likeliest;
use super::subspace::Subspace;
use crate::control::{Error, Run, require};
use crate::data::{Gram, normalize, unit};
use crate::models::graph::known::Known;
use crate::models::graph::order::Order;
use crate::models::graph::prepare::Sample;
use crate::models::graph::search::Search;
use crate::models::graph::settings::Factors;
use crate::numeric::{hermitian_product, plus_diagonal};

/// A sample without its factors.
pub(super) struct Removed {
    /// That of `e`.
    pub(super) sample: Sample,
    /// The standard deviation of each variable of `e`, as a share of that of `x`.
    pub(super) spreads: Vec<f64>,
    /// `B`, for `x` of variance 1. A factor with known loadings is not among them.
    pub(super) loadings: Mat<f64>,
}

/// Takes the `wanted` factors out of `sample`, and one more if it has `known` loadings. Gives
/// `None` if there is none.
pub(super) fn remove(
    search: Search<'_>,
    sample: &Sample,
    wanted: Factors,
    known: Option<Vec<f64>>,
) -> Result<Option<Removed>, Error> {
    let found = with_subspace(search, sample, wanted, known, |subspace| {
        let (sample, spreads) = sample.of_remainder(subspace.remainder(), subspace.rank());
        Ok(Removed {
            sample,
            spreads,
            loadings: subspace.loadings()?,
        })
    });
    found?.transpose()
}

/// The combinations of the variables that estimate the same factors, one in each column. They are
/// found from the `residuals`, which are worth `count` rows, and are in the units of those. So are
/// any `known` loadings.
pub(in crate::models::graph) fn score_weights(
    residuals: &Mat<f64>,
    count: f64,
    wanted: Factors,
    known: Option<&[f64]>,
    run: &Run<'_>,
) -> Result<Mat<f64>, Error> {
    let n = residuals.ncols();
    let (normalized, _, sd) = normalize(residuals.as_ref(), false)?;
    let correlation = hermitian_product(normalized.transpose(), normalized.as_ref(), run.par);
    let correlation = Gram::Stored(plus_diagonal(correlation, |j| f64::from(sd[j] == 0.0)));
    let Order { columns, places } = Order::canonical(&correlation, run.par);
    let sample = Sample::gaussian(correlation.reordered(&columns), count);
    let search = Search {
        known: &Known::nothing(n),
        run,
    };
    let known = known.map(|all| columns.iter().map(|&j| all[j] / unit(sd[j])).collect());
    let weights = with_subspace(search, &sample, wanted, known, |subspace| {
        Mat::from_fn(n, subspace.rank(), |j, k| {
            subspace.weights()[(places[j], k)] / unit(sd[j])
        })
    })?;
    Ok(weights.unwrap_or_else(|| Mat::zeros(n, 0)))
}

/// Fits the factors, and if there are any, gives what `read` makes of them.
fn with_subspace<R>(
    search: Search<'_>,
    sample: &Sample,
    wanted: Factors,
    known: Option<Vec<f64>>,
    read: impl FnOnce(&Subspace<'_>) -> R,
) -> Result<Option<R>, Error> {
    let room = sample.size().min(sample.sampling.count() as usize);
    let most = match wanted {
        Factors::Given(0) if known.is_none() => return Ok(None),
        Factors::Given(count) => {
            let expected = "at most half the variables, and half the samples";
            require("factors", count as f64, count <= room / 2, expected)?;
            count
        }
        Factors::Auto => room / 4,
    };
    let problem = Problem::new(search, sample, known, most)?;
    let fit = match wanted {
        Factors::Given(count) => problem.fit(count, search.run)?,
        Factors::Auto => likeliest(&problem, most, search.run)?,
    };
    Ok(fit.subspace.as_ref().map(read))
}
