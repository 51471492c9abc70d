//! The block factorisation of a sparse definite matrix; its inverse `W` on the factor's pattern (Takahashi, Fagan and Chin,
//! 1973); and the derivative of that (Andersen, Dahl and Vandenberghe, 2013).
//!
//! When a panel's turn comes, its square top is `D` and the rest is `YD`. The factor keeps `D⁻¹` and `Y`. With `W₂₂` for the
//! inverse on the rows below, the panel's own part of the inverse is `W₂₁ = −W₂₂Y` and `W₁₁ = D⁻¹ − YᵀW₂₁`.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use spectral_prox::mirror_lower;

use super::elimination::{Elimination, Panel, WIDEST};
use super::pattern::Symmetric;
use crate::numeric::dense::{Cholesky, product};

/// The work between two calls of [`Pace::goes_on`], in the units of [`Elimination::cost`].
const STRETCH: f64 = 2e8;
/// A smaller product loses by threads.
const PARALLEL_WORK: usize = 1 << 22;

/// How long work is to be done.
pub(crate) trait Pace: Sync {
    fn par(&self) -> Par;

    /// Whether to go on. In a pass over all pairs, it is told the share that is done.
    fn goes_on(&self, done: Option<f64>) -> bool;
}

/// Work that nothing stops.
impl Pace for Par {
    fn par(&self) -> Par {
        *self
    }

    fn goes_on(&self, _: Option<f64>) -> bool {
        true
    }
}

#[derive(Debug)]
pub(crate) struct Factor {
    pub(super) elimination: Arc<Elimination>,
    pub(super) values: Vec<f64>,
    log_det: f64,
}

/// The inverse, where the factor has entries.
pub(crate) struct Selected(Vec<f64>);

impl Factor {
    /// Factors a matrix on the elimination's pattern. Gives `None` if it is not definite, or the work was stopped.
    pub(crate) fn new(elimination: &Arc<Elimination>, matrix: &[f64], pace: &dyn Pace) -> Option<Self> {
        let (mut values, mut log_det) = (scatter(elimination, matrix), 0.0);
        let mut walk = Walk::new(elimination, pace);
        for panel in &elimination.panels {
            walk.arrive(panel)?;
            let (mut top, rest) = panel.split_mut(&mut values);
            let cholesky = Cholesky::new(top.to_owned(), Par::Seq)?;
            let root = cholesky.inverse_root();
            log_det += cholesky.log_det();
            let whitened = product(rest.rb(), root.transpose(), pace.par());
            multiply(rest, Accum::Replace, whitened.as_ref(), root.as_ref(), 1.0, pace.par());
            multiply(top.rb_mut(), Accum::Replace, root.transpose(), root.as_ref(), 1.0, pace.par());
            walk.subtract_below(panel, &mut values, whitened.as_ref(), whitened.as_ref());
        }
        Some(Self { elimination: Arc::clone(elimination), values, log_det })
    }

    /// Orders and factors a matrix, whatever its fill.
    pub(crate) fn of(matrix: &Symmetric, pace: &dyn Pace) -> Option<Self> {
        Self::new(&Arc::new(Elimination::new(&matrix.pattern, u64::MAX).ok()?), &matrix.values, pace)
    }

    pub(crate) fn log_det(&self) -> f64 {
        self.log_det
    }

    pub(crate) fn select(&self, pace: &dyn Pace) -> Option<Selected> {
        let (mut inverse, mut walk) = (vec![0.0; self.values.len()], Walk::new(&self.elimination, pace));
        for panel in self.elimination.panels.iter().rev() {
            walk.arrive(panel)?;
            let (own, slopes) = panel.split(&self.values);
            let below = walk.minus_below_times(panel, &[(&inverse, slopes)]);
            let (mut top, mut rest) = panel.split_mut(&mut inverse);
            rest.copy_from(&below);
            top.copy_from(own);
            multiply(top.rb_mut(), Accum::Add, slopes.transpose(), below.as_ref(), -1.0, pace.par());
            mirror_lower(top);
        }
        Some(Selected(inverse))
    }

    /// The inverse on the matrix's own pattern.
    pub(crate) fn on_pattern(&self, inverse: &Selected) -> Vec<f64> {
        self.elimination.positions.iter().map(|&at| inverse.0[at]).collect()
    }

