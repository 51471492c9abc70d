//! The report's colours.

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(super) const POSITIVE: &str = "#0072b2";
pub(super) const NEGATIVE: &str = "#d55e00";

pub(super) fn color(strength: f64) -> &'static str {
    if strength < 0.0 { NEGATIVE } else { POSITIVE }
}
