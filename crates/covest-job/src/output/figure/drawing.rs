//! The figure as tables, which R and Matplotlib paint with their own graphics.

use std::f64::consts::TAU;

use covest_figure::palette::Color;
use covest_figure::{Point, Shape, Stroke, Text};

use crate::output::frames::{Column, Frame, column, numbers};
use crate::output::results::Results;

/// A disc is painted as a polygon with so many corners.
const DISC_CORNERS: u8 = 48;
const NO_COLOR: &str = "#00000000";

/// A polygon, or a line whose pieces are parted by a point of NaN.
struct Path {
    points: Vec<Point>,
    fill: Option<(Color, f64)>,
    stroke: Option<Stroke>,
}

impl Results<'_> {
    /// The figure, in the layout's coordinates. A front end paints the paths in order, and then the
    /// texts.
    ///
    /// | Table | A row for each |
    /// |---|---|
    /// | `bounds` | of two opposite corners |
    /// | `paths` | polygon or open line, with the number of its `points` |
    /// | `points` | point of those paths |
    /// | `texts` | line of text, centred on `x` and standing on `y`, with its allowed `width` |
    /// | `nodes` | variable that is shown |
    pub fn drawing(&self) -> [(&'static str, Frame); 5] {
        let scene = self.scene();
        let mut paths = Vec::new();
        let mut texts = Vec::new();
        for part in &scene.parts {
            for shape in &part.shapes {
                match shape {
                    Shape::Text(text) if !text.is_hidden => texts.push((part.origin, text)),
                    _ => paths.extend(Path::of(shape, part.origin)),
                }
            }
        }
        let points: Vec<Point> = paths
            .iter()
            .flat_map(|path| &path.points)
            .copied()
            .collect();
        [
            (
                "bounds",
                coordinates(&[scene.bounds.low, scene.bounds.high]),
            ),
            ("paths", path_frame(&paths)),
            ("points", coordinates(&points)),
            ("texts", text_frame(&texts)),
            ("nodes", self.drawn_node_frame()),
        ]
    }

    /// The layout, with each variable's group or community, from 1 or 0 for none, and its bridge
    /// strength if there are groups.
    fn drawn_node_frame(&self) -> Frame {
        let nodes = self.nodes();
        let groups = &self.arrangement().groups;
        let mut frame = self.layout_frame();
        frame.push(column("community", Column::Counts, &nodes, |&(_, node)| {
            groups[node].map_or(0, |group| group + 1)
        }));
        if let Some(strengths) = self.bridge_strengths() {
            frame.push(numbers("bridge_strength", &nodes, |&(at, _)| strengths[at]));
        }
        frame
    }
}

impl Path {
    /// A text is none.
    fn of(shape: &Shape, origin: Point) -> Option<Self> {
        let (points, fill, stroke) = match shape {
            Shape::Line { points, stroke } => {
                let gap = Point::new(f64::NAN, f64::NAN);
                (stroke.pieces(points).join(&gap), None, Some(*stroke))
            }
            Shape::Area {
                points,
                fill,
                opacity,
                outline,
            } => (points.clone(), Some((*fill, *opacity)), *outline),
            Shape::Disc {
                radius,
                fill,
                outline,
            } => {
                let angles =
                    (0..DISC_CORNERS).map(|k| TAU * f64::from(k) / f64::from(DISC_CORNERS));
                let corners = angles.map(|angle| Point::new(angle.cos(), angle.sin()) * *radius);
                (corners.collect(), Some((*fill, 1.0)), *outline)
            }
            Shape::Text(_) => return None,
        };
        Some(Self {
            points: points.into_iter().map(|point| origin + point).collect(),
            fill,
            stroke,
        })
    }
}

/// With `y` upwards.
fn coordinates(points: &[Point]) -> Frame {
    vec![
        numbers("x", points, |point| point.x),
        numbers("y", points, |point| -point.y),
    ]
}

fn path_frame(paths: &[Path]) -> Frame {
    let fill = |path: &Path| match path.fill {
        Some((color, opacity)) => format!("{color}{:02x}", (255.0 * opacity) as u8),
        None => NO_COLOR.to_owned(),
    };
    let stroke = |path: &Path| match path.stroke {
        Some(stroke) => stroke.color.to_string(),
        None => NO_COLOR.to_owned(),
    };
    vec![
        column("points", Column::Counts, paths, |path| path.points.len()),
        column("is_closed", Column::Flags, paths, |path| {
            path.fill.is_some()
        }),
        column("fill", Column::Texts, paths, fill),
        column("stroke", Column::Texts, paths, stroke),
        numbers("width", paths, |path| {
            path.stroke.map_or(0.0, |it| it.width)
        }),
    ]
}

/// Each text comes with the origin of its coordinates.
fn text_frame(texts: &[(Point, &Text)]) -> Frame {
    let foot =
        |&(origin, text): &(Point, &Text)| origin + Point::new(text.centre.x, text.baseline());
    let mut frame = coordinates(&texts.iter().map(foot).collect::<Vec<_>>());
    frame.extend([
        column("text", Column::Texts, texts, |(_, it)| it.text.clone()),
        column("color", Column::Texts, texts, |(_, it)| {
            it.color.to_string()
        }),
        numbers("size", texts, |(_, text)| text.size),
        numbers("width", texts, |(_, text)| text.width()),
    ]);
    frame
}
