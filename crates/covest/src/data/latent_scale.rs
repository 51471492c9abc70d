//! The correlations of the normal variables that are taken to lie behind ordinal, floored or
//! otherwise tied columns: polychoric and polyserial correlations, by the method of moments.
//!
//! A column's normal scores are a step function `s` of its latent variable. In the orthonormal
//! Hermite polynomials `hₖ`, a function with the steps `Δ` at the thresholds `τ` has the
//! coefficients
//!
//! ```text
//! aₖ = Σ Δ·φ(τ)·hₖ₋₁(τ)/√k
//! ```
//!
//! By Mehler's formula, two such functions of variables with the correlation `ρ` have the mean
//! product `Σ aₖbₖρᵏ` (Lancaster, 1957). The estimate is the `ρ` at which that equals the
//! correlation of the scores. It is the maximum-likelihood estimate for two binary columns, and is
//! as efficient near `ρ = 0` for any.

use faer::{Mat, Par};
use spectral_prox::scalar_prox::increasing_root;

use super::ordinal::MAX_CORRELATION;
use super::scale::unit;
use crate::numeric::{map_jobs, normal_density, upper_quantile};

/// The series is cut after this many terms, which is accurate up to a correlation of 0.99.
const TERMS: usize = 160;
/// Residuals are taken to keep at least this share of their latent variance.
const LEAST_RELIABILITY: f64 = 0.02;

/// A column's standardised scores, as a function of its latent variable.
#[derive(Clone, Debug)]
pub(crate) struct Expansion {
    /// The Hermite coefficients of `s`, from degree 0.
    score: Vec<f64>,
    largest_step: f64,
    /// In increasing order. A column of residuals no longer has any.
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    /// `τ`.
    threshold: f64,
    /// `Δ`.
    height: f64,
    /// The share of the rows that lie above it.
    above: f64,
}

impl Expansion {
    /// A column without ties: `s = h₁`.
    pub(crate) fn continuous() -> Self {
        Self {
            score: vec![0.0, 1.0, 0.0],
            largest_step: 0.0,
            steps: Vec::new(),
        }
    }

