use crate::{Base, Penalty};

/// No penalty.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Zero;

impl Penalty for Zero {
    fn value(&self, _: f64) -> f64 {
        0.0
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn prox(&self, x: f64, step: f64) -> f64 {
        self.minimize(Base::bare(step), x)
    }

    #[inline]
    fn minimize(&self, base: Base, x: f64) -> f64 {
        base.minimize(x)
    }
}
