//! The nodes, with their rings and their labels.

use std::f64::consts::{PI, TAU};

use crate::geometry::{Point, Rectangle, simplified};
use crate::labels::{Ink, LEADING, Label, Spot};
use crate::layout::Layout;
use crate::network::{Network, Panel};
use crate::palette::{self, Color, DARK_GREY, INK, LIGHT_GREY, WHITE};
use crate::scene::{Part, Role, Shape, Stroke, Text};
use crate::sizes::{CORNERS, INSIDE_RING};

/// The points on a whole outline, before it is simplified.
const OUTLINE_POINTS: f64 = 96.0;
/// An edge shows this little through the white behind a label.
const BACKING_OPACITY: f64 = 0.85;

/// `spots` are those of the labels, and `ink` is that of the panel's edges.
pub(super) fn draw(
    layout: &Layout,
    network: &Network,
    panel: &Panel,
    spots: &[Option<Spot>],
    ink: &[Ink],
) -> Vec<Part> {
    let mut parts = Vec::new();
    for (node, name) in layout.names.iter().enumerate() {
        let origin = layout.places[node];
        let group = network.groups[node];
        let ring = panel.rings.get(node).copied().flatten();
        let mut shapes = symbol(layout.sizes.radius, group, ring);
        match &layout.labels[node] {
            Label::Inside { font } => {
                let color = palette::of_group(group).ink();
                shapes.push(Shape::text(name, Point::default(), *font, color));
            }
            Label::Beside { forms, spots: own } => {
                let (area, form) = match spots[node] {
                    Some(spot) => (spot.area.moved(origin * -1.0), spot.form),
                    None => (own[0].area, own[0].form),
                };
                let is_crossed = |spot: Spot| ink.iter().any(|ink| ink.within(&spot.area) > 0.0);
                if spots[node].is_some_and(is_crossed) {
                    shapes.push(backing(area));
                }
                let is_hidden = spots[node].is_none();
                shapes.extend(label(
                    &forms[form],
                    area.centre(),
                    layout.sizes.font,
                    is_hidden,
                ));
            }
        }
        let name = name.clone();
        parts.push(Part {
            role: Role::Node { node, name, group },
            origin,
            shapes,
        });
    }
    parts
}

fn backing(spot: Rectangle) -> Shape {
    Shape::Area {
        points: spot.corners().to_vec(),
        fill: WHITE,
        opacity: BACKING_OPACITY,
        outline: None,
    }
}

fn label(lines: &[String], centre: Point, size: f64, is_hidden: bool) -> Vec<Shape> {
    let middle = 0.5 * (lines.len() as f64 - 1.0);
    let line = |(row, text): (usize, &String)| {
        // Descenders make a line reach lower than its capitals do.
        let down = LEADING * (row as f64 - middle) - 0.05;
        Shape::Text(Text {
            text: text.clone(),
            centre: centre + Point::new(0.0, down * size),
            size,
            color: INK,
            is_hidden,
        })
    };
    lines.iter().enumerate().map(line).collect()
}

/// A node around the origin. The share `ring` of its rim is dark, clockwise from the top.
pub(super) fn symbol(radius: f64, group: Option<usize>, ring: Option<f64>) -> Vec<Shape> {
    let corners = palette::corners_of_group(group);
    let whole = |radius: f64, fill: Color, line: Color| {
        let outline = Some(Stroke::solid(line, 0.045 * radius));
        match corners {
            None => Shape::Disc {
                radius,
                fill,
                outline,
            },
            Some(_) => Shape::Area {
                points: rim(radius, corners, 1.0),
                fill,
                opacity: 1.0,
                outline,
            },
        }
    };
    let fill = palette::of_group(group);
    let Some(share) = ring else {
        return vec![whole(radius, fill, DARK_GREY)];
    };
    let mut sector = rim(radius, corners, share);
    sector.push(Point::default());
    vec![
        whole(radius, WHITE, LIGHT_GREY),
        Shape::filled(sector, DARK_GREY),
        whole(INSIDE_RING * radius, fill, WHITE),
    ]
}

/// The first `share` of the outline of a circle, or of a regular polygon with rounded `corners`.
fn rim(radius: f64, corners: Option<usize>, share: f64) -> Vec<Point> {
    // The distance to the outline. The polygon has a side at the top, and is cut off at `CORNERS`.
    let distance = |angle: f64| {
        let Some(corners) = corners else { return 1.0 };
        let half_side = PI / corners as f64;
        let from_middle = (angle + half_side) % (2.0 * half_side) - half_side;
        (0.92 / from_middle.cos()).min(CORNERS - 0.02)
    };
    let steps = (share * OUTLINE_POINTS).ceil().max(1.0);
    let point = |step: usize| {
        let angle = TAU * share * step as f64 / steps;
        Point::towards(angle) * (radius * distance(angle))
    };
    let points: Vec<Point> = (0..=steps as usize).map(point).collect();
    simplified(&points, 0.05)
}
