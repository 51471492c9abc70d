//! The Gaussian maximum-likelihood mean and covariance of samples with gaps, by EM (Dempster, Laird and Rubin, 1977).
//!
//! With few samples the likelihood has no maximum: the gaps can be filled so as to make the covariance singular. Then
//! they are filled under a covariance that is shrunk towards its diagonal. What is returned is the expected scatter
//! either way, and so without gaps it is the ordinary covariance.

use std::collections::BTreeMap;

use faer::{Mat, Par};

use crate::control::{Run, Stop};
use crate::numeric::{Cholesky, gathered, hermitian_product, largest, plus_diagonal, product};

const TOL: f64 = 1e-9;
const MOST_STEPS: usize = 3_000;
/// The covariance has collapsed once the others explain a variable to within this share of its variance.
const COLLAPSED: f64 = 1e-7;
/// The shrinkage is worth so many independent samples for each variable.
const PRIOR: f64 = 0.25;

/// How the gaps were filled, and the pairs measured.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Filling {
    pub(crate) is_shrunk: bool,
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
pub(super) fn estimate(standardized: &Mat<f64>, has_mean: bool, run: &Run<'_>) -> (Gaussian, Filling) {
    let (count, n) = standardized.shape();
    let samples = Samples::new(standardized, has_mean, run.par);
    if count > 2 * n || count - samples.incomplete.ncols() > n {
        match samples.iterate(0.0, run) {
            (_, Some(Stop::Stalled | Stop::IterationLimit)) => {}
            (found, stop) => return (found, Filling { is_shrunk: false, stop, unmeasured: None }),
        }
    }
    let prior = (PRIOR * n as f64).max(1.0);
    let (found, stop) = samples.iterate(prior / (prior + count as f64), run);
    (found, Filling { is_shrunk: true, stop, unmeasured: None })
}

impl Samples {
    fn new(standardized: &Mat<f64>, has_mean: bool, par: Par) -> Self {
        let (count, n) = standardized.shape();
        let (mut complete, mut others, mut patterns) = (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for row in 0..count {
            let missing: Vec<usize> = (0..n).filter(|&j| standardized[(row, j)].is_nan()).collect();
            if missing.is_empty() {
                complete.push(row);
            } else {
                patterns.entry(missing).or_default().push(others.len());
                others.push(row);
            }
        }
        let columns = |rows: &[usize]| Mat::from_fn(n, rows.len(), |j, at| standardized[(rows[at], j)]);
        let complete = columns(&complete);
        let (sum, products) = (
            complete.row_iter().map(|row| row.sum()).collect(),
            hermitian_product(complete.as_ref(), complete.transpose(), par),
        );
        Self { count: count as f64, sum, products, incomplete: columns(&others), patterns, has_mean, par }
    }

    fn iterate(&self, shrinkage: f64, run: &Run<'_>) -> (Gaussian, Option<Stop>) {
        let n = self.sum.len();
        let mut now = Gaussian { mean: vec![0.0; n], covariance: Mat::identity(n, n) };
        for _ in 0..MOST_STEPS {
            let Some(next) = self.step(&now, shrinkage) else { return (now, Some(Stop::Stalled)) };
            let moved = largest(now.mean.iter().zip(&next.mean).map(|(a, b)| (a - b).abs()));
            let change = (&next.covariance - &now.covariance).norm_max().max(moved);
            now = next;
            if change <= TOL {
                return (now, None);
            } else if let Some(stop) = run.interruption() {
                return (now, Some(stop));
            }
        }
        (now, Some(Stop::IterationLimit))
    }

    /// The moments that the samples are expected to have under `model`, unless that has collapsed.
    fn step(&self, model: &Gaussian, shrinkage: f64) -> Option<Gaussian> {
        let (n, covariance) = (self.sum.len(), &model.covariance);
        let variance = |i: usize| shrinkage * covariance[(i, i)];
        let precision =
            Cholesky::new(plus_diagonal(covariance * (1.0 - shrinkage), variance), self.par)?.into_inverse();
        (0..n).all(|i| precision[(i, i)] * COLLAPSED < 1.0).then_some(())?;
        let deviations = Mat::from_fn(n, self.incomplete.ncols(), |i, j| {
            Some(self.incomplete[(i, j)] - model.mean[i]).filter(|value| !value.is_nan()).unwrap_or(0.0)
        });
        let pulls = product(precision.as_ref(), deviations.as_ref(), self.par);
        let (mut filled, mut products) = (self.incomplete.clone(), self.products.clone());
        for (missing, columns) in &self.patterns {
            let given_the_rest = Cholesky::new(gathered(&precision, missing), Par::Seq)?.into_inverse();
            for (&i, row) in missing.iter().zip(given_the_rest.col_iter()) {
                missing
                    .iter()
                    .zip(row.iter())
                    .for_each(|(&k, entry)| products[(k, i)] += columns.len() as f64 * entry);
                for &j in columns {
                    filled[(i, j)] = model.mean[i]
                        - missing
                            .iter()
                            .zip(row.iter())
                            .map(|(&k, entry)| entry * pulls[(k, j)])
                            .sum::<f64>();
                }
            }
        }
        products += hermitian_product(filled.as_ref(), filled.transpose(), self.par);
        let mut mean = self.sum.clone();
        filled
            .col_iter()
            .for_each(|column| mean.iter_mut().zip(column.iter()).for_each(|(sum, value)| *sum += value));
        mean.iter_mut().for_each(|sum| *sum = if self.has_mean { *sum / self.count } else { 0.0 });
        let covariance = Mat::from_fn(n, n, |i, j| products[(i, j)] / self.count - mean[i] * mean[j]);
        Some(Gaussian { mean, covariance })
    }
}
