//! Makes latent or derived correlations valid.

use faer::{Mat, Par};

use super::sampling::Sampling;
use crate::control::{Budget, Error};
use crate::data::Data;
use crate::models::graph::constants::ROUGH_TOL;
use crate::models::nearest::repair_weighted;

/// The valid correlations that are nearest to these (Higham, 2002), where each variable's may move
/// the more, the greater its excess. So those between continuous columns all but stay.
///
/// Setting the negative eigenvalues to 0 and rescaling would be quicker. But that attenuates a
/// hub's correlations, as noise does, and its neighbours then seem to depend on each other.
pub(super) fn made_valid(
    correlation: Mat<f64>,
    sampling: &Sampling,
    budget: &Budget,
    par: Par,
) -> Result<Data, Error> {
    // A little excess for every variable keeps the weights within double precision.
    let weights: Vec<f64> = (0..correlation.nrows())
        .map(|i| (sampling.excess(i) + 1e-3).recip())
        .collect();
    repair_weighted(correlation, &weights, ROUGH_TOL, budget, par)
}
