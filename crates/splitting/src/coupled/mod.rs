//! A penalty on the versions of one quantity, such as an edge in several groups.

mod weighted;

use crate::Error;
use crate::error::{nonnegative, require};

/// How the versions `x₁, …, x_K` of a quantity are drawn together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "kebab-case")
)]
#[non_exhaustive]
pub enum Coupling {
    /// `‖x‖₂`: they tend to be zero together.
    #[default]
    Group,
    /// `Σ_{k<l} |xₖ − xₗ|`: they tend to be equal.
    Fused,
    /// `Σₖ |xₖ₊₁ − xₖ|`: each tends to equal the next.
    Sequence,
}

/// `l1·‖x‖₁ + share·P(x)`, where `P` is a [`Coupling`]. Its prox gives exact zeros and exact ties.
///
/// ```
/// use splitting::{CoupledPenalty, Coupling};
///
/// let mut x = [1.0, 1.5, 4.0];
/// CoupledPenalty::new(Coupling::Sequence, 0.25, 1.0)?.prox(&mut x, 1.0);
/// assert_eq!(x, [1.5, 1.5, 2.75]);
/// # Ok::<(), splitting::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CoupledPenalty {
    coupling: Coupling,
    l1: f64,
    share: f64,
}

impl CoupledPenalty {
    /// An infinite `l1` holds every version at zero.
    ///
    /// # Errors
    /// Unless both weights are at least 0, and `share` is finite.
    #[inline]
    pub fn new(coupling: Coupling, l1: f64, share: f64) -> Result<Self, Error> {
        Ok(Self {
            coupling,
            l1: require("l1", l1, l1 >= 0.0, "at least 0")?,
            share: nonnegative("share", share)?,
        })
    }

    /// The value at `x`.
    #[inline]
    pub fn value(&self, x: &[f64]) -> f64 {
        let size: f64 = x.iter().map(|x| x.abs()).sum();
        if size == 0.0 {
            return 0.0;
        }
        let coupled: f64 = match self.coupling {
            Coupling::Group => norm(x),
            Coupling::Fused => (0..x.len())
                .flat_map(|k| x[..k].iter().map(move |other| (x[k] - other).abs()))
                .sum(),
            Coupling::Sequence => x.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum(),
        };
        self.l1 * size + self.share * coupled
    }

    /// Replaces `x` by the minimiser of `step·value(p) + ½‖p − x‖²`, for `step > 0`.
    ///
    /// The two terms' proxes compose: shrinking the norm keeps zeros, and thresholding keeps ties
    /// and order (Friedman, Hastie, Höfling and Tibshirani, 2007).
    #[inline(always)]
    pub fn prox(&self, x: &mut [f64], step: f64) {
        let threshold = step * self.l1;
        let pull = step * self.share;
        match self.coupling {
            Coupling::Fused if pull > 0.0 => fuse_all(x, pull),
            Coupling::Sequence if pull > 0.0 => fuse_neighbours(x, pull),
            _ => {}
        }
        for x in x.iter_mut() {
            *x -= x.max(-threshold).min(threshold);
        }
        if self.coupling == Coupling::Group && pull > 0.0 {
            let kept = 1.0 - pull / norm(x);
            for x in x.iter_mut() {
                *x = if kept > 0.0 { *x * kept } else { 0.0 };
            }
        }
    }

    /// The same with a step for each version, for versions of different scales: the minimiser of
    /// `value(p) + Σ (pₖ − xₖ)²/(2·stepsₖ)`. Every step must be above 0.
    ///
    /// # Panics
    /// If `steps` and `x` differ in length.
    pub fn prox_each(&self, x: &mut [f64], steps: &[f64]) {
        assert_eq!(x.len(), steps.len(), "each version needs a step");
        match steps {
            [first, rest @ ..] if rest.iter().all(|step| step == first) => self.prox(x, *first),
            _ => weighted::prox(self, x, steps),
        }
    }
}

#[inline]
fn norm(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// The prox keeps the order, and in order the penalty is linear. What is left is an isotonic
/// regression.
fn fuse_all(x: &mut [f64], pull: f64) {
    const ON_STACK: usize = 12;
    let mut few = [(0.0, 0); ON_STACK];
    let mut many = Vec::new();
    let sorted = few.get_mut(..x.len()).unwrap_or_else(|| {
        many.resize(x.len(), (0.0, 0));
        &mut many
    });
    for (slot, (&value, at)) in sorted.iter_mut().zip(x.iter().zip(0..)) {
        *slot = (value, at);
    }
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut start = 0;
    while start < x.len() {
        // The next level is the least mean of any run that starts here.
        let mut sum = 0.0;
        let mut level = f64::INFINITY;
        let mut last = start;
        for (rank, &(value, _)) in sorted.iter().enumerate().skip(start) {
            sum += value - pull * ((2 * rank + 1) as f64 - x.len() as f64);
            let mean = sum / (rank + 1 - start) as f64;
            if mean <= level {
                level = mean;
                last = rank;
            }
        }
        for &(_, at) in sorted[start..=last].iter() {
            x[at] = level;
        }
        start = last + 1;
    }
}

/// The taut string: a run goes on for as long as one level keeps all its partial sums within `pull`
/// of those of `x`.
fn fuse_neighbours(x: &mut [f64], pull: f64) {
    let mut start = 0;
    let mut carried = 0.0;
    while start < x.len() {
        // The least and the greatest level that the run can have, and where each was last narrowed.
        let mut low = (f64::NEG_INFINITY, start);
        let mut high = (f64::INFINITY, start);
        let mut sum = carried;
        let mut run = None;
        for end in start..x.len() {
            sum += x[end];
            let slack = if end + 1 == x.len() { 0.0 } else { pull };
            let length = (end + 1 - start) as f64;
            let least = (sum - slack) / length;
            let most = (sum + slack) / length;
            if least > high.0 || most < low.0 {
                run = Some(if least > high.0 {
                    (high, -pull)
                } else {
                    (low, pull)
                });
                break;
            }
            if least >= low.0 {
                low = (least, end);
            }
            if most <= high.0 {
                high = (most, end);
            }
        }
        let ((level, last), left_over) = run.unwrap_or((low, 0.0));
        x[start..=last].fill(level);
        start = last + 1;
        carried = left_over;
    }
}
