//! The maximum of the likelihood on a given graph.
//!
//! | File | Job |
//! |---|---|
//! | [`completion`], [`dense`] | without noise, on a dense covariance matrix |
//! | [`factored`] | without noise, on a sparse factor, for a large graph |
//! | [`noisy`] | with noise |
//! | [`existence`] | mends a likelihood that has no maximum |
//! | [`certify`](mod@certify) | hands the fit to the engine, which finishes and certifies it |
//! | [`information`] | the Fisher information, and standard errors |
//! | [`neighbourhoods`] | the parameters that stand in for all, in a large graph's information |

mod certify;
mod completion;
mod dense;
mod existence;
mod factored;
pub(super) mod information;
mod neighbourhoods;
mod noisy;

pub(super) use self::certify::certify;
pub(super) use self::completion::Completion;
pub(super) use self::dense::Dense;
pub(super) use self::existence::fit_or_shrink;
pub(super) use self::factored::Factored;
pub(super) use self::noisy::{Covariances, Derivatives, Likelihood, NoiseModel, Noisy};
use super::entries::{Entries, Modelled};
use super::prepare::Sample;
use super::regression::Few;
use crate::control::{Error, Run};
use crate::numeric::sparse::{Adjacency, Symmetric};

/// A fit on a graph, on the correlation scale.
pub(super) struct Fitted {
    pub(super) precision: Symmetric,
    pub(super) steps: usize,
    /// Whether it met the tolerance.
    pub(super) is_met: bool,
    /// Whether it was found with no dense matrix.
    pub(super) is_sparse: bool,
    /// With noise: the slope of a penalty on each diagonal entry. See [`noisy`].
    pub(super) guards: Option<Vec<f64>>,
}

/// The Gaussian model without noise, as it follows a search from graph to graph.
pub(super) trait Model: Sync {
    /// Moves to `graph`, roughly.
    fn follow(&mut self, sample: &Sample, graph: &Adjacency, run: &Run<'_>) -> Result<(), Error>;

    /// Announces that the covariances within each of some sets will be read, and no others.
    fn expect(&mut self, _sets: &dyn Fn() -> Vec<Few<usize>>, _run: &Run<'_>) {}

    fn covariance(&self) -> Entries<'_>;

    fn modelled(&self) -> Modelled<'_>;

    /// Fits `graph` to the tolerance. `sample` need not be the one that was followed.
    fn finish(
        &mut self,
        sample: &Sample,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Result<Fitted, Error>;
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Par};

    use super::{Dense, Factored, Likelihood, Model, NoiseModel, Noisy};
    use crate::data::Gram;
    use crate::models::graph::prepare::Sample;
    use crate::models::graph::simulate::{Tree, sample, with_run};
    use crate::numeric::{Cholesky, plus_diagonal};

    #[test]
    fn every_fit_matches_the_correlations_on_the_graph() {
        let tree = Tree::chain(12, 0.6);
        let mut graph = tree.graph();
        graph.set((0, 11), true);
        graph.set((2, 7), true);
        let sample = sample(&tree.draw(200, 1));
        let no_noise = Likelihood::new(&sample, vec![0.0; 12], Par::Seq);
        let fits = with_run(|run| {
            [
                Dense::new(&sample, &graph, run).finish(&sample, &graph, run),
                Factored::new(&graph, false, run)
                    .unwrap()
                    .finish(&sample, &graph, run),
                Noisy::from_plain_fit(no_noise, &sample, &graph, run)
                    .unwrap()
                    .finish(&graph, run)
                    .map(|fit| fit.0),
            ]
        });
        for fitted in fits.map(Result::unwrap) {
            let covariance = Cholesky::new(fitted.precision.to_dense(), Par::Seq)
                .unwrap()
                .into_inverse();
            assert!(fitted.is_met);
            for (i, j) in graph.pattern().places() {
                assert!((covariance[(i, j)] - sample.correlation.at(i, j)).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn a_share_of_noise_is_recovered_beside_noise_that_is_known() {
        let signal = Mat::from_fn(10, 10, |i, j| 0.7_f64.powi(i.abs_diff(j) as i32));
        let fixed: Vec<f64> = (0..10).map(|i| 0.05 * i as f64).collect();
        let covariance = plus_diagonal(signal, |i| fixed[i] + 0.3);
        let noise = NoiseModel {
            fixed,
            shape: Some(vec![1.0; 10]),
        };
        let graph = Tree::chain(10, 0.7).graph();
        let sample = Sample::gaussian(Gram::Stored(covariance), 1e4);
        let likelihood = Likelihood::for_tests(&sample, &noise, Par::Seq);
        let mut noisy = with_run(|run| Noisy::new(likelihood, &graph, &[], 0.0, run)).unwrap();
        with_run(|run| noisy.finish(&graph, run)).unwrap();
        assert!((noisy.share() - 0.3).abs() < 1e-4, "{}", noisy.share());
    }
}
