//! The sampling model: how far the correlations can be trusted. It alone can make a [`Z`], so no
//! test can forget a correction.
//!
//! The errors of the estimated correlations `R` are taken to have the covariance
//!
//! ```text
//! cov(Rᵢⱼ, Rₖₗ) = (VᵢₖVⱼₗ + VᵢₗVⱼₖ)/N,        V = R + diag(e)
//! ```
//!
//! With `e = 0` that is Wishart's law, for Pearson's correlations of `N` Gaussian rows. Gaps, ranks
//! and coarse answers lose information as measurement noise of variance `eᵢ` would, which is the
//! *excess* of variable `i`. Heavy tails lower the effective `N` (Browne, 1984).

use std::sync::Arc;

use faer::{ColRef, Mat};

use crate::data::unit;
use crate::models::graph::constants::SPENT_FREEDOM;
use crate::models::graph::regression::{Projection, Regressors};
use crate::numeric::gathered;
use crate::numeric::sparse::Pair;

/// A test's result, which is standard normal if its pair is no edge.
#[derive(Clone, Copy, Debug)]
pub(in crate::models::graph) struct Z(f64);

impl Z {
    pub(in crate::models::graph) fn value(self) -> f64 {
        self.0
    }

    /// Two tests of one pair, of which `other` has the weight `share`: the root of the mean of
    /// their signed likelihood ratios. It lies between the two.
    pub(in crate::models::graph) fn mean_with(self, other: Self, share: f64) -> Self {
        let mean = (1.0 - share) * self.0 * self.0.abs() + share * other.0 * other.0.abs();
        Self(mean.abs().sqrt().copysign(mean))
    }
}

/// The raw statistic of a test by regression: two variables' residuals on the same regressors.
pub(in crate::models::graph) struct Partial<'a> {
    pub(in crate::models::graph) regressors: &'a Regressors,
    pub(in crate::models::graph) ends: [Projection; 2],
    /// The covariance of the two residuals.
    pub(in crate::models::graph) covariance: f64,
    /// How many of the regressors take part.
    pub(in crate::models::graph) conditioned: usize,
}

/// Each variable's skewness, where ties can have left it large, and the scale of the correlations.
#[derive(Clone)]
pub(super) enum Skewness {
    /// They are those of the observed values, or of their ranks or scores.
    Observed(Vec<f64>),
    /// They are those of the latent variables.
    Latent(Vec<f64>),
}

/// The skewness of each centred column of `values`, in which NaN marks a gap.
pub(super) fn skewnesses(values: &Mat<f64>) -> Vec<f64> {
    (0..values.ncols())
        .map(|j| skewness(values.col_as_slice(j)))
        .collect()
}

fn skewness(column: &[f64]) -> f64 {
    let mut count = 0.0;
    let mut squares = 0.0;
    let mut cubes = 0.0;
    for value in column.iter().filter(|value| !value.is_nan()) {
        count += 1.0;
        squares += value * value;
        cubes += value.powi(3);
    }
    cubes / count / unit(squares / count).powf(1.5)
}

/// The correlations are those of `M = (R⁻¹ + I/λ)⁻¹`. See
/// [`random_effect`](crate::models::graph::test::random_effect).
#[derive(Clone)]
struct Ridge {
    /// The diagonal of `M`.
    variances: Vec<f64>,
    lambda: f64,
}

#[derive(Clone)]
pub(in crate::models::graph) struct Sampling {
    /// The effective `N`.
    pub(super) count: f64,
    pub(super) excess: Option<Vec<f64>>,
    /// How many times fewer rows each pair shares than independent gaps would leave it.
    pub(super) scarcity: Option<Arc<Mat<f64>>>,
    pub(super) skewness: Option<Skewness>,
    ridge: Option<Ridge>,
}

impl Sampling {
    /// Wishart's law.
    pub(super) fn gaussian(count: f64) -> Self {
        Self {
            count,
            excess: None,
            scarcity: None,
            skewness: None,
            ridge: None,
        }
    }

