//! Tunes two penalties on a grid whose optimum is interior or zero.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Serialize;

/// Each penalty is 0, or `smallest·factorᵏ` for `k` below `size`.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Grid {
    pub(super) smallest: f64,
    pub(super) factor: f64,
    pub(super) size: i32,
}

/// The paper's `μ₀` and `μ₁`.
#[derive(Clone, Copy)]
pub(super) struct Penalties {
    pub(super) low_rank: f64,
    pub(super) l1: f64,
}

impl Grid {
    fn value(self, index: i32) -> f64 {
        if index == 0 {
            0.0
        } else {
            self.smallest * self.factor.powi(index - 1)
        }
    }

    /// A point that none of its neighbours beats, found by a pattern search with strides of 4, 2
    /// and 1. The neighbours include the diagonal ones, and the points with either penalty at 0.
    pub(super) fn minimize(
        self,
        has_low_rank: bool,
        loss: impl Fn(Penalties) -> f64,
    ) -> Result<Penalties> {
        let penalties = |(low_rank, l1): (i32, i32)| Penalties {
            low_rank: self.value(low_rank),
            l1: self.value(l1),
        };
        let mut known = BTreeMap::new();
        let mut loss = |at| *known.entry(at).or_insert_with(|| loss(penalties(at)));
        let middle = self.size / 3;
        let mut best = (if has_low_rank { middle } else { 0 }, middle);
        for stride in [4, 2, 1] {
            loop {
                let moves = [0, -stride, stride]
                    .into_iter()
                    .flat_map(|a| [0, -stride, stride].map(|b| (best.0 + a, best.1 + b)));
                let moves = moves.chain([(0, best.1), (best.0, 0)]).map(|(a, b)| {
                    (
                        if has_low_rank {
                            a.clamp(0, self.size)
                        } else {
                            0
                        },
                        b.clamp(0, self.size),
                    )
                });
                let next = moves.fold(
                    best,
                    |next, at| if loss(at) < loss(next) { at } else { next },
                );
                if next == std::mem::replace(&mut best, next) {
                    break;
                }
            }
        }
        ensure!(
            best.0 < self.size && best.1 < self.size && loss(best).is_finite(),
            "the best penalties lie on the grid's edge"
        );
        Ok(penalties(best))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_an_interior_or_zero_optimum_and_refuses_the_edge() {
        let grid = Grid {
            smallest: 0.125,
            factor: 2.0,
            size: 12,
        };
        let found = grid
            .minimize(true, |at| at.low_rank + (at.l1 - 16.0).powi(2))
            .unwrap();
        assert_eq!((found.low_rank, found.l1), (0.0, 16.0));
        assert!(grid.minimize(true, |at| -at.low_rank).is_err());
    }
}
