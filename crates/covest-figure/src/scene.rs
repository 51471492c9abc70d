//! A figure as plain shapes, in the order in which they are painted.

use crate::geometry::{Point, Rectangle};
use crate::palette::Color;
use crate::text::text_width;

/// A finished figure.
pub struct Scene {
    /// It holds every shape. The nodes of the first panel stand at the layout's own coordinates.
    pub bounds: Rectangle,
    /// The parts, from the back to the front.
    pub parts: Vec<Part>,
}

/// Shapes that belong together.
pub struct Part {
    /// What they stand for.
    pub role: Role,
    /// The point that their coordinates are taken from.
    pub origin: Point,
    /// From the back to the front.
    pub shapes: Vec<Shape>,
}

/// What a [`Part`] stands for, by which the report picks it out.
#[expect(missing_docs, reason = "the fields are those of a `Network`")]
pub enum Role {
    /// An edge or an arrow.
    Edge {
        ends: [usize; 2],
        q_value: Option<f64>,
    },
    /// A node, with its label. Its origin is its centre.
    Node {
        node: usize,
        name: String,
        group: Option<usize>,
    },
    /// A group's entry in the legend.
    Key { group: usize },
    /// A title, or any other entry of the legend.
    Caption,
}

/// Something to paint.
#[expect(missing_docs, reason = "the fields are plain")]
pub enum Shape {
    /// An open line, with flat ends.
    Line { points: Vec<Point>, stroke: Stroke },
    /// A closed, filled polygon.
    Area {
        points: Vec<Point>,
        fill: Color,
        opacity: f64,
        outline: Option<Stroke>,
    },
    /// A filled circle around the origin.
    Disc {
        radius: f64,
        fill: Color,
        outline: Option<Stroke>,
    },
    /// One line of text.
    Text(Text),
}

/// How a line is drawn.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "the fields are plain")]
pub struct Stroke {
    pub color: Color,
    pub width: f64,
    /// The lengths of a dash and of a gap, unless it is solid.
    pub dashes: Option<[f64; 2]>,
}

/// One line of text, in Helvetica or its like.
#[expect(missing_docs, reason = "the fields are plain")]
pub struct Text {
    pub text: String,
    /// The middle of its capitals.
    pub centre: Point,
    pub size: f64,
    pub color: Color,
    /// Whether it has no room, and is shown only on request.
    pub is_hidden: bool,
}

impl Text {
    /// The room that it was given.
    pub fn width(&self) -> f64 {
        self.size * text_width(&self.text)
    }

    /// The `y` that its letters stand on.
    pub fn baseline(&self) -> f64 {
        self.centre.y + 0.36 * self.size
    }
}

impl Stroke {
    pub(crate) fn solid(color: Color, width: f64) -> Self {
        Self {
            color,
            width,
            dashes: None,
        }
    }

    /// The solid pieces of a line. Devices have rules of their own for dashes, but not for these.
    pub fn pieces(&self, line: &[Point]) -> Vec<Vec<Point>> {
        let Some(lengths) = self.dashes else {
            return vec![line.to_vec()];
        };
        let mut pieces = vec![vec![line[0]]];
        // 0 within a dash and 1 within a gap, and how much of that is left.
        let mut phase = 0;
        let mut left = lengths[phase];
        for segment in line.windows(2) {
            let mut at = segment[0];
            let end = segment[1];
            while (end - at).length() > left {
                at = at + (end - at).unit() * left;
                if phase == 1 {
                    pieces.push(Vec::new());
                }
                pieces.last_mut().expect("one is open").push(at);
                phase = 1 - phase;
                left = lengths[phase];
            }
            left -= (end - at).length();
            if phase == 0 {
                pieces.last_mut().expect("one is open").push(end);
            }
        }
        pieces
    }
}

impl Shape {
    pub(crate) fn text(text: &str, centre: Point, size: f64, color: Color) -> Self {
        Self::Text(Text {
            text: text.to_owned(),
            centre,
            size,
            color,
            is_hidden: false,
        })
    }

    pub(crate) fn filled(points: Vec<Point>, fill: Color) -> Self {
        Self::Area {
            points,
            fill,
            opacity: 1.0,
            outline: None,
        }
    }
}
