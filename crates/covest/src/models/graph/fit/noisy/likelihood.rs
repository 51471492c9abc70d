//! The paper's likelihood on a graph, with the noise given or learnt.
//!
//! ```text
//! minimise   ln det Σ + tr(Σ⁻¹S),        Σ = W + D,   W = C⁻¹
//! ```
//!
//! over the precision matrices `C` on the graph. `D` is the diagonal noise, `P = Σ⁻¹`, and the
//! Wiener filter is `B = WP`. It is computed from sparse factors, through the [`Posterior`].
//!
//! Where noise could explain a variable away, its precision runs off. So a *guard*,
//! `4/N·(DᵢᵢCᵢᵢ/DROWNED − 1)²`, joins the objective once the noise is [`DROWNED`] times the
//! variance that the variable's neighbours leave. Below, there is no penalty.

use std::sync::Arc;

use faer::{Mat, Par};

use crate::data::Gram;
use crate::engine::Posterior;
use crate::models::graph::constants::{DROWNED, VAGUE_SHARE};
use crate::models::graph::prepare::Sample;
use crate::numeric::sparse::{Elimination, Factor, Symmetric};
use crate::numeric::{both, plus_diagonal, semidefinite_root, threads_for};

/// The noise's variances on the correlation scale: `D = fixed + share·shape`.
pub(in crate::models::graph) struct NoiseModel {
    pub(in crate::models::graph) fixed: Vec<f64>,
    /// If there is one, its share is learnt.
    pub(in crate::models::graph) shape: Option<Vec<f64>>,
}

impl NoiseModel {
    pub(in crate::models::graph) fn fixed(fixed: Vec<f64>) -> Self {
        Self { fixed, shape: None }
    }

    pub(in crate::models::graph) fn at(&self, share: f64) -> Vec<f64> {
        let learnt = |i: usize| self.shape.as_ref().map_or(0.0, |shape| share * shape[i]);
        (0..self.fixed.len())
            .map(|i| self.fixed[i] + learnt(i))
            .collect()
    }
}

/// The likelihood, apart from any graph.
pub(in crate::models::graph) struct Likelihood {
    /// A `Z` with `S = ZᵀZ`, and the number of samples behind it.
    root: Mat<f64>,
    pub(super) count: f64,
    pub(super) noise: NoiseModel,
    /// Whether dense matrices of the variables may be held.
    pub(super) is_dense: bool,
}

impl Likelihood {
    /// That of these correlations, whose variances are raised by `added`.
    fn of(sample: &Sample, added: &[f64], noise: NoiseModel, par: Par) -> Arc<Self> {
        let root = match &sample.correlation {
            Gram::Factored(root) if added.iter().all(|&added| added == 0.0) => root.clone(),
            correlation => {
                let whole = correlation.whole(par).into_owned();
                semidefinite_root(plus_diagonal(whole, |i| added[i]))
            }
        };
        Arc::new(Self {
            root,
            count: sample.sampling.count(),
            noise,
            is_dense: sample.correlation.stored().is_some(),
        })
    }

    /// The paper's, which has this measurement `noise` alone.
    pub(in crate::models::graph) fn new(sample: &Sample, noise: Vec<f64>, par: Par) -> Arc<Self> {
        Self::of(
            sample,
            &vec![0.0; noise.len()],
            NoiseModel::fixed(noise),
            par,
        )
    }

    /// The one that the tests use. It counts the sampling model's excess as more noise.
    pub(in crate::models::graph) fn for_tests(
        sample: &Sample,
        noise: &NoiseModel,
        par: Par,
    ) -> Arc<Self> {
        let excess: Vec<f64> = (0..sample.size())
            .map(|i| sample.sampling.excess(i))
            .collect();
        let noise = NoiseModel {
            fixed: (noise.fixed.iter().zip(&excess).map(|(a, b)| a + b)).collect(),
            shape: noise.shape.clone(),
        };
        Self::of(sample, &excess, noise, par)
    }

    pub(super) fn has_share(&self) -> bool {
        self.noise.shape.is_some()
    }

    pub(super) fn guard_weight(&self) -> f64 {
        4.0 / self.count
    }

    /// The information that the share's prior is worth.
    pub(super) fn share_prior(&self) -> f64 {
        2.0 / (self.count * VAGUE_SHARE.powi(2))
    }

    /// The objective at `C = I`, where no guard acts, and `Σ = I + D` is diagonal.
    pub(super) fn at_identity(&self, share: f64) -> f64 {
        let term = |(j, noise): (usize, f64)| {
            noise.ln_1p() + self.root.col(j).squared_norm_l2() / (1.0 + noise)
        };
        self.noise.at(share).into_iter().enumerate().map(term).sum()
    }

    /// Gives `None` unless `precision` is definite.
    pub(super) fn evaluate_on(
        &self,
        elimination: &Arc<Elimination>,
        precision: Symmetric,
        share: f64,
        par: Par,
    ) -> Option<Point> {
        let noise = self.noise.at(share);
        let (factor, posterior) = both(
            threads_for(noise.len(), par),
            || Factor::new(elimination, &precision.values, &par),
            || Posterior::new(&precision, elimination, &noise, &self.root, &par),
        );
        let (factor, posterior) = factor.zip(posterior)?;
        let mut point = Point {
            objective: posterior.deviance(&factor),
            precision,
            share,
            noise,
            factor,
            posterior,
        };
        let overshoots = (0..point.noise.len()).map(|i| point.overshoot(i).powi(2));
        point.objective += self.guard_weight() * overshoots.sum::<f64>();
        point.objective.is_finite().then_some(point)
    }
}

pub(super) struct Point {
    pub(super) precision: Symmetric,
    pub(super) share: f64,
    /// The diagonal of `D`.
    pub(super) noise: Vec<f64>,
    pub(super) factor: Factor,
    pub(super) posterior: Posterior,
    pub(super) objective: f64,
}

impl Point {
    /// How far variable `i` is past the guard's threshold.
    pub(super) fn overshoot(&self, i: usize) -> f64 {
        (self.noise[i] * self.precision.at(i, i) / DROWNED - 1.0).max(0.0)
    }
}
