//! The gradient and the Fisher information of the noisy likelihood, in the notation of its
//! [header](super). The parameters are the free entries of `C`, and then any learnt share.

use faer::Mat;

use super::Noisy;
use crate::control::{Error, Run};
use crate::models::graph::constants::{DROWNED, FEW_NOMINEES, VAGUE_SHARE};
use crate::models::graph::fit::information::{self, multiplicity};
use crate::numeric::{Cholesky, hermitian_product, largest, plus_diagonal, product, rescaled};

pub(in crate::models::graph) struct Gradient {
    /// In every entry of `C`: `B(S − Σ)Bᵀ`, and the guard's slopes.
    pub(in crate::models::graph) matrix: Mat<f64>,
    /// In the parameters.
    pub(in crate::models::graph) vector: Vec<f64>,
    /// The largest entry on the graph and the diagonal.
    pub(super) largest: f64,
}

pub(in crate::models::graph) struct Derivatives {
    pub(in crate::models::graph) gradient: Gradient,
    pub(in crate::models::graph) information: Cholesky<f64>,
    /// `K = BW`. The information on the entries of `C` is `K⊗K`.
    pub(in crate::models::graph) signal: Mat<f64>,
    /// `B·shape·Bᵀ`, which is minus the information between those and a learnt share.
    pub(in crate::models::graph) with_share: Option<Mat<f64>>,
}

impl Noisy {
    /// `B = I − DP`.
    fn filter(&self) -> Mat<f64> {
        let point = &self.point;
        let n = self.graph.size();
        Mat::from_fn(n, n, |i, j| {
            f64::from(i == j) - point.noise[i] * point.observed_precision[(i, j)]
        })
    }

    /// The guard's slope in each diagonal entry.
    pub(super) fn guards(&self) -> Vec<f64> {
        let point = &self.point;
        let slope =
            |i: usize| 2.0 * self.guard_weight() * point.overshoot(i) * point.noise[i] / DROWNED;
        (0..self.graph.size()).map(slope).collect()
    }

    pub(super) fn gradient(&self) -> Gradient {
        let point = &self.point;
        let n = self.graph.size();
        let guards = self.guards();
        let misfit = plus_diagonal(&self.covariance - &point.signal, |i| -point.noise[i]);
        let weighted = product(point.observed_precision.as_ref(), misfit.as_ref(), self.par);
        let filtered = Mat::from_fn(n, n, |i, j| {
            misfit[(i, j)] - point.noise[i] * weighted[(i, j)]
        });
        let matrix = hermitian_product(filtered.as_ref(), self.filter().transpose(), self.par);
        let matrix = plus_diagonal(matrix, |i| guards[i]);

        let mut vector: Vec<f64> = (self.parameters.iter())
            .map(|&at| multiplicity(at) * matrix[at])
            .collect();
        if let Some(shape) = &self.noise.shape {
            // In Dᵢᵢ, the likelihood has the slope −[P(S − Σ)P]ᵢᵢ.
            let mut slope = 0.0;
            for j in 0..n {
                for i in 0..n {
                    slope -= shape[i] * weighted[(i, j)] * point.observed_precision[(i, j)];
                }
                if guards[j] > 0.0 {
                    slope += shape[j] * guards[j] * point.precision[(j, j)] / point.noise[j];
                }
            }
            vector.push(slope);
        }
        Gradient {
            largest: largest(self.parameters.iter().map(|&at| matrix[at].abs())),
            matrix,
            vector,
        }
    }

    /// Adds the factored information to the `gradient` at the present point.
    pub(super) fn derivatives(
        &self,
        gradient: Gradient,
        run: &Run<'_>,
    ) -> Result<Derivatives, Error> {
        let point = &self.point;
        let n = self.graph.size();
        let size = self.parameters.len();
        // The information, its inverse root, and the columns of the score tests.
        let bytes = 8 * (2 * size + FEW_NOMINEES * n) as u64 * size as u64;
        let limit = run.options().memory_limit;
        if bytes > limit {
            return Err(Error::TooLarge {
                variables: n,
                bytes,
                limit,
            });
        }

        let filter = self.filter();
        let signal = hermitian_product(filter.as_ref(), point.signal.as_ref(), self.par);
        let shape = self.noise.shape.as_ref();
        let with_share = shape.map(|shape| {
            let shaped = Mat::from_fn(n, n, |i, j| filter[(i, j)] * shape[j]);
            hermitian_product(shaped.as_ref(), filter.transpose(), self.par)
        });
        let factor = |damping: f64| {
            let mut lower =
                information::lower(&signal, &self.parameters, usize::from(shape.is_some()));
            if let (Some(shape), Some(with_share)) = (shape, &with_share) {
                for (column, &at) in self.parameters.iter().enumerate() {
                    lower[(size, column)] = -multiplicity(at) * with_share[at];
                }
                let own = rescaled(&point.observed_precision, |i| shape[i].sqrt());
                let prior = 2.0 / (self.count * VAGUE_SHARE.powi(2));
                lower[(size, size)] = own.squared_norm_l2() + prior;
            }
            self.add_guard(&mut lower, &signal);
            for at in 0..lower.nrows() {
                lower[(at, at)] *= 1.0 + damping;
            }
            Cholesky::new(lower, self.par)
        };
        let information = [0.0, 1e-8, 1e-4, 1.0].into_iter().find_map(factor);
        Ok(Derivatives {
            gradient,
            information: information.ok_or(Error::SingularEstimate)?,
            signal,
            with_share,
        })
    }

    /// Adds the guard's curvature, and `2·tr(Δ(W − K)Δ·guards)`: the curvature that the likelihood
    /// has left where the guard pulls.
    fn add_guard(&self, lower: &mut Mat<f64>, signal: &Mat<f64>) {
        let point = &self.point;
        // For each variable: the parameters in its column, each with its row.
        let mut in_column = vec![Vec::new(); self.graph.size()];
        for (at, &(i, j)) in self.parameters.iter().enumerate() {
            in_column[j].push((at, i));
            if i != j {
                in_column[i].push((at, j));
            }
        }
        let last = self.parameters.len();
        let stiffness = 2.0 * self.guard_weight() / (DROWNED * DROWNED);
        for (i, guard) in self.guards().into_iter().enumerate() {
            if guard == 0.0 {
                continue;
            }
            lower[(i, i)] += stiffness * point.noise[i].powi(2);
            if let Some(shape) = &self.noise.shape {
                let in_share = shape[i] * point.precision[(i, i)];
                lower[(last, i)] += stiffness * point.noise[i] * in_share;
                lower[(last, last)] += stiffness * in_share * in_share;
            }
            for (position, &(column, a)) in in_column[i].iter().enumerate() {
                for &(row, b) in &in_column[i][position..] {
                    lower[(row, column)] += 2.0 * guard * (point.signal[(a, b)] - signal[(a, b)]);
                }
            }
        }
    }

    /// `N` times the variance of each edge's partial correlation.
    pub(in crate::models::graph) fn variances(&self, at: &Derivatives) -> Vec<f64> {
        let precision = self.precision().into();
        information::variances(precision, &self.graph, &at.information, self.free_count())
    }

    /// The standard error of a learnt share.
    pub(in crate::models::graph) fn share_error(&self, at: &Derivatives) -> f64 {
        let last = self.parameters.len();
        let mut unit = vec![0.0; last + 1];
        unit[last] = 1.0;
        at.information.solve(&mut unit);
        (2.0 * unit[last] / self.count).sqrt()
    }
}
