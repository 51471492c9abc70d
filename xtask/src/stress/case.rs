//! One problem of the sweep.

use std::fmt;

use covest::faer::Mat;

use crate::generate::Generator;
use crate::table::covariance;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(super) enum Family {
    GraphicalLasso,
    Noisy,
    Covariance,
    Nearest,
    Graph,
    Concave,
    Latent,
    Joint,
    Prepared,
}

pub(super) struct Case {
    pub(super) family: Family,
    pub(super) samples: Mat<f64>,
    pub(super) sd: Vec<f64>,
    pub(super) l1: f64,
    pub(super) low_rank: f64,
    /// The noise's share of each standard deviation.
    pub(super) noise: f64,
    pub(super) standardize: bool,
    pub(super) penalize_diagonal: bool,
    pub(super) weights: Option<Mat<f64>>,
    /// For the nearest model: the decimals that the correlations are rounded to.
    pub(super) decimals: i32,
}

impl Case {
    pub(super) fn draw(generator: &mut Generator, family: Family, samples: Mat<f64>) -> Self {
        let (count, n) = samples.shape();
        let mut sd: Vec<f64> = (0..n).map(|_| generator.log_uniform(0.1, 10.0)).collect();
        let mut chance = |probability| generator.uniform(0.0, 1.0) < probability;
        let standardize = chance(0.7);
        let penalize_diagonal = chance(0.3);
        let has_low_rank = chance(0.4);
        let has_noise = chance(0.85);
        let is_plain = !matches!(family, Family::Noisy | Family::Covariance);
        let least = if family == Family::Noisy { 1e-3 } else { 1e-4 };
        let l1 = generator.log_uniform(least, 0.5);
        let low_rank = if !is_plain && (has_low_rank || !has_noise) {
            generator.log_uniform(1e-3, 0.1)
        } else {
            0.0
        };
        let noise = if !is_plain && has_noise {
            generator.log_uniform(0.02, 0.5)
        } else {
            0.0
        };

        // Half the problems have variances twelve decades apart. But an unstandardised likelihood
        // of singular data needs a penalty above the tolerance on every variable's scale, so there
        // they stay within four.
        let is_raw_likelihood =
            !standardize && !matches!(family, Family::Covariance | Family::Nearest | Family::Graph);
        if generator.uniform(0.0, 1.0) < 0.5 && !is_raw_likelihood {
            for sd in sd.iter_mut() {
                *sd = sd.powi(3);
            }
        }
        let weights = (generator.uniform(0.0, 1.0) < 0.3).then(|| {
            let mut weight = |_, _| match generator.uniform(0.0, 1.0) {
                draw if draw < 0.5 / n as f64 => 0.0,
                draw if draw > 1.0 - (1.0 / n as f64).min(0.1) => f64::INFINITY,
                _ => generator.log_uniform(0.3, 3.0),
            };
            let drawn = Mat::from_fn(n, n, &mut weight);
            Mat::from_fn(n, n, |i, j| {
                if i == j {
                    1.0
                } else {
                    drawn[(i.max(j), i.min(j))]
                }
            })
        });
        let decimals = generator.uniform(1.0, 7.0) as i32;
        let drawn = covariance(&samples);
        let samples = Mat::from_fn(count, n, |i, j| {
            samples[(i, j)] * (sd[j] / drawn[(j, j)].sqrt())
        });
        Self {
            family,
            samples,
            sd,
            l1,
            low_rank,
            noise,
            standardize,
            penalize_diagonal,
            weights,
            decimals,
        }
    }

    /// A variable's standard deviation in the problem as posed.
    pub(super) fn posed(&self, i: usize) -> f64 {
        if self.standardize { 1.0 } else { self.sd[i] }
    }

    pub(super) fn weight(&self, i: usize, j: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[(i, j)])
    }

    /// As posed.
    pub(super) fn penalty(&self, i: usize, j: usize) -> f64 {
        if i == j && !self.penalize_diagonal {
            0.0
        } else {
            self.l1 * self.weight(i, j)
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            l1,
            low_rank,
            noise,
            decimals,
            ..
        } = self;
        write!(
            out,
            "{:?}, l1 {l1:.4}, low rank {low_rank:.3}, noise {noise:.2}, {decimals} decimals",
            self.samples.shape()
        )?;
        let is_mixed = self.sd.iter().any(|sd| !(0.1..10.0).contains(sd));
        let marks = [
            (!self.standardize, "raw"),
            (is_mixed, "mixed"),
            (self.penalize_diagonal, "diagonal"),
            (self.weights.is_some(), "weighted"),
        ];
        marks
            .iter()
            .filter(|mark| mark.0)
            .try_for_each(|mark| write!(out, ", {}", mark.1))
    }
}
