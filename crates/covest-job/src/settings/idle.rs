//! Settings that were given, and had no effect.

/// Such a setting, and why it had none.
pub(crate) struct Idle {
    pub(crate) setting: &'static str,
    pub(crate) reason: &'static str,
}
