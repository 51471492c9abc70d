//! The colours, and the outlines of the nodes.
//!
//! Nothing is told by hue alone, so the figure can be read with any colour vision, and in grey. A
//! negative edge is dashed, and two groups differ in lightness or in outline.

use std::fmt;

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Color(pub [u8; 3]);

impl Color {
    const fn hex(code: u32) -> Self {
        let [_, red, green, blue] = code.to_be_bytes();
        Self([red, green, blue])
    }

    /// So large a `share` of this colour, and the rest white. It is opaque, so that crossing edges
    /// do not darken each other, and every device can print it.
    pub(crate) fn faded(self, share: f64) -> Self {
        let fade = |channel: u8| (255.0 - share * f64::from(255 - channel)).round() as u8;
        Self(self.0.map(fade))
    }

    /// The colour of a text on this one, by its luma (ITU-R BT.601).
    pub(crate) fn ink(self) -> Self {
        let [red, green, blue] = self.0.map(f64::from);
        let luma = 0.299 * red + 0.587 * green + 0.114 * blue;
        if luma < 115.0 { WHITE } else { INK }
    }
}

impl fmt::Display for Color {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [red, green, blue] = self.0;
        write!(out, "#{red:02x}{green:02x}{blue:02x}")
    }
}

/// A positive edge.
pub const POSITIVE: Color = Color::hex(0x0b5cad);
/// A negative edge.
pub const NEGATIVE: Color = Color::hex(0xd9480f);
/// The background.
pub const WHITE: Color = Color::hex(0xffffff);
pub(crate) const INK: Color = Color::hex(0x111111);
/// Differences, the filled part of a ring, and outlines.
pub(crate) const DARK_GREY: Color = Color::hex(0x444444);
pub(crate) const LIGHT_GREY: Color = Color::hex(0x999999);

/// The colour of an edge of this sign.
pub fn of_sign(strength: f64) -> Color {
    if strength < 0.0 { NEGATIVE } else { POSITIVE }
}

/// So many groups share an outline. They are about 11 apart in lightness (CIELAB's L*).
const STEPS: usize = 6;
/// Two sets of those steps. None is a blue or a red, which the edges have.
const GROUPS: [Color; 2 * STEPS] = [
    Color::hex(0xf9e784),
    Color::hex(0xd496c8),
    Color::hex(0x93d8b6),
    Color::hex(0x1f7a6c),
    Color::hex(0xa38b2b),
    Color::hex(0x633a7c),
    Color::hex(0xe9e2fa),
    Color::hex(0x87b84a),
    Color::hex(0xf2c196),
    Color::hex(0xa8478a),
    Color::hex(0x8c8c8c),
    Color::hex(0x35552a),
];

/// The colour of a group, counted from 0.
pub fn of_group(group: Option<usize>) -> Color {
    group.map_or(WHITE, |group| GROUPS[group % GROUPS.len()])
}

/// The number of corners of a group's outline, or `None` for a circle. With the colours, that tells
/// 36 groups apart.
pub(crate) fn corners_of_group(group: Option<usize>) -> Option<usize> {
    [None, Some(4), Some(6)][group? / STEPS % 3]
}
