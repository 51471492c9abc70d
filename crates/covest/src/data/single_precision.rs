//! Correlations in single precision, which halves the cost of a pass over all pairs.
//!
//! A product of two unit vectors of length `N`, rounded and summed in any order, errs by less than
//! `(N + 2)·2⁻²⁴` to first order (Higham, 2002, section 3.1). Twice that is taken as the bound.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, Par};

use super::gram::{Gram, TILE};
use crate::control::Run;
use crate::numeric::map_jobs;
use crate::numeric::sparse::Monitor;

/// This many entries are compared at once, and are looked at singly only if one of them reaches its
/// threshold.
pub(super) const LANES: usize = 32;

/// The variables most correlated with one variable, each after the modulus of that correlation, the
/// largest first.
type Neighbours = Vec<(f32, usize)>;

/// The correlations of some variables, by tiles.
pub(crate) struct SinglePrecision<'a> {
    matrix: &'a Gram<f64>,
    variables: Vec<usize>,
    /// For factored correlations: each tile's variables, one in a row.
    strips: Vec<Mat<f32>>,
    /// A bound on an entry's error, relative to the larger of it and 1.
    pub(super) error: f64,
}

pub(super) struct Tile<'a> {
    pub(super) rows: Range<usize>,
    pub(super) columns: Range<usize>,
    entries: &'a Mat<f32>,
}

impl Tile<'_> {
    /// Calls `visit(i, modulus)` on the entries below the diagonal of column `j` that reach their
    /// `thresholds`, which come in chunks of [`LANES`].
    #[inline]
    pub(super) fn above<'b>(
        &self,
        j: usize,
        thresholds: impl Iterator<Item = &'b [f32]>,
        mut visit: impl FnMut(usize, f32),
    ) {
        let chunks =
            self.entries.col_as_slice(j - self.columns.start)[..self.rows.len()].chunks(LANES);
        for ((chunk, thresholds), first) in
            chunks.zip(thresholds).zip(self.rows.clone().step_by(LANES))
        {
            // Without short-circuiting, this test vectorises.
            let entries = || chunk.iter().zip(thresholds);
            if !entries().fold(false, |any, (entry, &threshold)| {
                any | (entry.abs() >= threshold)
            }) {
                continue;
            }
            for ((entry, &threshold), i) in entries().zip(first..) {
                if i > j && entry.abs() >= threshold {
                    visit(i, entry.abs());
                }
            }
        }
    }
}

impl<'a> SinglePrecision<'a> {
    pub(crate) fn new(matrix: &'a Gram<f64>, variables: Vec<usize>) -> Self {
        let (strips, length) = match matrix {
            Gram::Stored(_) => (Vec::new(), 0),
            Gram::Factored(factor) => {
                let strip = |at: &[usize]| {
                    Mat::from_fn(at.len(), factor.nrows(), |j, i| factor[(i, at[j])] as f32)
                };
                (variables.chunks(TILE).map(strip).collect(), factor.nrows())
            }
        };
        Self {
            matrix,
            variables,
            strips,
            error: (length + 2) as f64 * f64::from(f32::EPSILON),
        }
    }

    fn tiles(&self) -> usize {
        self.variables.len().div_ceil(TILE)
    }

    /// The positions, among the variables, of one row or column of tiles.
    fn span(&self, tile: usize) -> Range<usize> {
        tile * TILE..self.variables.len().min((tile + 1) * TILE)
    }

    /// Computes the tile in this row and column of tiles.
    fn fill(&self, row: usize, column: usize, out: MatMut<'_, f32>, par: Par) {
        let Some(matrix) = self.matrix.stored() else {
            return matmul(
                out,
                Accum::Replace,
                &self.strips[row],
                self.strips[column].transpose(),
                1.0,
                par,
            );
        };
        for (to, &j) in out.col_iter_mut().zip(&self.variables[self.span(column)]) {
            let from = matrix.col_as_slice(j);
            for (to, &i) in to.iter_mut().zip(&self.variables[self.span(row)]) {
                *to = from[i] as f32;
            }
        }
    }

