//! A scene as SVG. It needs no style sheet, and its texts stay texts, which can be edited.

use crate::geometry::Point;
use crate::scene::{Part, Role, Scene, Shape, Stroke};

/// Text as it may stand in HTML or XML, in content and in quoted attributes. It must be printable.
pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

impl Scene {
    /// The whole of a file.
    pub fn svg_file(&self) -> String {
        self.svg("xmlns='http://www.w3.org/2000/svg'") + "\n"
    }

    /// The element `svg`, with further `attributes`.
    pub fn svg(&self, attributes: &str) -> String {
        let Point { x, y } = self.bounds.low;
        let width = self.bounds.size().x;
        let height = self.bounds.size().y;
        let mut svg = format!(
            "<svg {attributes} viewBox='{x:.0} {y:.0} {width:.0} {height:.0}' width='{width:.0}' \
             height='{height:.0}' role='img' aria-label='The network' text-anchor='middle' \
             font-family='Helvetica, Arial, Liberation Sans, sans-serif' stroke-linejoin='round'>\
             <rect x='{x:.0}' y='{y:.0}' width='{width:.0}' height='{height:.0}' fill='#fff'/>\n"
        );
        for part in &self.parts {
            svg += &group(part);
        }
        svg + "</svg>"
    }
}

fn group(part: &Part) -> String {
    let mut svg = String::from("<g");
    if part.origin != Point::default() {
        svg += &format!(" transform='translate({})'", pair(part.origin));
    }
    svg += &match &part.role {
        Role::Edge { ends, q_value } => {
            let tested = q_value.map_or(String::new(), |q| format!(" data-q='{q:e}'"));
            format!(" data-ends='{} {}'{tested}>", ends[0], ends[1])
        }
        Role::Node { node, name, group } => {
            let member = group.map_or(String::new(), |group| format!(" data-group='{group}'"));
            let name = escaped(name);
            format!(" data-node='{node}'{member}><title>{name}</title>")
        }
        Role::Key { group } => format!(" data-key='{group}'>"),
        Role::Caption => ">".to_owned(),
    };
    for shape in &part.shapes {
        svg += &element(shape);
    }
    svg + "</g>\n"
}

fn element(shape: &Shape) -> String {
    match shape {
        Shape::Line { points, stroke } => {
            let stroke = painted(Some(*stroke));
            format!("<path d='{}' fill='none'{stroke}/>", path(points))
        }
        Shape::Area {
            points,
            fill,
            opacity,
            outline,
        } => {
            let mut paint = painted(*outline);
            if *opacity < 1.0 {
                paint += &format!(" opacity='{opacity}'");
            }
            format!("<path d='{}Z' fill='{fill}'{paint}/>", path(points))
        }
        Shape::Disc {
            radius,
            fill,
            outline,
        } => format!(
            "<circle r='{radius:.1}' fill='{fill}'{}/>",
            painted(*outline)
        ),
        Shape::Text(text) => format!(
            "<text x='{:.1}' y='{:.1}' font-size='{:.1}' fill='{}'{}>{}</text>",
            text.centre.x,
            text.baseline(),
            text.size,
            text.color,
            if text.is_hidden {
                " visibility='hidden'"
            } else {
                ""
            },
            escaped(&text.text)
        ),
    }
}

/// The attributes of a `stroke`.
fn painted(stroke: Option<Stroke>) -> String {
    let Some(stroke) = stroke else {
        return String::new();
    };
    let mut attributes = format!(
        " stroke='{}' stroke-width='{:.2}'",
        stroke.color, stroke.width
    );
    if let Some([dash, gap]) = stroke.dashes {
        attributes += &format!(" stroke-dasharray='{dash:.1} {gap:.1}'");
    }
    attributes
}

fn path(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().copied().map(pair).collect();
    format!("M{}", pairs.join("L"))
}

fn pair(point: Point) -> String {
    format!("{:.1} {:.1}", point.x, point.y)
}
