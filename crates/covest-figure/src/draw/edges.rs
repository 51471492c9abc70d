//! Lines, arrows and loops. A stronger one is both thicker and darker.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use crate::geometry::{Point, Rectangle};
use crate::labels::{Ink, Spot};
use crate::layout::Layout;
use crate::network::{Edge, Link, Marks, Panel};
use crate::palette::{self, DARK_GREY};
use crate::route::{self, route};
use crate::scene::{Part, Role, Shape, Stroke};

/// The width of the weakest edge, as a share of the strongest's.
const THINNEST: f64 = 0.06;
/// The share of its colour that the weakest edge keeps.
const FAINTEST: f64 = 0.11;
/// From this share of the greatest strength on, an edge has its full colour.
const FULL_COLOR: f64 = 0.65;
/// Two opposite arrows each bow to their left by this share of their length.
const BOW: f64 = 0.09;
const LOOP_DIRECTIONS: usize = 12;

/// Draws edges on a layout, to one scale.
pub(super) struct Pen<'a> {
    layout: &'a Layout,
    strongest: f64,
}

impl<'a> Pen<'a> {
    pub(super) fn new(layout: &'a Layout, strongest: f64) -> Self {
        Self { layout, strongest }
    }

    pub(super) fn stroke(&self, strength: f64, marks: Marks) -> Stroke {
        let share = (strength.abs() / self.strongest).min(1.0);
        let width = self.layout.sizes.thickest * (THINNEST + (1.0 - THINNEST) * share);
        let color = match marks {
            Marks::Lines | Marks::Arrows => palette::of_sign(strength),
            Marks::Differences => DARK_GREY,
        };
        // An S-curve, so that the weak edges recede and the strong ones stand together.
        let along = (share / FULL_COLOR).min(1.0);
        let saturation = FAINTEST + (1.0 - FAINTEST) * along * along * (3.0 - 2.0 * along);
        Stroke {
            color: color.faded(saturation),
            width,
            dashes: (strength < 0.0).then_some([4.0 + 1.8 * width, 2.0 + 0.5 * width]),
        }
    }

    /// The edges between two nodes. The strongest come last, so that they lie on top.
    pub(super) fn edges(&self, panel: &Panel) -> Vec<Part> {
        let ends = |edge: &Edge| (edge.link.a, edge.link.b);
        let pairs: BTreeSet<(usize, usize)> = panel.edges.iter().map(ends).collect();
        let mut parts = Vec::new();
        for edge in panel.edges.iter().rev() {
            let Link { a, b, strength } = edge.link;
            if a == b {
                continue;
            }
            let stroke = self.stroke(strength, panel.marks);
            let is_arrow = panel.marks == Marks::Arrows;
            let has_opposite = is_arrow && pairs.contains(&(b, a));
            let points = self.course([a, b], if has_opposite { BOW } else { 0.0 }, stroke.width);
            let shapes = if is_arrow {
                arrow(points, stroke, self.layout.sizes.reach())
            } else {
                vec![Shape::Line { points, stroke }]
            };
            parts.push(part(edge, shapes));
        }
        parts
    }

    /// From the centre of one node to that of the other.
    fn course(&self, ends: [usize; 2], bow: f64, width: f64) -> Vec<Point> {
        let Layout { places, sizes, .. } = self.layout;
        let is_obstacle = |node: &usize| sizes.is_tidy && !ends.contains(node);
        let obstacles: Vec<Point> = (0..places.len())
            .filter(is_obstacle)
            .map(|node| places[node])
            .collect();
        let clearance = sizes.reach() + 0.5 * width + route::STEP + 1.0;
        route(ends.map(|end| places[end]), bow, &obstacles, clearance)
    }

