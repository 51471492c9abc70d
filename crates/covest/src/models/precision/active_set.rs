//! The Cholesky factor of a small matrix on an active set of its rows and columns, from which
//! members can be removed one at a time.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use pulp::Simd;

use crate::numeric::simd::{Aligned, add_combination, add_scaled, dot, padded};

/// From this size on, faer's blocked factorisation outruns the plain one, despite its set-up.
const BLOCKED_SIZE: usize = 64;

#[derive(Default)]
pub(super) struct ActiveSet {
    members: Vec<usize>,
    /// The lower factor, by padded columns.
    lower: Aligned,
    stride: usize,
    scratch: Option<(usize, MemBuffer)>,
}

impl ActiveSet {
    pub(super) fn members(&self) -> &[usize] {
        &self.members
    }

    /// Factors the `members` of `gram`, or gives `None` if they are not positive definite.
    #[inline(always)]
    pub(super) fn factor<S: Simd>(
        &mut self,
        simd: S,
        gram: &[f64],
        gram_stride: usize,
        members: impl Iterator<Item = usize>,
    ) -> Option<()> {
        self.members.clear();
        self.members.extend(members);
        let size = self.members.len();
        let stride = padded(self.members.len());
        self.stride = stride;
        self.lower.resize(size * stride);
        self.lower.fill(0.0);
        for (j, &member) in self.members.iter().enumerate() {
            let from = &gram[member * gram_stride..];
            for (to, &i) in self.lower[j * stride + j..]
                .iter_mut()
                .zip(&self.members[j..])
            {
                *to = from[i];
            }
        }
        if size >= BLOCKED_SIZE {
            return self.factor_blocked();
        }
        // Left-looking Cholesky.
        for j in 0..size {
            let (done, rest) = self.lower.split_at_mut(j * stride);
            // Starting at a whole vector spoils only entries above the diagonal, which nothing
            // reads.
            let first = padded(j + 1) - padded(1);
            add_combination(simd, &mut rest[first..stride], j, |k| {
                (-done[k * stride + j], &done[k * stride + first..])
            });
            let scale = rest[j].sqrt().recip();
            if !scale.is_finite() {
                return None;
            }
            for entry in rest[first..stride].iter_mut() {
                *entry *= scale;
            }
        }
        Some(())
    }

    /// Replaces the matrix in `lower` by its Cholesky factor, with faer's blocked routine. Gives
    /// `None` if it is not positive definite.
    #[inline(never)]
    fn factor_blocked(&mut self) -> Option<()> {
        let size = self.members.len();
        // The scratch is made for twice the size, so that it is seldom made again.
        self.scratch.take_if(|(capacity, _)| *capacity < size);
        let (_, scratch) = self.scratch.get_or_insert_with(|| {
            let capacity = 2 * size;
            let needs = cholesky_in_place_scratch::<f64>(capacity, Par::Seq, Default::default());
            (capacity, MemBuffer::new(needs))
        });
        let matrix = MatMut::from_column_major_slice_with_stride_mut(
            &mut self.lower,
            size,
            size,
            self.stride,
        );
        cholesky_in_place(
            matrix,
            Default::default(),
            Par::Seq,
            MemStack::new(scratch),
            Default::default(),
        )
        .ok()
        .map(drop)
    }

    /// Replaces a right-hand side by the solution.
    #[inline(always)]
    pub(super) fn solve<S: Simd>(&self, simd: S, x: &mut [f64]) {
        let size = x.len();
        let column = |j: usize| &self.lower[j * self.stride..][j..size];
        for j in 0..size {
            x[j] /= column(j)[0];
            let (known, rest) = x.split_at_mut(j + 1);
            add_scaled(simd, rest, -known[j], &column(j)[1..]);
        }
        for j in (0..size).rev() {
            x[j] = (x[j] - dot(simd, &x[j + 1..], &column(j)[1..])) / column(j)[0];
        }
    }

    /// Removes one member. Without its row, each later column of the factor has one entry above the
    /// diagonal, which Givens rotations clear (Golub and Van Loan, 2013, section 6.5).
    #[inline(always)]
    pub(super) fn remove(&mut self, position: usize) {
        let size = self.members.len();
        let stride = self.stride;
        self.members.remove(position);
        for j in 0..size {
            let first = j.max(position + 1);
            self.lower[j * stride..].copy_within(first..size, first - 1);
        }
        for j in position..size - 1 {
            let (left, right) = self.lower[j * stride..].split_at_mut(stride);
            let length = (left[j] * left[j] + right[j] * right[j]).sqrt();
            let cosine = left[j] / length;
            let sine = right[j] / length;
            for (a, b) in left[j..size - 1].iter_mut().zip(&mut right[j..]) {
                let rotated = cosine * *a + sine * *b;
                *b = cosine * *b - sine * *a;
                *a = rotated;
            }
        }
    }
}
