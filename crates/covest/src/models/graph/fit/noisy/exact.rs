//! The whole Fisher information of the noisy likelihood, as one dense factor.

use faer::{Mat, Par};

use super::Noisy;
use super::covariances::Guard;
use super::gradient::Gradient;
use crate::models::graph::fit::information::{self, multiplicity};
use crate::numeric::sparse::Pair;
use crate::numeric::{Cholesky, hermitian_product, plus_diagonal, rescaled};

pub(super) struct Exact {
    pub(super) factor: Cholesky<f64>,
    /// `B·shape·Bᵀ`, which is minus the information between the entries of `C` and a learnt share.
    with_share: Option<Mat<f64>>,
}

impl Exact {
    /// From `K` and `V`. Gives `None` if no damping makes it definite.
    pub(super) fn new(noisy: &Noisy, [means, posterior]: &[Mat<f64>; 2]) -> Option<Self> {
        let parameters = &noisy.parameters;
        let mut lower =
            information::lower(means, parameters, usize::from(noisy.likelihood.has_share()));
        Guard::of(noisy).add_to(&mut lower, parameters, posterior.into());
        let with_share = (noisy.likelihood.noise.shape.as_ref())
            .map(|shape| add_share(noisy, shape, posterior, &mut lower));
        let factor = damped_factor(&lower, noisy.par)?;
        Some(Self { factor, with_share })
    }

    /// See [`Noisy::scores`].
    pub(super) fn scores(
        &self,
        noisy: &Noisy,
        pairs: &[Pair],
        means: &Mat<f64>,
        gradient: &Gradient,
    ) -> Vec<f64> {
        let parameters = &noisy.parameters;
        let free = noisy.free_count();

        // Each pair's information with the parameters, and then the gradient; all whitened.
        let mut columns = Mat::zeros(free, pairs.len() + 1);
        for (k, &pair) in pairs.iter().enumerate() {
            let column = columns.col_as_slice_mut(k);
            information::cross(means, pair, parameters, column);
            if let Some(with_share) = self.with_share.as_ref().filter(|_| free > parameters.len()) {
                column[parameters.len()] = -2.0 * with_share[pair];
            }
        }
        (columns.col_as_slice_mut(pairs.len())).copy_from_slice(&gradient.vector[..free]);
        self.factor.solve_lower(columns.as_mut());

        let gradient = columns.col(pairs.len());
        let score = |(k, &pair): (usize, &Pair)| {
            let cross = columns.col(k);
            let explained = (cross.transpose() * gradient, cross.squared_norm_l2());
            noisy.efficient_score(pair, means.into(), explained)
        };
        pairs.iter().enumerate().map(score).collect()
    }
}

/// Cholesky's factor of an information, whose diagonal is raised as far as rounding demands.
pub(super) fn damped_factor(lower: &Mat<f64>, par: Par) -> Option<Cholesky<f64>> {
    let damped = |damping: f64| plus_diagonal(lower.clone(), |at| damping * lower[(at, at)]);
    [0.0, 1e-8, 1e-4, 1.0]
        .into_iter()
        .find_map(|damping| Cholesky::new(damped(damping), par))
}

/// Fills in the last row of the information, which is the share's. Gives `B·shape·Bᵀ`.
fn add_share(noisy: &Noisy, shape: &[f64], posterior: &Mat<f64>, lower: &mut Mat<f64>) -> Mat<f64> {
    let point = &noisy.point;
    let n = shape.len();
    let last = noisy.parameters.len();

    // B = I − VC, and P = BᵀC.
    let filter = plus_diagonal(-point.precision.premultiplied(posterior), |_| 1.0);
    let observed_precision = point
        .precision
        .premultiplied(&filter.transpose().to_owned());
    let shaped = Mat::from_fn(n, n, |i, j| filter[(i, j)] * shape[j]);
    let with_share = hermitian_product(shaped.as_ref(), filter.transpose(), noisy.par);
    for (column, &at) in noisy.parameters.iter().enumerate() {
        lower[(last, column)] = -multiplicity(at) * with_share[at];
    }
    let own = rescaled(&observed_precision, |i| shape[i].sqrt()).squared_norm_l2();
    lower[(last, last)] = own + noisy.likelihood.share_prior();

    for (i, stiffness) in noisy.stiffnesses().into_iter().enumerate() {
        let in_share = shape[i] * point.precision.at(i, i);
        lower[(last, i)] += stiffness * point.noise[i] * in_share;
        lower[(last, last)] += stiffness * in_share * in_share;
    }
    with_share
}
