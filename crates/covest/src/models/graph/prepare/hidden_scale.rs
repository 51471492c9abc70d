//! Heavy tails behind coarse answers, which surveys know as an extreme response style.
//!
//! If a row's latent values are all divided by `u`, its answer `zᵢ/u > τᵢ` is that of
//! `zᵢ − τᵢu > 0`. So the scale acts as a hidden factor whose loadings are the thresholds. With the
//! variance `κ` for `u`, the latent correlations `R` and the covariance `Σ` of `z` are related by
//!
//! ```text
//! Σ = D·R·D − κ·ττᵀ,        D² = diag(1 + κτ²)
//! ```
//!
//! A t law with `ν` degrees of freedom has `κ ≈ 1/(2ν)`. The answers in one row say too little of
//! its scale to weight it, and only a sparse graph can tell the factor from edges. Given that
//! graph's precision matrix `C`, and with `w = Cτ`, the likeliest further variance of the factor is
//!
//! ```text
//! (wᵀΣw − τᵀw)/(τᵀw)²
//! ```
//!
//! whose numerator is the score of a test that there is none.

use faer::{Col, Mat, Par};

use super::sample::Sample;
use crate::control::{Error, Run};
use crate::models::graph::constants::DETECTION_Z;

pub(in crate::models::graph) struct HiddenScale {
    /// `τ`, which is 0 for a continuous column.
    thresholds: Col<f64>,
    /// `κ`.
    variance: f64,
}

impl HiddenScale {
    /// A scale that does not vary yet.
    pub(in crate::models::graph) fn new(thresholds: &[f64]) -> Self {
        Self {
            thresholds: thresholds.iter().copied().collect(),
            variance: 0.0,
        }
    }

    /// Raises the variance by what is left of the factor in `sample`, if that is significant, and
    /// says whether it was. `precision` is a fit to `sample` on a sparse graph.
    pub(in crate::models::graph) fn update(
        &mut self,
        sample: &Sample,
        precision: &Mat<f64>,
        par: Par,
    ) -> bool {
        let weights = precision * &self.thresholds;
        let modelled = weights.transpose() * &self.thresholds;
        let observed = weights.transpose() * &*sample.correlation.whole(par) * &weights;
        let z = (sample.sampling).variance_z(weights.as_ref(), observed, modelled);
        let is_significant = z.value() > DETECTION_Z;
        if is_significant {
            self.variance += (observed - modelled) / (modelled * modelled);
        }
        is_significant
    }

    /// The sample of `Σ`, from that of `R`.
    pub(in crate::models::graph) fn removed_from(
        &self,
        sample: &Sample,
        run: &Run<'_>,
    ) -> Result<Sample, Error> {
        let n = sample.size();
        let loadings = &self.thresholds * self.variance.sqrt();
        let variances: Vec<f64> = loadings.iter().map(|l| 1.0 + l * l).collect();
        let correlation = Mat::from_fn(n, n, |i, j| {
            let scale = (variances[i] * variances[j]).sqrt();
            scale * sample.correlation.at(i, j) - loadings[i] * loadings[j]
        });
        // The factor's share of each variance still adds to the sampling error.
        let kept = variances.iter().map(|variance| variance.recip()).collect();
        sample.derived(&correlation, kept, run)
    }
}

#[cfg(test)]
mod tests {
    use faer::{Col, Mat, Par};

    use super::HiddenScale;
    use crate::data::Preparation;
    use crate::models::graph::fit::Dense;
    use crate::models::graph::simulate::{Tree, normal, prepared, with_run};

    /// The variance that is found in yes-or-no answers, where `scale` gives each row's `u`.
    fn variance_found(scale: impl Fn(usize) -> f64, seed: u64) -> f64 {
        let chain = Tree::chain(30, 0.5);
        let x = chain.draw(5_000, seed);
        let threshold = |j: usize| 0.5 * (j % 5) as f64 - 1.0;
        let x = Mat::from_fn(5_000, 30, |i, j| {
            f64::from(x[(i, j)] / scale(i) > threshold(j))
        });
        let found = prepared(&x, Preparation::new());
        let mut hidden = HiddenScale::new(&found.thresholds.unwrap());
        loop {
            let sample = with_run(|run| hidden.removed_from(&found.sample, run)).unwrap();
            let model = with_run(|run| Dense::new(&sample, &chain.graph(), run));
            if !hidden.update(&sample, &model.precision(), Par::Seq) {
                return hidden.variance;
            }
        }
    }

    #[test]
    fn the_test_of_a_variance_is_standard_normal_on_independent_answers() {
        let n = 20;
        let weights = Col::<f64>::ones(n);
        let z = |seed| {
            let answers = normal(600, n, seed).map(|&x| f64::from(x > 0.0));
            let sample = prepared(&answers, Preparation::new()).sample;
            let observed = sample.correlation.whole(Par::Seq).sum();
            (sample.sampling).variance_z(weights.as_ref(), observed, n as f64)
        };
        // The standard errors of their mean and of their standard deviation are 0.05 and 0.035.
        let z: Vec<f64> = (0..400).map(|seed| z(seed).value()).collect();
        let mean = z.iter().sum::<f64>() / 400.0;
        let sd = (z.iter().map(|z| z * z).sum::<f64>() / 400.0).sqrt();
        assert!(mean.abs() < 0.15 && (sd - 1.0).abs() < 0.1, "{mean}, {sd}");
    }

    #[test]
    fn the_scale_of_a_t_law_is_found_and_gaussian_rows_have_none() {
        // The root of a χ² variable with 5 degrees of freedom has a variance of 0.104 times its
        // squared mean.
        let others = normal(5_000, 5, 100);
        let found = variance_found(|row| others.row(row).norm_l2() / 5.0_f64.sqrt(), 0);
        assert!((found - 0.104).abs() < 0.025, "{found}");
        for seed in 0..8 {
            assert_eq!(variance_found(|_| 1.0, seed), 0.0);
        }
    }
}
