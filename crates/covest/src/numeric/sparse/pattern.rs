//! The sparsity pattern of a symmetric matrix, and a matrix on such a pattern.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use faer::sparse::SymbolicSparseColMatRef;

use super::compressed::Compressed;
use crate::numeric::simd::combine_columns;

/// The rows of each column's entries, in increasing order (compressed sparse columns).
///
/// Both triangles are held. So a matrix on the pattern is a plain vector, and the inner product of
/// two is the Frobenius one. An entry's *position* is its index in that vector.
#[derive(Debug, PartialEq)]
pub(crate) struct Pattern(Compressed<usize>);

impl Pattern {
    /// The entries for which `includes`, which must be symmetric.
    pub(crate) fn new(n: usize, includes: impl Fn(usize, usize) -> bool) -> Self {
        Self(Compressed::build(n, |j, rows| {
            rows.extend((0..n).filter(|&i| includes(i, j)))
        }))
    }

    /// The diagonal, and every pair within each set.
    pub(crate) fn of_sets(n: usize, sets: &[impl AsRef<[usize]>]) -> Self {
        let mut memberships = vec![Vec::new(); n];
        for set in sets.iter().map(AsRef::as_ref) {
            for &j in set.iter() {
                memberships[j].push(set);
            }
        }
        // The last column to which each row was added, so that none is added twice.
        let mut last_column = vec![usize::MAX; n];
        Self(Compressed::build(n, |j, rows| {
            let start = rows.len();
            for &i in memberships[j].iter().copied().flatten().chain([&j]) {
                if last_column[i] != j {
                    last_column[i] = j;
                    rows.push(i);
                }
            }
            rows[start..].sort_unstable();
        }))
    }

    pub(crate) fn size(&self) -> usize {
        self.0.nodes()
    }

    pub(crate) fn entries(&self) -> usize {
        self.0.entries.len()
    }

    /// The positions of column `j`.
    #[inline]
    pub(crate) fn range(&self, j: usize) -> Range<usize> {
        self.0.range(j)
    }

    #[inline]
    pub(crate) fn rows(&self, j: usize) -> &[usize] {
        self.0.list(j)
    }

    #[inline]
    pub(crate) fn position(&self, i: usize, j: usize) -> Option<usize> {
        Some(self.0.starts[j] + self.rows(j).binary_search(&i).ok()?)
    }

    /// Each entry's row and column, in the order of the positions.
    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(|j| self.rows(j).iter().map(move |&i| (i, j)))
    }

    /// The position of each entry's mirror image.
    pub(crate) fn mirrors(&self) -> Vec<usize> {
        // Going through the columns in order meets the entries of row `i` in the order of column
        // `i`.
        let mut next = self.0.starts.clone();
        let mut mirrors = Vec::with_capacity(self.entries());
        for &i in &self.0.entries {
            mirrors.push(next[i]);
            next[i] += 1;
        }
        mirrors
    }

    pub(super) fn as_faer(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(
            self.size(),
            self.size(),
            &self.0.starts,
            None,
            &self.0.entries,
        )
    }
}

/// A real symmetric matrix that is zero outside its pattern.
#[derive(Clone, Debug)]
pub(crate) struct Symmetric {
    pub(crate) pattern: Arc<Pattern>,
    pub(crate) values: Vec<f64>,
}

impl Symmetric {
    /// Calls `entry` on the lower triangle only.
    pub(crate) fn from_fn(pattern: Arc<Pattern>, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = vec![0.0; pattern.entries()];
        for (position, ((i, j), mirror)) in pattern.places().zip(pattern.mirrors()).enumerate() {
            values[position] = if i >= j { entry(i, j) } else { values[mirror] };
        }
        Self { pattern, values }
    }