    /// `out ← WΔW` on the pattern: minus the change of the inverse along `delta`.
    pub(crate) fn sandwich(
        &self,
        inverse: &Selected,
        delta: &[f64],
        out: &mut [f64],
        pace: &dyn Pace,
    ) -> Option<()> {
        let (mut changes, mut walk) = (scatter(&self.elimination, delta), Walk::new(&self.elimination, pace));
        let par = pace.par();
        // Each panel comes to hold the changes of `D⁻¹` and of `Y`.
        for panel in &self.elimination.panels {
            walk.arrive(panel)?;
            let ((own, slopes), (mut top, rest)) = (panel.split(&self.values), panel.split_mut(&mut changes));
            let width = panel.width;
            mirror_lower(top.rb_mut());
            // The rows below lose `GYᵀ + YGᵀ`, and this is `[G Y G]`.
            let mut sides = Mat::zeros(slopes.nrows(), 3 * width);
            let (mut first, others) = sides.as_mut().split_at_col_mut(width);
            let (mut middle, mut last) = others.split_at_col_mut(width);
            first.copy_from(rest.rb());
            multiply(first.rb_mut(), Accum::Add, slopes, top.rb(), -0.5, par);
            // `last` is free to hold `ΔY·D` for a moment.
            faer::zip!(last.rb_mut(), first.rb(), rest.rb())
                .for_each(|faer::unzip!(out, half, whole)| *out = 2.0 * *half - *whole);
            multiply(rest, Accum::Replace, last.rb(), own, 1.0, par);
            let half = product(own, top.rb(), par);
            multiply(top, Accum::Replace, half.as_ref(), own, -1.0, par);
            middle.copy_from(slopes);
            last.copy_from(first.rb());
            walk.subtract_below(
                panel,
                &mut changes,
                sides.subcols(0, 2 * width),
                sides.subcols(width, 2 * width),
            );
        }
        for panel in self.elimination.panels.iter().rev() {
            walk.arrive(panel)?;
            let (slopes, moved) = (panel.split(&self.values).1, panel.split(&changes).1);
            let below = walk.minus_below_times(panel, &[(&changes, slopes), (&inverse.0, moved)]);
            let (mut top, mut rest) = panel.split_mut(&mut changes);
            multiply(top.rb_mut(), Accum::Add, rest.rb().transpose(), panel.split(&inverse.0).1, -1.0, par);
            multiply(top.rb_mut(), Accum::Add, slopes.transpose(), below.as_ref(), -1.0, par);
            mirror_lower(top);
            rest.copy_from(&below);
        }
        out.iter_mut().zip(&self.elimination.positions).for_each(|(out, &at)| *out = -changes[at]);
        Some(())
    }
}

fn scatter(elimination: &Elimination, matrix: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; elimination.entries()];
    elimination.positions.iter().zip(matrix).for_each(|(&at, &value)| values[at] = value);
    values
}

pub(super) fn multiply(
    out: MatMut<'_, f64>,
    accumulation: Accum,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    factor: f64,
    par: Par,
) {
    let par = if out.nrows() * out.ncols() * left.ncols() < PARALLEL_WORK { Par::Seq } else { par };
    matmul(out, accumulation, left, right, factor, par);
}

/// One walk over the panels, with its scratch.
struct Walk<'a> {
    elimination: &'a Elimination,
    pace: &'a dyn Pace,
    work: f64,
    rows: Vec<usize>,
    block: Vec<f64>,
}

impl<'a> Walk<'a> {
    fn new(elimination: &'a Elimination, pace: &'a dyn Pace) -> Self {
        Self { elimination, pace, work: 0.0, rows: Vec::new(), block: Vec::new() }
    }

    /// Gives `None` if the work is to stop.
    fn arrive(&mut self, panel: &Panel) -> Option<()> {
        self.block.resize(self.block.len().max(panel.height() * panel.height().min(WIDEST)), 0.0);
        self.work += panel.cost();
        if self.work < STRETCH {
            return Some(());
        }
        self.work = 0.0;
        self.pace.goes_on(None).then_some(())
    }

    /// Takes the symmetric `left·rightᵀ` from the square of the rows below `panel`.
    fn subtract_below(
        &mut self,
        panel: &Panel,
        values: &mut [f64],
        left: MatRef<'_, f64>,
        right: MatRef<'_, f64>,
    ) {
        let (block, par) = (&mut self.block, self.pace.par());
        self.elimination.meet(panel, &mut self.rows, |meeting| {
            let (height, width) = (meeting.rows.len(), meeting.group.len());
            let (left, right) = (
                left.subrows(meeting.group.start, height),
                right.subrows(meeting.group.start, width).transpose(),
            );
            if let Some(corner) = meeting.corner() {
                let stride = meeting.target.height();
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
                let to = &mut values[meeting.column(member)];
                meeting.rows[member..].iter().zip(&from[member..]).for_each(|(&row, value)| to[row] -= value);
            }
        });
    }

    /// `−Σ A·right` over the `terms`, where `A` is the square of the rows below `panel` within a term's values.
    fn minus_below_times(&mut self, panel: &Panel, terms: &[(&[f64], MatRef<'_, f64>)]) -> Mat<f64> {
        let (block, par) = (&mut self.block, self.pace.par());
        let mut out = Mat::zeros(panel.height() - panel.width, panel.width);
        self.elimination.meet(panel, &mut self.rows, |meeting| {
            let (first, height, width) = (meeting.group.start, meeting.rows.len(), meeting.group.len());
            for &(values, right) in terms {
                let part = if let Some(corner) = meeting.corner() {
                    let stride = meeting.target.height();
                    MatRef::from_column_major_slice_with_stride(&values[corner..], height, width, stride)
                } else {
                    for (member, to) in block[..height * width].chunks_exact_mut(height).enumerate() {
                        let from = &values[meeting.column(member)];
                        to.iter_mut().zip(meeting.rows).for_each(|(to, &row)| *to = from[row]);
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
                let (mirrored, later) = (
                    part.subrows(width, height - width).transpose(),
                    right.subrows(first + width, height - width),
                );
                multiply(out.subrows_mut(first, width), Accum::Add, mirrored, later, -1.0, par);
            }
        });
        out
    }
}