    /// Visits the tiles of the lower triangle, in no fixed order. Gives `None` if a visit does, or
    /// the run is interrupted.
    pub(super) fn visit(
        &self,
        run: &Run<'_>,
        visit: &(dyn Fn(&Tile<'_>) -> Option<()> + Sync),
    ) -> Option<()> {
        let tiles = self.tiles();
        let begun = AtomicUsize::new(0);
        let has_failed = AtomicBool::new(false);
        let strip = |column: usize| {
            let mut entries = Mat::zeros(TILE, TILE);
            for row in column..tiles {
                let share =
                    begun.fetch_add(1, Ordering::Relaxed) as f64 / (tiles * (tiles + 1) / 2) as f64;
                if !run.should_continue(Some(share)) || has_failed.load(Ordering::Relaxed) {
                    return None;
                }
                let rows = self.span(row);
                let columns = self.span(column);
                self.fill(
                    row,
                    column,
                    entries.submatrix_mut(0, 0, rows.len(), columns.len()),
                    Par::Seq,
                );
                if visit(&Tile {
                    rows,
                    columns,
                    entries: &entries,
                })
                .is_none()
                {
                    has_failed.store(true, Ordering::Relaxed);
                }
            }
            Some(())
        };
        let is_finished = map_jobs(tiles, run.par, &strip).iter().all(Option::is_some);
        (is_finished && !has_failed.into_inner()).then_some(())
    }

    /// The whole matrix, or `None` if the run was interrupted.
    pub(crate) fn whole(&self, run: &Run<'_>) -> Option<Mat<f32>> {
        let n = self.variables.len();
        let mut whole = Mat::new();
        whole.reserve(n, n);
        for column in 0..self.tiles() {
            if !run.should_continue(None) {
                return None;
            }
            let columns = self.span(column);
            whole.resize_with(n, columns.end, |_, _| 0.0);
            for row in 0..self.tiles() {
                let rows = self.span(row);
                self.fill(
                    row,
                    column,
                    whole.submatrix_mut(rows.start, columns.start, rows.len(), columns.len()),
                    run.par,
                );
            }
        }
        Some(whole)
    }

    /// Each variable with the `count` others that it is most correlated with. Gives `None` if the
    /// run was interrupted.
    pub(crate) fn partners(&self, count: usize, run: &Run<'_>) -> Option<Vec<[usize; 2]>> {
        let new = |tile| Mutex::new(vec![Vec::new(); self.span(tile).len()]);
        let strips: Vec<Mutex<Vec<Neighbours>>> = (0..self.tiles()).map(new).collect();
        let lock = |first: usize| {
            strips[first / TILE]
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        // What a correlation must reach to enter a list.
        let threshold = |neighbours: &Neighbours| {
            neighbours
                .get(count - 1)
                .map_or(f32::MIN_POSITIVE, |last| last.0)
        };
        // Ties go to the first variable, so that the order of the visits does not matter.
        let offer = |neighbours: &mut Neighbours, modulus: f32, other: usize| {
            let ranks_higher = |&(their_modulus, theirs): &(f32, usize)| {
                their_modulus > modulus || (their_modulus == modulus && theirs < other)
            };
            neighbours.insert(neighbours.partition_point(ranks_higher), (modulus, other));
            neighbours.truncate(count);
        };

        // Each pair is offered to the list of its column, and then to that of its row.
        self.visit(run, &|tile| {
            for (neighbours, j) in lock(tile.columns.start)
                .iter_mut()
                .zip(tile.columns.clone())
            {
                tile.above(
                    j,
                    std::iter::repeat(&[threshold(neighbours); LANES][..]),
                    |i, modulus| offer(neighbours, modulus, i),
                );
            }
            let mut rows = lock(tile.rows.start);
            let thresholds: Vec<f32> = rows.iter().map(threshold).collect();
            for j in tile.columns.clone() {
                tile.above(j, thresholds.chunks(LANES), |i, modulus| {
                    offer(&mut rows[i - tile.rows.start], modulus, j)
                });
            }
            Some(())
        })?;
        let lists = strips
            .into_iter()
            .flat_map(|strip| strip.into_inner().unwrap_or_else(PoisonError::into_inner));
        Some(
            lists
                .enumerate()
                .flat_map(|(j, neighbours)| neighbours.into_iter().map(move |(_, i)| [i, j]))
                .collect(),
        )
    }
}