    /// The arrows from a node to itself. Each lies where it hides the least `ink`, and no label,
    /// and reaches less far than the nearest node may be.
    pub(super) fn loops(&self, panel: &Panel, ink: &[Ink], labels: &[Option<Spot>]) -> Vec<Part> {
        let sizes = &self.layout.sizes;
        let radius = 0.4 * (sizes.spacing - 2.0 * sizes.radius).max(0.8 * sizes.radius);
        let distance = sizes.radius + 0.5 * radius;
        let mut parts = Vec::new();
        for edge in panel.edges.iter().filter(|edge| edge.link.a == edge.link.b) {
            let place = self.layout.places[edge.link.a];
            let cost = |angle: f64| {
                let centre = place + Point::towards(angle) * distance;
                let area = Rectangle::centred(centre, Point::new(radius, radius) * 3.6);
                let hidden = ink.iter().map(|ink| ink.within(&area));
                let met = labels.iter().flatten().filter(|at| at.area.overlaps(&area));
                hidden.sum::<f64>() + 1e6 * met.count() as f64
            };
            let angles = (0..LOOP_DIRECTIONS).map(|k| TAU * k as f64 / LOOP_DIRECTIONS as f64);
            let (angle, _) = angles
                .map(|angle| (angle, cost(angle)))
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .expect("there are directions");

            // A whole circle, whose ends lie under the node. It is too small for a head, and so
            // thin that it stays open.
            let centre = place + Point::towards(angle) * distance;
            let on_circle = |step: u8| {
                centre + Point::towards(angle + PI + TAU * f64::from(step) / 32.0) * radius
            };
            let mut stroke = self.stroke(edge.link.strength, panel.marks);
            stroke.width = stroke.width.min(0.5 * radius);
            let points = (0..=32).map(on_circle).collect();
            parts.push(part(edge, vec![Shape::Line { points, stroke }]));
        }
        parts
    }
}

fn part(edge: &Edge, shapes: Vec<Shape>) -> Part {
    Part {
        role: Role::Edge {
            ends: [edge.link.a, edge.link.b],
            q_value: edge.q_value,
        },
        origin: Point::default(),
        shapes,
    }
}

/// A line with a head, whose tip is `short` of the last of the `points`.
pub(super) fn arrow(mut points: Vec<Point>, stroke: Stroke, short: f64) -> Vec<Shape> {
    let target = points[points.len() - 1];
    let tip = cut_at(&mut points, target, short);
    let base = cut_at(&mut points, target, short + 6.0 + 1.3 * stroke.width);
    let wing = (tip - base).unit().normal() * (2.8 + 0.75 * stroke.width);
    let head = Shape::filled(vec![tip, base + wing, base - wing], stroke.color);
    vec![Shape::Line { points, stroke }, head]
}

/// Ends a line where it last comes within `radius` of `centre`, and gives that point.
fn cut_at(line: &mut Vec<Point>, centre: Point, radius: f64) -> Point {
    let is_outside = |point: &Point| (*point - centre).length() > radius;
    let kept = line.iter().rposition(is_outside).unwrap_or(0);
    let start = line[kept];
    let direction = (line[(kept + 1).min(line.len() - 1)] - start).unit();
    // The smaller root `t` of `|start + t·direction − centre|² = radius²`.
    let to_centre = centre - start;
    let nearest = to_centre.dot(direction);
    let discriminant = nearest * nearest - to_centre.dot(to_centre) + radius * radius;
    let end = start + direction * (nearest - discriminant.max(0.0).sqrt());
    line.truncate(kept + 1);
    line.push(end);
    end
}

/// What a label would hide of these edges. A wider line is darker too, so it counts by the square
/// of its width, and an arrow's head counts as the widest.
pub(super) fn ink(edges: &[Part]) -> Vec<Ink> {
    let mut ink = Vec::new();
    for shape in edges.iter().flat_map(|part| &part.shapes) {
        let (points, weight) = match shape {
            Shape::Line { points, stroke } => (points, stroke.width.powi(2)),
            Shape::Area { points, .. } => (points, 60.0),
            Shape::Disc { .. } | Shape::Text(_) => continue,
        };
        ink.extend(points.windows(2).map(|ends| Ink {
            segment: [ends[0], ends[1]],
            weight,
        }));
    }
    ink
}
