//! Solves with a factored matrix, for a few right-hand sides at a time. So its whole inverse can be
//! read without ever being held.
//!
//! In a large sparse graph, most entries of a column are tiny. A panel whose entries are all below
//! [`NEGLIGIBLE`] is taken as zero and skipped, so the work is proportional to the number of
//! correlations that matter.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ContiguousFwd, Mat, MatMut, MatRef, Par};
use pulp::Simd;

use super::elimination::Elimination;
use super::factor::{Factor, Monitor, multiply};
use super::pattern::{Pattern, Symmetric};
use crate::numeric::simd::add_scaled;
use crate::numeric::{map_jobs, sort_by_number};

/// The columns of one tile.
const COLUMNS: usize = 64;
/// Four decades below the rounding of an inverse whose diagonal is near 1.
const NEGLIGIBLE: f64 = 1e-20;
/// Each worker holds a tile, so this bounds the memory.
const MAX_WORKERS: usize = 8;

/// Some columns of the inverse. Each pair of variables belongs to one tile.
pub(crate) struct Tile<'a> {
    elimination: &'a Elimination,
    /// The place of the first column.
    first: usize,
    /// Where `rows` has each panel that is not zero.
    slots: Vec<Option<usize>>,
    rows: Vec<[f64; COLUMNS]>,
    scratch: Vec<[f64; COLUMNS]>,
}

