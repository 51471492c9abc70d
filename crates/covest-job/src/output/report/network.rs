//! The network figure.

use covest_table::shortened;

use super::graph::Graph;
use super::link::Link;
use super::palette::{color, group_color};
use crate::output::results::escaped;

/// More edges for each node make a hairball.
const EDGES_PER_NODE: usize = 4;
/// So many edges are drawn however few the nodes.
const ALWAYS_DRAWN: usize = 200;

/// The sizes within a figure.
struct Style {
    width: f64,
    height: f64,
    margin: [f64; 2],
    font: f64,
    radius: f64,
    /// What the strongest edge adds to the width of a line.
    thickest: f64,
}

const SMALL: Style = Style {
    width: 600.0,
    height: 540.0,
    margin: [70.0, 28.0],
    font: 13.0,
    radius: 8.0,
    thickest: 8.0,
};
const LARGE: Style = Style {
    width: 1200.0,
    height: 960.0,
    margin: [30.0, 28.0],
    font: 9.5,
    radius: 4.0,
    thickest: 4.5,
};

/// The edges that a figure can show.
pub(super) fn drawn<'g>(graph: &'g Graph<'_>) -> &'g [Link] {
    let limit = ALWAYS_DRAWN.max(EDGES_PER_NODE * graph.names.len());
    &graph.edges[..graph.edges.len().min(limit)]
}

