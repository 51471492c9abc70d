//! Products `Δ ↦ LΔR + RΔL` restricted to a sparse pattern, of which the Hessian and its
//! preconditioner are made.

use faer::{Mat, Par};
use pulp::Simd;
use rayon::prelude::*;

use crate::numeric::simd::{combine_columns, dot};
use crate::numeric::sparse::Pattern;
use crate::numeric::{product_into, threads_for};

/// Above this share of the entries, dense products are faster than sparse ones.
const DENSE_SHARE: f64 = 0.12;

/// The memory for products on matrices of one size.
pub(super) struct Products {
    first: Mat<f64>,
    second: Mat<f64>,
    par: Par,
}

impl Products {
    pub(super) fn new(n: usize, par: Par) -> Self {
        Self {
            first: Mat::zeros(n, n),
            second: Mat::zeros(n, n),
            par: threads_for(n, par),
        }
    }

    /// `out ← Σ (LΔR + RΔL)/2` over the pairs `(L, R)` of symmetric matrices.
    pub(super) fn apply(
        &mut self,
        (pattern, mirrors): (&Pattern, &[usize]),
        pairs: &[(&Mat<f64>, &Mat<f64>)],
        delta: &[f64],
        out: &mut [f64],
    ) {
        let n = pattern.size();
        out.fill(0.0);
        for &(left, right) in pairs {
            if delta.len() as f64 > DENSE_SHARE * (n * n) as f64 {
                self.add_dense(pattern, left, right, delta, out);
            } else {
                self.add_sparse(pattern, left, right, delta, out);
            }
        }
        // RΔL is the transpose of LΔR.
        for (position, &mirror) in mirrors.iter().enumerate() {
            if position < mirror {
                let mean = 0.5 * (out[position] + out[mirror]);
                out[position] = mean;
                out[mirror] = mean;
            }
        }
    }

    /// `out += LΔR` on the pattern, by two dense products.
    fn add_dense(
        &mut self,
        pattern: &Pattern,
        left: &Mat<f64>,
        right: &Mat<f64>,
        delta: &[f64],
        out: &mut [f64],
    ) {
        self.first.fill(0.0);
        for (at, &value) in pattern.places().zip(delta) {
            self.first[at] = value;
        }
        product_into(
            self.second.as_mut(),
            left.as_ref(),
            self.first.as_ref(),
            self.par,
        );
        product_into(
            self.first.as_mut(),
            self.second.as_ref(),
            right.as_ref(),
            self.par,
        );
        for (at, out) in pattern.places().zip(out) {
            *out += self.first[at];
        }
    }

    /// The same in `n` operations for each entry of the pattern: `LΔ` column by column, and then
    /// one inner product for each entry of `out`.
    fn add_sparse(
        &mut self,
        pattern: &Pattern,
        left: &Mat<f64>,
        right: &Mat<f64>,
        delta: &[f64],
        out: &mut [f64],
    ) {
        let n = pattern.size();
        let multiply = |(j, column): (usize, faer::ColMut<'_, f64>)| {
            if let Some(column) = column.try_as_col_major_mut() {
                combine_columns(
                    column.as_slice_mut(),
                    left,
                    pattern.rows(j),
                    &delta[pattern.range(j)],
                );
            }
        };
        if self.par == Par::Seq {
            for column in self.first.col_iter_mut().enumerate() {
                multiply(column);
            }
        } else {
            self.first.par_col_iter_mut().enumerate().for_each(multiply);
        }
        self.second.copy_from(self.first.transpose());

        let mut rest = out;
        let mut columns: Vec<&mut [f64]> = (0..n)
            .filter_map(|j| rest.split_off_mut(..pattern.rows(j).len()))
            .collect();
        let project = |(j, out): (usize, &mut &mut [f64])| {
            add_inner_products(out, self.second.col_as_slice(j), right, pattern.rows(j))
        };
        if self.par == Par::Seq {
            for column in columns.iter_mut().enumerate() {
                project(column);
            }
        } else {
            columns.par_iter_mut().enumerate().for_each(project);
        }
    }
}

#[pulp::with_simd(add_inner_products = pulp::Arch::new())]
#[inline(always)]
fn add_inner_products_with_simd<'a, S: Simd>(
    simd: S,
    out: &'a mut [f64],
    vector: &'a [f64],
    matrix: &'a Mat<f64>,
    columns: &'a [usize],
) {
    for (out, &column) in out.iter_mut().zip(columns) {
        *out += dot(simd, vector, matrix.col_as_slice(column));
    }
}