impl Factor {
    /// Lists the results of `visit` on every tile, in a fixed order. Gives `None` if the work was
    /// stopped.
    pub(crate) fn map_tiles<R: Send>(
        &self,
        monitor: &dyn Monitor,
        visit: &(dyn Fn(&Tile<'_>) -> R + Sync),
    ) -> Option<Vec<R>> {
        self.map_tiles_less(None, monitor, visit)
    }

    /// The same for this inverse less that of an `other` matrix on the same pattern.
    pub(crate) fn map_tiles_less<R: Send>(
        &self,
        other: Option<&Self>,
        monitor: &dyn Monitor,
        visit: &(dyn Fn(&Tile<'_>) -> R + Sync),
    ) -> Option<Vec<R>> {
        let elimination = &*self.elimination;
        let next = AtomicUsize::new(0);
        let n = elimination.order.len();
        let work = |_| {
            let mut tile = Tile::new(elimination);
            let mut other = other.map(|factor| (factor, Tile::new(elimination)));
            let mut results = Vec::new();
            loop {
                tile.first = next.fetch_add(COLUMNS, Ordering::Relaxed);
                if tile.first >= n {
                    return Some(results);
                }
                if !monitor.should_continue(Some(tile.first as f64 / n as f64)) {
                    return None;
                }
                tile.invert(&self.values);
                if let Some((factor, part)) = &mut other {
                    part.first = tile.first;
                    part.invert(&factor.values);
                    tile.subtract(part);
                }
                results.push((tile.first, visit(&tile)));
            }
        };
        let workers = map_jobs(
            monitor.par().degree().min(MAX_WORKERS),
            monitor.par(),
            &work,
        );
        let mut results = Vec::new();
        for worker in workers {
            results.extend(worker?);
        }
        sort_by_number(&mut results, |&(first_column, _)| first_column as f64);
        Some(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Multiplies each of the `rows` by the inverse. Gives `None` if the work was stopped.
    pub(crate) fn solve_rows(&self, rows: &mut Mat<f64>, monitor: &dyn Monitor) -> Option<()> {
        let elimination = &*self.elimination;
        let blocks = rows.nrows().div_ceil(COLUMNS);
        // The rows that no worker has taken yet.
        let rest = Mutex::new(rows.as_mut().try_as_col_major_mut());
        let take = || {
            let mut rest = rest.lock().unwrap_or_else(PoisonError::into_inner);
            let all = rest.take().filter(|all| all.nrows() > 0)?;
            let count = all.nrows().min(COLUMNS);
            let (block, others) = all.split_at_row_mut(count);
            *rest = Some(others);
            Some(block)
        };
        let work = |_| {
            let mut tile = Tile::new(elimination);
            while let Some(block) = take() {
                monitor.should_continue(None).then_some(())?;
                tile.load(block.rb());
                tile.substitute(&self.values, |tile, at| tile.slots[at]);
                tile.store(block);
            }
            Some(())
        };
        let workers = monitor.par().degree().min(MAX_WORKERS).min(blocks);
        map_jobs(workers, monitor.par(), &work)
            .into_iter()
            .collect()
    }

    /// The inverse on any pattern, with the results of `visit` on the way.
    pub(crate) fn inverse_on<R: Send>(
        &self,
        pattern: Arc<Pattern>,
        monitor: &dyn Monitor,
        visit: &(dyn Fn(&Tile<'_>) -> R + Sync),
    ) -> Option<(Symmetric, Vec<R>)> {
        // Each tile lists the entries of the pattern that belong to it.
        let read_tile = |tile: &Tile<'_>| {
            let mut entries = Vec::new();
            for &j in tile.columns() {
                entries.extend(pattern.rows(j).iter().filter_map(|&i| tile.get(i, j)));
            }
            (entries, visit(tile))
        };
        let (entries, results): (Vec<Vec<f64>>, Vec<R>) =
            self.map_tiles(monitor, &read_tile)?.into_iter().unzip();

        // They come column by column, in the order of elimination.
        let Elimination { order, places, .. } = &*self.elimination;
        let mirrors = pattern.mirrors();
        let mut entries = entries.into_iter().flatten();
        let mut values = vec![0.0; pattern.entries()];
        for &j in order {
            for (&i, position) in pattern.rows(j).iter().zip(pattern.range(j)) {
                if places[i] >= places[j] {
                    values[position] = entries.next()?;
                    values[mirrors[position]] = values[position];
                }
            }
        }
        Some((Symmetric { pattern, values }, results))
    }

    pub(crate) fn dense_inverse(&self, par: Par) -> Mat<f64> {
        let n = self.elimination.order.len();
        let inverse = Mutex::new(Mat::zeros(n, n));
        self.map_tiles(&par, &|tile| {
            let mut inverse = inverse.lock().unwrap_or_else(PoisonError::into_inner);
            for &j in tile.columns().iter() {
                inverse[(j, j)] = tile.get(j, j).unwrap_or(0.0);
            }
            tile.above(0.0, |i, j, value| {
                (inverse[(i, j)], inverse[(j, i)]) = (value, value)
            });
        });
        inverse.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> Tile<'a> {
    fn new(elimination: &'a Elimination) -> Self {
        Self {
            elimination,
            first: 0,
            slots: vec![None; elimination.panels.len()],
            rows: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The variables of its columns.
    pub(crate) fn columns(&self) -> &[usize] {
        let order = &self.elimination.order;
        &order[self.first..order.len().min(self.first + COLUMNS)]
    }

    /// The entry of variable `i` in the column of `j`, unless that pair belongs to the column of
    /// `i`.
    #[inline]
    pub(crate) fn get(&self, i: usize, j: usize) -> Option<f64> {
        let row = self.elimination.places[i];
        let column = self.elimination.places[j];
        (row >= column).then(|| {
            self.slot(row)
                .map_or(0.0, |slot| self.rows[slot][column - self.first])
        })
    }

    /// Calls `visit(i, j, entry)` on the tile's pairs whose modulus exceeds `level`.
    pub(crate) fn above(&self, level: f64, mut visit: impl FnMut(usize, usize, f64)) {
        let Elimination { order, panels, .. } = self.elimination;
        for (panel, slot) in panels.iter().zip(&self.slots) {
            let Some(slot) = *slot else { continue };
            for (row, place) in self.rows[slot..][..panel.width].iter().zip(panel.start..) {
                // Without short-circuiting, this test vectorises.
                if !row
                    .iter()
                    .fold(false, |any, entry| any | (entry.abs() > level))
                {
                    continue;
                }
                let columns_before = place.saturating_sub(self.first);
                for (&entry, &j) in row.iter().zip(self.columns()).take(columns_before) {
                    if entry.abs() > level {
                        visit(order[place], j, entry);
                    }
                }
            }
        }
    }

    /// Where `rows` has this place, unless its panel is zero.
    #[inline]
    fn slot(&self, place: usize) -> Option<usize> {
        let owner = self.elimination.owners[place];
        Some(self.slots[owner]? + place - self.elimination.panels[owner].start)
    }

    /// The same, after making room for the panel if it was zero.
    #[inline]
    fn slot_or_insert(&mut self, place: usize) -> usize {
        self.slot(place).unwrap_or_else(|| {
            let owner = self.elimination.owners[place];
            let panel = &self.elimination.panels[owner];
            let slot = self.rows.len();
            self.rows.resize(slot + panel.width, [0.0; COLUMNS]);
            self.slots[owner] = Some(slot);
            slot + place - panel.start
        })
    }

    /// Clears what is negligible in a panel, and gives its slot if anything is left.
    fn prune(&mut self, at: usize) -> Option<usize> {
        let slot = self.slots[at]?;
        let mut has_entries = false;
        for entry in self.rows[slot..][..self.elimination.panels[at].width].as_flattened_mut() {
            let is_kept = (entry.abs() >= NEGLIGIBLE) | entry.is_nan();
            *entry = if is_kept { *entry } else { 0.0 };
            has_entries |= is_kept;
        }
        self.slots[at] = has_entries.then_some(slot);
        self.slots[at]
    }

    /// Takes the rows of `block` as the right-hand sides. Every panel has the slot of its place.
    fn load(&mut self, block: MatRef<'_, f64, usize, usize, ContiguousFwd>) {
        let Elimination { order, panels, .. } = self.elimination;
        for (slot, panel) in self.slots.iter_mut().zip(panels) {
            *slot = Some(panel.start);
        }
        self.rows.resize(order.len(), [0.0; COLUMNS]);
        for (row, &j) in self.rows.iter_mut().zip(order) {
            let (used, spare) = row.split_at_mut(block.nrows());
            used.copy_from_slice(block.col(j).as_slice());
            spare.fill(0.0);
        }
    }

    /// Writes their solutions back.
    fn store(&self, mut block: MatMut<'_, f64, usize, usize, ContiguousFwd>) {
        for (row, &j) in self.rows.iter().zip(&self.elimination.order) {
            let column = block.rb_mut().col_mut(j).as_slice_mut();
            column.copy_from_slice(&row[..column.len()]);
        }
    }

    fn subtract(&mut self, other: &Self) {
        for (panel, from) in self.elimination.panels.iter().zip(&other.slots) {
            let Some(from) = *from else { continue };
            let to = self.slot_or_insert(panel.start);
            let own = self.rows[to..][..panel.width].as_flattened_mut();
            for (entry, part) in own.iter_mut().zip(other.rows[from..].as_flattened()) {
                *entry -= part;
            }
        }
    }

    /// Solves for the tile's columns of the identity.
    fn invert(&mut self, factor: &[f64]) {
        self.slots.fill(None);
        self.rows.clear();
        for column in 0..self.columns().len() {
            let slot = self.slot_or_insert(self.first + column);
            self.rows[slot][column] = 1.0;
        }
        self.substitute(factor, Self::prune);
    }

    /// Forward and back substitution, on the rows from the first column's panel on. `slot_of` gives
    /// the slot of a finished panel, unless that can be taken as zero.
    fn substitute(&mut self, factor: &[f64], slot_of: impl Fn(&mut Self, usize) -> Option<usize>) {
        let elimination = self.elimination;
        let panels = || {
            elimination
                .panels
                .iter()
                .enumerate()
                .skip(elimination.owners[self.first])
        };
        let forward = panels();
        let backward = panels().rev();

        // Solve LDx = e.
        for (at, panel) in forward {
            let Some(slot) = slot_of(self, at) else {
                continue;
            };
            let whole = MatRef::from_column_major_slice(
                &factor[panel.offset..panel.end()],
                panel.height(),
                panel.width,
            );
            self.scratch
                .resize(self.scratch.len().max(panel.height()), [0.0; COLUMNS]);
            let own = &mut self.rows[slot..][..panel.width];
            let out = &mut self.scratch[..panel.height()];
            multiply(
                matrix(out),
                Accum::Replace,
                matrix(own).as_ref(),
                whole.transpose(),
                1.0,
                Par::Seq,
            );
            own.copy_from_slice(&out[..panel.width]);
            for (&place, from) in elimination.below(panel).iter().zip(panel.width..) {
                let slot = self.slot_or_insert(place);
                subtract_row(&mut self.rows[slot], &self.scratch[from]);
            }
        }

        // Solve Lᵀw = x.
        for (at, panel) in backward {
            let below = elimination.below(panel);
            if below.iter().any(|&place| self.slot(place).is_some()) {
                self.scratch
                    .resize(self.scratch.len().max(below.len()), [0.0; COLUMNS]);
                for (to, &place) in below.iter().enumerate() {
                    match self.slot(place) {
                        Some(slot) => self.scratch[to] = self.rows[slot],
                        None => self.scratch[to].fill(0.0),
                    }
                }
                let slot = self.slot_or_insert(panel.start);
                let own = matrix(&mut self.rows[slot..][..panel.width]);
                let known = matrix(&mut self.scratch[..below.len()]);
                multiply(
                    own,
                    Accum::Add,
                    known.as_ref(),
                    panel.split(factor).1,
                    -1.0,
                    Par::Seq,
                );
                slot_of(self, at);
            }
        }
    }
}

#[pulp::with_simd(subtract_row = pulp::Arch::new())]
#[inline(always)]
fn subtract_row_with_simd<'a, S: Simd>(
    simd: S,
    row: &'a mut [f64; COLUMNS],
    part: &'a [f64; COLUMNS],
) {
    add_scaled(simd, row, -1.0, part);
}

/// The transpose of `rows`, as a matrix.
fn matrix(rows: &mut [[f64; COLUMNS]]) -> MatMut<'_, f64> {
    let count = rows.len();
    MatMut::from_column_major_slice_mut(rows.as_flattened_mut(), COLUMNS, count)
}
