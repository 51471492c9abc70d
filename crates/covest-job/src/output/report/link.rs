//! An edge as the figures draw it.

/// Two nodes, and the signed strength of the edge between them.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub(super) a: usize,
    pub(super) b: usize,
    pub(super) strength: f64,
}
