//! The certificate of a large precision matrix outside its pattern, where the KKT condition is
//! `|Sᵢⱼ − Wᵢⱼ| ≤ penaltyᵢⱼ`.
//!
//! It covers every pair without computing all of `S` again. The *strong* pairs, with
//! `|Sᵢⱼ| > FLOOR·penaltyᵢⱼ`, are listed, and each is checked. By the triangle inequality any other
//! pair can fail only if `|Wᵢⱼ| > (1 − FLOOR)·penaltyᵢⱼ`. Those few get their correlation from the
//! samples.
//!
//! With noise, the [posterior's](Posterior) `R` stands for `S`, and `W − V` for `W`. Since `R`
//! changes with the point, each check has its own pass for the strong pairs.

use faer::Mat;

use super::restricted::Point;
use crate::control::{Error, Run};
use crate::data::{Gram, PairQuota, StrongPairs, unit};
use crate::engine::{Instance, Posterior};
use crate::numeric::sparse::{Symmetric, Tile};
use crate::numeric::{Scalar, largest};

/// A pair is strong if its correlation exceeds this share of its penalty.
pub(super) const FLOOR: f64 = 0.85;
/// A pair whose gradient exceeds this share of its penalty joins the pattern too, as the next steps
/// may take it beyond.
const NEAR: f64 = 0.98;
/// A variable adds this many of its worst pairs in one round, and one more for each neighbour. Most
/// of the others then stop violating.
const ADMITTED: usize = 6;

/// The pairs of one block.
pub(super) struct Pairs<'a, T: Scalar> {
    instance: &'a Instance<'a, T>,
    pub(super) correlation: &'a Gram<f64>,
    pub(super) variables: &'a [usize],
    /// The correlations of the strong ones.
    pub(super) strong: Symmetric,
}

/// The matrix that the data give for the gradient.
struct Observed<'a> {
    strong: &'a Symmetric,
    at: &'a (dyn Fn(usize, usize) -> f64 + Sync),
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

/// A pair outside the pattern whose gradient is beyond its penalty, or near it.
struct Violator {
    row: usize,
    column: usize,
    /// `|gradient| − penalty`.
    violation: f64,
}

impl<'a, T: Scalar> Pairs<'a, T> {
    pub(super) fn new(
        instance: &'a Instance<'a, T>,
        strong: &StrongPairs,
        variables: &'a [usize],
    ) -> Result<Self, Error> {
        let data = instance
            .real_data()
            .ok_or(Error::Unsupported("the sparse method needs real data"))?;
        let mut positions = vec![None; data.variables()];
        for (at, &i) in variables.iter().enumerate() {
            positions[i] = Some(at);
        }
        let in_block = strong
            .above(FLOOR * instance.terms.l1)
            .iter()
            .filter_map(|pair| {
                let [i, j] = pair.ends();
                Some((positions[i]?, positions[j]?, pair.correlation))
            });
        let strong = Symmetric::from_entries(variables.len(), &in_block.collect::<Vec<_>>());
        Ok(Self {
            instance,
            correlation: &data.correlation,
            variables,
            strong,
        })
    }

    #[inline]
    pub(super) fn penalty(&self, i: usize, j: usize) -> f64 {
        self.instance.penalty(self.variables[i], self.variables[j])
    }

    /// An entry's correlation and penalty.
    pub(super) fn terms(&self, i: usize, j: usize) -> (f64, f64) {
        (
            self.correlation.at(self.variables[i], self.variables[j]),
            self.penalty(i, j),
        )
    }

    /// Gives `None` if the run was interrupted, or too many pairs are strong.
    pub(super) fn check(&self, point: &Point, run: &Run<'_>) -> Option<Outside> {
        let Some((posterior, _)) = &point.posterior else {
            let observed = Observed {
                strong: &self.strong,
                at: &|i, j| self.terms(i, j).0,
            };
            return self.check_against(point, &observed, run);
        };
        let observed = Observed {
            strong: &self.strong_products(posterior, run)?,
            at: &|i, j| posterior.mean_product(i, j),
        };
        self.check_against(point, &observed, run)
    }