    /// The model for the mean of some groups' correlations, each weighted by its information. The groups
    /// are worth the share `independent` of their counts together.
    pub(super) fn pooled(groups: &[&Self], n: usize, independent: f64) -> Self {
        let total: f64 = groups.iter().map(|group| group.count).sum();
        let mean = |value: &dyn Fn(&Self) -> f64| {
            let weighted = groups.iter().map(|group| group.count * value(group));
            weighted.sum::<f64>() / total
        };
        let skewness_of = |group: &Self, i: usize| match &group.skewness {
            Some(Skewness::Observed(each) | Skewness::Latent(each)) => each[i],
            None => 0.0,
        };

        let mut pooled = Self::gaussian(independent * total);
        if groups.iter().any(|group| group.excess.is_some()) {
            let reliability = |i: usize| mean(&|group| group.reliability(i));
            pooled.excess = Some((0..n).map(|i| reliability(i).recip() - 1.0).collect());
        }
        if groups.iter().any(|group| group.scarcity.is_some()) {
            let scarcity = |i, j| mean(&|group| group.scarcity((i, j)));
            pooled.scarcity = Some(Arc::new(Mat::from_fn(n, n, scarcity)));
        }
        let skewnesses = (0..n).map(|i| mean(&|group| skewness_of(group, i)));
        pooled.skewness = groups[0].skewness.as_ref().map(|kind| match kind {
            Skewness::Observed(_) => Skewness::Observed(skewnesses.collect()),
            Skewness::Latent(_) => Skewness::Latent(skewnesses.collect()),
        });
        pooled
    }

    /// The number of Gaussian rows that would be as accurate, were there no excess.
    pub(in crate::models::graph) fn count(&self) -> f64 {
        self.count
    }

    /// A regression may spend half the degrees of freedom.
    pub(in crate::models::graph) fn max_regressors(&self) -> usize {
        (0.5 * (self.count - 2.0)) as usize
    }

    pub(in crate::models::graph) fn excess(&self, variable: usize) -> f64 {
        self.excess.as_ref().map_or(0.0, |excess| excess[variable])
    }

    /// The share of its information that a variable keeps.
    pub(in crate::models::graph) fn reliability(&self, variable: usize) -> f64 {
        1.0 / (1.0 + self.excess(variable))
    }

    /// Adds a further loss of information: each variable keeps the share `kept` of what it had.
    pub(super) fn lose(&mut self, kept: Vec<f64>) {
        let excess = self.excess.get_or_insert_with(|| vec![0.0; kept.len()]);
        for (excess, kept) in excess.iter_mut().zip(kept) {
            *excess = (1.0 + *excess) / kept - 1.0;
        }
    }

    /// The model for what so many `factors` leave. The variables keep the shares `variances`,
    /// beside which their excess is the greater.
    pub(super) fn without_factors(&self, factors: usize, variances: &[f64]) -> Self {
        let mut sampling = self.clone();
        sampling.count -= factors as f64;
        for (excess, variance) in sampling.excess.iter_mut().flatten().zip(variances) {
            *excess /= variance;
        }
        sampling
    }

    /// The model for some of the `variables`. There must be no ridge.
    pub(super) fn restricted(&self, variables: &[usize]) -> Self {
        let of = |all: &Vec<f64>| variables.iter().map(|&i| all[i]).collect();
        Self {
            count: self.count,
            excess: self.excess.as_ref().map(of),
            scarcity: (self.scarcity.as_ref()).map(|all| Arc::new(gathered(all, variables))),
            skewness: self.skewness.as_ref().map(|skewness| match skewness {
                Skewness::Observed(all) => Skewness::Observed(of(all)),
                Skewness::Latent(all) => Skewness::Latent(of(all)),
            }),
            ridge: None,
        }
    }

    /// The model for the correlations of `(R⁻¹ + I/λ)⁻¹`, which has these `variances`. The
    /// variances of that `R` are the [reliabilities](Self::reliability).
    pub(in crate::models::graph) fn with_ridge(&self, lambda: f64, variances: Vec<f64>) -> Self {
        let mut sampling = self.clone();
        for (excess, variance) in sampling.excess.iter_mut().flatten().zip(&variances) {
            *excess /= (1.0 + *excess) * variance;
        }
        sampling.ridge = Some(Ridge { variances, lambda });
        sampling
    }

