//! Hidden factors: `x = Bf + e`, where only `e` has a sparse precision matrix `C`.
//!
//! | File | Job |
//! |---|---|
//! | [`subspace`] | the likeliest factors given `C`, and the covariance that they leave |
//! | [`fit`] | finds the graph and so many factors together |
//! | [`number`] | chooses how many there are, and notices one that was not asked for |

mod fit;
mod number;
mod subspace;

use faer::{Mat, Par};

use self::fit::Problem;
pub(super) use self::number::strong_factor;
use self::subspace::principal_axes;
use super::constants::VARIABLES_PER_FACTOR;
use super::prepare::Sample;
use super::search::Search;
use super::settings::{Factors, GraphSearch};
use crate::control::{Cause, Diagnostic, Error, require};
use crate::data::normalize;
use crate::numeric::{hermitian_product, product};

/// A sample without its factors.
pub(super) struct Removed {
    /// That of `e`.
    pub(super) sample: Sample,
    /// The standard deviation of each variable of `e`, as a share of that of `x`.
    pub(super) spreads: Vec<f64>,
    /// `B`, for `x` of variance 1. A factor with known loadings is not among them.
    pub(super) loadings: Mat<f64>,
}

/// Takes the `wanted` factors out of `sample`, and one more if it has `known` loadings. Gives `None`
/// if there is none.
pub(super) fn remove(
    search: Search<'_>,
    sample: &Sample,
    wanted: Factors,
    known: Option<Vec<f64>>,
) -> Result<Option<Removed>, Error> {
    let room = sample.size().min(sample.sampling.count() as usize);
    let most = match wanted {
        Factors::Given(0) if known.is_none() => return Ok(None),
        Factors::Given(count) => {
            let expected = "at most half the variables, and half the samples";
            require("factors", count as f64, 2 * count <= room, expected)?;
            count
        }
        Factors::Auto => room / 4,
    };
    let problem = Problem::new(search, sample, known, most)?;
    let fit = match wanted {
        Factors::Given(count) => problem.fit(count, search.run)?,
        Factors::Auto => number::likeliest(&problem, most, search.run)?,
    };
    let Some(subspace) = fit.subspace else {
        return Ok(None);
    };
    let (sample, spreads) = sample.of_remainder(subspace.remainder(), subspace.rank());
    Ok(Some(Removed {
        sample,
        spreads,
        loadings: subspace.loadings()?,
    }))
}

/// Warns if so many `variables` cannot tell so many `factors` from edges.
pub(super) fn about_factors(factors: usize, variables: usize) -> Option<Diagnostic> {
    let [first, further] = VARIABLES_PER_FACTOR;
    (factors > 0 && variables < first + further * (factors - 1))
        .then(|| Diagnostic::new(Cause::TooFewVariables(factors), &[]))
}

/// The scores of the leading principal components of `values`, which span the factors that
/// `settings` ask for. For a number that is still to be chosen, they are all those above the edge
/// of the Marchenko-Pastur law, which errs high. There are at most `most`.
pub(super) fn leading_scores(
    values: &Mat<f64>,
    settings: &GraphSearch,
    most: usize,
    par: Par,
) -> Result<Mat<f64>, Error> {
    let (count, n) = values.shape();
    let (normalized, ..) = normalize(values.as_ref(), false)?;
    let correlation = hermitian_product(normalized.transpose(), normalized.as_ref(), par);
    let (variances, axes) = principal_axes(&correlation, most.min(n / 4), par)?;
    let edge = (1.0 + (n as f64 / count as f64).sqrt()).powi(2);
    let wanted = match settings.factors {
        Factors::Given(count) => count.min(axes.ncols()),
        Factors::Auto => variances
            .iter()
            .filter(|&&variance| variance > edge)
            .count(),
    };
    Ok(product(normalized.as_ref(), axes.subcols(0, wanted), par))
}
