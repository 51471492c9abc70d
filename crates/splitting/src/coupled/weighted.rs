//! The prox with a step `tₖ` for each version: the minimiser of
//!
//! ```text
//! l1·‖p‖₁ + share·P(p) + Σₖ (pₖ − xₖ)²/2tₖ.
//! ```
//!
//! With unequal steps, the proxes of `ℓ₁` and of a fusion no longer compose. But the versions that
//! end above any level are those of a minimum cut, which splits the problem in two (Hochbaum,
//! 2001). Here the links form a complete graph or a path, so a cut takes a sort or one pass.

use super::{CoupledPenalty, Coupling};

/// Newton's method for the group's norm converges from below, and far sooner than this.
const MAX_NEWTON_STEPS: usize = 100;

pub(super) fn prox(penalty: &CoupledPenalty, x: &mut [f64], steps: &[f64]) {
    match penalty.coupling {
        Coupling::Group => shrink_group(penalty, x, steps),
        Coupling::Fused | Coupling::Sequence => fuse(penalty, x, steps),
    }
}

/// Soft-thresholding gives `u`. Then `pₖ = uₖ·ρ/(ρ + tₖ·share)`, where `ρ = ‖p‖` is the root of
/// `Σ (uₖ/(ρ + tₖ·share))² = 1`, or 0 if there is none.
fn shrink_group(penalty: &CoupledPenalty, x: &mut [f64], steps: &[f64]) {
    for (x, step) in x.iter_mut().zip(steps) {
        let threshold = step * penalty.l1;
        *x -= x.max(-threshold).min(threshold);
    }
    if penalty.share == 0.0 {
        return;
    }

    // The sum to the power −½ is concave in ρ, and nearly linear (Moré and Sorensen, 1983).
    let mut norm = 0.0;
    for _ in 0..MAX_NEWTON_STEPS {
        let mut sum = 0.0;
        let mut fall = 0.0;
        for (u, step) in x.iter().zip(steps) {
            let divisor = norm + step * penalty.share;
            sum += (u / divisor).powi(2);
            fall += (u / divisor).powi(2) / divisor;
        }
        let next = norm + (sum.sqrt() - 1.0) * sum / fall;
        if next.is_nan() || next <= norm {
            break;
        }
        norm = next;
    }
    for (x, step) in x.iter_mut().zip(steps) {
        let kept = norm / (norm + step * penalty.share);
        *x = if kept > 0.0 { *x * kept } else { 0.0 };
    }
}

/// One version. Its links to the others that are still with it aside, the objective has the slope
/// `curvature·p − pull` in it.
struct Version {
    at: usize,
    curvature: f64,
    pull: f64,
    /// What it adds to the cost of the cut in hand by being taken.
    cost: f64,
    is_taken: bool,
}

fn fuse(penalty: &CoupledPenalty, x: &mut [f64], steps: &[f64]) {
    let version = |(at, (x, step)): (usize, (&f64, &f64))| Version {
        at,
        curvature: step.recip(),
        pull: x / step,
        cost: 0.0,
        is_taken: false,
    };
    let mut versions: Vec<Version> = x.iter().zip(steps).enumerate().map(version).collect();
    x.fill(0.0);

    // First the positive versions, and then the negative ones. On each side ℓ₁ is linear.
    let mut rest = &mut versions[..];
    for sign in [1.0, -1.0] {
        let side;
        (side, rest) = cut(penalty, rest, sign, |version| {
            penalty.l1 - sign * version.pull
        });
        for version in side.iter_mut() {
            version.pull -= sign * penalty.l1;
        }
        settle(penalty, side, x);
    }
}

/// Writes the values of `versions`. Their best common level is the answer, unless it cuts them.
fn settle(penalty: &CoupledPenalty, versions: &mut [Version], x: &mut [f64]) {
    if versions.is_empty() {
        return;
    }
    let pull: f64 = versions.iter().map(|version| version.pull).sum();
    let curvature: f64 = versions.iter().map(|version| version.curvature).sum();
    let level = pull / curvature;
    let (above, below) = cut(penalty, versions, 1.0, |version| {
        version.curvature * level - version.pull
    });
    if above.is_empty() || below.is_empty() {
        for version in versions {
            x[version.at] = level;
        }
    } else {
        settle(penalty, above, x);
        settle(penalty, below, x);
    }
}

/// Gives the versions that should move in the direction of `sign`, at these slopes in that
/// direction, and then the others. Each link between the two sets is now linear, and goes into the
/// pulls of its ends.
fn cut<'a>(
    penalty: &CoupledPenalty,
    versions: &'a mut [Version],
    sign: f64,
    slope: impl Fn(&Version) -> f64,
) -> (&'a mut [Version], &'a mut [Version]) {
    for version in versions.iter_mut() {
        version.cost = slope(version);
    }
    let count = if penalty.coupling == Coupling::Fused {
        cut_complete_graph(versions, penalty.share, sign)
    } else {
        cut_path(versions, penalty.share, sign)
    };
    versions.split_at_mut(count)
}

/// Taking `m` of `K` versions cuts `m(K − m)` links, so the best `m` are the cheapest. Puts those
/// that are taken first, and counts them.
fn cut_complete_graph(versions: &mut [Version], share: f64, sign: f64) -> usize {
    versions.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
    let all = versions.len();
    let mut count = 0;
    let mut least = 0.0;
    let mut sum = 0.0;
    for (version, taken) in versions.iter().zip(1..) {
        sum += version.cost;
        let total = sum + share * (taken * (all - taken)) as f64;
        if total < least {
            least = total;
            count = taken;
        }
    }
    for (rank, version) in versions.iter_mut().enumerate() {
        if rank < count {
            version.pull -= sign * share * (all - count) as f64;
        } else {
            version.pull += sign * share * count as f64;
        }
    }
    count
}

/// The same on a path, by dynamic programming. The `versions` must be in their order, which each
/// set keeps.
fn cut_path(versions: &mut [Version], share: f64, sign: f64) -> usize {
    let link = |before: &Version, after: &Version| {
        if before.at + 1 == after.at {
            share
        } else {
            0.0
        }
    };
    // Forwards, each cost comes to hold the best choices for all the earlier versions.
    for k in 1..versions.len() {
        let link = link(&versions[k - 1], &versions[k]);
        versions[k].cost += versions[k - 1].cost.clamp(-link, link);
    }
    // Backwards, each is chosen given the next.
    if let Some(last) = versions.last_mut() {
        last.is_taken = last.cost < 0.0;
    }
    for k in (1..versions.len()).rev() {
        let link = link(&versions[k - 1], &versions[k]);
        let bonus = if versions[k].is_taken { link } else { -link };
        versions[k - 1].is_taken = versions[k - 1].cost < bonus;
        if versions[k - 1].is_taken != versions[k].is_taken {
            versions[k - 1].pull += sign * bonus;
            versions[k].pull -= sign * bonus;
        }
    }
    versions.sort_unstable_by_key(|version| (!version.is_taken, version.at));
    versions.partition_point(|version| version.is_taken)
}
