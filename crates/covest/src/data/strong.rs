//! Finds the pairs of variables with the largest correlations, in one pass over all pairs.
//!
//! A pair's *score* is the modulus of its correlation, times a scale for each of its variables. The
//! pass is in [`SinglePrecision`]. It keeps each pair whose score could exceed a *floor* within the
//! rounding error, and those are computed again in double precision. So no pair above the floor is
//! missed.

use std::sync::{Arc, Mutex, PoisonError};

use super::gram::Gram;
use super::single_precision::{LANES, SinglePrecision, Tile};
use crate::control::Run;
use crate::numeric::sparse::Monitor;
use crate::numeric::{largest, map_jobs};

/// A strong pair takes about this much memory, in its list and in what is built from that.
const PAIR_BYTES: u64 = 128;

/// All the pairs whose score is above a floor.
#[derive(Debug)]
pub(crate) struct StrongPairs {
    /// No other pair scores more.
    floor: f64,
    /// The highest score first.
    pairs: Vec<StrongPair>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct StrongPair {
    ends: [u32; 2],
    score: f64,
    pub(crate) correlation: f64,
}

impl StrongPair {
    /// The larger first.
    pub(crate) fn ends(&self) -> [usize; 2] {
        self.ends.map(|end| end as usize)
    }
}

/// Which pairs a pass keeps.
#[derive(Clone, Copy)]
pub(crate) struct PairQuota {
    /// All that score more than this.
    pub(crate) floor: f64,
    /// And the next ones, until there are at least so many.
    pub(crate) min_pairs: usize,
    /// The pass is given up once there are more.
    pub(crate) max_pairs: usize,
}

impl PairQuota {
    /// The most pairs that the memory limit allows.
    pub(crate) fn room(run: &Run<'_>) -> usize {
        (run.options().memory_limit / PAIR_BYTES) as usize
    }
}

impl StrongPairs {
    /// Gives `None` if there are too many, or the run was interrupted.
    pub(crate) fn find(
        matrix: &Gram<f64>,
        scales: &[f64],
        quota: PairQuota,
        run: &Run<'_>,
    ) -> Option<Self> {
        let single_precision = SinglePrecision::new(matrix, (0..matrix.size()).collect());
        // If a number of pairs is wanted, the floor starts at 0 and rises as they are found.
        let first_floor = if quota.min_pairs == 0 {
            quota.floor
        } else {
            0.0
        };
        let found = Mutex::new(Self {
            floor: first_floor,
            pairs: Vec::new(),
        });
        let lock = || found.lock().unwrap_or_else(PoisonError::into_inner);
        single_precision.visit(run, &|tile| {
            let floor = lock().floor;
            let kept = scan(tile, single_precision.error, scales, floor);
            lock().add_pairs(kept, quota)
        })?;
        let Self { floor, pairs } = found.into_inner().unwrap_or_else(PoisonError::into_inner);

        // Score the candidates exactly.
        let chunks: Vec<&[StrongPair]> = pairs.chunks(1 << 14).collect();
        let exact = |pair: &StrongPair| {
            let [i, j] = pair.ends();
            let ends = pair.ends;
            let correlation = matrix.at(i, j);
            StrongPair {
                ends,
                score: correlation.abs() * scales[i] * scales[j],
                correlation,
            }
        };
        let job = |at: usize| {
            run.should_continue(Some(1.0))
                .then(|| chunks[at].iter().map(exact).collect::<Vec<_>>())
        };
        let mut pairs = map_jobs(chunks.len(), run.par, &job)
            .into_iter()
            .collect::<Option<Vec<_>>>()?
            .concat();
        pairs.retain(|pair| pair.score > floor);
        pairs.sort_unstable_by_key(|pair| (std::cmp::Reverse(pair.score.to_bits()), pair.ends));
        Some(Self { floor, pairs })
    }

    /// Adds candidates, and raises the floor as far as the quota allows. Gives `None` if there are
    /// too many.
    fn add_pairs(&mut self, pairs: Vec<StrongPair>, quota: PairQuota) -> Option<()> {
        self.pairs
            .extend(pairs.into_iter().filter(|pair| pair.score > self.floor));
        if self.floor < quota.floor && self.pairs.len() > 2 * quota.min_pairs {
            let last = self
                .pairs
                .select_nth_unstable_by(quota.min_pairs, |a, b| b.score.total_cmp(&a.score))
                .1;
            self.floor = last.score.min(quota.floor);
            self.pairs.retain(|pair| pair.score > self.floor);
        }
        (self.floor < quota.floor || self.pairs.len() <= quota.max_pairs).then_some(())
    }