    /// `scores` has NaN for a gap.
    pub(crate) fn coarse(scores: &[f64]) -> Self {
        let mut sorted: Vec<f64> = scores.iter().copied().filter(|s| !s.is_nan()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let levels = sorted.chunk_by(|a, b| a == b);
        Self::of_levels(&levels.map(|ties| (ties[0], ties.len())).collect::<Vec<_>>())
    }

    /// From each distinct score, in increasing order, with its number of rows.
    pub(crate) fn of_levels(levels: &[(f64, usize)]) -> Self {
        let total = |term: &dyn Fn(f64) -> f64| -> f64 {
            levels
                .iter()
                .map(|&(score, rows)| rows as f64 * term(score))
                .sum()
        };
        let count = total(&|_| 1.0);
        let mean = total(&|score| score) / count;
        let sd = (total(&|score| (score - mean).powi(2)) / count).sqrt();

        let mut expansion = Self {
            score: vec![0.0; TERMS],
            largest_step: 0.0,
            steps: Vec::new(),
        };
        let roots: Vec<f64> = (0..TERMS).map(|k| (k as f64).sqrt()).collect();
        let mut below = 0;
        for (&(lower, rows), &(upper, _)) in levels.iter().zip(levels.iter().skip(1)) {
            below += rows;
            let low = (lower - mean) / sd;
            let high = (upper - mean) / sd;
            let above = 1.0 - below as f64 / count;
            let threshold = upper_quantile(above);
            expansion.steps.push(Step {
                threshold,
                height: high - low,
                above,
            });
            expansion.largest_step = expansion.largest_step.max(high - low);

            // These are φ·hₖ₋₂ and φ·hₖ₋₁, by the recurrence √k·hₖ = τ·hₖ₋₁ − √(k − 1)·hₖ₋₂.
            let mut previous = 0.0;
            let mut current = normal_density(threshold);
            for k in 1..TERMS {
                expansion.score[k] += (high - low) * current / roots[k];
                let next = (threshold * current - roots[k - 1] * previous) / roots[k];
                previous = current;
                current = next;
            }
        }
        expansion
    }

    /// The expansion of this column's residuals, in the residuals of its latent variable.
    ///
    /// Covariates leave the standardised scores these `autocovariances`, from lag 0. Subtracting
    /// `slopes` times their last values then leaves the `variance`. Both steps are linear, and so
    /// act on each `hₖ` apart. If the latent variable has the autocorrelations `α`, of which the
    /// covariates explain `β`, then the filter `f = (1, −slopes)` leaves `hₖ` the variance
    ///
    /// ```text
    /// Σₛ Σₜ fₛfₜ·(α(s − t)ᵏ − βᵏ)
    /// ```
    ///
    /// What the higher degrees leave of `variance` is that of the first.
    pub(crate) fn filtered(&self, autocovariances: &[f64], slopes: &[f64], variance: f64) -> Self {
        let (between, autocorrelations) = self.latent_dynamics(autocovariances);
        let mut filter = vec![1.0];
        filter.extend(slopes.iter().map(|slope| -slope));

        let gain = |degree: i32| {
            let mut sum = 0.0;
            for (s, first) in filter.iter().enumerate() {
                for (t, second) in filter.iter().enumerate() {
                    let within =
                        autocorrelations[s.abs_diff(t)].powi(degree) - between.powi(degree);
                    sum += first * second * within;
                }
            }
            sum.max(0.0) / unit(variance)
        };
        let square_sum = |score: &[f64]| score.iter().map(|a| a * a).sum::<f64>();
        let mut score: Vec<f64> = (self.score.iter().zip(0..))
            .map(|(a, degree)| a * gain(degree).sqrt())
            .collect();
        let beyond_series = (1.0 - square_sum(&self.score)) * gain(TERMS as i32);
        let higher = square_sum(&score[2..]) + beyond_series;
        score[1] = (1.0 - higher).max(LEAST_RELIABILITY).sqrt();
        Self {
            score,
            largest_step: self.largest_step / unit(variance).sqrt(),
            steps: Vec::new(),
        }
    }

    /// The autocovariances of the scores' error, which is all but the first degree, given those
    /// that the covariates leave of the scores.
    pub(crate) fn errors(&self, autocovariances: &[f64]) -> Vec<f64> {
        let (between, autocorrelations) = self.latent_dynamics(autocovariances);
        let error = |(observed, latent): (&f64, f64)| {
            (observed - self.reliability() * (latent - between)).max(0.0)
        };
        autocovariances
            .iter()
            .zip(autocorrelations)
            .map(error)
            .collect()
    }

    /// `β`, and `α` from lag 0.
    fn latent_dynamics(&self, autocovariances: &[f64]) -> (f64, Vec<f64>) {
        let latent = |observed: f64| inverse_product(&self.score, &self.score, observed);
        let explained = (1.0 - autocovariances[0]).max(0.0);
        let mut autocorrelations = vec![1.0];
        autocorrelations.extend(autocovariances[1..].iter().map(|c| latent(explained + c)));
        (latent(explained), autocorrelations)
    }

    /// The mean of the thresholds, each weighted by `Δ·φ(τ)`. It is 0 without ties.
    pub(crate) fn mean_threshold(&self) -> f64 {
        std::f64::consts::SQRT_2 * self.score[2] / self.score[1]
    }

    pub(crate) fn has_thresholds(&self) -> bool {
        !self.steps.is_empty()
    }

    /// `aₖ/a₁`.
    pub(crate) fn relative_coefficient(&self, degree: usize) -> f64 {
        self.score
            .get(degree)
            .map_or(0.0, |a| a / unit(self.score[1]))
    }

    /// For each of the column's distinct values, `q⁽ᵏ⁾ = Σ Δ·hₖ(τ)/a₁` over the thresholds below it,
    /// less the mean of that over the rows.
    ///
    /// The thresholds are estimated, so a row moves them. Through them, it moves the expected
    /// product with another column by `a₁·Σₖ bₖρᵏq⁽ᵏ⁾`.
    pub(crate) fn threshold_influence(&self, degree: usize) -> Vec<f64> {
        let hermite = |x: f64| {
            let mut previous = 0.0;
            let mut current = 1.0;
            for k in 1..=degree {
                let next = (x * current - ((k - 1) as f64).sqrt() * previous) / (k as f64).sqrt();
                previous = current;
                current = next;
            }
            current
        };
        let rise = |step: &Step| step.height * hermite(step.threshold) / self.score[1];
        let mean: f64 = self.steps.iter().map(|step| step.above * rise(step)).sum();
        let mut influences = vec![-mean];
        for (at, step) in self.steps.iter().enumerate() {
            influences.push(influences[at] + rise(step));
        }
        influences
    }

    /// The correlation of these scores with `other` ones, if their latent variables have this one.
    pub(crate) fn observed_correlation(&self, other: &Self, latent: f64) -> f64 {
        mean_product(&self.score, &other.score, latent)
    }

    /// The share of the latent variance that the scores keep.
    pub(crate) fn reliability(&self) -> f64 {
        self.score[1].powi(2)
    }
}

/// `Σ aₖbₖρᵏ`.
fn mean_product(a: &[f64], b: &[f64], correlation: f64) -> f64 {
    let mut sum = 0.0;
    let mut power = 1.0;
    for (a, b) in a.iter().zip(b) {
        sum += a * b * power;
        power *= correlation;
        if power.abs() < 1e-12 {
            break;
        }
    }
    sum
}

/// The `ρ` at which that sum is `observed`, or else the nearest that is allowed.
fn inverse_product(a: &[f64], b: &[f64], observed: f64) -> f64 {
    let size = increasing_root(0.0..=MAX_CORRELATION, |size| {
        mean_product(a, b, size.copysign(observed)).abs() - observed.abs()
    });
    size.copysign(observed)
}

/// The latent correlations, from those of the scores of `count` rows.
pub(crate) fn correlations(
    observed: &Mat<f64>,
    columns: &[Expansion],
    count: f64,
    par: Par,
) -> Mat<f64> {
    let n = columns.len();
    let above_diagonal = map_jobs(n, par, &|j| {
        (0..j)
            .map(|i| correlation(observed[(i, j)], &columns[i], &columns[j], count))
            .collect::<Vec<f64>>()
    });
    Mat::from_fn(n, n, |i, j| {
        if i == j {
            1.0
        } else {
            above_diagonal[i.max(j)][i.min(j)]
        }
    })
}

fn correlation(observed: f64, a: &Expansion, b: &Expansion, count: f64) -> f64 {
    if a.largest_step == 0.0 && b.largest_step == 0.0 {
        return observed;
    }
    // An empty cell of the pair's table would give ±1, however few rows were expected in it. As a
    // continuity correction, the observed correlation stays half a row short of its bound.
    let limit = MAX_CORRELATION.copysign(observed);
    let bound = mean_product(&a.score, &b.score, limit).abs();
    let half_row = 0.5 * a.largest_step * b.largest_step / count;
    let target = observed.abs().min(bound - half_row.min(0.5 * bound));
    inverse_product(&a.score, &b.score, target.copysign(observed))
}
