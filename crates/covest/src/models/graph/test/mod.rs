//! Tests of pairs, given the rest of a graph. Each forms a raw statistic, which the
//! sampling model turns into a [`Z`].
//!
//! | File | Job |
//! |---|---|
//! | [`node`] | one variable's regression on some others |
//! | [`separator`] | which neighbours a test must condition on |
//! | [`local`] | tests without noise, by those regressions |
//! | [`random_effect`] | allows for the edges that are too weak to be found |
//! | [`noisy`] | tests under noise, by the whole likelihood |
//! | [`rivals`] | whether an edge could as well lead to a similar variable |

mod local;
mod node;
mod noisy;
pub(super) mod random_effect;
mod rivals;
mod separator;

pub(super) use self::local::LocalTests;
pub(super) use self::node::{Node, residuals};
pub(super) use self::noisy::NoisyTests;
pub(super) use self::rivals::rival_odds;
use super::entries::Modelled;
use super::known::Known;
use super::prepare::Z;
use crate::control::{Error, Run};
use crate::numeric::sparse::{Adjacency, Pair, pair};

/// How far a pair is from independent, given the rest of the graph.
#[derive(Clone, Copy)]
pub(super) struct Evidence {
    pub(super) pair: Pair,
    pub(super) z: Z,
    /// The correlation that the rest of the graph explains, if the tests have a
    /// [model](Tests::model).
    pub(super) indirect: f64,
}

pub(super) trait Tests {
    /// The evidence on the open edges, and on the open pairs that might become edges.
    fn evidence(&mut self, graph: &Adjacency, run: &Run<'_>) -> Result<Vec<Evidence>, Error>;

    /// The correlations of all pairs under the graph that was last tested.
    fn model(&self) -> Option<Modelled<'_>> {
        None
    }
}

/// The pairs that join `i` to its `most` best partners by `scores`, among the open non-edges that
/// score above `least`.
pub(super) fn nominees(
    i: usize,
    scores: impl Iterator<Item = (usize, f64)>,
    least: f64,
    most: usize,
    graph: &Adjacency,
    known: &Known,
) -> Vec<Pair> {
    let mut best: Vec<(f64, Pair)> = Vec::with_capacity(most + 1);
    let mut bar = least;
    for (j, score) in scores {
        if score > bar && !graph.has((i, j)) && known.is_open((i, j)) {
            let place = best.partition_point(|other| other.0 >= score);
            best.insert(place, (score, pair(i, j)));
            best.truncate(most);
            if best.len() == most {
                bar = best[most - 1].0;
            }
        }
    }
    best.into_iter().map(|(_, pair)| pair).collect()
}

#[cfg(test)]
mod null_tests;
