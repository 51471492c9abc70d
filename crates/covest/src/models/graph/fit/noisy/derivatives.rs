//! What the tests and the intervals need of the noisy likelihood at a point. Its Fisher information
//! is [exact](super::exact) for a small graph, and [local] for a large one.

use std::borrow::Cow;

use faer::Mat;

use super::Noisy;
use super::covariances::Covariances;
use super::exact::Exact;
use super::gradient::Gradient;
use super::local::{self, Effort, Local};
use crate::models::graph::entries::Entries;
use crate::models::graph::fit::information;
use crate::models::graph::regression::Few;
use crate::numeric::hermitian_product;
use crate::numeric::sparse::Pair;

pub(in crate::models::graph) struct Derivatives {
    pub(super) gradient: Gradient,
    information: Information,
    pub(in crate::models::graph) covariances: Covariances,
}

enum Information {
    Exact(Exact),
    Local(Local),
}

impl Derivatives {
    /// Multiplies by the inverse of the information, or of its leading part.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        match &self.information {
            Information::Exact(exact) => exact.factor.solve(vector),
            Information::Local(local) => local.solve(vector),
        }
    }
}

impl Noisy {
    /// Adds the factored information to the `gradient` at the present point.
    pub(super) fn derivatives(&self, gradient: Gradient, effort: Effort) -> Option<Derivatives> {
        let (information, covariances) = if self.parameters.len() <= self.exact_size
            && let Some(Covariances::Dense(matrices)) = self.covariances(&Vec::new)
        {
            let exact = Exact::new(self, &matrices)?;
            (Information::Exact(exact), Covariances::Dense(matrices))
        } else {
            let (local, covariances) = Local::new(self, &gradient, effort)?;
            (Information::Local(local), covariances)
        };
        Some(Derivatives {
            gradient,
            information,
            covariances,
        })
    }

    /// The covariances within each of some `sets`, which are those in hand if they are dense.
    pub(in crate::models::graph) fn covariances_beside<'a>(
        &self,
        in_hand: &'a Covariances,
        sets: &dyn Fn() -> Vec<Few<usize>>,
    ) -> Option<Cow<'a, Covariances>> {
        match in_hand {
            Covariances::Dense(_) => Some(Cow::Borrowed(in_hand)),
            Covariances::Chosen(_) => self.covariances(sets).map(Cow::Owned),
        }
    }

    /// The gradient in one entry off the diagonal, `R − K`, given `K`.
    pub(in crate::models::graph) fn slope(&self, (i, j): Pair, means: Entries<'_>) -> f64 {
        self.point.posterior.mean_product(i, j) - means.at(i, j)
    }

    /// The same for all of them.
    pub(in crate::models::graph) fn slopes(&self, means: &Mat<f64>) -> Mat<f64> {
        let observed = &self.point.posterior.means;
        let mut slopes = hermitian_product(observed.transpose(), observed.as_ref(), self.par);
        slopes -= means;
        slopes
    }

    /// Neyman's C(α) statistics (1959) of `pairs` that are no edges, with the variance `1/N`: each
    /// pair's score less its regression on the scores of the parameters, so that an unfinished fit
    /// does not pass for a missing edge. The `covariances` must have the pairs' own.
    pub(in crate::models::graph) fn scores(
        &self,
        pairs: &[Pair],
        covariances: &Covariances,
        at: &Derivatives,
    ) -> Option<Vec<f64>> {
        match (&at.information, covariances) {
            (Information::Exact(exact), Covariances::Dense([means, _])) => {
                Some(exact.scores(self, pairs, means, &at.gradient))
            }
            _ => local::scores(self, pairs, covariances, &at.gradient),
        }
    }

    /// One such statistic, given what the regression explains of the score and of its information.
    pub(super) fn efficient_score(
        &self,
        (i, j): Pair,
        means: Entries<'_>,
        (of_score, of_information): (f64, f64),
    ) -> f64 {
        let whole = 2.0 * (means.at(i, i) * means.at(j, j) + means.at(i, j).powi(2));
        let efficient = (whole - of_information).max(1e-10 * whole);
        (2.0 * self.slope((i, j), means) - of_score) / (2.0 * efficient).sqrt()
    }

    /// `N` times the variance of each edge's partial correlation.
    pub(in crate::models::graph) fn variances(&self, at: &Derivatives) -> Vec<f64> {
        match &at.information {
            Information::Exact(exact) => {
                let precision = Entries::Chosen(self.precision());
                information::variances(precision, &self.graph, &exact.factor, self.free_count())
            }
            Information::Local(local) => local.variances(self),
        }
    }

    /// The standard error of a learnt share.
    pub(in crate::models::graph) fn share_error(&self, at: &Derivatives) -> f64 {
        let last = self.parameters.len();
        let mut unit = vec![0.0; last + 1];
        unit[last] = 1.0;
        at.solve(&mut unit);
        (2.0 * unit[last] / self.likelihood.count).sqrt()
    }
}
