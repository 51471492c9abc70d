//! A pair's difference between the groups' own fits, with its interval and its Wald test.

use faer::Mat;

use super::influence::{Directions, Influence};
use super::products::Products;
use super::units::Units;
use crate::control::Run;
use crate::models::graph::fit::Fitted;
use crate::models::graph::fit::information::plain_variances;
use crate::numeric::sparse::{Adjacency, Pair};
use crate::numeric::{Cholesky, normal_tail, upper_quantile};

/// A partial correlation is taken to be at most this large, so that Fisher's `z` is finite.
const MAX_PARTIAL: f64 = 1.0 - 1e-9;

pub(super) struct Contrast {
    /// One for each group.
    pub(super) partial_correlations: Vec<f64>,
    /// The two that differ most surely.
    pub(super) groups: (usize, usize),
    /// For the first's partial correlation less the second's.
    pub(super) interval: (f64, f64),
    pub(super) p_value: f64,
}

/// One group's fit on the shared graph.
pub(super) struct OwnFit {
    pub(super) fitted: Fitted,
    pub(super) directions: Directions,
    /// The correlations that were fitted.
    pub(super) correlation: Mat<f64>,
    /// The effective number of its rows.
    pub(super) count: f64,
}

/// The groups' fits on one graph, with their sampling errors.
pub(super) struct Contrasts<'a> {
    units: &'a Units,
    graph: &'a Adjacency,
    edges: Vec<Pair>,
    fits: &'a [OwnFit],
    influences: Vec<Influence<'a>>,
    /// For each group and each edge, `N` times the variance of its estimate from Gaussian rows.
    gaussian_variances: Vec<Vec<f64>>,
}

/// One group's partial correlation, as Fisher's `z = atanh ρ`.
struct Transformed {
    z: f64,
    variance: f64,
}

impl<'a> Contrasts<'a> {
    pub(super) fn new(
        units: &'a Units,
        graph: &'a Adjacency,
        products: &'a [Products],
        fits: &'a [OwnFit],
        run: &Run<'_>,
    ) -> Self {
        let influence = |(products, fit): (_, &'a OwnFit)| {
            Influence::new(products, &fit.directions, &fit.correlation)
        };
        let variances = |fit: &OwnFit| {
            let precision = &fit.fitted.precision;
            let covariance =
                Cholesky::new(precision.to_dense(), run.par).map(Cholesky::into_inverse);
            plain_variances(precision, covariance.as_ref(), graph, run)
        };
        Self {
            units,
            graph,
            edges: graph.pairs().collect(),
            fits,
            influences: products.iter().zip(fits).map(influence).collect(),
            gaussian_variances: fits.iter().map(variances).collect(),
        }
    }

    /// `pair` must be an edge.
    pub(super) fn of(&self, pair: Pair) -> Contrast {
        let partial = |fit: &OwnFit| fit.directions.partial_correlation(pair).clamp(-1.0, 1.0);
        let partial_correlations: Vec<f64> = self.fits.iter().map(partial).collect();
        let (estimates, correlations) = self.sampling_errors(pair, &partial_correlations);

        // The surest of the pairs of groups, with Bonferroni's allowance for their number.
        let count = estimates.len();
        let z_score = |(k, l): (usize, usize)| {
            let (a, b) = (&estimates[k], &estimates[l]);
            let spreads = [a.variance.sqrt(), b.variance.sqrt()];
            (a.z - b.z).abs() / spread_of_difference(spreads, correlations[k][l])
        };
        let choices = (0..count).flat_map(|l| (0..l).map(move |k| (k, l)));
        let surest = choices.max_by(|&a, &b| z_score(a).total_cmp(&z_score(b)));
        let (k, l) = surest.unwrap_or((0, 1));
        let choices = (count * (count - 1) / 2) as f64;

        // The interval is made from those of the two correlations (Zou, 2007).
        let critical = upper_quantile(0.025 / choices);
        let reach = |group: usize, side: f64| {
            let Transformed { z, variance } = estimates[group];
            ((z + side * critical * variance.sqrt()).tanh() - z.tanh()).abs()
        };
        let below = spread_of_difference([reach(k, -1.0), reach(l, 1.0)], correlations[k][l]);
        let above = spread_of_difference([reach(k, 1.0), reach(l, -1.0)], correlations[k][l]);
        let difference = partial_correlations[k] - partial_correlations[l];
        Contrast {
            partial_correlations,
            groups: (k, l),
            interval: (difference - below, difference + above),
            p_value: (2.0 * choices * normal_tail(z_score((k, l)))).min(1.0),
        }
    }

    /// Each group's estimate with its sandwich variance, and the correlations of their errors,
    /// which come from the persons that two groups share.
    fn sampling_errors(&self, pair: Pair, partials: &[f64]) -> (Vec<Transformed>, Vec<Vec<f64>>) {
        let mut values = self.units.values(|k| self.influences[k].of(pair));
        let regressors = self.graph.of(pair.0).len().max(self.graph.of(pair.1).len());
        let edge = self.edges.partition_point(|&other| other < pair);
        let mut estimates = Vec::new();
        for (k, partial) in partials.iter().enumerate() {
            let own = &mut values[self.units.of_group(k)];
            let size = own.len() as f64;
            let mean = own.iter().sum::<f64>() / size;
            let squares: f64 = own.iter().map(|value| (value - mean).powi(2)).sum();
            // From here on, each group's values are centred, and have a norm of 1.
            for value in own {
                *value = (*value - mean) / squares.sqrt().max(f64::MIN_POSITIVE);
            }

            // The influences give the variance without a graph. For Gaussian rows that would be
            // (1 − ρ²)²/N, and the graph is taken to lower it by as much as it would for those.
            let partial = partial.clamp(-MAX_PARTIAL, MAX_PARTIAL);
            let unexplained = 1.0 - partial * partial;
            let without_graph = squares / size / (size - 1.0).max(1e-3);
            let with_graph = without_graph * self.gaussian_variances[k][edge] / unexplained.powi(2);
            let count = self.fits[k].count;
            let freedom = (count - regressors as f64 - 1.0).max(1e-3);
            estimates.push(Transformed {
                z: partial.atanh(),
                variance: with_graph * count / freedom / unexplained.powi(2),
            });
        }

        let mut correlations = vec![vec![0.0; partials.len()]; partials.len()];
        for person in &self.units.persons {
            for (at, &later) in person.iter().enumerate() {
                for &earlier in &person[..at] {
                    let row = &mut correlations[self.units.group_of(earlier)];
                    row[self.units.group_of(later)] += values[earlier] * values[later];
                }
            }
        }
        (estimates, correlations)
    }
}

/// `√(a² + b² − 2·correlation·a·b)`, which is kept above 0.
fn spread_of_difference([a, b]: [f64; 2], correlation: f64) -> f64 {
    (a * a + b * b - 2.0 * correlation * a * b)
        .max(1e-24)
        .sqrt()
}