    /// The strong entries of `R`.
    fn strong_products(&self, posterior: &Posterior, run: &Run<'_>) -> Option<Symmetric> {
        let n = self.variables.len();
        let norms: Vec<f64> = (0..n)
            .map(|j| posterior.mean_product(j, j).sqrt())
            .collect();
        let means = &posterior.means;
        let normalized = Mat::from_fn(means.nrows(), n, |i, j| means[(i, j)] / unit(norms[j]));
        let scales: Vec<f64> = (self.variables.iter().zip(&norms))
            .map(|(&i, norm)| self.instance.spread[i] * norm)
            .collect();
        let quota = PairQuota {
            floor: FLOOR * self.instance.terms.l1,
            min_pairs: 0,
            max_pairs: PairQuota::room(run),
        };
        let strong = StrongPairs::find(&Gram::Factored(normalized), &scales, quota, run)?;
        let entries = strong.above(quota.floor).iter().map(|pair| {
            let [i, j] = pair.ends();
            (i, j, pair.correlation * norms[i] * norms[j])
        });
        Some(Symmetric::from_entries(n, &entries.collect::<Vec<_>>()))
    }

    fn check_against(
        &self,
        point: &Point,
        observed: &Observed<'_>,
        run: &Run<'_>,
    ) -> Option<Outside> {
        let largest_spread = largest(self.variables.iter().map(|&i| self.instance.spread[i]));
        let least_penalty = self.instance.terms.l1 / (largest_spread * largest_spread);
        let less = point.posterior.as_ref().map(|found| &found.0.factor);
        let tiles = point.factor.map_tiles_less(less, run, &|tile| {
            self.check_tile(&point.matrix, observed, tile, least_penalty)
        })?;
        let mut outside = Outside::default();
        for tile in tiles {
            outside.worst = outside.worst.max(tile.worst);
            outside.squares += tile.squares;
            outside.joining.extend(tile.joining);
        }
        Some(outside)
    }

    fn check_tile(
        &self,
        matrix: &Symmetric,
        observed: &Observed<'_>,
        tile: &Tile<'_>,
        least_penalty: f64,
    ) -> Outside {
        let mut violators: Vec<Violator> = Vec::new();
        let mut check = |row: usize, column: usize, gradient: f64, penalty: f64| {
            // Written so that NaN counts as a violation.
            let is_safe = gradient.abs() <= NEAR * penalty;
            if !is_safe && matrix.pattern.position(row, column).is_none() {
                violators.push(Violator {
                    row,
                    column,
                    violation: gradient.abs() - penalty,
                });
            }
        };

        // Each pair is checked once: here if it is strong and its covariance is small, and below if
        // that is large.
        let is_large = |covariance: f64, penalty: f64| covariance.abs() > (NEAR - FLOOR) * penalty;
        for &j in tile.columns() {
            for (i, correlation) in observed.strong.column(j).filter(|&(i, _)| i != j) {
                let penalty = self.penalty(i, j);
                if let Some(covariance) = tile.get(i, j)
                    && !is_large(covariance, penalty)
                {
                    check(i, j, correlation - covariance, penalty);
                }
            }
        }
        tile.above(0.5 * (NEAR - FLOOR) * least_penalty, |i, j, covariance| {
            let penalty = self.penalty(i, j);
            if is_large(covariance, penalty) {
                check(i, j, (observed.at)(i, j) - covariance, penalty);
            }
        });

        // By column, and the worst first.
        violators.sort_unstable_by(|a, b| {
            a.column
                .cmp(&b.column)
                .then(b.violation.total_cmp(&a.violation))
                .then(a.row.cmp(&b.row))
        });
        let mut joining = Vec::new();
        for of_column in violators.chunk_by(|a, b| a.column == b.column) {
            let neighbours = matrix
                .column(of_column[0].column)
                .filter(|&(_, value)| value != 0.0)
                .count();
            joining.extend(
                of_column
                    .iter()
                    .take(ADMITTED + neighbours)
                    .map(|pair| [pair.row, pair.column]),
            );
        }
        Outside {
            worst: largest(violators.iter().map(|pair| pair.violation)),
            squares: violators
                .iter()
                .map(|pair| 2.0 * pair.violation.max(0.0).powi(2))
                .sum(),
            joining,
        }
    }
}