/// `places` lie in the unit square. `q_attribute` gives the slider's attribute for the edge of a
/// rank.
pub(super) fn draw(
    graph: &Graph<'_>,
    places: &[[f64; 2]],
    q_attribute: &dyn Fn(usize) -> String,
) -> String {
    let (style, points) = style_and_points(graph, places);
    let Style {
        width,
        height,
        font,
        ..
    } = *style;
    let mut svg = format!(r#"<svg id="network" viewBox="0 0 {width} {height}" role="img" "#);
    svg += &format!(r#"aria-label="The network" font-size="{font}">"#);
    // The strongest edges come last, so that they lie on top.
    for (&Link { a, b, strength }, &rank) in drawn(graph).iter().zip(&graph.ranks).rev() {
        let [x1, y1] = points[a];
        let [x2, y2] = points[b];
        let share = strength.abs() / graph.strongest();
        let thickness = 0.4 + style.thickest * share;
        let opacity = 0.25 + 0.7 * share.sqrt();
        svg += &format!(
            "<path data-ends='{a} {b}'{} d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{}' \
             stroke-width='{thickness:.1}' opacity='{opacity:.2}'/>",
            q_attribute(rank),
            color(strength)
        );
    }
    svg + &nodes(graph, &points, style) + "</svg>"
}

/// A lagged edge.
pub(super) struct Arrow {
    /// From `a` to `b`.
    pub(super) link: Link,
    pub(super) lag: usize,
    pub(super) q_value: String,
}

/// The same nodes, with the `arrows`, which come strongest first.
pub(super) fn draw_arrows(graph: &Graph<'_>, places: &[[f64; 2]], arrows: &[Arrow]) -> String {
    let (style, points) = style_and_points(graph, places);
    let Style {
        width,
        height,
        font,
        radius,
        ..
    } = *style;
    let mut svg = format!(r#"<svg id="lagged" viewBox="0 0 {width} {height}" role="img" "#);
    svg += &format!(r#"aria-label="The lagged effects" font-size="{font}">"#);
    // The arrows lie on top, or a label could hide a head.
    svg += &nodes(graph, &points, style);
    let strongest = arrows
        .first()
        .map_or(1.0, |arrow| arrow.link.strength.abs());
    let limit = ALWAYS_DRAWN.max(EDGES_PER_NODE * graph.names.len());
    for Arrow { link, lag, q_value } in arrows.iter().take(limit).rev() {
        let [x1, y1] = points[link.a];
        let [x2, y2] = points[link.b];
        let thickness = 0.6 + 0.4 * style.thickest * link.strength.abs() / strongest;

        // Each arrow bows to its own left, so that two opposite ones stay apart.
        let bow = 0.12 * *lag as f64;
        let control_x = 0.5 * (x1 + x2) + bow * (y2 - y1);
        let control_y = 0.5 * (y1 + y2) - bow * (x2 - x1);
        let length = (x2 - control_x).hypot(y2 - control_y).max(1e-9);
        let along = [(x2 - control_x) / length, (y2 - control_y) / length];
        // The point so far `back` from the target, and so far `aside`.
        let point = |back: f64, aside: f64| {
            let x = x2 - back * along[0] + aside * along[1];
            let y = y2 - back * along[1] - aside * along[0];
            format!("{x:.1} {y:.1}")
        };
        // The line starts at the rim of its source.
        let start_x = x1 + radius * (control_x - x1) / length;
        let start_y = y1 + radius * (control_y - y1) / length;
        let tip = radius + 1.0;
        let base = tip + 4.0 + 2.0 * thickness;
        let wing = 2.0 + thickness;
        let color = color(link.strength);
        svg += &format!(
            "<g class='arrow' data-q='{q_value}'><path d='M{start_x:.1} {start_y:.1}\
             Q{control_x:.1} {control_y:.1} {}' fill='none' stroke='{color}' \
             stroke-width='{thickness:.1}'/><path d='M{}L{}L{}Z' fill='{color}'/></g>",
            point(base, 0.0),
            point(tip, 0.0),
            point(base, wing),
            point(base, -wing)
        );
    }
    svg + "</svg>"
}

/// The style for a graph of this size, and its `places` within a figure of that style.
fn style_and_points(graph: &Graph<'_>, places: &[[f64; 2]]) -> (&'static Style, Vec<[f64; 2]>) {
    let style = if graph.is_large() { &LARGE } else { &SMALL };
    let Style {
        width,
        height,
        margin,
        ..
    } = *style;
    let in_figure = |&[x, y]: &[f64; 2]| {
        [
            margin[0] + x * (width - 2.0 * margin[0]),
            margin[1] + y * (height - 2.0 * margin[1]),
        ]
    };
    (style, places.iter().map(in_figure).collect())
}

/// Draws each node, with its label on the first side that is clear. In a large figure, a label
/// without room is shown only when pointed at, or from close by.
fn nodes(graph: &Graph<'_>, points: &[[f64; 2]], style: &Style) -> String {
    let radius = style.radius;
    let mut occupied: Vec<Area> = points
        .iter()
        .map(|&centre| Area {
            centre,
            half: [radius; 2],
        })
        .collect();
    let mut svg = String::new();
    for node in by_strongest_edge(graph) {
        let [x, y] = points[node];
        let label = shortened(graph.names[node], 22);
        let sides = label_areas(&label, points[node], style);
        let clear = sides
            .into_iter()
            .find(|side| !occupied.iter().any(|other| side.overlaps(other)));
        occupied.extend(clear);

        let [label_x, label_y] = clear.unwrap_or(sides[0]).centre;
        let class = if clear.is_none() && graph.is_large() {
            " class=\"crowded\""
        } else {
            ""
        };
        let group = graph.groups[node].map_or_else(String::new, |group| group.to_string());
        svg += &format!(
            "<g data-node='{node}' data-group='{group}' transform='translate({x:.1} {y:.1})'>\
             <title>{}</title><circle r='{radius}' fill='{}'/><text{class} x='{:.1}' \
             y='{:.1}'>{}</text></g>",
            escaped(graph.names[node]),
            group_color(graph.groups[node]),
            label_x - x,
            label_y - y,
            escaped(&label)
        );
    }
    svg
}

/// All the nodes, in the order of their strongest edge.
fn by_strongest_edge(graph: &Graph<'_>) -> Vec<usize> {
    let n = graph.names.len();
    let ends = drawn(graph).iter().flat_map(|edge| [edge.a, edge.b]);
    let mut is_listed = vec![false; n];
    let mut order = Vec::new();
    for node in ends.chain(0..n) {
        if !is_listed[node] {
            is_listed[node] = true;
            order.push(node);
        }
    }
    order
}

/// A rectangle, by its centre and half its width and height.
#[derive(Clone, Copy)]
struct Area {
    centre: [f64; 2],
    half: [f64; 2],
}

impl Area {
    fn overlaps(&self, other: &Self) -> bool {
        let ends_before = |a: &Self, b: &Self, axis: usize| {
            a.centre[axis] + a.half[axis] < b.centre[axis] - b.half[axis]
        };
        (0..2).all(|axis| !ends_before(self, other, axis) && !ends_before(other, self, axis))
    }
}

/// Where the label of a node could stand: above, below, right or left of it.
fn label_areas(label: &str, [x, y]: [f64; 2], style: &Style) -> [Area; 4] {
    let half = [0.5 * style.font * text_width(label), 0.5 * style.font];
    let dx = half[0] + style.radius + 1.5;
    let dy = half[1] + style.radius + 1.5;
    let within_figure = |[x, y]: [f64; 2]| Area {
        centre: [x.clamp(half[0], style.width - half[0]), y],
        half,
    };
    [[x, y - dy], [x, y + dy], [x + dx, y], [x - dx, y]].map(within_figure)
}

/// Roughly, in units of the font's size.
pub(super) fn text_width(text: &str) -> f64 {
    let glyph_width = |c: char| match c {
        // The East Asian scripts are square.
        '\u{2e81}'.. => 1.0,
        _ if c.is_uppercase() => 0.72,
        _ => 0.58,
    };
    text.chars().map(glyph_width).sum()
}
