//! Three computations on the pattern of a sparse factor.
//!
//! 1. The block `LDLᵀ` factorisation of a positive definite matrix.
//! 2. The *selected inverse*: the entries of the inverse `W` where the factor has entries
//!    (Takahashi, Fagan and Chin, 1973).
//! 3. The derivative of that, which is the Hessian of `−logdet` (Andersen, Dahl and Vandenberghe,
//!    2013).
//!
//! When a panel is eliminated, its square top is the pivot `D`, and the rest is `YD`. The factor
//! keeps `D⁻¹` and the multipliers `Y`. With `W₂₂` for the inverse on the rows below, the panel's
//! own part of the inverse is `W₂₁ = −W₂₂Y` and `W₁₁ = D⁻¹ − YᵀW₂₁`.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use spectral_prox::mirror_lower;

use super::elimination::{Elimination, MAX_PANEL_WIDTH, Panel};
use super::pattern::Symmetric;
use crate::numeric::dense::{Cholesky, product};

/// The work between two calls of [`Monitor::should_continue`], in the units of
/// [`Elimination::cost`].
const WORK_BETWEEN_CHECKS: f64 = 2e8;
/// A product with fewer multiplications is faster on one thread.
const PARALLEL_WORK: usize = 1 << 22;

/// Gives a long computation its threads, and tells it when to stop.
pub(crate) trait Monitor: Sync {
    fn par(&self) -> Par;

    /// Whether to go on. In a pass over all pairs, it is told the share that is done.
    fn should_continue(&self, done: Option<f64>) -> bool;
}

/// Work that nothing stops.
impl Monitor for Par {
    fn par(&self) -> Par {
        *self
    }

    fn should_continue(&self, _: Option<f64>) -> bool {
        true
    }
}

#[derive(Debug)]
pub(crate) struct Factor {
    pub(crate) elimination: Arc<Elimination>,
    pub(super) values: Vec<f64>,
    log_det: f64,
}

/// The inverse, where the factor has entries.
pub(crate) struct SelectedInverse(Vec<f64>);

impl Factor {
    /// Factors a matrix on the elimination's pattern. Gives `None` if it is not definite, or the
    /// work was stopped.
    pub(crate) fn new(
        elimination: &Arc<Elimination>,
        matrix: &[f64],
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        let mut values = scatter(elimination, matrix);
        let mut log_det = 0.0;
        let mut traversal = Traversal::new(elimination, monitor);
        for panel in &elimination.panels {
            traversal.begin_panel(panel)?;
            let (mut top, rest) = panel.split_mut(&mut values);
            let cholesky = Cholesky::new(top.to_owned(), Par::Seq)?;
            let root = cholesky.inverse_root();
            log_det += cholesky.log_det();
            // With D = LLᵀ and B = rest·L⁻ᵀ: Y = BL⁻¹, D⁻¹ = L⁻ᵀL⁻¹, and the rows below lose BBᵀ.
            let whitened = product(rest.rb(), root.transpose(), monitor.par());
            multiply(
                rest,
                Accum::Replace,
                whitened.as_ref(),
                root.as_ref(),
                1.0,
                monitor.par(),
            );
            multiply(
                top.rb_mut(),
                Accum::Replace,
                root.transpose(),
                root.as_ref(),
                1.0,
                monitor.par(),
            );
            traversal.subtract_below(panel, &mut values, whitened.as_ref(), whitened.as_ref());
        }
        Some(Self {
            elimination: Arc::clone(elimination),
            values,
            log_det,
        })
    }

    /// Orders and factors a matrix, whatever its fill.
    pub(crate) fn of(matrix: &Symmetric, monitor: &dyn Monitor) -> Option<Self> {
        Self::new(
            &Arc::new(Elimination::new(&matrix.pattern, u64::MAX).ok()?),
            &matrix.values,
            monitor,
        )
    }

    pub(crate) fn log_det(&self) -> f64 {
        self.log_det
    }

