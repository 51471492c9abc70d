//! Regressions on one small set of variables, from a covariance matrix.

use faer::Mat;
use smallvec::{SmallVec, smallvec};

use super::entries::Entries;
use crate::numeric::simd::combine_columns;

/// Added to every variance, so that copied columns leave a regression solvable.
const RIDGE: f64 = 1e-9;

/// Most variables have few neighbours, and allocating for each of a million tests would cost more
/// than the test.
pub(super) type Few<T> = SmallVec<[T; 12]>;

/// Conditioning on `set`, whose covariance is `LLᵀ`.
pub(super) struct Regressors {
    pub(super) set: Few<usize>,
    /// The rows of `L⁻¹`, each up to its diagonal.
    root: SmallVec<[f64; 21]>,
}

/// A variable's regression on the set.
#[derive(Clone)]
pub(super) struct Projection {
    pub(super) variable: usize,
    /// Its covariances with the whitened set.
    loadings: Few<f64>,
    /// The variance left unexplained.
    pub(super) residual: f64,
}

/// Over the length of `a`. Separate sums let a long one, as in a nearly full graph, use vector
/// instructions.
#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_eights, a_rest) = a.as_chunks::<8>();
    let (b_eights, b_rest) = b[..a.len()].as_chunks::<8>();
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    if a_eights.is_empty() {
        return rest;
    }
    let add = |sums: [f64; 8], (a, b): (&[f64; 8], &[f64; 8])| {
        std::array::from_fn(|k| sums[k] + a[k] * b[k])
    };
    rest + a_eights
        .iter()
        .zip(b_eights)
        .fold([0.0; 8], add)
        .iter()
        .sum::<f64>()
}

/// Writes `variable`'s loadings on as many of `set` as they have room for, and gives the variance
/// left.
#[inline]
fn whiten(
    root: &[f64],
    matrix: Entries<'_>,
    set: &[usize],
    variable: usize,
    loadings: &mut [f64],
) -> f64 {
    let variance = matrix.gather(set, variable, loadings);
    for k in (0..loadings.len()).rev() {
        loadings[k] = dot(&root[k * (k + 1) / 2..][..=k], loadings);
    }
    (variance - dot(loadings, loadings)).max(0.0) + RIDGE
}

/// `out += scale·L⁻ᵀ·loadings`.
#[inline]
fn unwhiten(root: &[f64], loadings: &[f64], scale: f64, out: &mut [f64]) {
    for (k, loading) in loadings.iter().enumerate() {
        for (out, entry) in out.iter_mut().zip(&root[k * (k + 1) / 2..][..=k]) {
            *out += scale * loading * entry;
        }
    }
}

impl Regressors {
    pub(super) fn new<'a>(matrix: impl Into<Entries<'a>>, set: &[usize]) -> Self {
        let matrix = matrix.into();
        let mut root: SmallVec<_> = smallvec![0.0; set.len() * (set.len() + 1) / 2];
        let mut loadings: Few<f64> = smallvec![0.0; set.len()];
        for (k, &next) in set.iter().enumerate() {
            let (done, rest) = root.split_at_mut(k * (k + 1) / 2);
            let loadings = &mut loadings[..k];
            let scale = whiten(done, matrix, set, next, loadings).sqrt().recip();
            unwhiten(done, loadings, -scale, rest);
            rest[k] = scale;
        }
        Self {
            set: Few::from_slice(set),
            root,
        }
    }

    fn row(&self, k: usize) -> &[f64] {
        &self.root[k * (k + 1) / 2..][..=k]
    }

    /// The logarithm of the determinant of the set's covariance.
    pub(super) fn log_det(&self) -> f64 {
        (0..self.set.len())
            .map(|k| -2.0 * self.row(k)[k].ln())
            .sum()
    }

    /// The last member's slopes on the others, and its residual variance.
    pub(super) fn last_regression(&self) -> (Few<f64>, f64) {
        let last = self.set.len() - 1;
        let row = self.row(last);
        let slopes = row[..last].iter().map(|entry| -entry / row[last]);
        (slopes.collect(), row[last].powi(-2))
    }

    pub(super) fn project<'a>(
        &self,
        matrix: impl Into<Entries<'a>>,
        variable: usize,
    ) -> Projection {
        let mut loadings: Few<f64> = smallvec![0.0; self.set.len()];
        let residual = whiten(
            &self.root,
            matrix.into(),
            &self.set,
            variable,
            &mut loadings,
        );
        Projection {
            variable,
            loadings,
            residual,
        }
    }

    pub(super) fn slopes(&self, projection: &Projection) -> Few<f64> {
        let mut slopes: Few<f64> = smallvec![0.0; self.set.len()];
        unwhiten(&self.root, &projection.loadings, 1.0, &mut slopes);
        slopes
    }

    /// The direction, among the whitened set, that only the member at `position` brings.
    pub(super) fn own_direction(&self, position: usize) -> Few<f64> {
        let mut direction: Few<f64> = (0..self.set.len())
            .map(|k| self.row(k).get(position).copied().unwrap_or(0.0))
            .collect();
        let length = dot(&direction, &direction).sqrt();
        for entry in &mut direction {
            *entry /= length;
        }
        direction
    }

    /// For every variable, its covariance with `target` and its variance, both given the set.
    pub(super) fn condition_all(
        &self,
        matrix: &Mat<f64>,
        target: &Projection,
    ) -> (Vec<f64>, Vec<f64>) {
        let mut covariances = matrix.col_as_slice(target.variable).to_vec();
        let mut explained = vec![0.0; covariances.len()];
        let mut whitened = vec![0.0; covariances.len()];
        for (k, loading) in target.loadings.iter().enumerate() {
            combine_columns(&mut whitened, matrix, &self.set[..=k], self.row(k));
            for ((covariance, explained), whitened) in
                covariances.iter_mut().zip(&mut explained).zip(&whitened)
            {
                *covariance -= loading * whitened;
                *explained += whitened * whitened;
            }
        }
        (
            covariances,
            explained
                .into_iter()
                .map(|explained| (1.0 - explained).max(0.0) + RIDGE)
                .collect(),
        )
    }
}

impl Projection {
    /// The regression without one member, given that member's
    /// [direction](Regressors::own_direction).
    pub(super) fn without(mut self, direction: &[f64]) -> Self {
        let along = dot(&self.loadings, direction);
        for (loading, entry) in self.loadings.iter_mut().zip(direction) {
            *loading -= along * entry;
        }
        Self {
            residual: self.residual + along * along,
            ..self
        }
    }

    /// The covariance that the set explains.
    pub(super) fn explained(&self, other: &Self) -> f64 {
        dot(&self.loadings, &other.loadings)
    }
}