    /// All the pairs that score more than `floor`, which must be at least what the pass was asked
    /// for.
    pub(crate) fn above(&self, floor: f64) -> &[StrongPair] {
        &self.pairs[..self.pairs.partition_point(|pair| pair.score > floor)]
    }

    pub(crate) fn best_score(&self) -> Option<f64> {
        self.pairs.first().map(|pair| pair.score)
    }
}

/// Lists the pairs of one tile that may score more than `floor`, each with a bound on its score.
fn scan(tile: &Tile<'_>, error: f64, scales: &[f64], floor: f64) -> Vec<StrongPair> {
    let largest_scale = largest(scales[tile.rows.clone()].iter().copied());
    let mut kept = Vec::new();
    for j in tile.columns.clone() {
        // The smallest modulus whose bound below can exceed the floor.
        let threshold =
            (((floor / (largest_scale * scales[j]) - error) / (1.0 + error)) as f32).next_down();
        tile.above(
            j,
            std::iter::repeat(&[threshold; LANES][..]),
            |i, modulus| {
                let score = (f64::from(modulus) * (1.0 + error) + error) * scales[i] * scales[j];
                if score > floor {
                    kept.push(StrongPair {
                        ends: [i as u32, j as u32],
                        score,
                        correlation: 0.0,
                    });
                }
            },
        );
    }
    kept
}

/// The pairs of the last pass over some data, for the fits that follow. A copy of the data starts
/// without them.
#[derive(Debug, Default)]
pub(crate) struct StrongPairCache(Mutex<Option<(Vec<f64>, Arc<StrongPairs>)>>);

impl Clone for StrongPairCache {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl StrongPairCache {
    /// The pairs of `quota`. A new pass is made only if the last one's floor was too high. It then
    /// keeps several times as many pairs, so that a path of penalties needs few passes.
    pub(crate) fn get(
        &self,
        matrix: &Gram<f64>,
        scales: &[f64],
        mut quota: PairQuota,
        run: &Run<'_>,
    ) -> Option<Arc<StrongPairs>> {
        // The lock is not held during the pass, whose threads may take up another fit of the same
        // data.
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((last_scales, last)) = lock().as_ref()
            && last_scales == scales
        {
            if last.floor <= quota.floor {
                return (last.above(quota.floor).len() <= quota.max_pairs)
                    .then(|| Arc::clone(last));
            }
            quota.min_pairs = quota
                .min_pairs
                .max(4 * last.pairs.len())
                .max(8 * scales.len());
        }
        quota.min_pairs = quota.min_pairs.min(quota.max_pairs / 2);
        let found = Arc::new(StrongPairs::find(matrix, scales, quota, run)?);
        *lock() = Some((scales.to_vec(), Arc::clone(&found)));
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Par};

    use super::{Gram, PairQuota, StrongPairs};
    use crate::control::{Budget, Options, Run};
    use crate::data::normalize;

    #[test]
    fn no_pair_above_the_floor_is_missed_however_near_it_is() {
        let n = 500;
        let budget = Budget::start(&Options::new());
        let samples = Mat::from_fn(70, n, |i, j| ((i * i * (j + 3) + j) as f64).sin());
        let factored = Gram::Factored(normalize(samples.as_ref(), true).unwrap().0);
        let run = Run::new(&budget, 0.0, n, Par::rayon(2));
        for matrix in [
            Gram::Stored(factored.whole(Par::Seq).into_owned()),
            factored,
        ] {
            let scales: Vec<f64> = (0..n).map(|i| 10.0_f64.powi(i as i32 % 3 * 20)).collect();
            let pairs = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j)));
            let mut scores: Vec<f64> = pairs
                .map(|(i, j)| matrix.at(i, j).abs() * scales[i] * scales[j])
                .collect();
            scores.sort_by(|a, b| b.total_cmp(a));
            let find = |floor, min_pairs, max_pairs| {
                StrongPairs::find(
                    &matrix,
                    &scales,
                    PairQuota {
                        floor,
                        min_pairs,
                        max_pairs,
                    },
                    &run,
                )
            };
            for rank in [0, 17, 900, 20_000] {
                let floor = scores[rank].next_down();
                for min_pairs in [0, 3_000] {
                    let found = find(floor, min_pairs, usize::MAX).unwrap();
                    assert!(
                        found
                            .above(floor)
                            .iter()
                            .map(|pair| pair.score)
                            .eq(scores[..=rank].iter().copied())
                    );
                }
            }
            assert!(find(scores[900], 0, 500).is_none());
        }
    }
}
