//! The sizes within a figure. They follow from the nodes' names alone, so that two graphs on the
//! same variables match. A unit is a pixel of the SVG.

use crate::geometry::Point;
use crate::text::text_width;

/// Up to so many nodes, edges bend around them, and every label gets room.
pub const MAX_TIDY: usize = 60;

/// The share of a node's radius that lies inside its ring.
pub(crate) const INSIDE_RING: f64 = 0.8;
/// The corners of a node that is not round reach so many times its radius.
pub(crate) const CORNERS: f64 = 1.1;

/// How many edges a panel of so many nodes draws. More would make a hairball.
pub fn edge_limit(nodes: usize) -> usize {
    (4 * nodes).max(400)
}

#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    /// The width and the height of the area that the nodes' centres spread over.
    pub(crate) area: Point,
    /// Of a node, with its ring.
    pub(crate) radius: f64,
    /// The least distance between two nodes' centres.
    pub(crate) spacing: f64,
    /// Of a label.
    pub(crate) font: f64,
    /// The width of the strongest edge.
    pub(crate) thickest: f64,
    /// Whether the nodes are at most [`MAX_TIDY`].
    pub(crate) is_tidy: bool,
}

impl Sizes {
    pub(crate) fn of(names: &[String]) -> Self {
        let count = names.len().max(1) as f64;
        let is_tidy = names.len() <= MAX_TIDY;
        // The area grows more slowly than the nodes do, since a page is only so wide.
        let side = (300.0 * count.powf(0.23)).min(130.0 * count.sqrt());
        let largest_radius = (46.0 / count.powf(0.25)).clamp(21.0, 28.0);
        let large_radius = (0.2 * side / count.sqrt()).min(largest_radius);
        let sizes = |radius: f64, side: f64| Self {
            area: Point::new(1.1 * side, 0.9 * side),
            radius,
            // Two of the thickest edges' margins fit between any two nodes of a tidy figure.
            spacing: 2.0 * radius + if is_tidy { 24.0 } else { 0.4 * radius },
            font: (0.67 * large_radius).clamp(8.0, 14.0),
            thickest: (0.38 * large_radius).min(8.0),
            is_tidy,
        };

        // Large nodes are for names that stand inside them. Others need the room beside them.
        let large = sizes(large_radius, side);
        let short = names.iter().filter_map(|name| large.font_inside(name));
        if 2 * short.count() >= names.len() {
            large
        } else {
            sizes(0.7 * large_radius, side * count.powf(0.04))
        }
    }

    /// No part of a node is farther from its centre.
    pub(crate) fn reach(&self) -> f64 {
        CORNERS * self.radius
    }

    /// The size at which `name` fits inside a node, unless that is too small.
    pub(crate) fn font_inside(&self, name: &str) -> Option<f64> {
        // The corners of the capitals, which are 0.72 high, stay within the node.
        let diagonal = text_width(name).hypot(0.72);
        let font = (1.9 * INSIDE_RING * self.radius / diagonal).min(self.font);
        (font >= 0.68 * self.font).then_some(font)
    }
}
