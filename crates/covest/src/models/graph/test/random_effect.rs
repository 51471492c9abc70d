//! Allows for the edges that are too weak to be found. Left out of a regression, they widen the
//! null distribution of its tests.
//!
//! Each variable is regressed on its neighbours, with all the other variables as a random effect
//! whose slopes have the variance `σ²/(Nλ)`. That is the linear mixed model of association studies
//! (Yu et al., 2006). Its generalised least squares are ordinary ones on the matrix
//!
//! ```text
//! M = (R⁻¹ + I/λ)⁻¹ = λI − λ²(R + λI)⁻¹
//! ```
//!
//! which has the same graph as `R`, and weaker indirect correlations. So the search goes on with
//! `M` in the place of `R`. One `λ` for all variables is chosen by restricted maximum likelihood
//! (REML; Patterson and Thompson, 1971). It is infinite where nothing was missed.
//!
//! Here `R` is scaled so that each variance is that variable's reliability, `1/(1 + e)`. So a rare
//! answer, whose correlations are mostly error, has little part in the random effect.
//! Otherwise the singular matrix that their repair leaves would pass for a perfect fit.

use faer::{Mat, Par};

use super::node::Node;
use crate::control::Run;
use crate::data::Gram;
use crate::models::graph::constants::ROUNDS;
use crate::models::graph::prepare::Sample;
use crate::numeric::sparse::Adjacency;
use crate::numeric::{Cholesky, hermitian_product, map_jobs, plus_diagonal, rescaled};

/// The ratio between the values of `λ` that are tried.
const RATIO: f64 = 3.0;

/// The sample to test in the place of `sample`, if `graph` seems to have missed edges.
pub(in crate::models::graph) fn absorb_weak_edges(
    sample: &Sample,
    graph: &Adjacency,
    run: &Run<'_>,
) -> Option<Sample> {
    let lambda = choose_lambda(sample, graph, run)?;
    let mut tested = Mixed::new(sample, lambda, run.par)?.sample;
    if sample.correlation.stored().is_some() {
        tested.store(run.par);
    } else {
        tested.candidates.clone_from(&sample.candidates);
    }
    Some(tested)
}

