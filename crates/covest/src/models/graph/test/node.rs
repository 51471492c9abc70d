//! One variable's regression on a set of others, and its tests of partial correlations given them.

use faer::{Mat, Par};

use crate::models::graph::prepare::{Partial, Sample, Z};
use crate::models::graph::regression::{Projection, Regressors};
use crate::numeric::map_jobs;
use crate::numeric::simd::combine_columns;
use crate::numeric::sparse::Adjacency;

pub(in crate::models::graph) struct Node {
    pub(super) regressors: Regressors,
    pub(super) own: Projection,
}

/// The test of a pair at one of its ends.
#[derive(Clone, Copy)]
pub(in crate::models::graph) struct EndTest {
    pub(in crate::models::graph) z: Z,
    /// How many variables it conditions on.
    pub(super) conditioned: usize,
    /// The correlation that those explain.
    pub(super) indirect: f64,
}

impl Node {
    /// Regresses `i` on `set`. Gives `None` if that is too large for the number of samples.
    pub(in crate::models::graph) fn new(sample: &Sample, i: usize, set: &[usize]) -> Option<Self> {
        (set.len() <= sample.sampling.max_regressors()).then(|| Self::regress(sample, i, set))
    }

    fn regress(sample: &Sample, i: usize, set: &[usize]) -> Self {
        let regressors = Regressors::new(&sample.correlation, set);
        Self {
            own: regressors.project(&sample.correlation, i),
            regressors,
        }
    }

    /// The regression with `new` in the place of `old`, or beside the others if that is not there.
    pub(super) fn with_replaced(&self, sample: &Sample, old: usize, new: usize) -> Self {
        let mut set = self.regressors.set.clone();
        set.retain(|k| *k != old && *k != new);
        set.push(new);
        Self::regress(sample, self.own.variable, &set)
    }

    /// Each variable's regression on its neighbours.
    pub(in crate::models::graph) fn all(
        sample: &Sample,
        graph: &Adjacency,
        par: Par,
    ) -> Vec<Option<Self>> {
        map_jobs(graph.size(), par, &|i| Self::new(sample, i, graph.of(i)))
    }

    /// The residuals of this variable and of `other`, on all the regressors but `left_out`.
    fn partial(&self, sample: &Sample, other: usize, left_out: usize) -> Partial<'_> {
        let set = &self.regressors.set;
        let mut ends = [
            self.own.clone(),
            self.regressors.project(&sample.correlation, other),
        ];
        let mut conditioned = set.len();
        if let Some(position) = set.iter().position(|&k| k == left_out) {
            let direction = self.regressors.own_direction(position);
            ends = ends.map(|end| end.without(&direction));
            conditioned -= 1;
        }
        let correlation = sample.correlation.at(other, self.own.variable);
        Partial {
            regressors: &self.regressors,
            covariance: correlation - ends[0].explained(&ends[1]),
            ends,
            conditioned,
        }
    }

    /// Tests the partial correlation with `other`, given all the regressors but `left_out`.
    pub(in crate::models::graph) fn test(
        &self,
        sample: &Sample,
        other: usize,
        left_out: usize,
    ) -> EndTest {
        let partial = self.partial(sample, other, left_out);
        EndTest {
            z: sample.sampling.partial_z(&partial),
            conditioned: partial.conditioned,
            indirect: partial.ends[0].explained(&partial.ends[1]),
        }
    }

    /// How many times its Gaussian variance the partial correlation with `other` has.
    pub(in crate::models::graph) fn inflation(&self, sample: &Sample, other: usize) -> f64 {
        sample
            .sampling
            .inflation(&self.partial(sample, other, other))
    }

    /// The slope on `other`, given the rest of the regressors, and its standard error.
    pub(in crate::models::graph) fn slope(&self, sample: &Sample, other: usize) -> (f64, f64) {
        let partial = self.partial(sample, other, other);
        let slope = partial.covariance / partial.ends[1].residual;
        (slope, sample.sampling.slope_variance(&partial).sqrt())
    }

    /// The squared partial correlation with each variable of the `correlation` matrix.
    pub(in crate::models::graph) fn squared_partials_with_all(
        &self,
        correlation: &Mat<f64>,
    ) -> Vec<f64> {
        let (covariances, variances) = self.regressors.condition_all(correlation, &self.own);
        let squared = |(covariance, variance): (f64, f64)| {
            covariance * covariance / (variance * self.own.residual)
        };
        covariances
            .into_iter()
            .zip(variances)
            .map(squared)
            .collect()
    }

    /// The squared partial correlation with each variable or, where the correlations are not
    /// stored, with its [partners](Sample::partners).
    pub(in crate::models::graph) fn squared_partials(
        &self,
        sample: &Sample,
        graph: &Adjacency,
    ) -> Vec<(usize, f64)> {
        if let Some(matrix) = sample.correlation.stored() {
            let all = self.squared_partials_with_all(matrix);
            return all.into_iter().enumerate().collect();
        }
        let i = self.own.variable;
        let squared = |j: usize| {
            let other = self.regressors.project(&sample.correlation, j);
            let covariance = sample.correlation.at(j, i) - self.own.explained(&other);
            (
                j,
                covariance * covariance / (other.residual * self.own.residual),
            )
        };
        sample.partners(graph, i).into_iter().map(squared).collect()
    }
}

/// What each variable's neighbours leave of its column of `values`, scaled as that column is. A
/// column that has too many neighbours stays as it is.
pub(in crate::models::graph) fn residuals(
    sample: &Sample,
    graph: &Adjacency,
    values: &Mat<f64>,
    par: Par,
) -> Mat<f64> {
    let columns = map_jobs(graph.size(), par, &|i| {
        let mut column = values.col_as_slice(i).to_vec();
        if let Some(node) = Node::new(sample, i, graph.of(i)) {
            let scale = node.own.residual.sqrt().recip();
            let slopes = node.regressors.slopes(&node.own);
            let mut weights: Vec<f64> = slopes.iter().map(|slope| -slope * scale).collect();
            weights.push(scale);
            combine_columns(&mut column, values, &[graph.of(i), &[i]].concat(), &weights);
        }
        column
    });
    Mat::from_fn(values.nrows(), columns.len(), |row, j| columns[j][row])
}
