//! The direction of L-BFGS (Nocedal, 1980), in any inner-product space.

use splitting::Vector;

/// A step `s`, and the change `y` that it made in the gradient. `sᵀy` must be positive.
pub(crate) struct Secant<V> {
    pub(crate) step: V,
    pub(crate) change: V,
}

/// The two-loop recursion. `memory` has the oldest secant first, and `precondition` multiplies by
/// a first guess at the inverse of the Hessian.
pub(crate) fn direction<V: Vector>(
    gradient: &V,
    memory: &[Secant<V>],
    precondition: impl FnOnce(&mut V),
) -> V {
    let mut direction = gradient.clone();
    direction.combine(0.0, -1.0, gradient);
    let mut weights = Vec::new();
    for Secant { step, change } in memory.iter().rev() {
        let weight = step.dot(&direction) / step.dot(change);
        direction.combine(1.0, -weight, change);
        weights.push(weight);
    }
    precondition(&mut direction);
    for (Secant { step, change }, weight) in memory.iter().zip(weights.iter().rev()) {
        let correction = weight - change.dot(&direction) / step.dot(change);
        direction.combine(1.0, correction, step);
    }
    direction
}
