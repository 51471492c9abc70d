//! One column of the joint model, with the rest of each `Wₖ` held.
//!
//! Column `j` of `Cₖ` has the entries `θₖ` off the diagonal, and `cₖ` on it. Column `j` of `Sₖ` has
//! `sₖ` and `sₖⱼ`. They minimise
//!
//! ```text
//! Σₖ wₖ(θₖᵀWₖθₖ/cₖ + 2sₖᵀθₖ + sₖⱼcₖ − ln cₖ) + 2·penalty(θ),
//! ```
//!
//! and column `j` of `Wₖ` then becomes `−Wₖθₖ/cₖ`. The problem is convex. Each pass minimises over
//! every `cₖ`, then over a common scale, and then takes a proximal gradient step in each entry of
//! all groups together.

use faer::Mat;

use super::problem::Problem;
use crate::numeric::largest;

const MAX_PASSES: usize = 200;

/// The problem on an active set of entries. In each list, the groups' versions of one entry lie
/// together.
pub(super) struct Column<'a, const K: usize> {
    j: usize,
    active: &'a [usize],
    /// `θ`.
    entries: Vec<f64>,
    /// `s`.
    covariances: Vec<f64>,
    /// `Wθ`.
    products: Vec<f64>,
    /// `W` on the active set, by columns.
    gram: Vec<f64>,
    /// `c`.
    pub(super) diagonal: Vec<f64>,
}

impl<'a, const K: usize> Column<'a, K> {
    /// Copies the `active` rows of column `j` out of each group's `Cₖ` (the `precisions`), `Sₖ` and
    /// `Wₖ` (the `duals`). `K` is the number of groups, where that is known at compile time.
    pub(super) fn gather(
        problem: &Problem<'_>,
        precisions: &[Mat<f64>],
        duals: &[Mat<f64>],
        j: usize,
        active: &'a [usize],
    ) -> Self {
        let groups = groups::<K>(problem);
        let length = groups * active.len();
        let interleave = |out: &mut [f64], matrices: &[Mat<f64>], column: usize| {
            for (k, matrix) in matrices.iter().enumerate() {
                let column = matrix.col_as_slice(column);
                for (out, &i) in out.chunks_exact_mut(groups).zip(active) {
                    out[k] = column[i];
                }
            }
        };

        let mut entries = vec![0.0; length];
        interleave(&mut entries, precisions, j);
        let mut covariances = vec![0.0; length];
        interleave(&mut covariances, &problem.covariances, j);
        let mut gram = vec![0.0; length * active.len()];
        let mut products = vec![0.0; length];
        for (at, &i) in active.iter().enumerate() {
            let column = &mut gram[at * length..][..length];
            interleave(column, duals, i);
            add_scaled_by_group(&mut products, &entries[at * groups..][..groups], column);
        }
        let diagonal = precisions
            .iter()
            .map(|precision| precision[(j, j)])
            .collect();
        Self {
            j,
            active,
            entries,
            covariances,
            products,
            gram,
            diagonal,
        }
    }

    /// `θₖ`.
    pub(super) fn entries_of(&self, group: usize) -> impl Iterator<Item = f64> {
        self.entries
            .iter()
            .copied()
            .skip(group)
            .step_by(self.diagonal.len())
    }

