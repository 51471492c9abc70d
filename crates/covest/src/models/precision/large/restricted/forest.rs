//! The first start, which has a formula.

use super::{Point, Restricted, Terms};
use crate::control::{Error, Run};
use crate::engine::Partition;
use crate::numeric::sort_by_number;
use crate::numeric::sparse::Symmetric;

/// A start stays this far from singular.
const MAX_CORRELATION: f64 = 1.0 - 1e-9;

impl Restricted<'_> {
    /// The solution on the maximum spanning forest of `pairs` (Chow and Liu, 1968). It is the first
    /// start, and is found whatever the time limit.
    ///
    /// On a forest, `W` is the soft-thresholded correlation `r` along each edge (Fattahi and
    /// Sojoudi, 2019). The edge then adds `−r/(1 − r²)` to its entry of `C`, and `r²/(1 − r²)` to
    /// both its diagonal entries.
    pub(in crate::models) fn forest(
        n: usize,
        pairs: impl Iterator<Item = (usize, usize)>,
        terms: Terms<'_>,
        run: &Run<'_>,
    ) -> Result<Point, Error> {
        let sd: Vec<f64> = (0..n)
            .map(|i| terms(i, i))
            .map(|(variance, penalty)| (variance + penalty).sqrt())
            .collect();
        let shrunk = |(i, j): (usize, usize)| {
            let (correlation, penalty) = terms(i, j);
            let modulus = (correlation.abs() - penalty) / (sd[i] * sd[j]);
            (
                i,
                j,
                modulus.clamp(0.0, MAX_CORRELATION).copysign(correlation),
            )
        };
        let mut edges: Vec<_> = pairs.map(shrunk).filter(|edge| edge.2 != 0.0).collect();
        sort_by_number(&mut edges, |edge| -edge.2.abs());

        // Kruskal's algorithm.
        let mut trees = Partition::singletons(n);
        let mut entries = (0..n).map(|i| (i, i, 1.0)).collect::<Vec<_>>();
        for (i, j, correlation) in edges.into_iter().filter(|&(i, j, _)| trees.join(i, j)) {
            let coupling = correlation / (1.0 - correlation * correlation);
            entries.extend([
                (i, j, -coupling),
                (i, i, correlation * coupling),
                (j, j, correlation * coupling),
            ]);
        }
        for (i, j, value) in entries.iter_mut() {
            *value /= sd[*i] * sd[*j];
        }
        Self::at(&Symmetric::from_entries(n, &entries), terms, run, &run.par)?
            .ok_or(Error::SingularEstimate)
    }
}
