//! Which rows each resample has.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::control::{Error, require};

/// A way to draw rows to fit, and rows to test on. Each resample is centred and scaled afresh, so
/// that nothing leaks from the rows left out. See
/// [`Model::held_out_losses`](crate::Model::held_out_losses).
#[derive(Clone, Debug, PartialEq)]
pub struct Resampling {
    plan: Plan,
    seed: u64,
    pub(super) centers_held_out: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Plan {
    Folds(usize),
    Subsamples(usize),
    Bootstrap(usize),
    Given(Vec<Split>),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Split {
    pub(super) train: Vec<usize>,
    pub(super) test: Vec<usize>,
}

impl Resampling {
    /// Deals the rows at random into `folds` parts, and holds out each in turn.
    pub fn folds(folds: usize, seed: u64) -> Self {
        Self::new(Plan::Folds(folds), seed)
    }

    /// Draws as many rows as there are, with replacement, and holds out those that were not drawn.
    pub fn bootstrap(draws: usize, seed: u64) -> Self {
        Self::new(Plan::Bootstrap(draws), seed)
    }

    /// The caller's own pairs of rows to fit and rows to hold out.
    pub fn splits(splits: impl IntoIterator<Item = (Vec<usize>, Vec<usize>)>) -> Self {
        Self::new(
            Plan::Given(
                splits
                    .into_iter()
                    .map(|(train, test)| Split { train, test })
                    .collect(),
            ),
            0,
        )
    }

    /// Subsamples of `10√N` rows, or of 80% where that is less. None is held out.
    pub(super) fn subsamples(draws: usize, seed: u64) -> Self {
        Self::new(Plan::Subsamples(draws), seed)
    }

    fn new(plan: Plan, seed: u64) -> Self {
        Self {
            plan,
            seed,
            centers_held_out: false,
        }
    }

    /// Whether the held-out rows are centred on their own mean, as scikit-learn does, and not on
    /// the fitted one.
    #[must_use]
    pub fn center_held_out(self, centers_held_out: bool) -> Self {
        Self {
            centers_held_out,
            ..self
        }
    }

    /// The number of folds and their seed, if the resamples are folds.
    pub(super) fn as_folds(&self) -> Option<(usize, u64)> {
        match self.plan {
            Plan::Folds(folds) => Some((folds, self.seed)),
            _ => None,
        }
    }

    /// The splits of a table whose rows lie in these `clusters`. All the rows of a cluster fall on
    /// the same side, so that none tells of a row that is held out.
    pub(super) fn draw_clusters(&self, clusters: &[usize]) -> Result<Vec<Split>, Error> {
        if let Plan::Given(_) = self.plan {
            return self.draw(clusters.len());
        }
        let members = members(clusters.iter().copied().map(Some));
        let expand = |distinct: Vec<usize>| {
            distinct
                .into_iter()
                .flat_map(|cluster| &members[cluster])
                .copied()
                .collect()
        };
        let splits = self.draw(members.len())?.into_iter();
        Ok(splits
            .map(|Split { train, test }| Split {
                train: expand(train),
                test: expand(test),
            })
            .collect())
    }

    /// The splits of a table of `count` rows.
    pub(super) fn draw(&self, count: usize) -> Result<Vec<Split>, Error> {
        let mut rows = (0..count).collect::<Vec<_>>();
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        match self.plan {
            Plan::Folds(folds) => {
                require("folds", folds as f64, folds >= 2, "at least 2")?;
                let is_enough = count >= folds && count - count.div_ceil(folds) >= 2;
                let expected = "at least the number of folds, with two or more left to fit in each";
                require("samples", count as f64, is_enough, expected)?;
                rows.shuffle(&mut rng);
                let split = |fold: usize| {
                    let from = fold * count / folds;
                    let to = (fold + 1) * count / folds;
                    Split {
                        train: [&rows[..from], &rows[to..]].concat(),
                        test: rows[from..to].to_vec(),
                    }
                };
                Ok((0..folds).map(split).collect())
            }
            Plan::Subsamples(draws) => {
                require("samples", count as f64, count >= 3, "at least 3 for StARS")?;
                let size = (10.0 * (count as f64).sqrt()).min(0.8 * count as f64) as usize;
                let draw = |_| Split {
                    train: rows.partial_shuffle(&mut rng, size).0.to_vec(),
                    test: Vec::new(),
                };
                Ok((0..draws).map(draw).collect())
            }
            Plan::Bootstrap(draws) => {
                check_draws(draws)?;
                let draw = |index| {
                    let train = bootstrap_rows(count, self.seed, index);
                    Split {
                        test: (0..count)
                            .filter(|row| train.binary_search(row).is_err())
                            .collect(),
                        train,
                    }
                };
                Ok((0..draws).map(draw).collect())
            }
            Plan::Given(ref splits) => {
                for Split { train, test } in splits {
                    require(
                        "a split's rows to fit",
                        train.len() as f64,
                        !train.is_empty(),
                        "at least 1",
                    )?;
                    let last = train.iter().chain(test).copied().max().unwrap_or(0);
                    require(
                        "a split's row",
                        last as f64,
                        last < count,
                        "below the number of samples",
                    )?;
                }
                Ok(splits.clone())
            }
        }
    }
}

/// The rows of each cluster, given each row's, if it has one.
pub(super) fn members(clusters: impl Iterator<Item = Option<usize>>) -> Vec<Vec<usize>> {
    let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (row, cluster) in clusters.enumerate() {
        if let Some(cluster) = cluster {
            members.entry(cluster).or_default().push(row);
        }
    }
    members.into_values().collect()
}

pub(super) fn check_draws(draws: usize) -> Result<(), Error> {
    require(
        "bootstrap",
        draws as f64,
        (1..=100_000).contains(&draws),
        "from 1 to 100000 draws",
    )
    .map(drop)
}

/// Half the rows, or `least` if that is more, without replacement and in increasing order.
pub(super) fn half_of_rows(count: usize, least: usize, seed: u64, draw: usize) -> Vec<usize> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(draw as u64 + 1);
    let mut all: Vec<usize> = (0..count).collect();
    let size = count.div_ceil(2).max(least).min(count);
    let mut rows = all.partial_shuffle(&mut rng, size).0.to_vec();
    rows.sort_unstable();
    rows
}

/// The rows of one draw, in increasing order. Each draw has its own stream, and so can be made
/// alone.
pub(super) fn bootstrap_rows(count: usize, seed: u64, draw: usize) -> Vec<usize> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut times = vec![0; count];
    rng.set_stream(draw as u64 + 1);
    for _ in 0..count {
        times[rng.random_range(0..count as u64) as usize] += 1;
    }
    times
        .into_iter()
        .enumerate()
        .flat_map(|(row, times)| std::iter::repeat_n(row, times))
        .collect()
}
