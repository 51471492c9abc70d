//! What a graph would be worth without shrinkage, from the regression of each variable on its neighbours.
//!
//! A penalty that keeps false edges out also shrinks the true ones, so a criterion that scores the penalised fit buys
//! less shrinkage with false edges. These regressions stand in for the unpenalised fit on the graph, at a small part of
//! its cost. Each edge is in two of them, so their sums are halved.

use faer::{Mat, Par};

use crate::numeric::{Cholesky, Scalar, gathered};

pub(super) struct Refit<T> {
    /// Half the sum of the logarithms of the residual variances.
    pub(super) deviance: f64,
    /// How much less that is than under the estimate's own slopes.
    pub(super) gain: f64,
    /// Column `j` has the slopes of variable `j`.
    slopes: Mat<T>,
}

impl<T: Scalar> Refit<T> {
    /// A variable with too many neighbours for `count` samples keeps the slopes of `precision`.
    pub(super) fn new(covariance: &Mat<T>, precision: &Mat<T>, count: f64) -> Self {
        let n = precision.nrows();
        let mut refit = Self { deviance: 0.0, gain: 0.0, slopes: Mat::zeros(n, n) };
        for j in 0..n {
            let neighbours: Vec<usize> =
                (0..n).filter(|&i| i != j && precision[(i, j)].modulus() > 0.0).collect();
            let (among, with) = (
                gathered(covariance, &neighbours),
                neighbours.iter().map(|&i| covariance[(i, j)]).collect::<Vec<T>>(),
            );
            let residual = |slopes: &[T]| {
                let fitted =
                    |a: usize| slopes.iter().enumerate().map(|(b, &slope)| among[(a, b)] * slope).sum::<T>();
                covariance[(j, j)].re()
                    + (0..slopes.len()).map(|a| slopes[a].inner(fitted(a) - with[a] * 2.0)).sum::<f64>()
            };
            let shrunk: Vec<T> =
                neighbours.iter().map(|&i| -precision[(i, j)] / precision[(j, j)].re()).collect();
            let mut free = with.clone();
            let factor = (2.0 * neighbours.len() as f64 <= count)
                .then(|| Cholesky::new(among.clone(), Par::Seq))
                .flatten();
            let is_solved = factor.map(|factor| factor.solve(&mut free)).is_some();
            // Without a floor, copies would make the score infinite.
            let floor = 1e-3 / precision[(j, j)].re();
            let slopes = if is_solved { &free } else { &shrunk };
            let (before, after) = (residual(&shrunk).max(floor), residual(slopes).max(floor));
            refit.deviance += 0.5 * after.ln();
            refit.gain += 0.5 * (before / after).ln();
            neighbours.iter().zip(slopes).for_each(|(&i, &slope)| refit.slopes[(i, j)] = slope);
        }
        refit
    }

    /// The geometric mean of an edge's two slopes, which estimates its partial correlation.
    pub(super) fn strength(&self, i: usize, j: usize) -> f64 {
        let (a, b) = (self.slopes[(i, j)].re(), self.slopes[(j, i)].re());
        (a * b).max(0.0).sqrt().min(0.99).copysign(a)
    }
}
