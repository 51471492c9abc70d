//! The Gaussian maximum-likelihood mean and covariance of samples with missing values, by EM
//! (Dempster, Laird and Rubin, 1977).
//!
//! With the precision matrix `C`, a sample's missing part `m` has, given its observed part `o`,
//!
//! ```text
//! mean = μₘ − Cₘₘ⁻¹Cₘₒ(xₒ − μₒ)        covariance = Cₘₘ⁻¹
//! ```
//!
//! The E step puts these into the sums of the samples and of their products. The M step takes the
//! mean and covariance from those sums.
//!
//! With few samples the likelihood has no maximum: the missing values can be imputed so as to make
//! the covariance singular. The E step then uses a covariance that is shrunk towards its diagonal.
//! The M step is the same either way, so without missing values the result is the ordinary
//! covariance.

use std::collections::BTreeMap;

use faer::{Mat, Par};

use crate::control::{Run, Stop};
use crate::numeric::{Cholesky, gathered, hermitian_product, largest, plus_diagonal, product};

/// EM has converged once a step moves no mean or covariance by more than this.
const TOL: f64 = 1e-9;
const MAX_STEPS: usize = 3_000;
/// The covariance has collapsed once the others explain a variable to within this share of its
/// variance.
const COLLAPSED: f64 = 1e-7;
/// The shrinkage has the weight of this many uncorrelated samples for each variable.
const PRIOR_SAMPLES: f64 = 0.25;

/// How EM, or the computation of correlations pair by pair, went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Imputation {
    /// Whether EM needed shrinkage.
    pub(crate) is_shrunk: bool,
    /// Why EM ended early.
    pub(crate) stop: Option<Stop>,
    /// Why some pairs were not measured at all, and were given no correlation.
    pub(super) unmeasured: Option<Stop>,
}

#[derive(Clone)]
pub(super) struct Gaussian {
    pub(super) mean: Vec<f64>,
    pub(super) covariance: Mat<f64>,
}

struct Samples {
    count: f64,
    /// Of the complete samples: their sum, and the sum of their products.
    sum: Vec<f64>,
    products: Mat<f64>,
    /// The others, one in each column.
    incomplete: Mat<f64>,
    /// Each set of missing variables, with the columns that lack it.
    patterns: BTreeMap<Vec<usize>, Vec<usize>>,
    has_mean: bool,
    par: Par,
}

/// `standardized` has columns of about mean 0 and variance 1, with NaN for the gaps.
pub(super) fn estimate(
    standardized: &Mat<f64>,
    has_mean: bool,
    run: &Run<'_>,
) -> (Gaussian, Imputation) {
    let (count, n) = standardized.shape();
    let samples = Samples::new(standardized, has_mean, run.par);
    let complete_count = count - samples.incomplete.ncols();
    let may_have_maximum = count > 2 * n || complete_count > n;
    if may_have_maximum {
        match samples.iterate(0.0, run) {
            // It has none after all.
            (_, Some(Stop::Stalled | Stop::IterationLimit)) => {}
            (found, stop) => {
                return (
                    found,
                    Imputation {
                        is_shrunk: false,
                        stop,
                        unmeasured: None,
                    },
                );
            }
        }
    }
    let prior = (PRIOR_SAMPLES * n as f64).max(1.0);
    let (found, stop) = samples.iterate(prior / (prior + count as f64), run);
    (
        found,
        Imputation {
            is_shrunk: true,
            stop,
            unmeasured: None,
        },
    )
}

