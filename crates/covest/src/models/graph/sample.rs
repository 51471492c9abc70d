//! The correlations that are tested, and how far they can be trusted.

use faer::{Mat, Par};

use super::regression::{Projection, Regressors};
use crate::data::Gram;
use crate::numeric::sparse::Pair;
use crate::numeric::sparse::Pattern;

/// The degrees of freedom that a test lacks beside its regressors: Bartlett's 2.5, and the rest for
/// the graph having been chosen from the same rows.
const SPENT: f64 = 4.0;

pub(super) struct Sample {
    pub(super) correlation: Gram<f64>,
    /// Where the correlations are not stored: the pairs that a variable may nominate, beside those
    /// within two steps.
    pub(super) candidates: Option<Pattern>,
    /// The number of Gaussian rows that would give Pearson's correlations the same accuracy.
    pub(super) count: f64,
    /// Where correlations are formed pair by pair, their errors do not cancel in a regression. That
    /// acts as if each variable had this much more variance of its own.
    pub(super) excess: Option<Vec<f64>>,
    /// Where there are gaps: how many times fewer rows each pair shares than independent gaps would
    /// leave it.
    pub(super) scarcity: Option<Mat<f64>>,
    /// Each variable's, where ties can have left it large.
    pub(super) skewness: Option<Vec<f64>>,
}

impl Sample {
    pub(super) fn plain(correlation: Gram<f64>, count: f64) -> Self {
        Self {
            correlation,
            candidates: None,
            count,
            excess: None,
            scarcity: None,
            skewness: None,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.correlation.size()
    }

    /// Holds the correlations whole from now on.
    pub(super) fn store(&mut self, par: Par) {
        if self.correlation.stored().is_none() {
            (self.correlation, self.candidates) =
                (Gram::Stored(self.correlation.whole(par).into_owned()), None);
        }
    }

    /// The signed root of the likelihood ratio for two variables' dependence, given `conditioned`
    /// others. It is standard normal if they are independent.
    pub(super) fn z(
        &self,
        regressors: &Regressors,
        a: &Projection,
        b: &Projection,
        conditioned: usize,
    ) -> f64 {
        let partial = a.partial_correlation(b, (&self.correlation).into());
        let freedom =
            (self.count - conditioned as f64 - SPENT).max(0.0) / self.inflation(regressors, a, b);
        let z = (-freedom * (-(partial * partial).min(1.0 - 1e-12)).ln_1p())
            .sqrt()
            .copysign(partial);
        self.unskewed(z, (a.variable, b.variable))
    }

    /// How many times its Gaussian variance a partial correlation has.
    pub(super) fn inflation(&self, regressors: &Regressors, a: &Projection, b: &Projection) -> f64 {
        let Some(excess) = &self.excess else {
            return 1.0;
        };
        let factor = |projection: &Projection| {
            let slopes = regressors.slopes(projection);
            let others: f64 = slopes
                .iter()
                .zip(&regressors.set)
                .map(|(slope, &k)| slope * slope * excess[k])
                .sum();
            1.0 + (excess[projection.variable] + others) / projection.residual
        };
        factor(a)
            * factor(b)
            * self
                .scarcity
                .as_ref()
                .map_or(1.0, |scarcity| scarcity[(a.variable, b.variable)])
    }

    /// Two columns that are mostly one value coincide by chance as a Poisson count does, and its
    /// tail is far heavier than the normal one. This is the signed root of the deviance of the
    /// count that has the same skewness.
    fn unskewed(&self, z: f64, (i, j): Pair) -> f64 {
        let skew = self.skewness.as_ref().map_or(0.0, |skewness| {
            skewness[i] * skewness[j] / self.count.sqrt()
        });
        let x = z * skew;
        if x > 1e-3 {
            (2.0 * ((1.0 + x) * x.ln_1p() - x)).sqrt() / skew
        } else {
            z
        }
    }
}
