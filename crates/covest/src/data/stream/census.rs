//! What a pass notes beside its moments: gaps and ranges, the levels of the categories, and how
//! consecutive rows differ.

use std::collections::BTreeMap;

use faer::Mat;

use super::block::{Block, level};

/// Consecutive rows are compared among so many of each block.
const ROWS_COMPARED: usize = 256;

/// The variables of a table, before any row is left out.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Census {
    /// The number of rows with a gap.
    pub incomplete: usize,
    /// Each variable's number of gaps.
    pub gaps: Vec<usize>,
    /// Its least and its largest value, which are ∞ and −∞ if it has none.
    pub ranges: Vec<[f64; 2]>,
}

impl Census {
    /// `are_complete` tells of each row of the first so many `variables`.
    pub(super) fn of(values: &Mat<f64>, variables: usize, are_complete: &[bool]) -> Self {
        let incomplete = are_complete.iter().filter(|&&is| !is).count();
        let columns = || (0..variables).map(|j| values.col_as_slice(j));
        let gaps = |column: &[f64]| match incomplete {
            0 => 0,
            _ => column.iter().filter(|value| value.is_nan()).count(),
        };
        Self {
            incomplete,
            gaps: columns().map(gaps).collect(),
            ranges: columns().map(range).collect(),
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.incomplete += other.incomplete;
        for (own, other) in self.gaps.iter_mut().zip(&other.gaps) {
            *own += other;
        }
        for ([low, high], other) in self.ranges.iter_mut().zip(&other.ranges) {
            *low = low.min(other[0]);
            *high = high.max(other[1]);
        }
    }
}

/// The least and the largest value that is not NaN. Several are followed side by side, which the
/// compiler can vectorise.
fn range(column: &[f64]) -> [f64; 2] {
    const LANES: usize = 8;
    let mut lows = [f64::INFINITY; LANES];
    let mut highs = [f64::NEG_INFINITY; LANES];
    let (groups, rest) = column.as_chunks::<LANES>();
    for group in groups {
        for lane in 0..LANES {
            lows[lane] = if group[lane] < lows[lane] {
                group[lane]
            } else {
                lows[lane]
            };
            highs[lane] = if group[lane] > highs[lane] {
                group[lane]
            } else {
                highs[lane]
            };
        }
    }
    [
        lows.iter()
            .chain(rest)
            .copied()
            .fold(f64::INFINITY, f64::min),
        highs
            .iter()
            .chain(rest)
            .copied()
            .fold(f64::NEG_INFINITY, f64::max),
    ]
}

/// The rows that have one level of a category.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Level {
    pub(crate) count: usize,
    /// The positions of the first of them, and of the last.
    pub(crate) span: [usize; 2],
    /// The sums of some columns over them.
    pub(super) sums: Vec<f64>,
}

/// The levels of one category.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Levels(pub(crate) BTreeMap<u64, Level>);

impl Levels {
    /// Of the rows that have these `labels` and `positions`, with the sums of their `values`.
    pub(super) fn of(labels: &[f64], positions: &[usize], values: &Mat<f64>) -> Self {
        let mut levels = BTreeMap::new();
        let mut first = 0;
        for run in labels.chunk_by(|a, b| a == b) {
            let rows = first..first + run.len();
            first = rows.end;
            if run[0].is_nan() {
                continue;
            }
            let own = levels.entry(level(run[0])).or_insert_with(|| Level {
                count: 0,
                span: [positions[rows.start]; 2],
                sums: vec![0.0; values.ncols()],
            });
            own.count += run.len();
            own.span[1] = positions[rows.end - 1];
            for (j, sum) in own.sums.iter_mut().enumerate() {
                *sum += values.col_as_slice(j)[rows.clone()].iter().sum::<f64>();
            }
        }
        Self(levels)
    }

    /// Adds those of some `later` rows, whose positions are `shift` too small.
    pub(super) fn merge(&mut self, later: Self, shift: usize) {
        for (key, mut other) in later.0 {
            other.span = other.span.map(|position| position + shift);
            let Some(own) = self.0.get_mut(&key) else {
                self.0.insert(key, other);
                continue;
            };
            own.count += other.count;
            own.span[1] = other.span[1];
            for (sum, added) in own.sums.iter_mut().zip(&other.sums) {
                *sum += added;
            }
        }
    }

    /// Whether each level ends before the next begins.
    pub(crate) fn are_sorted(&self) -> bool {
        let mut spans: Vec<[usize; 2]> = self.0.values().map(|level| level.span).collect();
        spans.sort_unstable();
        spans.is_sorted_by(|earlier, later| earlier[1] < later[0])
    }
}

/// For one variable, over some pairs of consecutive rows: their number, and the sum of their squared
/// differences.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Differences {
    count: f64,
    squares: f64,
}

impl Differences {
    pub(super) fn of(block: &Block, variable: usize) -> Self {
        let column = block.values.col_as_slice(variable);
        let mut found = Self::default();
        for two in column.windows(2).take(ROWS_COMPARED) {
            let square = (two[1] - two[0]).powi(2);
            if !square.is_nan() {
                found.count += 1.0;
                found.squares += square;
            }
        }
        found
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.squares += other.squares;
    }

    /// The lag-one autocorrelation of a variable with this `variance` (von Neumann, 1941). It is
    /// 0 if that cannot be known.
    pub(crate) fn autocorrelation(self, variance: f64) -> f64 {
        if self.count < ROWS_COMPARED as f64 || variance == 0.0 {
            return 0.0;
        }
        (1.0 - 0.5 * self.squares / self.count / variance).max(-1.0)
    }
}
