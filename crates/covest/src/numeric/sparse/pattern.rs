//! A symmetric set of entries, and a matrix on it.

use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use faer::sparse::SymbolicSparseColMatRef;

/// A matrix on it is a vector with both triangles, column by column, so that the plain inner product is the Frobenius one.
#[derive(Debug, PartialEq)]
pub(crate) struct Pattern {
    /// Where each column starts.
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Pattern {
    /// The entries for which `includes`, which must be symmetric.
    pub(crate) fn new(n: usize, includes: impl Fn(usize, usize) -> bool) -> Self {
        Self::by_columns(n, |j, rows| rows.extend((0..n).filter(|&i| includes(i, j))))
    }

    /// The diagonal, and every pair within each set.
    pub(crate) fn of_sets(n: usize, sets: &[impl AsRef<[usize]>]) -> Self {
        let mut memberships = vec![Vec::new(); n];
        for set in sets.iter().map(AsRef::as_ref) {
            set.iter().for_each(|&j| memberships[j].push(set));
        }
        let mut last_seen = vec![usize::MAX; n];
        Self::by_columns(n, |j, rows| {
            let (start, members) = (rows.len(), memberships[j].iter().copied().flatten().copied());
            rows.extend(members.chain([j]).filter(|&i| std::mem::replace(&mut last_seen[i], j) != j));
            rows[start..].sort_unstable();
        })
    }

    fn by_columns(n: usize, mut append: impl FnMut(usize, &mut Vec<usize>)) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for j in 0..n {
            append(j, &mut rows);
            starts.push(rows.len());
        }
        Self { starts, rows }
    }

    pub(crate) fn size(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn entries(&self) -> usize {
        self.rows.len()
    }

    /// The positions of column `j`.
    #[inline]
    pub(crate) fn range(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    #[inline]
    pub(crate) fn rows(&self, j: usize) -> &[usize] {
        &self.rows[self.range(j)]
    }

    #[inline]
    pub(crate) fn position(&self, i: usize, j: usize) -> Option<usize> {
        Some(self.starts[j] + self.rows(j).binary_search(&i).ok()?)
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(|j| self.rows(j).iter().map(move |&i| (i, j)))
    }

    /// The position of each entry's mirror image.
    pub(crate) fn mirrors(&self) -> Vec<usize> {
        let mut next = self.starts.clone();
        let mirror = |&i: &usize| {
            next[i] += 1;
            next[i] - 1
        };
        self.rows.iter().map(mirror).collect()
    }

    pub(super) fn as_faer(&self) -> SymbolicSparseColMatRef<'_, usize> {
        SymbolicSparseColMatRef::new_checked(self.size(), self.size(), &self.starts, None, &self.rows)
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
            let positions = [pattern.position(i, j), pattern.position(j, i).filter(|_| i != j)];
            positions.into_iter().flatten().for_each(|position| values[position] += value);
        }
        Self { pattern: Arc::new(pattern), values }
    }

    pub(crate) fn size(&self) -> usize {
        self.pattern.size()
    }

    #[inline]
    pub(crate) fn at(&self, i: usize, j: usize) -> f64 {
        self.pattern.position(i, j).map_or(0.0, |position| self.values[position])
    }

    #[inline]
    pub(crate) fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.rows(j).iter().copied().zip(self.values[self.pattern.range(j)].iter().copied())
    }

    /// The entries of the lower triangle that are not zero, column by column.
    pub(crate) fn lower(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = self.pattern.places().zip(&self.values);
        entries.filter(|&((i, j), &value)| i >= j && value != 0.0).map(|((i, j), &value)| (i, j, value))
    }

    /// The rows and columns `at`, in that order.
    pub(crate) fn gathered(&self, at: &[usize]) -> Self {
        let mut sorted: Vec<(usize, usize)> = at.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        let place = |i: usize| Some(sorted[sorted.binary_search_by_key(&i, |entry| entry.0).ok()?].1);
        let mut entries = Vec::new();
        for (j, &from) in at.iter().enumerate() {
            let kept = self.column(from).filter_map(|(i, value)| Some((place(i)?, j, value)));
            entries.extend(kept.filter(|&(i, j, value)| i >= j && value != 0.0));
        }
        Self::from_entries(at.len(), &entries)
    }

    pub(crate) fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.size(), self.size());
        self.pattern.places().zip(&self.values).for_each(|(at, &value)| dense[at] = value);
        dense
    }

    /// `out ← AΔA` on the pattern, where this is `A`, and `delta` has the same pattern.
    pub(crate) fn sandwich(&self, delta: &[f64], out: &mut [f64]) {
        let (pattern, mut product) = (&*self.pattern, vec![0.0; self.size()]);
        for j in 0..self.size() {
            for (k, value) in self.column(j).filter(|entry| entry.1 != 0.0) {
                let column = pattern.rows(k).iter().zip(&delta[pattern.range(k)]);
                column.for_each(|(&i, delta)| product[i] += delta * value);
            }
            for (&i, position) in pattern.rows(j).iter().zip(pattern.range(j)) {
                out[position] = match pattern.position(j, i).filter(|_| i < j) {
                    Some(mirror) => out[mirror],
                    None => self.column(i).map(|(k, value)| value * product[k]).sum(),
                };
            }
            pattern.rows(j).iter().flat_map(|&k| pattern.rows(k)).for_each(|&i| product[i] = 0.0);
        }
    }
}
