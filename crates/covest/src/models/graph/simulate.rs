//! Known graphs and samples from them, for the stages' unit tests.

use faer::{Mat, Par};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::prepare::{Prepared, Sample, prepare};
use super::settings::GraphSearch;
use crate::control::{Budget, Options, Run};
use crate::data::Preparation;
use crate::numeric::sparse::Adjacency;
use crate::numeric::upper_quantile;

/// Independent standard normal values.
pub(super) fn normal(count: usize, n: usize, seed: u64) -> Mat<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    Mat::from_fn(count, n, |_, _| {
        upper_quantile(random.random_range(1e-12..1.0))
    })
}

/// A tree in which every variable but the first has the correlation `r` with its earlier `parent`.
pub(super) struct Tree {
    pub(super) n: usize,
    pub(super) r: f64,
    pub(super) parent: fn(usize) -> usize,
}

impl Tree {
    pub(super) fn chain(n: usize, r: f64) -> Self {
        Self {
            n,
            r,
            parent: |j| j - 1,
        }
    }

    pub(super) fn star(n: usize, r: f64) -> Self {
        Self {
            n,
            r,
            parent: |_| 0,
        }
    }

    pub(super) fn graph(&self) -> Adjacency {
        Adjacency::new(self.n, (1..self.n).map(|j| ((self.parent)(j), j)))
    }

    pub(super) fn draw(&self, count: usize, seed: u64) -> Mat<f64> {
        let mut x = normal(count, self.n, seed);
        let own = (1.0 - self.r * self.r).sqrt();
        for j in 1..self.n {
            for row in 0..count {
                x[(row, j)] = own * x[(row, j)] + self.r * x[(row, (self.parent)(j))];
            }
        }
        x
    }
}

/// What a default search would make of `x`, with the columns in their own order.
pub(super) fn prepared(x: &Mat<f64>, preparation: Preparation) -> Prepared {
    let data = preparation.apply(x.as_ref()).unwrap();
    let order: Vec<usize> = (0..x.ncols()).collect();
    let budget = Budget::start(&Options::new());
    prepare(&data, &order, &GraphSearch::new(), &budget, Par::Seq).unwrap()
}

pub(super) fn sample(x: &Mat<f64>) -> Sample {
    prepared(x, Preparation::new().pairwise(true)).sample
}

/// Calls `work` with a run that has no limit.
pub(super) fn with_run<R>(work: impl FnOnce(&Run<'_>) -> R) -> R {
    work(&Run::new(&Budget::start(&Options::new()), 0.0, 0, Par::Seq))
}
