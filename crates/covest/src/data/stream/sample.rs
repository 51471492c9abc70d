//! A random sample of bounded size: the rows with the smallest keys (Cohen and Kaplan, 2007). A
//! key is a hash, so the sample is the same however the table is cut into blocks.

use faer::Mat;

use super::block::{Block, level, scrambled};

/// A sample has about so many cells, within these bounds on its rows.
const CELLS: usize = 2_000_000;
const ROWS: [usize; 2] = [2_048, 65_536];
/// A sample of a time series is of stretches of so many rows, and has a quarter of the usual size.
const STRETCH: usize = 256;

/// What a row's key is a hash of.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Draw {
    /// Its values, so that the order of neither the rows nor the columns matters. But the copies of
    /// a row are then drawn all together, or not at all.
    Values,
    /// Its position.
    Rows,
    /// The stretch of consecutive rows that it lies in.
    Stretches,
    /// No sample is wanted.
    Nothing,
}

impl Draw {
    /// The key of each row of `values`, whose first columns are so many `variables`.
    pub(super) fn keys(self, values: &Mat<f64>, variables: usize, positions: &[usize]) -> Vec<u64> {
        let mut sums: Vec<u64> = match self {
            Self::Values | Self::Nothing => vec![0; positions.len()],
            Self::Rows => positions.iter().map(|&row| row as u64).collect(),
            Self::Stretches => positions.iter().map(|&row| stretch(row) as u64).collect(),
        };
        if self == Self::Values {
            for j in 0..variables {
                for (sum, &value) in sums.iter_mut().zip(values.col_as_slice(j)) {
                    *sum = sum.wrapping_add(spread_out(level(value)));
                }
            }
        }
        // The first row must not always be drawn, as it would be with the key 0.
        sums.into_iter().map(|sum| scrambled(!sum)).collect()
    }

    /// The most rows that a sample of this `width` has.
    fn size(self, width: usize) -> usize {
        let share = if self == Self::Stretches { 4 } else { 1 };
        (CELLS / width.max(1))
            .min(ROWS[1])
            .div_ceil(share)
            .max(ROWS[0])
    }
}

/// The stretch that a row lies in.
fn stretch(position: usize) -> usize {
    position / STRETCH
}

/// A quick hash of one cell: the two halves of a product, folded together.
#[inline]
fn spread_out(bits: u64) -> u64 {
    let product = u128::from(bits) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

/// Rows in the order of the table, among which are all those of the sample.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sample {
    /// The most rows that are wanted.
    size: usize,
    /// No later row whose key is as large can be among them.
    bound: Option<u64>,
    /// One column after another, each with `room` for so many rows.
    cells: Vec<f64>,
    room: usize,
    width: usize,
    /// Each row's position in the table.
    pub(crate) positions: Vec<usize>,
    keys: Vec<u64>,
    /// How many rows of the table have the key of the row before them.
    repeats: usize,
}

impl Sample {
    pub(super) fn of(block: &Block, draw: Draw) -> Self {
        let (room, width) = block.values.shape();
        let columns: Vec<&[f64]> = (0..width).map(|j| block.values.col_as_slice(j)).collect();
        Self {
            size: draw.size(width),
            bound: None,
            cells: columns.concat(),
            room,
            width,
            positions: block.positions.clone(),
            keys: block.keys.clone(),
            repeats: block.keys.windows(2).filter(|two| two[0] == two[1]).count(),
        }
    }

    /// Adds the sample of some `later` rows, whose positions are `shift` too small.
    pub(super) fn merge(&mut self, later: &Self, shift: usize) {
        let may_enter = |&row: &usize| self.bound.is_none_or(|bound| later.keys[row] < bound);
        let rows: Vec<usize> = (0..later.keys.len()).filter(may_enter).collect();
        // Pruning costs as much however few rows it takes out, so there is room for half as many again.
        if self.keys.len() + rows.len() > self.room {
            self.prune();
            self.set_room(
                self.room
                    .max(self.keys.len() + rows.len())
                    .max(3 * self.size / 2),
            );
        }
        for j in 0..self.width {
            let free = &mut self.cells[j * self.room + self.keys.len()..];
            let other = later.column(j);
            for (cell, &row) in free.iter_mut().zip(&rows) {
                *cell = other[row];
            }
        }
        self.positions
            .extend(rows.iter().map(|&row| later.positions[row] + shift));
        self.keys.extend(rows.iter().map(|&row| later.keys[row]));
        self.repeats += later.repeats;
    }

    /// Leaves only the rows of the sample, and no room for more.
    pub(super) fn shrink(&mut self) {
        self.prune();
        self.set_room(self.keys.len());
    }

    /// Leaves only the rows of the sample. Of those with one key, the earliest stay.
    fn prune(&mut self) {
        if self.keys.len() <= self.size {
            return;
        }
        let mut rows: Vec<usize> = (0..self.keys.len()).collect();
        rows.select_nth_unstable_by_key(self.size - 1, |&row| (self.keys[row], row));
        self.bound = Some(self.keys[rows[self.size - 1]]);
        rows.truncate(self.size);
        rows.sort_unstable();
        for column in self.cells.chunks_exact_mut(self.room) {
            for (at, &row) in rows.iter().enumerate() {
                column[at] = column[row];
            }
        }
        self.positions = rows.iter().map(|&row| self.positions[row]).collect();
        self.keys = rows.iter().map(|&row| self.keys[row]).collect();
    }

    fn set_room(&mut self, room: usize) {
        if room != self.room {
            let mut cells = vec![0.0; room * self.width];
            for j in 0..self.width {
                cells[j * room..][..self.keys.len()].copy_from_slice(self.column(j));
            }
            self.cells = cells;
            self.room = room;
        }
    }

    /// The first so many `columns` of its rows.
    pub(crate) fn values(&self, columns: usize) -> Mat<f64> {
        Mat::from_fn(self.keys.len(), columns, |row, j| {
            self.cells[j * self.room + row]
        })
    }

    pub(crate) fn column(&self, place: usize) -> &[f64] {
        &self.cells[place * self.room..][..self.keys.len()]
    }

    /// The stretch of each row.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = usize> {
        self.positions.iter().map(|&position| stretch(position))
    }

    /// Whether copies of rows are so common, in a table of so many `rows`, that a sample by their
    /// values is unlike it. The copies of a row with over 1% of the table show as neighbours, and
    /// rarer ones in the sample.
    pub(super) fn has_copies(&self, rows: usize) -> bool {
        let mut distinct = self.keys.clone();
        distinct.sort_unstable();
        distinct.dedup();
        10_000 * self.repeats > rows || 10 * distinct.len() < 9 * self.keys.len()
    }
}
