//! The strongest pairs of variables, from one pass over all pairs in single precision.
//!
//! A pair is kept if its [`Rough`] correlation could pass the floor, and is then computed again in double precision. So no pair
//! above the floor is missed.

use std::sync::{Arc, Mutex, PoisonError};

use super::gram::Gram;
use super::rough::{LANES, Rough, Tile};
use crate::control::Run;
use crate::numeric::sparse::Pace;
use crate::numeric::{largest, map_jobs};

/// A pair's *score* is the modulus of its correlation, times a scale for each of its variables.
#[derive(Debug)]
pub(crate) struct Strong {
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
pub(crate) struct Wanted {
    /// All that score more than this.
    pub(crate) floor: f64,
    /// And the next ones, until there are at least so many.
    pub(crate) least: usize,
    /// The pass is given up once there are more.
    pub(crate) most: usize,
}

impl Strong {
    /// Gives `None` if there are too many, or the run was interrupted.
    pub(crate) fn find(matrix: &Gram<f64>, scales: &[f64], wanted: Wanted, run: &Run<'_>) -> Option<Self> {
        let rough = Rough::new(matrix, (0..matrix.size()).collect());
        let found =
            Mutex::new(Self { floor: if wanted.least == 0 { wanted.floor } else { 0.0 }, pairs: Vec::new() });
        let lock = || found.lock().unwrap_or_else(PoisonError::into_inner);
        rough.visit(run, &|tile| {
            let floor = lock().floor;
            let kept = scan(tile, rough.error, scales, floor);
            lock().take(kept, wanted)
        })?;
        let Self { floor, pairs } = found.into_inner().unwrap_or_else(PoisonError::into_inner);
        let chunks: Vec<&[StrongPair]> = pairs.chunks(1 << 14).collect();
        let exact = |pair: &StrongPair| {
            let ([i, j], ends) = (pair.ends(), pair.ends);
            let correlation = matrix.at(i, j);
            StrongPair { ends, score: correlation.abs() * scales[i] * scales[j], correlation }
        };
        let job =
            |at: usize| run.goes_on(Some(1.0)).then(|| chunks[at].iter().map(exact).collect::<Vec<_>>());
        let mut pairs =
            map_jobs(chunks.len(), run.par, &job).into_iter().collect::<Option<Vec<_>>>()?.concat();
        pairs.retain(|pair| pair.score > floor);
        pairs.sort_unstable_by_key(|pair| (std::cmp::Reverse(pair.score.to_bits()), pair.ends));
        Some(Self { floor, pairs })
    }

    /// Adds some pairs, and raises the floor as far as what is wanted allows.
    fn take(&mut self, pairs: Vec<StrongPair>, wanted: Wanted) -> Option<()> {
        self.pairs.extend(pairs.into_iter().filter(|pair| pair.score > self.floor));
        if self.floor < wanted.floor && self.pairs.len() > 2 * wanted.least {
            let last = self.pairs.select_nth_unstable_by(wanted.least, |a, b| b.score.total_cmp(&a.score)).1;
            self.floor = last.score.min(wanted.floor);
            self.pairs.retain(|pair| pair.score > self.floor);
        }
        (self.floor < wanted.floor || self.pairs.len() <= wanted.most).then_some(())
    }

    /// All the pairs that score more than `floor`, which must be at least what the pass was asked for.
    pub(crate) fn above(&self, floor: f64) -> &[StrongPair] {
        &self.pairs[..self.pairs.partition_point(|pair| pair.score > floor)]
    }

    pub(crate) fn best_score(&self) -> Option<f64> {
        self.pairs.first().map(|pair| pair.score)
    }
}

/// Lists the pairs of one tile that may score more than `floor`, each with a bound on its score.
fn scan(tile: &Tile<'_>, error: f64, scales: &[f64], floor: f64) -> Vec<StrongPair> {
    let (widest, mut kept) = (largest(scales[tile.rows.clone()].iter().copied()), Vec::new());
    for j in tile.columns.clone() {
        let bar = (((floor / (widest * scales[j]) - error) / (1.0 + error)) as f32).next_down();
        tile.above(j, std::iter::repeat(&[bar; LANES][..]), |i, modulus| {
            let score = (f64::from(modulus) * (1.0 + error) + error) * scales[i] * scales[j];
            kept.extend((score > floor).then_some(StrongPair {
                ends: [i as u32, j as u32],
                score,
                correlation: 0.0,
            }));
        });
    }
    kept
}

/// The pairs of the last pass over some data, for the fits that follow. A copy of the data starts without them.
#[derive(Debug, Default)]
pub(crate) struct Kept(Mutex<Option<(Vec<f64>, Arc<Strong>)>>);

impl Clone for Kept {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Kept {
    /// Makes a new pass only if the last did not go deep enough. That one keeps several times as many pairs, so that a path
    /// needs few.
    pub(crate) fn get(
        &self,
        matrix: &Gram<f64>,
        scales: &[f64],
        mut wanted: Wanted,
        run: &Run<'_>,
    ) -> Option<Arc<Strong>> {
        // The lock is not held during the pass, whose threads may take up another fit of the same data.
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, last)) = lock().as_ref().filter(|last| last.0 == scales) {
            if last.floor <= wanted.floor {
                return (last.above(wanted.floor).len() <= wanted.most).then(|| Arc::clone(last));
            }
            wanted.least = wanted.least.max(4 * last.pairs.len()).max(8 * scales.len());
        }
        wanted.least = wanted.least.min(wanted.most / 2);
        let found = Arc::new(Strong::find(matrix, scales, wanted, run)?);
        *lock() = Some((scales.to_vec(), Arc::clone(&found)));
        Some(found)
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Par};

    use super::{Gram, Strong, Wanted};
    use crate::control::{Budget, Options, Run};
    use crate::data::normalize;

    #[test]
    fn no_pair_above_the_floor_is_missed_however_near_it_is() {
        let (n, budget) = (500, Budget::start(&Options::new()));
        let samples = Mat::from_fn(70, n, |i, j| ((i * i * (j + 3) + j) as f64).sin());
        let factored = Gram::Factored(normalize(samples.as_ref(), true).unwrap().0);
        let run = Run::new(&budget, 0.0, n, Par::rayon(2));
        for matrix in [Gram::Stored(factored.whole(Par::Seq).into_owned()), factored] {
            let scales: Vec<f64> = (0..n).map(|i| 10.0_f64.powi(i as i32 % 3 * 20)).collect();
            let pairs = (0..n).flat_map(|j| (j + 1..n).map(move |i| (i, j)));
            let mut scores: Vec<f64> =
                pairs.map(|(i, j)| matrix.at(i, j).abs() * scales[i] * scales[j]).collect();
            scores.sort_by(|a, b| b.total_cmp(a));
            let find =
                |floor, least, most| Strong::find(&matrix, &scales, Wanted { floor, least, most }, &run);
            for rank in [0, 17, 900, 20_000] {
                let floor = scores[rank].next_down();
                for least in [0, 3_000] {
                    let found = find(floor, least, usize::MAX).unwrap();
                    assert!(
                        found.above(floor).iter().map(|pair| pair.score).eq(scores[..=rank].iter().copied())
                    );
                }
            }
            assert!(find(scores[900], 0, 500).is_none());
        }
    }
}
