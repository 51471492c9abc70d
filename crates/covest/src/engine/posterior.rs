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
use crate::numeric::{both, map_jobs, threads_for};

/// This stands for no noise. It changes nothing within double precision.
const LEAST_NOISE: f64 = 1e-24;
/// The columns that a thread takes at a time.
const BAND: usize = 64;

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
        for (j, noise) in noise.iter().enumerate() {
            values[pattern.position(j, j)?] += noise.recip();
        }
        let par = threads_for(noise.len(), monitor.par());
        let (factor, mut means) = both(
            par,
            || Factor::new(elimination, &values, monitor),
            || divided_columns(root, &noise),
        );
        let factor = factor?;
        factor.solve_rows(&mut means, monitor)?;

        // MC is ZP. Each column gives its product with that of Z, and with itself.
        let products = |band: usize| {
            let mut whitened = vec![0.0; root.nrows()];
            let of_column = |j: usize| {
                let column = &precision.values[pattern.range(j)];
                combine_columns(&mut whitened, &means, pattern.rows(j), column);
                let with_root = inner_product(&whitened, root.col_as_slice(j));
                (with_root, inner_product(&whitened, &whitened))
            };
            let columns = band * BAND..noise.len().min((band + 1) * BAND);
            columns.map(of_column).collect::<Vec<_>>()
        };
        let bands = map_jobs(noise.len().div_ceil(BAND), par, &products);
        let (with_root, whitened_variances): (Vec<f64>, _) = bands.into_iter().flatten().unzip();
        let trace: f64 = with_root.iter().sum();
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

/// Each column of `matrix` over its own divisor.
fn divided_columns(matrix: &Mat<f64>, divisors: &[f64]) -> Mat<f64> {
    let mut divided = matrix.clone();
    for (j, divisor) in divisors.iter().enumerate() {
        let weight = divisor.recip();
        for entry in divided.col_as_slice_mut(j) {
            *entry *= weight;
        }
    }
    divided
}
