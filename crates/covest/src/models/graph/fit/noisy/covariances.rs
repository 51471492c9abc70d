//! The covariances from which the Fisher information on the entries of `C` is made.
//!
//! That information is `K⊗K`, where `K = W − V` is the covariance of the signals' posterior means.

use std::sync::Arc;

use faer::Mat;

use super::Noisy;
use crate::models::graph::entries::Entries;
use crate::models::graph::fit::information;
use crate::models::graph::regression::Few;
use crate::numeric::both;
use crate::numeric::sparse::{Factor, Pair, Pattern, Symmetric};

/// `K` and `V`.
#[derive(Clone)]
pub(in crate::models::graph) enum Covariances {
    Dense([Mat<f64>; 2]),
    /// Only within some sets of variables.
    Chosen([Symmetric; 2]),
}

impl Covariances {
    /// `K`.
    pub(in crate::models::graph) fn of_means(&self) -> Entries<'_> {
        match self {
            Self::Dense([means, _]) => Entries::Dense(means),
            Self::Chosen([means, _]) => Entries::Chosen(means),
        }
    }

    /// `V`.
    pub(super) fn of_posterior(&self) -> Entries<'_> {
        match self {
            Self::Dense([_, posterior]) => Entries::Dense(posterior),
            Self::Chosen([_, posterior]) => Entries::Chosen(posterior),
        }
    }
}

impl Noisy {
    /// All of them or, if no dense matrix may be held, those within each of the `sets`.
    pub(super) fn covariances(&self, sets: &dyn Fn() -> Vec<Few<usize>>) -> Option<Covariances> {
        let prior = &self.point.factor;
        let posterior = &self.point.posterior.factor;
        if self.likelihood.is_dense {
            let (mut means, posterior) = both(
                self.par,
                || prior.dense_inverse(self.par),
                || posterior.dense_inverse(self.par),
            );
            means -= &posterior;
            return Some(Covariances::Dense([means, posterior]));
        }
        let pattern = Arc::new(Pattern::of_sets(self.graph.size(), &sets()));
        let inverse = |factor: &Factor| factor.inverse_on(Arc::clone(&pattern), &self.par, &|_| ());
        let (posterior, _) = inverse(posterior)?;
        let (mut means, _) = inverse(prior)?;
        for (entry, part) in means.values.iter_mut().zip(&posterior.values) {
            *entry -= part;
        }
        Some(Covariances::Chosen([means, posterior]))
    }
}

/// What the guard adds to the information, for each variable.
pub(super) struct Guard {
    /// Its slope in `Cᵢᵢ`, and its curvature there.
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Guard {
    pub(super) fn of(noisy: &Noisy) -> Self {
        let stiffnesses = noisy.stiffnesses().into_iter().zip(&noisy.point.noise);
        Self {
            slopes: noisy.guards(&noisy.point),
            curvatures: stiffnesses.map(|(a, noise)| a * noise * noise).collect(),
        }
    }

    /// Adds to the `lower` triangle of the information of these `parameters` the guard's own
    /// curvature, and `2·tr(ΔVΔ·slopes)`: the curvature that the likelihood has left where the
    /// guard pulls.
    pub(super) fn add_to(&self, lower: &mut Mat<f64>, parameters: &[Pair], posterior: Entries<'_>) {
        // Each guarded column of C that a parameter is in, with the parameter's row there.
        let mut entries = Vec::new();
        for (at, &(i, j)) in parameters.iter().enumerate() {
            if self.slopes[j] > 0.0 {
                entries.push((j, at, i));
            }
            if i == j {
                lower[(at, at)] += self.curvatures[i];
            } else if self.slopes[i] > 0.0 {
                entries.push((i, at, j));
            }
        }
        entries.sort_unstable();
        for in_column in entries.chunk_by(|a, b| a.0 == b.0) {
            for (position, &(i, column, a)) in in_column.iter().enumerate() {
                for &(_, row, b) in &in_column[position..] {
                    lower[(row, column)] += 2.0 * self.slopes[i] * posterior.at(a, b);
                }
            }
        }
    }
}

/// The lower triangle of the information of a few `parameters`. The first `fitted` have the guard's
/// part in it.
pub(super) fn information_of_few(
    parameters: &[Pair],
    fitted: usize,
    covariances: &Covariances,
    guard: &Guard,
) -> Mat<f64> {
    let mut lower = information::lower_of_few(covariances.of_means(), parameters);
    guard.add_to(
        &mut lower,
        &parameters[..fitted],
        covariances.of_posterior(),
    );
    lower
}