/// Lowers `λ` by steps for as long as the likelihood rises, and takes the top of the parabola in
/// `ln λ` through the last three. Gives `None` if even a slight random effect is less likely than
/// none.
pub(super) fn choose_lambda(sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Option<f64> {
    let without = map_jobs(graph.size(), run.par, &|i| Plain::new(sample, graph, i));
    let gain = |lambda: f64| {
        let mixed = Mixed::new(sample, lambda, run.par)?;
        let is_on_time = run.interruption().is_none();
        is_on_time.then(|| mixed.likelihood_gain(graph, &without, run.par))
    };

    // The eigenvalues of R that are not 0 have this mean.
    let typical = (sample.size() as f64 / sample.sampling.count()).max(1.0);
    let mut lambda = RATIO.powi(3) * typical;
    let mut before = None;
    let mut best = gain(lambda).filter(|&gain| gain > 0.0)?;
    for _ in 0..ROUNDS {
        let next = gain(lambda / RATIO)?;
        if next.is_nan() || next <= best {
            let top = |before: f64| 0.5 * (next - before) / (next + before - 2.0 * best);
            let steps = before.map(top).filter(|steps| steps.is_finite());
            return Some(lambda * RATIO.powf(steps.unwrap_or(0.0)));
        }
        lambda /= RATIO;
        before = Some(best);
        best = next;
    }
    Some(lambda)
}

/// A variable's regression on its neighbours, with no random effect.
struct Plain {
    residual: f64,
    /// `ln det R[A ∪ i]`.
    log_det: f64,
    /// The factor by which the sampling model's excess raises the residual's variance.
    inflation: f64,
}

impl Plain {
    fn new(sample: &Sample, graph: &Adjacency, i: usize) -> Option<Self> {
        let Node { regressors, own } = Node::new(sample, i, graph.of(i))?;
        let slopes = regressors.slopes(&own);
        let excess = sample.sampling.residual_excess(i, graph.of(i), &slopes);
        let reliability = |k: usize| sample.sampling.reliability(k);
        let residual = own.residual * reliability(i);
        let scales: f64 = graph.of(i).iter().map(|&k| reliability(k).ln()).sum();
        Some(Self {
            residual,
            log_det: regressors.log_det() + scales + residual.ln(),
            inflation: 1.0 + excess / own.residual,
        })
    }
}

/// `M` as correlations, with what the likelihood needs of it.
struct Mixed {
    sample: Sample,
    lambda: f64,
    /// The diagonal of `M`.
    variances: Vec<f64>,
    /// `ln det(I + R/λ)`.
    log_det: f64,
}

impl Mixed {
    fn new(sample: &Sample, lambda: f64, par: Par) -> Option<Self> {
        let n = sample.size();
        let scale = |j: usize| sample.sampling.reliability(j).sqrt();
        let cholesky =
            |matrix: &Mat<f64>| Cholesky::new(plus_diagonal(matrix / lambda, |_| 1.0), par);
        let (correlation, variances, log_det) = match (&sample.factor, &sample.correlation) {
            // With R = FᵀF, Woodbury's identity gives M = Fᵀ(I + FFᵀ/λ)⁻¹F.
            (Some(factor), _) | (None, Gram::Factored(factor)) => {
                let mut factor = Mat::from_fn(factor.nrows(), n, |i, j| factor[(i, j)] * scale(j));
                let root = cholesky(&hermitian_product(factor.as_ref(), factor.transpose(), par))?;
                root.solve_lower(factor.as_mut());
                let variances: Vec<f64> = (0..n).map(|j| factor.col(j).squared_norm_l2()).collect();
                for (j, variance) in variances.iter().enumerate() {
                    let scale = variance.sqrt().recip();
                    for entry in factor.col_as_slice_mut(j) {
                        *entry *= scale;
                    }
                }
                (Gram::Factored(factor), variances, root.log_det())
            }
            (None, Gram::Stored(matrix)) => {
                let root = cholesky(&rescaled(matrix, scale))?;
                let log_det = root.log_det();
                let m = plus_diagonal(root.into_inverse() * -lambda, |_| lambda);
                let variances: Vec<f64> = (0..n).map(|j| m[(j, j)]).collect();
                let correlation = rescaled(&m, |j| variances[j].sqrt().recip());
                (Gram::Stored(correlation), variances, log_det)
            }
        };
        let sample = Sample {
            correlation,
            sampling: sample.sampling.with_ridge(lambda, variances.clone()),
            factor: None,
            candidates: None,
        };
        Some(Self {
            sample,
            lambda,
            variances,
            log_det,
        })
    }

    /// Twice the restricted log-likelihood that the random effect gains, summed over the variables.
    /// With `d` neighbours `A`, and the residual variance `s` on them under `M`, variable `i` has
    ///
    /// ```text
    /// (N − d − 2)·ln(1/s − 1/λ) − ln det M[A ∪ i] − ln det(I + R/λ)
    /// ```
    ///
    /// The sampling model's excess lets a random effect fit more by chance. So `N` is divided by
    /// the inflation of the variable's residual, and by the mean of that over the regressors.
    fn likelihood_gain(&self, graph: &Adjacency, without: &[Option<Plain>], par: Par) -> f64 {
        let inflations = || without.iter().flatten().map(|plain| plain.inflation);
        let mean_inflation = inflations().sum::<f64>() / inflations().count() as f64;
        let count = self.sample.sampling.count() / mean_inflation;
        let gain = |i: usize| {
            let plain = without[i].as_ref()?;
            let neighbours = graph.of(i);
            let node = Node::new(&self.sample, i, neighbours)?;
            let residual = node.own.residual * self.variances[i];
            let scales: f64 = neighbours.iter().map(|&k| self.variances[k].ln()).sum();
            let log_det = node.regressors.log_det() + scales + residual.ln();
            let precision = residual.recip() - self.lambda.recip();
            let freedom = (count / plain.inflation - neighbours.len() as f64 - 2.0).max(0.0);
            let fit = freedom * (precision * plain.residual).ln();
            Some(fit - (log_det - plain.log_det) - self.log_det)
        };
        map_jobs(graph.size(), par, &gain)
            .into_iter()
            .flatten()
            .sum()
    }
}
