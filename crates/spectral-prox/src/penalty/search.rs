//! Combines a fit with a penalty that is known only by its prox, by alternating directions on the
//! eigenvalues.

use super::norm;
use crate::{Base, SpectralPenalty};

const MAX_ITERATIONS: usize = 20_000;
/// The step is balanced this often, and only early on, so that the iteration converges.
const BALANCE_EVERY: usize = 10;
const BALANCE_UNTIL: usize = 1_000;

pub(super) fn minimize<P: SpectralPenalty + ?Sized>(penalty: &P, base: Base, x: &mut [f64]) {
    let unconstrained = *base.domain().start() < 0.0;
    if let Some(curvature) = base
        .as_quadratic()
        .filter(|&curvature| curvature > 0.0 && unconstrained)
    {
        for x in x.iter_mut() {
            *x /= curvature;
        }
        return penalty.prox(x, base.step() / curvature);
    }
    let zeros = || vec![0.0; x.len()];
    // `fitted` is in the base's domain, `penalised` in the penalty's, and `dual` ties them
    // together.
    let mut fitted = zeros();
    let mut penalised = zeros();
    let mut dual = zeros();
    let mut last = zeros();
    let mut anchor = zeros();
    let mut dual_anchor = zeros();
    let distance = |a: &[f64], b: &[f64]| norm(a.iter().zip(b).map(|(a, b)| a - b));
    let mut stiffness = 1.0;
    for iteration in 1..=MAX_ITERATIONS {
        last.copy_from_slice(&penalised);
        for i in 0..x.len() {
            fitted[i] = base
                .with_curvature(stiffness)
                .minimize(x[i] - dual[i] + stiffness * last[i]);
            penalised[i] = fitted[i] + dual[i] / stiffness;
        }
        let size = norm(penalised.iter().chain(&fitted).copied());
        penalty.prox(&mut penalised, base.step() / stiffness);
        for i in 0..x.len() {
            dual[i] += stiffness * (fitted[i] - penalised[i]);
        }
        if distance(&fitted, &penalised) + distance(&last, &penalised) <= 1e-14 * size {
            for i in 0..x.len() {
                x[i] = if base.domain().contains(&penalised[i]) {
                    penalised[i]
                } else {
                    fitted[i]
                };
            }
            return;
        }
        if iteration % BALANCE_EVERY == 0 && iteration <= BALANCE_UNTIL {
            let ratio = distance(&dual, &dual_anchor) / distance(&penalised, &anchor) / stiffness;
            if !ratio.is_nan() {
                stiffness = (stiffness * ratio.sqrt().clamp(0.25, 4.0)).clamp(1e-12, 1e12);
            }
            anchor.copy_from_slice(&penalised);
            dual_anchor.copy_from_slice(&dual);
        }
    }
    x.fill(f64::NAN);
}
