//! Convex penalties and constraints on single entries: the paper's `g₁`.

mod elastic_net;
mod entry_bounds;
mod fixed_entries;
mod weighted_l1;

pub use elastic_net::ElasticNet;
pub use entry_bounds::EntryBounds;
pub use fixed_entries::FixedEntries;
pub use weighted_l1::WeightedL1;
#[cfg(feature = "serde")]
pub(crate) use weighted_l1::Weights;

use std::fmt::Debug;
use std::sync::Arc;

use faer::{Mat, c64};
use spectral_prox::{Scalar, mirror_lower};

/// A sum of convex functions, one for each entry of a matrix. Implement it to add your own.
///
/// The methods see only the lower triangle, `row ≥ column`; the entry's mirror image counts the
/// same again. Entries of a real matrix, and those on the diagonal, have no imaginary part, and
/// only the real part of their prox is used.
pub trait EntrywisePenalty: Debug + Send + Sync {
    /// The value for one entry, which is `+∞` outside the domain.
    fn value(&self, row: usize, column: usize, entry: c64) -> f64;

    /// The minimiser of `step·value(row, column, c) + ½|c − entry|²`, for `step > 0`.
    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64;

    /// The number of rows this penalty is made for; by default, any.
    fn size(&self) -> Option<usize> {
        None
    }
}

impl<G: EntrywisePenalty + ?Sized> EntrywisePenalty for Arc<G> {
    fn value(&self, row: usize, column: usize, entry: c64) -> f64 {
        G::value(self, row, column, entry)
    }

    fn prox(&self, row: usize, column: usize, entry: c64, step: f64) -> c64 {
        G::prox(self, row, column, entry, step)
    }

    fn size(&self) -> Option<usize> {
        G::size(self)
    }
}

pub(crate) fn prox_entries<T: Scalar>(
    penalty: &impl EntrywisePenalty,
    matrix: &mut Mat<T>,
    step: f64,
) {
    for column in 0..matrix.ncols() {
        for (row, entry) in matrix
            .col_as_slice_mut(column)
            .iter_mut()
            .enumerate()
            .skip(column)
        {
            *entry = T::from_complex(penalty.prox(row, column, entry.to_complex(), step));
        }
    }
    mirror_lower(matrix.as_mut());
}

pub(crate) fn total_value<T: Scalar>(penalty: &impl EntrywisePenalty, matrix: &Mat<T>) -> f64 {
    let mut total = 0.0;
    for column in 0..matrix.ncols() {
        for (row, entry) in matrix.col_as_slice(column).iter().enumerate().skip(column) {
            total += penalty.value(row, column, entry.to_complex())
                * if row == column { 1.0 } else { 2.0 };
        }
    }
    total
}

/// Moves `entry` towards 0 by `threshold`, keeping its sign or phase.
#[inline]
fn soft_threshold(entry: c64, threshold: f64) -> c64 {
    if entry.im == 0.0 {
        return c64::new(entry.re - entry.re.max(-threshold).min(threshold), 0.0);
    }
    let modulus = entry.modulus();
    if modulus <= threshold {
        c64::new(0.0, 0.0)
    } else {
        entry * ((modulus - threshold) / modulus)
    }
}