    /// Takahashi's recurrence, from the last panel to the first. Gives `None` if the work was
    /// stopped.
    pub(crate) fn selected_inverse(&self, monitor: &dyn Monitor) -> Option<SelectedInverse> {
        let mut inverse = vec![0.0; self.values.len()];
        let mut traversal = Traversal::new(&self.elimination, monitor);
        for panel in self.elimination.panels.iter().rev() {
            traversal.begin_panel(panel)?;
            let (pivot_inverse, multipliers) = panel.split(&self.values);
            let below = traversal.minus_below_times(panel, &[(&inverse, multipliers)]);
            let (mut top, mut rest) = panel.split_mut(&mut inverse);
            rest.copy_from(&below);
            top.copy_from(pivot_inverse);
            multiply(
                top.rb_mut(),
                Accum::Add,
                multipliers.transpose(),
                below.as_ref(),
                -1.0,
                monitor.par(),
            );
            mirror_lower(top);
        }
        Some(SelectedInverse(inverse))
    }

    /// The inverse on the matrix's own pattern.
    pub(crate) fn on_pattern(&self, inverse: &SelectedInverse) -> Vec<f64> {
        self.elimination
            .positions
            .iter()
            .map(|&at| inverse.0[at])
            .collect()
    }

    /// `out ← WΔW` on the pattern: minus the change of the inverse along `delta`.
    pub(crate) fn sandwich(
        &self,
        inverse: &SelectedInverse,
        delta: &[f64],
        out: &mut [f64],
        monitor: &dyn Monitor,
    ) -> Option<()> {
        let mut changes = scatter(&self.elimination, delta);
        let mut traversal = Traversal::new(&self.elimination, monitor);
        let par = monitor.par();

        // Forwards: differentiate the factorisation. Each panel comes to hold the changes of `D⁻¹`
        // and of `Y`.
        for panel in &self.elimination.panels {
            traversal.begin_panel(panel)?;
            let (pivot_inverse, multipliers) = panel.split(&self.values);
            let (mut top, rest) = panel.split_mut(&mut changes);
            let width = panel.width;
            mirror_lower(top.rb_mut());
            // With G = Δ₂₁ − ½YΔ₁₁, the rows below lose GYᵀ + YGᵀ = [G Y][Y G]ᵀ. `sides` is [G Y
            // G].
            let mut sides = Mat::zeros(multipliers.nrows(), 3 * width);
            let (mut first, others) = sides.as_mut().split_at_col_mut(width);
            let (mut middle, mut last) = others.split_at_col_mut(width);
            first.copy_from(rest.rb());
            multiply(first.rb_mut(), Accum::Add, multipliers, top.rb(), -0.5, par);
            // The change of Y is (2G − Δ₂₁)D⁻¹. `last` serves as scratch.
            faer::zip!(last.rb_mut(), first.rb(), rest.rb())
                .for_each(|faer::unzip!(out, half, whole)| *out = 2.0 * *half - *whole);
            multiply(rest, Accum::Replace, last.rb(), pivot_inverse, 1.0, par);
            // The change of D⁻¹ is −D⁻¹Δ₁₁D⁻¹.
            let half = product(pivot_inverse, top.rb(), par);
            multiply(top, Accum::Replace, half.as_ref(), pivot_inverse, -1.0, par);
            middle.copy_from(multipliers);
            last.copy_from(first.rb());
            traversal.subtract_below(
                panel,
                &mut changes,
                sides.subcols(0, 2 * width),
                sides.subcols(width, 2 * width),
            );
        }

        // Backwards: differentiate Takahashi's recurrence.
        for panel in self.elimination.panels.iter().rev() {
            traversal.begin_panel(panel)?;
            let multipliers = panel.split(&self.values).1;
            let multiplier_change = panel.split(&changes).1;
            let below = traversal.minus_below_times(
                panel,
                &[(&changes, multipliers), (&inverse.0, multiplier_change)],
            );
            let (mut top, mut rest) = panel.split_mut(&mut changes);
            multiply(
                top.rb_mut(),
                Accum::Add,
                rest.rb().transpose(),
                panel.split(&inverse.0).1,
                -1.0,
                par,
            );
            multiply(
                top.rb_mut(),
                Accum::Add,
                multipliers.transpose(),
                below.as_ref(),
                -1.0,
                par,
            );
            mirror_lower(top);
            rest.copy_from(&below);
        }
        for (out, &at) in out.iter_mut().zip(&self.elimination.positions) {
            *out = -changes[at];
        }
        Some(())
    }
}

/// A matrix on the pattern, in the layout of the factor.
fn scatter(elimination: &Elimination, matrix: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; elimination.entries()];
    for (&at, &value) in elimination.positions.iter().zip(matrix) {
        values[at] = value;
    }
    values
}

