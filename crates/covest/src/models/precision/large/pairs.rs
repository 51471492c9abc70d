//! The certificate of a large graphical lasso outside its pattern, where it needs `|Sᵢⱼ − Wᵢⱼ| ≤ penaltyᵢⱼ`.
//!
//! Every pair is covered, and `S` is not read again. The strong pairs are those whose correlation exceeds the share [`FLOOR`] of
//! their penalty, and each is checked. Any other can fail only if `|Wᵢⱼ|` makes up the rest of the penalty; those few get
//! their correlation from the samples.

use super::restricted::Point;
use crate::control::{Error, Run};
use crate::data::{Gram, Strong};
use crate::engine::Instance;
use crate::numeric::sparse::{Symmetric, Tile};
use crate::numeric::{Scalar, largest};

pub(super) const FLOOR: f64 = 0.85;
/// A pair this near its penalty is put on the pattern too, as the next steps may take it there.
const NEAR: f64 = 0.98;
/// A variable admits so many of its worst pairs at once, and one more for each neighbour. Most others vanish once those are in.
const ADMITTED: usize = 6;

/// The pairs of one block.
pub(super) struct Pairs<'a, T: Scalar> {
    instance: &'a Instance<'a, T>,
    pub(super) correlation: &'a Gram<f64>,
    pub(super) variables: &'a [usize],
    /// The correlations of the strong ones.
    pub(super) strong: Symmetric,
}

/// What was found outside the pattern.
#[derive(Default)]
pub(super) struct Outside {
    /// The largest residual, and the sum of the squares of all, over both triangles.
    pub(super) worst: f64,
    pub(super) squares: f64,
    /// The pairs that should join the pattern.
    pub(super) joining: Vec<[usize; 2]>,
}

impl<'a, T: Scalar> Pairs<'a, T> {
    pub(super) fn new(
        instance: &'a Instance<'a, T>,
        strong: &Strong,
        variables: &'a [usize],
    ) -> Result<Self, Error> {
        let data = instance.real_data().ok_or(Error::Unsupported("the sparse method needs real data"))?;
        let mut own = vec![None; data.variables()];
        variables.iter().enumerate().for_each(|(at, &i)| own[i] = Some(at));
        let within = strong.above(FLOOR * instance.terms.l1).iter().filter_map(|pair| {
            let [i, j] = pair.ends();
            Some((own[i]?, own[j]?, pair.correlation))
        });
        let strong = Symmetric::from_entries(variables.len(), &within.collect::<Vec<_>>());
        Ok(Self { instance, correlation: &data.correlation, variables, strong })
    }

    #[inline]
    pub(super) fn penalty(&self, i: usize, j: usize) -> f64 {
        self.instance.penalty(self.variables[i], self.variables[j])
    }

    /// An entry's correlation and penalty.
    pub(super) fn terms(&self, i: usize, j: usize) -> (f64, f64) {
        (self.correlation.at(self.variables[i], self.variables[j]), self.penalty(i, j))
    }

    /// Gives `None` if the run was interrupted.
    pub(super) fn check(&self, point: &Point, run: &Run<'_>) -> Option<Outside> {
        let widest = largest(self.variables.iter().map(|&i| self.instance.spread[i]));
        let least_penalty = self.instance.terms.l1 / (widest * widest);
        let tiles =
            point.factor.map_tiles(run, &|tile| self.check_tile(&point.matrix, tile, least_penalty))?;
        Some(tiles.into_iter().fold(Outside::default(), |mut all, tile| {
            all.joining.extend(tile.joining);
            Outside { worst: all.worst.max(tile.worst), squares: all.squares + tile.squares, ..all }
        }))
    }

    fn check_tile(&self, matrix: &Symmetric, tile: &Tile<'_>, least_penalty: f64) -> Outside {
        let is_large = |covariance: f64, penalty: f64| covariance.abs() > (NEAR - FLOOR) * penalty;
        let mut found: Vec<(usize, usize, f64)> = Vec::new();
        let mut note = |i: usize, j: usize, gradient: f64, penalty: f64| {
            // Written so that NaN is noted.
            let is_far = gradient.abs() <= NEAR * penalty;
            if !is_far && matrix.pattern.position(i, j).is_none() {
                found.push((j, i, gradient.abs() - penalty));
            }
        };
        for &j in tile.columns() {
            for (i, correlation) in self.strong.column(j).filter(|entry| entry.0 != j) {
                let penalty = self.penalty(i, j);
                if let Some(covariance) = tile.get(i, j).filter(|&covariance| !is_large(covariance, penalty))
                {
                    note(i, j, correlation - covariance, penalty);
                }
            }
        }
        tile.above(0.5 * (NEAR - FLOOR) * least_penalty, |i, j, covariance| {
            if is_large(covariance, self.penalty(i, j)) {
                let (correlation, penalty) = self.terms(i, j);
                note(i, j, correlation - covariance, penalty);
            }
        });
        found.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.2.total_cmp(&a.2)).then(a.1.cmp(&b.1)));
        let admitted = found.chunk_by(|a, b| a.0 == b.0).flat_map(|own| {
            let neighbours = matrix.column(own[0].0).filter(|entry| entry.1 != 0.0).count();
            own.iter().take(ADMITTED + neighbours).map(|&(j, i, _)| [i, j])
        });
        Outside {
            worst: largest(found.iter().map(|pair| pair.2)),
            squares: found.iter().map(|pair| 2.0 * pair.2.max(0.0).powi(2)).sum(),
            joining: admitted.collect(),
        }
    }
}
