//! Rank correlations, transformed to estimate the correlation of the nonparanormal model (Liu, Han,
//! Yuan, Lafferty and Wasserman, 2012): `2·sin(πρ/6)` of Spearman's `ρ`, and `sin(πτ/2)` of
//! Kendall's `τ`.
//!
//! NaN marks a missing value. Only the lower triangle of each result is filled.

use std::f64::consts::PI;

use faer::Mat;
use splitting::Vector;

use super::gram::gram;
use super::moments::normalize;
use super::pairwise::over_pairs;
use crate::control::{Error, Run};
use crate::numeric::sort_by_number;

/// One variable's samples in order.
struct Ranked {
    /// The rows of its known samples, from least to greatest.
    order: Vec<usize>,
    /// For each row, how many distinct values lie below its own.
    levels: Vec<Option<u32>>,
    level_count: usize,
}

impl Ranked {
    fn new(column: &[f64]) -> Self {
        let mut order: Vec<usize> = (0..column.len())
            .filter(|&row| !column[row].is_nan())
            .collect();
        sort_by_number(&mut order, |&row| column[row]);
        let mut levels = vec![None; column.len()];
        let mut level_count = 0;
        for ties in order.chunk_by(|&a, &b| column[a] == column[b]) {
            for &row in ties.iter() {
                levels[row] = Some(level_count as u32);
            }
            level_count += 1;
        }
        Self {
            order,
            levels,
            level_count,
        }
    }

    /// The rows grouped by equal value, in increasing order.
    fn ties(&self) -> impl Iterator<Item = &[usize]> {
        self.order
            .chunk_by(|&a, &b| self.levels[a] == self.levels[b])
    }

    /// Mid-ranks among the rows that `other` knows too, less their mean; 0 in the other rows.
    fn centered_ranks(&self, other: &Self) -> Vec<f64> {
        let shared = |row: &&usize| other.levels[**row].is_some();
        let mut below = -0.5 * self.order.iter().filter(shared).count() as f64;
        let mut ranks = vec![0.0; self.levels.len()];
        for ties in self.ties() {
            let count = ties.iter().filter(shared).count() as f64;
            for &row in ties.iter().filter(shared) {
                ranks[row] = below + 0.5 * count;
            }
            below += count;
        }
        ranks
    }
}

fn rank_all(samples: &Mat<f64>) -> Vec<Ranked> {
    (0..samples.ncols())
        .map(|j| Ranked::new(samples.col_as_slice(j)))
        .collect()
}

/// `numerator/√(a·b)`, or 0 where a variable does not vary.
fn cosine(numerator: f64, a: f64, b: f64) -> f64 {
    if a > 0.0 && b > 0.0 {
        numerator / (a * b).sqrt()
    } else {
        0.0
    }
}

pub(super) fn spearman(samples: &Mat<f64>, run: &Run<'_>) -> Result<Mat<f64>, Error> {
    let ranked = rank_all(samples);
    let rho = if samples.is_all_finite() {
        let ranks: Vec<_> = ranked
            .iter()
            .map(|column| column.centered_ranks(column))
            .collect();
        let ranks = Mat::from_fn(samples.nrows(), ranks.len(), |i, j| ranks[j][i]);
        let (normalized, ..) = normalize(ranks.as_ref(), false)?;
        gram(&normalized, run.par)
    } else {
        over_pairs(ranked.len(), run, &|i, j| {
            let x = &ranked[j];
            let y = &ranked[i];
            let a = x.centered_ranks(y);
            let b = y.centered_ranks(x);
            cosine(a.dot(&b), a.dot(&a), b.dot(&b))
        })
    };
    Ok(Mat::from_fn(rho.nrows(), rho.ncols(), |i, j| {
        2.0 * (PI / 6.0 * rho[(i, j)]).sin()
    }))
}

pub(super) fn kendall(samples: &Mat<f64>, run: &Run<'_>) -> Mat<f64> {
    let ranked = rank_all(samples);
    over_pairs(ranked.len(), run, &|i, j| {
        (PI / 2.0 * tau(&ranked[j], &ranked[i])).sin()
    })
}

/// Kendall's `τ-b`: concordant less discordant pairs, over
/// `√(pairs untied in x × pairs untied in y)`.
///
/// It takes `N log N` operations: the rows are visited in the order of `x`, and the `y` values seen
/// so far are counted in a Fenwick tree.
fn tau(x: &Ranked, y: &Ranked) -> f64 {
    let mut tree = Fenwick(vec![0; y.level_count + 1]);
    let mut seen_at_level = vec![0_i64; y.level_count];
    let mut seen = 0;
    let mut concordance = 0;
    let mut untied_in_x = 0;
    for ties in x.ties() {
        let levels = || {
            ties.iter()
                .filter_map(|&row| y.levels[row])
                .map(|level| level as usize)
        };
        // Compare with the rows of smaller x, and only then join them.
        for level in levels() {
            let below = tree.count_below(level);
            let above = seen - below - seen_at_level[level];
            concordance += below - above;
            untied_in_x += seen;
        }
        for level in levels() {
            tree.insert(level);
            seen_at_level[level] += 1;
            seen += 1;
        }
    }
    let tied_in_y: i64 = seen_at_level.iter().map(|count| count * count).sum();
    let untied_in_y = (seen * seen - tied_in_y) / 2;
    cosine(concordance as f64, untied_in_x as f64, untied_in_y as f64)
}

/// Cumulative counts of levels (Fenwick, 1994). Its nodes are numbered from 1.
struct Fenwick(Vec<i64>);

impl Fenwick {
    fn count_below(&self, level: usize) -> i64 {
        let mut count = 0;
        let mut node = level;
        while node > 0 {
            count += self.0[node];
            node &= node - 1;
        }
        count
    }

    fn insert(&mut self, level: usize) {
        let mut node = level + 1;
        while node < self.0.len() {
            self.0[node] += 1;
            node += node & node.wrapping_neg();
        }
    }
}