/// `out ← factor·left·right`, or `out +=` that.
pub(super) fn multiply(
    out: MatMut<'_, f64>,
    accumulation: Accum,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    factor: f64,
    par: Par,
) {
    let par = if out.nrows() * out.ncols() * left.ncols() < PARALLEL_WORK {
        Par::Seq
    } else {
        par
    };
    matmul(out, accumulation, left, right, factor, par);
}

/// One pass over the panels, with its scratch.
struct Traversal<'a> {
    elimination: &'a Elimination,
    monitor: &'a dyn Monitor,
    work: f64,
    rows: Vec<usize>,
    block: Vec<f64>,
}

impl<'a> Traversal<'a> {
    fn new(elimination: &'a Elimination, monitor: &'a dyn Monitor) -> Self {
        Self {
            elimination,
            monitor,
            work: 0.0,
            rows: Vec::new(),
            block: Vec::new(),
        }
    }

    /// Makes room for `panel`, and now and then asks whether to go on. Gives `None` if the work is
    /// to stop.
    fn begin_panel(&mut self, panel: &Panel) -> Option<()> {
        self.block.resize(
            self.block
                .len()
                .max(panel.height() * panel.height().min(MAX_PANEL_WIDTH)),
            0.0,
        );
        self.work += panel.cost();
        if self.work < WORK_BETWEEN_CHECKS {
            return Some(());
        }
        self.work = 0.0;
        self.monitor.should_continue(None).then_some(())
    }

    /// Takes the symmetric `left·rightᵀ` from the square of the rows below `panel`.
    fn subtract_below(
        &mut self,
        panel: &Panel,
        values: &mut [f64],
        left: MatRef<'_, f64>,
        right: MatRef<'_, f64>,
    ) {
        let block = &mut self.block;
        let par = self.monitor.par();
        self.elimination
            .for_each_update(panel, &mut self.rows, |update| {
                let height = update.rows.len();
                let width = update.columns.len();
                let left = left.subrows(update.columns.start, height);
                let right = right.subrows(update.columns.start, width).transpose();
                if let Some(corner) = update.corner() {
                    let stride = update.target.height();
                    let out = MatMut::from_column_major_slice_with_stride_mut(
                        &mut values[corner..],
                        height,
                        width,
                        stride,
                    );
                    return multiply(out, Accum::Add, left, right, -1.0, par);
                }
                let block = &mut block[..height * width];
                multiply(
                    MatMut::from_column_major_slice_mut(block, height, width),
                    Accum::Replace,
                    left,
                    right,
                    1.0,
                    par,
                );
                for (member, from) in block.chunks_exact(height).enumerate() {
                    let to = &mut values[update.column(member)];
                    for (&row, value) in update.rows[member..].iter().zip(&from[member..]) {
                        to[row] -= value;
                    }
                }
            });
    }

    /// `−Σ A·right` over the `terms`, where `A` is the square of the rows below `panel` within a
    /// term's values.
    fn minus_below_times(
        &mut self,
        panel: &Panel,
        terms: &[(&[f64], MatRef<'_, f64>)],
    ) -> Mat<f64> {
        let block = &mut self.block;
        let par = self.monitor.par();
        let mut out = Mat::zeros(panel.height() - panel.width, panel.width);
        self.elimination
            .for_each_update(panel, &mut self.rows, |update| {
                let first = update.columns.start;
                let height = update.rows.len();
                let width = update.columns.len();
                for &(values, right) in terms {
                    let part = if let Some(corner) = update.corner() {
                        let stride = update.target.height();
                        MatRef::from_column_major_slice_with_stride(
                            &values[corner..],
                            height,
                            width,
                            stride,
                        )
                    } else {
                        for (member, to) in
                            block[..height * width].chunks_exact_mut(height).enumerate()
                        {
                            let from = &values[update.column(member)];
                            for (to, &row) in to.iter_mut().zip(update.rows) {
                                *to = from[row];
                            }
                        }
                        MatRef::from_column_major_slice(&block[..height * width], height, width)
                    };
                    multiply(
                        out.subrows_mut(first, height),
                        Accum::Add,
                        part,
                        right.subrows(first, width),
                        -1.0,
                        par,
                    );
                    let mirrored = part.subrows(width, height - width).transpose();
                    let later = right.subrows(first + width, height - width);
                    multiply(
                        out.subrows_mut(first, width),
                        Accum::Add,
                        mirrored,
                        later,
                        -1.0,
                        par,
                    );
                }
            });
        out
    }
}