    /// Under a random effect, `N/σ²` times the variance of a slope on `variable` that is no edge.
    pub(in crate::models::graph) fn weak_slope_variance(&self, variable: usize) -> f64 {
        let of = |ridge: &Ridge| (ridge.lambda * ridge.variances[variable]).recip();
        self.ridge.as_ref().map_or(0.0, of)
    }

    /// The test of a partial correlation `r`: the signed root of the likelihood ratio,
    /// `−ν·ln(1 − r²)`, where `ν` is the degrees of freedom over the [inflation](Self::inflation).
    /// Dividing `r²` by that instead costs up to 0.1 of F1 on coarse tables with few rows.
    pub(in crate::models::graph) fn partial_z(&self, partial: &Partial<'_>) -> Z {
        let (covariance, variances) = self.without_ridge(partial);
        let squared = (covariance * covariance / (variances[0] * variances[1])).min(1.0 - 1e-12);
        let freedom = (self.count - partial.conditioned as f64 - SPENT_FREEDOM).max(0.0);
        let ratio = -freedom / self.inflation(partial) * (-squared).ln_1p();
        let pair = (partial.ends[0].variable, partial.ends[1].variable);
        self.unskewed(ratio.sqrt().copysign(covariance), pair)
    }

    /// The variance of the slope of the first of two residuals on the second.
    pub(in crate::models::graph) fn slope_variance(&self, partial: &Partial<'_>) -> f64 {
        let [a, b] = &partial.ends;
        let left = (a.residual - partial.covariance.powi(2) / b.residual).max(1e-12);
        let freedom = (self.count - partial.conditioned as f64 - 2.0).max(1.0);
        left / b.residual * self.inflation(partial) / freedom
    }

    /// A Wald or score test of a likelihood that counts the [excess](Self::excess) as noise.
    /// `statistic` has the variance `1/N` there.
    pub(in crate::models::graph) fn likelihood_z(&self, pair: Pair, statistic: f64) -> Z {
        self.unskewed(statistic * (self.count / self.scarcity(pair)).sqrt(), pair)
    }

    /// The test that a combination of the variables, with these `weights`, has the `modelled`
    /// variance. Its `observed` one, `wᵀRw`, has the variance `2(wᵀVw)²/N`.
    pub(super) fn variance_z(&self, weights: ColRef<'_, f64>, observed: f64, modelled: f64) -> Z {
        let excess: f64 = (weights.iter().enumerate())
            .map(|(k, weight)| weight * weight * self.excess(k))
            .sum();
        Z((observed - modelled) / (observed + excess) * (0.5 * self.count).sqrt())
    }

    /// How many times its variance under Wishart's law a partial correlation has. The covariance
    /// of the residuals with the weights `a` and `b` has the variance `(aᵀVa·bᵀVb + (aᵀVb)²)/N`.
    pub(in crate::models::graph) fn inflation(&self, partial: &Partial<'_>) -> f64 {
        if self.excess.is_none() {
            return 1.0;
        }
        let (_, variances) = self.without_ridge(partial);
        let [a, b] = &partial.ends;
        let set = &partial.regressors.set;
        let slopes_a = partial.regressors.slopes(a);
        let slopes_b = partial.regressors.slopes(b);
        let variance_a = variances[0] + self.residual_excess(a.variable, set, &slopes_a);
        let variance_b = variances[1] + self.residual_excess(b.variable, set, &slopes_b);
        let shared = self.shared_excess(set, &slopes_a, &slopes_b);
        let variance = variance_a * variance_b + shared * shared;
        self.scarcity((a.variable, b.variable)) * variance / (variances[0] * variances[1])
    }

    /// What the excess adds to the residual variance of `variable`, given its `slopes` on `set`.
    pub(in crate::models::graph) fn residual_excess(
        &self,
        variable: usize,
        set: &[usize],
        slopes: &[f64],
    ) -> f64 {
        self.excess(variable) + self.shared_excess(set, slopes, slopes)
    }

