//! Symbolic factorisation: the order in which a pattern's variables are eliminated, and the layout
//! of its supernodal factor.
//!
//! A variable's *place* is its rank in that order. A *supernode* is a run of places whose columns
//! of the factor have the same rows below them. Wide ones are cut into *panels*. Each panel is
//! stored as one dense matrix, whose first rows are its own places.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};
use faer::{MatMut, MatRef, Side};

use super::pattern::Pattern;

/// Wider supernodes are cut, which bounds the work between two looks at the clock.
pub(super) const MAX_PANEL_WIDTH: usize = 192;
/// Moving an entry between panels costs about as much as so many multiplications.
const MOVING_COST: f64 = 16.0;

#[derive(Debug)]
pub(crate) struct Elimination {
    /// The variable at each place, and the place of each variable.
    pub(super) order: Vec<usize>,
    pub(super) places: Vec<usize>,
    pub(super) panels: Vec<Panel>,
    /// The panel of each place.
    pub(super) owners: Vec<usize>,
    /// The places of all panels' rows, end to end.
    rows: Vec<usize>,
    /// Where the factor's lower triangle has each entry of the pattern.
    pub(super) positions: Vec<usize>,
}

#[derive(Debug)]
pub(super) struct Panel {
    /// The place of its first column.
    pub(super) start: usize,
    pub(super) width: usize,
    /// Its part of [`Elimination::rows`].
    rows: Range<usize>,
    /// Where its dense matrix starts among the factor's values.
    pub(super) offset: usize,
}

impl Panel {
    pub(super) fn height(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn end(&self) -> usize {
        self.offset + self.height() * self.width
    }

    /// Its square top and the rest, within all the factor's `values`.
    pub(super) fn split<'a>(&self, values: &'a [f64]) -> (MatRef<'a, f64>, MatRef<'a, f64>) {
        MatRef::from_column_major_slice(&values[self.offset..self.end()], self.height(), self.width)
            .split_at_row(self.width)
    }

    pub(super) fn split_mut<'a>(
        &self,
        values: &'a mut [f64],
    ) -> (MatMut<'a, f64>, MatMut<'a, f64>) {
        MatMut::from_column_major_slice_mut(
            &mut values[self.offset..self.end()],
            self.height(),
            self.width,
        )
        .split_at_row_mut(self.width)
    }

    pub(super) fn cost(&self) -> f64 {
        (self.height() as f64).powi(2) * (self.width as f64 + MOVING_COST)
    }
}

/// The part of a panel's Schur complement that falls in one later panel, the target.
pub(super) struct Update<'a> {
    pub(super) target: &'a Panel,
    /// Which of the rows below the panel are columns of the target.
    pub(super) columns: Range<usize>,
    /// For each row below the panel, from the first of those on: its row in the target.
    pub(super) rows: &'a [usize],
}

impl Update<'_> {
    /// The position of the first entry, if the rows are consecutive in the target.
    pub(super) fn corner(&self) -> Option<usize> {
        let first = self.rows[0];
        let last = self.rows[self.rows.len() - 1];
        let is_contiguous = last - first == self.rows.len() - 1;
        is_contiguous.then(|| self.column(0).start + first)
    }

    /// Where the factor's values have the target's column for one of [`Self::columns`], counted
    /// from 0.
    #[inline]
    pub(super) fn column(&self, member: usize) -> Range<usize> {
        let start = self.target.offset + self.rows[member] * self.target.height();
        start..start + self.target.height()
    }
}

impl Elimination {
    /// By approximate minimum degree. If the factor would have more than `max_entries` entries,
    /// gives their number instead.
    pub(crate) fn new(pattern: &Pattern, max_entries: u64) -> Result<Self, u64> {
        let n = pattern.size();
        let mut order = vec![0; n];
        let mut places = vec![0; n];
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(n, pattern.entries()));
        let stack = MemStack::new(&mut scratch);
        let counts = amd::order(
            &mut order,
            &mut places,
            pattern.as_faer(),
            Default::default(),
            stack,
        )
        .map_err(|_| u64::MAX)?;
        if counts.n_div as u64 > max_entries {
            return Err(counts.n_div as u64);
        }

        // Find the supernodes.
        let symbolic = factorize_symbolic_cholesky(
            pattern.as_faer(),
            Side::Lower,
            SymmetricOrdering::Custom(PermRef::new_checked(&order, &places, n)),
            CholeskySymbolicParams {
                supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
                ..Default::default()
            },
        );
        let Ok(SymbolicCholeskyRaw::Supernodal(supernodes)) =
            symbolic.as_ref().map(|elimination| elimination.raw())
        else {
            return Err(u64::MAX);
        };

        // Cut them into panels.
        let mut panels = Vec::<Panel>::new();
        let mut owners = Vec::new();
        let mut rows = Vec::new();
        for (at, (&begin, &end)) in supernodes
            .supernode_begin()
            .iter()
            .zip(supernodes.supernode_end())
            .enumerate()
        {
            let first = rows.len();
            rows.extend((begin..end).chain(supernodes.supernode(at).pattern().iter().copied()));
            for start in (begin..end).step_by(MAX_PANEL_WIDTH) {
                let width = MAX_PANEL_WIDTH.min(end - start);
                let offset = panels.last().map_or(0, Panel::end);
                owners.resize(start + width, panels.len());
                panels.push(Panel {
                    start,
                    width,
                    rows: first + start - begin..rows.len(),
                    offset,
                });
            }
        }

        let position = |(i, j): (usize, usize)| {
            let row = places[i].max(places[j]);
            let column = places[i].min(places[j]);
            let panel = &panels[owners[column]];
            let row_in_panel = rows[panel.rows.clone()].partition_point(|&other| other < row);
            panel.offset + (column - panel.start) * panel.height() + row_in_panel
        };
        let positions = pattern.places().map(position).collect();
        let elimination = Self {
            order,
            places,
            panels,
            owners,
            rows,
            positions,
        };
        if elimination.entries() as u64 > max_entries {
            Err(elimination.entries() as u64)
        } else {
            Ok(elimination)
        }
    }

    /// How many numbers a factor holds.
    pub(crate) fn entries(&self) -> usize {
        self.panels.last().map_or(0, Panel::end)
    }

    /// About the multiplications that a factorisation is worth.
    pub(crate) fn cost(&self) -> f64 {
        self.panels.iter().map(Panel::cost).sum()
    }

    /// The places of the rows below a panel's own.
    pub(super) fn below(&self, panel: &Panel) -> &[usize] {
        &self.rows[panel.rows.start + panel.width..panel.rows.end]
    }

    /// The Schur complement of `panel` covers the square of the rows below it, which lies in later
    /// panels. Calls `visit` for each of those. `rows` is scratch.
    pub(super) fn for_each_update(
        &self,
        panel: &Panel,
        rows: &mut Vec<usize>,
        mut visit: impl FnMut(Update<'_>),
    ) {
        let below = self.below(panel);
        let mut first = 0;
        while first < below.len() {
            let target = &self.panels[self.owners[below[first]]];
            let target_rows = &self.rows[target.rows.clone()];
            let mut at = 0;
            rows.clear();
            for &row in &below[first..] {
                if target_rows[at] != row {
                    at += target_rows[at..].partition_point(|&other| other < row);
                }
                rows.push(at);
                at += 1;
            }
            let end = first + rows.partition_point(|&row| row < target.width);
            visit(Update {
                target,
                columns: first..end,
                rows,
            });
            first = end;
        }
    }
}
