//! The search under noise: the [`likelihood`] on a graph, and the [`significance`] of its edges.

mod likelihood;
mod significance;

pub(super) use self::likelihood::{Noisy, VAGUE};
