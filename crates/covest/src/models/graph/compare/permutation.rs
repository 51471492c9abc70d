//! The permutation tests: of any difference, of the total strength, and of each pair.
//!
//! Every list over the permutations starts with the data's own groups, so a p-value is the share of
//! its list that is at least as large as the first entry.

use super::influence::{Directions, Influence};
use super::units::Units;
use super::welch::{Deal, LANES, Welch};
use crate::control::Run;
use crate::models::graph::constants::{DIFFERENCE_MARGIN, EDGE_SHARE};
use crate::numeric::sparse::{Adjacency, Monitor, Pair};
use crate::numeric::{lower_triangle, map_jobs};

/// The roots of the statistics are counted in bins of this width. Larger ones share the last bin.
const BIN_WIDTH: f64 = 0.005;
const BINS: usize = 4_096;
/// The pairs are tested in jobs of this many, and this many jobs lie between checks of the limits.
const PAIRS_PER_JOB: usize = 4 * LANES;
const JOBS_PER_CHECK: usize = 64;
/// Statistics that agree to this share are tied.
const TIE: f64 = 1e-9;

pub(super) struct Tests {
    pub(super) p_value: f64,
    pub(super) strength_p_value: f64,
    /// Every pair.
    pub(super) pairs: Vec<PairTest>,
}

#[derive(Clone, Copy)]
pub(super) struct PairTest {
    pub(super) pair: Pair,
    pub(super) p_value: f64,
    /// What its p-value is divided by, in the weighted procedure of Benjamini and Hochberg
    /// (Genovese, Roeder and Wasserman, 2006).
    pub(super) weight: f64,
}

pub(super) struct Permutations<'a> {
    units: &'a Units,
    sizes: Vec<usize>,
    deals: Vec<Deal>,
}

/// What the permutations make of a family of pairs.
struct Family {
    /// Each pair's statistic, in the data's own groups.
    observed: Vec<f64>,
    /// How many statistics of any pair, in any permutation, fell into each bin.
    counts: Vec<u64>,
    /// For each permutation, the sum of the pairs' statistics, and the largest.
    sums: Vec<f64>,
    maxima: Vec<f64>,
}

impl<'a> Permutations<'a> {
    pub(super) fn new(units: &'a Units, count: usize, seed: u64, run: &Run<'_>) -> Self {
        let sizes = units.sizes();
        let deal = |draw| Deal::new(&units.permuted(seed, draw), &sizes);
        Self {
            units,
            deals: map_jobs(count + 1, run.par, &deal),
            sizes,
        }
    }