    /// `Σ aₖbₖeₖ` over the variables of `set`.
    fn shared_excess(&self, set: &[usize], a: &[f64], b: &[f64]) -> f64 {
        (set.iter().zip(a).zip(b))
            .map(|((&k, a), b)| a * b * self.excess(k))
            .sum()
    }

    pub(in crate::models::graph) fn scarcity(&self, pair: Pair) -> f64 {
        self.scarcity
            .as_ref()
            .map_or(1.0, |scarcity| scarcity[pair])
    }

    /// How many times more a pair of skewed coarse columns tells of their latent `correlation` than
    /// it does of 0, at which the excess is measured.
    ///
    /// The information is in the rows where both are rare. With the skewnesses `γ` and the observed
    /// correlation `r`, those are about `1 + γᵢγⱼr` times as many as by chance.
    ///
    /// Under a ridge the excess is on the scale of `M`, so `r` is only approximate.
    pub(in crate::models::graph) fn information_gain(&self, (i, j): Pair, correlation: f64) -> f64 {
        let Some(Skewness::Latent(each)) = &self.skewness else {
            return 1.0;
        };
        let observed = correlation * (self.reliability(i) * self.reliability(j)).sqrt();
        (1.0 + each[i] * each[j] * observed).max(1.0)
    }

    /// The number of Gaussian rows that would tell as much of a pair's `correlation`.
    pub(super) fn information(&self, (i, j): Pair, correlation: f64) -> f64 {
        let kept = self.reliability(i) * self.reliability(j) / self.scarcity((i, j));
        self.count * kept * self.information_gain((i, j), correlation)
    }

    /// The covariance and the variances of the two residuals. A ridge added `1/λ` to the diagonal
    /// of the inverse of their 2×2 matrix, and that is taken off again.
    fn without_ridge(&self, partial: &Partial<'_>) -> (f64, [f64; 2]) {
        let [a, b] = &partial.ends;
        let Some(ridge) = &self.ridge else {
            return (partial.covariance, [a.residual, b.residual]);
        };
        let added_a = ridge.variances[a.variable] / ridge.lambda;
        let added_b = ridge.variances[b.variable] / ridge.lambda;
        let determinant = a.residual * b.residual - partial.covariance.powi(2);
        let scale =
            1.0 - added_a * a.residual - added_b * b.residual + added_a * added_b * determinant;
        let variances = [
            (a.residual - added_b * determinant) / scale,
            (b.residual - added_a * determinant) / scale,
        ];
        (partial.covariance / scale, variances)
    }

    /// Corrects the tail of `z` that skewed variables make too heavy.
    ///
    /// Two columns that are mostly one value coincide by chance as a Poisson count does. A count
    /// of the same skewness `γ = γᵢγⱼ/√N` that is `1 + x` times its mean has the deviance
    /// `2((1 + x)·ln(1 + x) − x)/γ²`, whose root is nearly normal (McCullagh and Nelder, 1989).
    ///
    /// An observed correlation is linear in the count, `x = γz`, and overstates a surplus. A latent
    /// one is nearer its logarithm, `ln(1 + x) = γz`, and overstates a shortage.
    fn unskewed(&self, z: f64, (i, j): Pair) -> Z {
        let Some(skewness) = &self.skewness else {
            return Z(z);
        };
        let (Skewness::Observed(each) | Skewness::Latent(each)) = skewness;
        let gamma = each[i] * each[j] / self.count.sqrt();
        // Nearer 0 the correction is negligible, and its formula cancels.
        let x = match skewness {
            Skewness::Observed(_) if gamma * z > 1e-3 => gamma * z,
            Skewness::Latent(_) if gamma * z < -1e-3 => (gamma * z).exp_m1().max(1e-12 - 1.0),
            _ => return Z(z),
        };
        let deviance = 2.0 * ((1.0 + x) * x.ln_1p() - x) / (gamma * gamma);
        Z(deviance.sqrt().copysign(z))
    }
}
