//! The likelihood that a graph would have without shrinkage, from the regression of each variable
//! on its neighbours.
//!
//! A penalty that keeps false edges out also shrinks the true ones. A criterion that scores the
//! penalised fit therefore accepts false edges for the sake of less shrinkage. The
//! maximum-likelihood fit on the graph would avoid that, but is costly. The pseudo-likelihood
//! (Besag, 1975) stands in for it: with `rⱼ` for the residual variance of variable `j` given its
//! neighbours, the deviance is taken as `½Σ ln rⱼ`. The half is there because each edge is in two
//! regressions.

use faer::{Mat, Par};

use crate::numeric::{Cholesky, Scalar, gathered};

/// A residual variance is at least this share of the estimate's own. Otherwise copies would make
/// the deviance −∞.
const MIN_RESIDUAL_SHARE: f64 = 1e-3;

pub(crate) struct Refit<T> {
    pub(crate) deviance: f64,
    /// Column `j` has the regression coefficients of variable `j`.
    coefficients: Mat<T>,
}

impl<T: Scalar> Refit<T> {
    /// Refits the graph of `precision`. A variable that has more neighbours than half the `samples`
    /// keeps its shrunk coefficients.
    pub(crate) fn new(covariance: &Mat<T>, precision: &Mat<T>, samples: f64) -> Self {
        let n = precision.nrows();
        let mut refit = Self {
            deviance: 0.0,
            coefficients: Mat::zeros(n, n),
        };
        for j in 0..n {
            let neighbours: Vec<usize> = (0..n)
                .filter(|&i| i != j && precision[(i, j)].modulus() > 0.0)
                .collect();
            let gram = gathered(covariance, &neighbours);
            let cross: Vec<T> = neighbours.iter().map(|&i| covariance[(i, j)]).collect();
            // Sⱼⱼ + βᴴ(gram·β − 2·cross).
            let residual_variance = |beta: &[T]| {
                let fitted = |a: usize| (0..beta.len()).map(|b| gram[(a, b)] * beta[b]).sum::<T>();
                let change: f64 = (0..beta.len())
                    .map(|a| beta[a].inner(fitted(a) - cross[a] * 2.0))
                    .sum();
                (covariance[(j, j)].re() + change).max(MIN_RESIDUAL_SHARE / precision[(j, j)].re())
            };

            let shrunk = |&i: &usize| -precision[(i, j)] / precision[(j, j)].re();
            let mut slopes: Vec<T> = neighbours.iter().map(shrunk).collect();
            if 2.0 * neighbours.len() as f64 <= samples
                && let Some(factor) = Cholesky::new(gram.clone(), Par::Seq)
            {
                slopes.copy_from_slice(&cross);
                factor.solve(&mut slopes);
            }

            let residual = residual_variance(&slopes);
            refit.deviance += 0.5 * residual.ln();
            for (&i, coefficient) in neighbours.iter().zip(slopes) {
                refit.coefficients[(i, j)] = coefficient;
            }
        }
        refit
    }

    /// An edge's partial correlation, as the geometric mean of its two regression coefficients.
    pub(crate) fn partial_correlation(&self, i: usize, j: usize) -> f64 {
        let forward = self.coefficients[(i, j)].re();
        let backward = self.coefficients[(j, i)].re();
        (forward * backward)
            .max(0.0)
            .sqrt()
            .min(0.99)
            .copysign(forward)
    }
}
