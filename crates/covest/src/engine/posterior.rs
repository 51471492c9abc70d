//! The noisy likelihood of a sparse precision matrix `C`, with no dense matrix.
//!
//! Given the samples, the signals have the precision `Q = C + D⁻¹`, which has the pattern of `C`.
//! With `S = ZᵀZ`, their means are the rows of `M = ZD⁻¹Q⁻¹`. Let `W = C⁻¹`, `V = Q⁻¹`, `R = MᵀM`,
//! and `P = (W + D)⁻¹`. Then
//!
//! ```text
//! deviance    logdet Q + logdet D − logdet C + ⟨MC, Z⟩
//! gradient    R + V − W                                   (Fisher's identity)
//! Hessian     Δ ↦ WΔW − VΔV − RΔV − VΔR                   (Louis, 1982)
//! ```
//!
//! On the pattern, these take two sparse factors, their selected inverses, and a solve for each row
//! of `Z`. No terms of the size of `D⁻¹` are subtracted, so they stay accurate as the noise goes
//! to 0.

use std::sync::Arc;

use faer::Mat;
use splitting::Vector;

use crate::numeric::simd::{combine_columns, inner_product};
use crate::numeric::sparse::{Elimination, Factor, Monitor, SelectedInverse, Symmetric};
use crate::numeric::{both, threads_for};

/// This stands for no noise. It changes nothing within double precision.
const LEAST_NOISE: f64 = 1e-24;

/// The signals' distribution, given the samples.
pub(crate) struct Posterior {
    /// The diagonal of `D`.
    noise: Vec<f64>,
    /// That of `Q`.
    pub(crate) factor: Factor,
    /// `M`.
    pub(crate) means: Mat<f64>,
    /// The diagonal of `PSP`.
    whitened_variances: Vec<f64>,
    /// The deviance, plus `logdet C`.
    rest_of_deviance: f64,
}

/// The signals' second moments, given the samples, on the pattern.
pub(crate) struct Moments {
    inverse: SelectedInverse,
    /// `V`.
    covariance: Vec<f64>,
    /// `R + V`, which takes the place that `S` has without noise.
    pub(crate) second: Vec<f64>,
}

impl Posterior {
    /// `elimination` is for the pattern of `precision`, and `root` is `Z`. Gives `None` if `Q` is not
    /// definite, or the work was stopped.
    pub(crate) fn new(
        precision: &Symmetric,
        elimination: &Arc<Elimination>,
        noise: &[f64],
        root: &Mat<f64>,
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        let pattern = &*precision.pattern;
        let noise: Vec<f64> = noise.iter().map(|noise| noise.max(LEAST_NOISE)).collect();
        let mut values = precision.values.clone();
        let mut means = root.clone();
        for (j, noise) in noise.iter().enumerate() {
            let weight = noise.recip();
            values[pattern.position(j, j)?] += weight;
            for entry in means.col_as_slice_mut(j) {
                *entry *= weight;
            }
        }
        let factor = Factor::new(elimination, &values, monitor)?;
        factor.solve_rows(&mut means, monitor)?;

        // MC is ZP.
        let mut trace = 0.0;
        let mut whitened_variances = Vec::with_capacity(noise.len());
        let mut whitened = vec![0.0; root.nrows()];
        for j in 0..noise.len() {
            let column = &precision.values[pattern.range(j)];
            combine_columns(&mut whitened, &means, pattern.rows(j), column);
            trace += inner_product(&whitened, root.col_as_slice(j));
            whitened_variances.push(inner_product(&whitened, &whitened));
        }
        let noise_log_det: f64 = noise.iter().map(|noise| noise.ln()).sum();
        Some(Self {
            rest_of_deviance: (factor.log_det() + noise_log_det) + trace,
            noise,
            factor,
            means,
            whitened_variances,
        })
    }

    /// That of one sample, given the `factor` of `C`.
    pub(crate) fn deviance(&self, factor: &Factor) -> f64 {
        self.rest_of_deviance - factor.log_det()
    }

    /// The size of the two logarithms that cancel in the deviance, which adds to its rounding.
    pub(crate) fn magnitude(&self) -> f64 {
        self.factor.log_det().abs()
    }

    /// An entry of `R`.
    pub(crate) fn mean_product(&self, i: usize, j: usize) -> f64 {
        inner_product(self.means.col_as_slice(i), self.means.col_as_slice(j))
    }

    /// Gives `None` if the work was stopped.
    pub(crate) fn moments(&self, precision: &Symmetric, monitor: &dyn Monitor) -> Option<Moments> {
        let inverse = self.factor.selected_inverse(monitor)?;
        let covariance = self.factor.on_pattern(&inverse);
        let pattern = precision.pattern.clone();
        let mut second = Symmetric::from_fn(pattern, |i, j| self.mean_product(i, j)).values;
        second.combine(1.0, 1.0, &covariance);
        Some(Moments {
            inverse,
            covariance,
            second,
        })
    }

    /// The deviance's slope in the variance of each variable's noise: the diagonal of `P − PSP`,
    /// where `P = D⁻¹VC`.
    pub(crate) fn noise_slopes(&self, precision: &Symmetric, moments: &Moments) -> Vec<f64> {
        let slope = |j: usize| {
            let column = precision.pattern.range(j);
            let product = inner_product(
                &moments.covariance[column.clone()],
                &precision.values[column],
            );
            product / self.noise[j] - self.whitened_variances[j]
        };
        (0..self.noise.len()).map(slope).collect()
    }

    /// The Hessian's product with `delta`, given the factor and the inverse of `C`. Its concave
    /// part, `−RΔV − VΔR`, gets this `weight`. With 0 it is the Hessian of the paper's majorant,
    /// which is definite. Gives `None` if the work was stopped.
    pub(crate) fn hessian_product(
        &self,
        (factor, inverse): (&Factor, &SelectedInverse),
        moments: &Moments,
        delta: &Symmetric,
        weight: f64,
        monitor: &dyn Monitor,
    ) -> Option<Vec<f64>> {
        let sandwich = |factor: &Factor, inverse: &SelectedInverse| {
            let mut out = vec![0.0; delta.values.len()];
            factor.sandwich(inverse, &delta.values, &mut out, monitor)?;
            Some(out)
        };
        let convex = || {
            let mut product = sandwich(factor, inverse)?;
            product.combine(1.0, -1.0, &sandwich(&self.factor, &moments.inverse)?);
            Some(product)
        };
        if weight == 0.0 {
            return convex();
        }
        let par = threads_for(delta.size(), monitor.par());
        let (product, concave) = both(par, convex, || self.concave_product(delta, monitor));
        let mut product = product?;
        product.combine(1.0, -weight, &concave?.values);
        Some(product)
    }

    /// `RΔV + VΔR`.
    fn concave_product(&self, delta: &Symmetric, monitor: &dyn Monitor) -> Option<Symmetric> {
        // MΔV is minus the change of the means.
        let mut change = delta.premultiplied(&self.means);
        self.factor.solve_rows(&mut change, monitor)?;
        let half = |i, j| inner_product(self.means.col_as_slice(i), change.col_as_slice(j));
        Some(Symmetric::from_fn(delta.pattern.clone(), |i, j| {
            half(i, j) + half(j, i)
        }))
    }
}