    /// Gives the number of passes, or `None` if none reached a column that keeps the `Wₖ` definite.
    pub(super) fn solve(&mut self, problem: &Problem<'_>, tol: f64) -> Option<usize> {
        let groups = groups::<K>(problem);
        let length = self.entries.len();
        // Slices of a known length let the compiler unroll the loops over the groups.
        let weights = &problem.weights[..groups];
        let updates = &mut vec![0.0; groups][..groups];
        let scales = &mut vec![0.0; groups][..groups];

        for pass in 1..=MAX_PASSES {
            let (mut change, is_definite) = self.rescale(problem);
            for k in 0..groups {
                scales[k] = weights[k] / self.diagonal[k];
            }
            for (at, &i) in self.active.iter().enumerate() {
                let here = at * groups..(at + 1) * groups;
                let gram = &self.gram[at * length..][..length];
                let entries = &mut self.entries[here.clone()];
                let covariances = &self.covariances[here.clone()];
                let products = &self.products[here.clone()];

                // The step is 1 over the largest curvature of any group, wₖWₖᵢᵢ/cₖ.
                let curvatures = scales
                    .iter()
                    .zip(&gram[here])
                    .map(|(scale, variance)| scale * variance);
                let curvature = curvatures.fold(0.0, f64::max);
                let step = curvature.recip();
                for k in 0..groups {
                    updates[k] =
                        entries[k] - step * (weights[k] * covariances[k] + scales[k] * products[k]);
                }
                problem.penalty(i, self.j).prox(updates, step);

                // Take the new entries, and leave their changes in `updates`.
                let mut largest_update = 0.0_f64;
                for (update, entry) in updates.iter_mut().zip(entries) {
                    let previous = std::mem::replace(entry, *update);
                    *update -= previous;
                    largest_update = largest_update.max(update.abs());
                }
                if largest_update > 0.0 {
                    add_scaled_by_group(&mut self.products, updates, gram);
                    change = change.max(largest_update * curvature);
                }
            }
            if is_definite && (change <= tol || pass == MAX_PASSES) {
                return Some(pass);
            }
        }
        None
    }

    /// Minimises over each `cₖ`, and then over a common scale of all `θₖ` and `cₖ`. Gives the
    /// largest relative change, and whether the column would leave each `Wₖ` definite.
    fn rescale(&mut self, problem: &Problem<'_>) -> (f64, bool) {
        let groups = groups::<K>(problem);
        let penalty = |(&i, entries): (&usize, &[f64])| problem.penalty(i, self.j).value(entries);
        // At the scale t, the objective is t·linear − Σwₖ·ln t and a constant.
        let mut linear = 2.0
            * self
                .active
                .iter()
                .zip(self.entries.chunks(groups))
                .map(penalty)
                .sum::<f64>();
        let mut change = 0.0_f64;
        let mut is_definite = true;

        for k in 0..groups {
            let dot_entries = |other: &[f64]| {
                let pairs = self
                    .entries
                    .chunks_exact(groups)
                    .zip(other.chunks_exact(groups));
                pairs.map(|(a, b)| a[k] * b[k]).sum::<f64>()
            };
            let quadratic = dot_entries(&self.products).max(0.0);
            let variance = problem.variance(k, self.j);
            let previous = self.diagonal[k];
            // The positive root of variance·c² − c − θᵀWθ = 0.
            let c = (1.0 + (1.0 + 4.0 * variance * quadratic).sqrt()) / (2.0 * variance);
            linear += problem.weights[k]
                * (quadratic / c + 2.0 * dot_entries(&self.covariances) + variance * c);
            // The Schur complement of Wₖ is variance − θᵀWθ/c².
            is_definite &= quadratic < variance * previous * previous;
            self.diagonal[k] = c;
            change = change.max((c / previous - 1.0).abs());
        }

        let scale = problem.weights.iter().sum::<f64>() / linear;
        if scale > 0.0 && scale.is_finite() {
            for values in [&mut self.entries, &mut self.products, &mut self.diagonal] {
                for value in values {
                    *value *= scale;
                }
            }
        }
        (
            largest([change, (scale - 1.0).abs()].into_iter()),
            is_definite,
        )
    }
}

/// The number of groups. It is `K` where that is known at compile time, which unrolls the loops
/// over them; `K = 0` stands for any.
#[inline(always)]
pub(super) fn groups<const K: usize>(problem: &Problem<'_>) -> usize {
    if K > 0 { K } else { problem.groups() }
}

/// Adds `column` to `out`, with each group's entries times that group's weight.
#[inline(always)]
fn add_scaled_by_group(out: &mut [f64], weights: &[f64], column: &[f64]) {
    for (out, entries) in out
        .chunks_exact_mut(weights.len())
        .zip(column.chunks_exact(weights.len()))
    {
        for ((out, entry), weight) in out.iter_mut().zip(entries).zip(weights) {
            *out += weight * entry;
        }
    }
}