    /// Tests the groups' `influences` around the pooled fit, which has these `directions` and this
    /// `graph`. Gives `None` if the run is interrupted.
    pub(super) fn test(
        &self,
        influences: &[Influence<'_>],
        directions: &Directions,
        graph: &Adjacency,
        run: &Run<'_>,
    ) -> Option<Tests> {
        let values = |pair: Pair| self.units.values(|k| influences[k].of(pair));
        let edges: Vec<Pair> = graph.pairs().collect();
        let others: Vec<Pair> = lower_triangle(graph.size())
            .map(|(j, i)| (i, j))
            .filter(|&(i, j)| i != j && !graph.has((i, j)))
            .collect();
        let of_edges = self.family(&edges, &values, run)?;
        let of_others = self.family(&others, &values, run)?;

        // The total strength is a sum of partial correlations, and so is its influence.
        let mut strength = vec![0.0; self.units.count()];
        for &edge in &edges {
            let sign = directions.partial_correlation(edge).signum();
            for (total, value) in strength.iter_mut().zip(values(edge)) {
                *total += sign * value;
            }
        }
        let strengths = self.statistics(&[strength]).sums;

        // The sum over the edges sees many small differences, and the maximum sees a single one.
        let maxima: Vec<f64> = (of_edges.maxima.iter().zip(&of_others.maxima))
            .map(|(edge, other)| edge.max(*other))
            .collect();
        let combined = combination(&[&of_edges.sums, &maxima, &strengths]);

        let all = (edges.len() + others.len()) as f64;
        let edge_share = match edges.len() {
            0 => 0.0,
            count => EDGE_SHARE.max(count as f64 / all),
        };
        let mut pairs = of_edges.pair_tests(&edges, edge_share * all);
        pairs.extend(of_others.pair_tests(&others, (1.0 - edge_share) * all));
        Some(Tests {
            p_value: p_values(&combined)[0],
            strength_p_value: p_values(&strengths)[0],
            pairs,
        })
    }

    /// Tests these `pairs`, each with its `values` for the units.
    fn family(
        &self,
        pairs: &[Pair],
        values: &(dyn Fn(Pair) -> Vec<f64> + Sync),
        run: &Run<'_>,
    ) -> Option<Family> {
        let mut family = Family::empty(self.deals.len());
        for batch in pairs.chunks(PAIRS_PER_JOB * JOBS_PER_CHECK) {
            let share_done = family.observed.len() as f64 / pairs.len() as f64;
            let jobs: Vec<&[Pair]> = batch.chunks(PAIRS_PER_JOB).collect();
            let parts = map_jobs(jobs.len(), run.par, &|job| {
                run.should_continue(Some(share_done)).then(|| {
                    let quantities: Vec<Vec<f64>> =
                        jobs[job].iter().map(|&pair| values(pair)).collect();
                    self.statistics(&quantities)
                })
            });
            for part in parts {
                family.add(part?);
            }
        }
        Some(family)
    }

    /// The family of these `quantities`, each of which has a value for each unit.
    fn statistics(&self, quantities: &[Vec<f64>]) -> Family {
        let mut family = Family::empty(self.deals.len());
        for some in quantities.chunks(LANES) {
            let mut welch = Welch::new(some, &self.sizes);
            for (draw, deal) in self.deals.iter().enumerate() {
                let statistics = &welch.statistics(deal)[..some.len()];
                if draw == 0 {
                    family.observed.extend(statistics);
                }
                for &statistic in statistics {
                    family.counts[bin(statistic)] += 1;
                    family.sums[draw] += statistic;
                    family.maxima[draw] = family.maxima[draw].max(statistic);
                }
            }
        }
        family
    }
}

impl Family {
    fn empty(permutations: usize) -> Self {
        Self {
            observed: Vec::new(),
            counts: vec![0; BINS],
            sums: vec![0.0; permutations],
            maxima: vec![0.0; permutations],
        }
    }

    fn add(&mut self, other: Self) {
        self.observed.extend(other.observed);
        for (count, other) in self.counts.iter_mut().zip(other.counts) {
            *count += other;
        }
        for draw in 0..self.sums.len() {
            self.sums[draw] += other.sums[draw];
            self.maxima[draw] = self.maxima[draw].max(other.maxima[draw]);
        }
    }

    /// Each pair's statistic is placed among the permuted ones of the whole family, which reaches
    /// far smaller p-values than its own would (Storey and Tibshirani, 2003). The `pairs` share
    /// `total_weight`.
    fn pair_tests(&self, pairs: &[Pair], total_weight: f64) -> Vec<PairTest> {
        // The observed statistics of other pairs may be of true differences, and do not count.
        let mut at_least = self.counts.clone();
        for &statistic in &self.observed {
            at_least[bin(statistic)] -= 1;
        }
        for at in (1..BINS).rev() {
            at_least[at - 1] += at_least[at];
        }
        let test = |(&pair, &statistic): (&Pair, &f64)| PairTest {
            pair,
            p_value: (1 + at_least[bin(statistic)]) as f64 / (1 + at_least[0]) as f64,
            weight: total_weight / pairs.len() as f64 / DIFFERENCE_MARGIN,
        };
        pairs.iter().zip(&self.observed).map(test).collect()
    }
}

fn bin(statistic: f64) -> usize {
    ((statistic.sqrt() / BIN_WIDTH) as usize).min(BINS - 1)
}

/// For each of the `statistics`, the share of them that are at least as large.
fn p_values(statistics: &[f64]) -> Vec<f64> {
    let mut sorted = statistics.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let p_value = |statistic: &f64| {
        let smaller = sorted.partition_point(|&other| other < statistic * (1.0 - TIE));
        (sorted.len() - smaller) as f64 / sorted.len() as f64
    };
    statistics.iter().map(p_value).collect()
}

/// `Σ 1/p` over several tests, for each permutation. It is large if any one test is sure, or if
/// several are fairly so (Wilson, 2019). Its own distribution over the permutations allows for the
/// tests' dependence (Pesarin, 2001).
fn combination(tests: &[&[f64]]) -> Vec<f64> {
    let mut combined = vec![0.0; tests[0].len()];
    for statistics in tests {
        for (sum, p_value) in combined.iter_mut().zip(p_values(statistics)) {
            *sum += p_value.recip();
        }
    }
    combined
}
