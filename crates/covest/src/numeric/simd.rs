//! Vector kernels. pulp picks the instruction set at run time.

use std::ops::{Deref, DerefMut};

use faer::Mat;
use pulp::Simd;

/// The widest vector. Hot buffers are padded to a multiple of it, so that no loop has a scalar
/// tail.
const LANES: usize = 8;

pub(crate) fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// `out += weight·column`, for use inside a function that is already dispatched.
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, out: &mut [f64], weight: f64, column: &[f64]) {
    let (column, column_tail) = S::as_simd_f64s(&column[..out.len()]);
    let (out, out_tail) = S::as_mut_simd_f64s(out);
    let splat = simd.splat_f64s(weight);
    for (out, &entry) in out.iter_mut().zip(column) {
        *out = simd.mul_add_e_f64s(splat, entry, *out);
    }
    for (out, entry) in out_tail.iter_mut().zip(column_tail) {
        *out += weight * entry;
    }
}

/// `out += Σ weight·column` over `count` terms. Four columns share each pass over `out`.
#[inline(always)]
pub(crate) fn add_combination<'a, S: Simd>(
    simd: S,
    out: &mut [f64],
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]),
) {
    let length = out.len();
    let split = |column: &'a [f64]| S::as_simd_f64s(&column[..length]);
    for first in (0..count - count % 4).step_by(4) {
        let terms = [
            term(first),
            term(first + 1),
            term(first + 2),
            term(first + 3),
        ];
        let weight = |k: usize| terms[k].0;
        let splats = [
            simd.splat_f64s(weight(0)),
            simd.splat_f64s(weight(1)),
            simd.splat_f64s(weight(2)),
            simd.splat_f64s(weight(3)),
        ];
        let (a, a_tail) = split(terms[0].1);
        let (b, b_tail) = split(terms[1].1);
        let (c, c_tail) = split(terms[2].1);
        let (d, d_tail) = split(terms[3].1);
        let (body, tail) = S::as_mut_simd_f64s(out);
        for ((((out, &a), &b), &c), &d) in body.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            let mut sum = simd.mul_add_e_f64s(splats[0], a, *out);
            sum = simd.mul_add_e_f64s(splats[1], b, sum);
            sum = simd.mul_add_e_f64s(splats[2], c, sum);
            *out = simd.mul_add_e_f64s(splats[3], d, sum);
        }
        for (i, out) in tail.iter_mut().enumerate() {
            *out += weight(0) * a_tail[i]
                + weight(1) * b_tail[i]
                + weight(2) * c_tail[i]
                + weight(3) * d_tail[i];
        }
    }
    for last in count - count % 4..count {
        let (weight, column) = term(last);
        add_scaled(simd, out, weight, column);
    }
}

/// `out ← Σ weight·column`, over these columns of `matrix`.
#[pulp::with_simd(combine_columns = pulp::Arch::new())]
#[inline(always)]
pub(crate) fn combine_columns_with_simd<'a, S: Simd>(
    simd: S,
    out: &'a mut [f64],
    matrix: &'a Mat<f64>,
    columns: &'a [usize],
    weights: &'a [f64],
) {
    out.fill(0.0);
    add_combination(simd, out, columns.len(), |k| {
        (weights[k], matrix.col_as_slice(columns[k]))
    });
}

/// The inner product, with four independent sums to hide the latency of each. For use inside a
/// function that is already dispatched.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (b, b_tail) = S::as_simd_f64s(&b[..a.len()]);
    let (a, a_tail) = S::as_simd_f64s(a);
    let (a_fours, a_rest) = a.as_chunks::<4>();
    let (b_fours, b_rest) = b.as_chunks::<4>();
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_fours.iter().zip(b_fours) {
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
        }
    }
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        sums[0] = simd.mul_add_e_f64s(a, b, sums[0]);
    }
    let total = simd.add_f64s(
        simd.add_f64s(sums[0], sums[1]),
        simd.add_f64s(sums[2], sums[3]),
    );
    simd.reduce_sum_f64s(total) + a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum::<f64>()
}

/// The inner product of two vectors.
#[pulp::with_simd(inner_product = pulp::Arch::new())]
#[inline(always)]
pub(crate) fn inner_product_with_simd<'a, S: Simd>(simd: S, a: &'a [f64], b: &'a [f64]) -> f64 {
    dot(simd, a, b)
}

/// A buffer that starts on a cache line. In a `Vec`, each wide vector would straddle two.
pub(crate) struct Aligned {
    memory: Mat<f64>,
    length: usize,
}

impl Default for Aligned {
    fn default() -> Self {
        Self {
            memory: Mat::zeros(0, 1),
            length: 0,
        }
    }
}

impl Aligned {
    /// Sets the length, and leaves the contents arbitrary.
    #[inline]
    pub(crate) fn resize(&mut self, length: usize) {
        if length > self.memory.nrows() {
            self.memory = Mat::zeros(length + length / 2, 1);
        }
        self.length = length;
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.memory.col_as_slice(0)[..self.length]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.memory.col_as_slice_mut(0)[..self.length]
    }
}