    /// Each entry stands for its mirror image too. Those at the same place are added up.
    pub(crate) fn from_entries(n: usize, entries: &[(usize, usize, f64)]) -> Self {
        let pairs: Vec<[usize; 2]> = entries.iter().map(|&(i, j, _)| [i, j]).collect();
        let pattern = Pattern::of_sets(n, &pairs);
        let mut values = vec![0.0; pattern.entries()];
        for &(i, j, value) in entries {
            let mirror = if i == j { None } else { pattern.position(j, i) };
            for position in [pattern.position(i, j), mirror].into_iter().flatten() {
                values[position] += value;
            }
        }
        Self {
            pattern: Arc::new(pattern),
            values,
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.pattern.size()
    }

    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        self.pattern
            .position(i, j)
            .map_or(0.0, |position| self.values[position])
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern
            .rows(j)
            .iter()
            .copied()
            .zip(self.values[self.pattern.range(j)].iter().copied())
    }

    /// The entries of the lower triangle that are not zero, column by column.
    pub(crate) fn lower(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = self.pattern.places().zip(&self.values);
        entries
            .filter(|&((i, j), &value)| i >= j && value != 0.0)
            .map(|((i, j), &value)| (i, j, value))
    }

    /// The rows and columns `at`, in that order.
    pub(crate) fn gathered(&self, at: &[usize]) -> Self {
        let mut sorted: Vec<(usize, usize)> = at.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        let place =
            |i: usize| Some(sorted[sorted.binary_search_by_key(&i, |entry| entry.0).ok()?].1);
        let mut entries = Vec::new();
        for (j, &from) in at.iter().enumerate() {
            let kept = self
                .column(from)
                .filter_map(|(i, value)| Some((place(i)?, j, value)));
            entries.extend(kept.filter(|&(i, j, value)| i >= j && value != 0.0));
        }
        Self::from_entries(at.len(), &entries)
    }

    /// The product `dense·self`.
    pub(crate) fn premultiplied(&self, dense: &Mat<f64>) -> Mat<f64> {
        let pattern = &*self.pattern;
        let mut product = Mat::zeros(dense.nrows(), pattern.size());
        for j in 0..pattern.size() {
            let column = &self.values[pattern.range(j)];
            combine_columns(product.col_as_slice_mut(j), dense, pattern.rows(j), column);
        }
        product
    }

    /// Entry `(i, j)` times `scales[i]·scales[j]`.
    pub(crate) fn rescaled(&self, scales: &[f64]) -> Self {
        let entries = self.pattern.places().zip(&self.values);
        Self {
            pattern: Arc::clone(&self.pattern),
            values: entries
                .map(|((i, j), value)| value * (scales[i] * scales[j]))
                .collect(),
        }
    }

    pub(crate) fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.size(), self.size());
        for (at, &value) in self.pattern.places().zip(&self.values) {
            dense[at] = value;
        }
        dense
    }

    /// `out ← AΔA` on the pattern, where this is `A`, and `delta` has the same pattern.
    pub(crate) fn sandwich(&self, delta: &[f64], out: &mut [f64]) {
        let pattern = &*self.pattern;
        // Column `j` of ΔA, as a dense vector.
        let mut product = vec![0.0; self.size()];
        for j in 0..self.size() {
            for (k, value) in self.column(j).filter(|&(_, value)| value != 0.0) {
                for (&i, delta) in pattern.rows(k).iter().zip(&delta[pattern.range(k)]) {
                    product[i] += delta * value;
                }
            }
            for (&i, position) in pattern.rows(j).iter().zip(pattern.range(j)) {
                // An entry above the diagonal mirrors one of an earlier column.
                let mirror = if i < j { pattern.position(j, i) } else { None };
                out[position] = match mirror {
                    Some(mirror) => out[mirror],
                    None => self.column(i).map(|(k, value)| value * product[k]).sum(),
                };
            }
            for &k in pattern.rows(j) {
                for &i in pattern.rows(k) {
                    product[i] = 0.0;
                }
            }
        }
    }
}