impl Samples {
    fn new(standardized: &Mat<f64>, has_mean: bool, par: Par) -> Self {
        let (count, n) = standardized.shape();
        let mut complete = Vec::new();
        let mut others = Vec::new();
        let mut patterns = BTreeMap::<_, Vec<_>>::new();
        for row in 0..count {
            let missing: Vec<usize> = (0..n)
                .filter(|&j| standardized[(row, j)].is_nan())
                .collect();
            if missing.is_empty() {
                complete.push(row);
            } else {
                patterns.entry(missing).or_default().push(others.len());
                others.push(row);
            }
        }
        let columns =
            |rows: &[usize]| Mat::from_fn(n, rows.len(), |j, at| standardized[(rows[at], j)]);
        let complete = columns(&complete);
        let sum = complete.row_iter().map(|row| row.sum()).collect();
        let products = hermitian_product(complete.as_ref(), complete.transpose(), par);
        Self {
            count: count as f64,
            sum,
            products,
            incomplete: columns(&others),
            patterns,
            has_mean,
            par,
        }
    }

    /// Takes EM steps from the identity until they settle. `shrinkage` is the weight of the
    /// diagonal.
    fn iterate(&self, shrinkage: f64, run: &Run<'_>) -> (Gaussian, Option<Stop>) {
        let n = self.sum.len();
        let mut model = Gaussian {
            mean: vec![0.0; n],
            covariance: Mat::identity(n, n),
        };
        for _ in 0..MAX_STEPS {
            let Some(next) = self.step(&model, shrinkage) else {
                return (model, Some(Stop::Stalled));
            };
            let moved = largest(
                model
                    .mean
                    .iter()
                    .zip(&next.mean)
                    .map(|(a, b)| (a - b).abs()),
            );
            let change = (&next.covariance - &model.covariance).norm_max().max(moved);
            model = next;
            if change <= TOL {
                return (model, None);
            } else if let Some(stop) = run.interruption() {
                return (model, Some(stop));
            }
        }
        (model, Some(Stop::IterationLimit))
    }

    /// One EM step from `model`. Gives `None` if that has collapsed to a singular covariance.
    fn step(&self, model: &Gaussian, shrinkage: f64) -> Option<Gaussian> {
        let n = self.sum.len();
        let shrunk = plus_diagonal(&model.covariance * (1.0 - shrinkage), |i| {
            shrinkage * model.covariance[(i, i)]
        });
        let precision = Cholesky::new(shrunk, self.par)?.into_inverse();
        if !(0..n).all(|i| precision[(i, i)] * COLLAPSED < 1.0) {
            return None;
        }

        // E step. With 0 for each missing deviation, the missing rows of C(x − μ) are Cₘₒ(xₒ − μₒ).
        let deviations = Mat::from_fn(n, self.incomplete.ncols(), |i, j| {
            let deviation = self.incomplete[(i, j)] - model.mean[i];
            if deviation.is_nan() { 0.0 } else { deviation }
        });
        let weighted = product(precision.as_ref(), deviations.as_ref(), self.par);
        let mut imputed = self.incomplete.clone();
        let mut products = self.products.clone();
        for (missing, samples) in &self.patterns {
            let conditional =
                Cholesky::new(gathered(&precision, missing), Par::Seq)?.into_inverse();
            for (&i, covariances) in missing.iter().zip(conditional.col_iter()) {
                let entries = || missing.iter().zip(covariances.iter());
                for (&k, entry) in entries() {
                    products[(k, i)] += samples.len() as f64 * entry;
                }
                for &j in samples {
                    let shift: f64 = entries().map(|(&k, entry)| entry * weighted[(k, j)]).sum();
                    imputed[(i, j)] = model.mean[i] - shift;
                }
            }
        }
        products += hermitian_product(imputed.as_ref(), imputed.transpose(), self.par);
        let mut sums = self.sum.clone();
        for sample in imputed.col_iter() {
            for (sum, value) in sums.iter_mut().zip(sample.iter()) {
                *sum += value;
            }
        }

        // M step.
        let mean: Vec<f64> = if self.has_mean {
            sums.iter().map(|sum| sum / self.count).collect()
        } else {
            vec![0.0; n]
        };
        let covariance = Mat::from_fn(n, n, |i, j| {
            products[(i, j)] / self.count - mean[i] * mean[j]
        });
        Some(Gaussian { mean, covariance })
    }
}
