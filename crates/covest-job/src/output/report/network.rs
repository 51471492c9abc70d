//! The network figure.

use super::graph::Graph;
use super::palette::{color, group_color};
use crate::output::results::escaped;
use covest_table::shortened;

/// More edges for each node make a hairball.
const EDGES_PER_NODE: usize = 4;
const LEAST_EDGE_LIMIT: usize = 200;

/// The edges that a figure can show.
pub(super) fn drawn<'g>(graph: &'g Graph<'_>) -> &'g [(usize, usize, f64)] {
    &graph.edges[..graph.edges.len().min(LEAST_EDGE_LIMIT.max(EDGES_PER_NODE * graph.names.len()))]
}

/// `places` lie in the unit square, and `q_value` gives the attribute of the edge of a rank.
pub(super) fn draw(graph: &Graph<'_>, places: &[[f64; 2]], q_value: &dyn Fn(usize) -> String) -> String {
    let (n, edges) = (graph.names.len(), drawn(graph));
    let (width, height, font, radius, thickest) =
        if n > 60 { (1200.0, 960.0, 9.5, 4.0, 4.5) } else { (600.0, 540.0, 13.0, 8.0, 8.0) };
    let margin = [if n > 60 { 30.0 } else { 70.0 }, 28.0];
    let fit = |[x, y]: [f64; 2]| {
        [margin[0] + x * (width - 2.0 * margin[0]), margin[1] + y * (height - 2.0 * margin[1])]
    };
    let points: Vec<[f64; 2]> = places.iter().copied().map(fit).collect();

    let mut svg = format!(
        r#"<svg id="network" viewBox="0 0 {width} {height}" role="img" aria-label="The network" font-size="{font}">"#
    );
    for (&(a, b, strength), &rank) in edges.iter().zip(&graph.ranks).rev() {
        let ([x1, y1], [x2, y2], share) = (points[a], points[b], strength.abs() / graph.strongest());
        let (color, thickness, opacity) =
            (color(strength), 0.4 + thickest * share, 0.25 + 0.7 * share.sqrt());
        svg += &format!(
            "<path data-ends='{a} {b}'{} d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{color}' \
             stroke-width='{thickness:.1}' opacity='{opacity:.2}'/>",
            q_value(rank)
        );
    }
    // Nodes are labelled in the order of their strongest edge, each on the first side that is clear. The rest show
    // their name when pointed at, or from close by.
    let mut taken: Vec<[f64; 4]> =
        points.iter().map(|&[x, y]| [x - radius, y - radius, x + radius, y + radius]).collect();
    let mut is_drawn = vec![false; n];
    for node in edges
        .iter()
        .flat_map(|&(a, b, _)| [a, b])
        .chain(0..n)
        .filter(|&node| !std::mem::replace(&mut is_drawn[node], true))
    {
        let (label, [x, y]) = (shortened(graph.names[node], 22), points[node]);
        let half = [0.5 * font * label.chars().map(glyph_width).sum::<f64>(), 0.5 * font];
        let (across, up) = (half[0] + radius + 1.5, half[1] + radius + 1.5);
        let sides = [[x, y - up], [x, y + up], [x + across, y], [x - across, y]]
            .map(|[x, y]| [x.clamp(half[0], width - half[0]), y]);
        let around = |[x, y]: [f64; 2]| [x - half[0], y - half[1], x + half[0], y + half[1]];
        let is_clear = |area: [f64; 4]| {
            taken.iter().all(|other| {
                area[2] < other[0] || other[2] < area[0] || area[3] < other[1] || other[3] < area[1]
            })
        };
        let side = sides.into_iter().find(|&side| is_clear(around(side)));
        taken.extend(side.map(around));
        let ([left, top], class) =
            (side.unwrap_or(sides[0]), if side.is_none() && n > 60 { " class=\"crowded\"" } else { "" });
        svg += &format!(
            "<g data-node='{node}' data-group='{}' transform='translate({x:.1} {y:.1})'><title>{}</title>\
             <circle r='{radius}' fill='{}'/><text{class} x='{:.1}' y='{:.1}'>{}</text></g>",
            graph.groups[node].map_or_else(String::new, |group| group.to_string()),
            escaped(graph.names[node]),
            group_color(graph.groups[node]),
            left - x,
            top - y,
            escaped(&label)
        );
    }
    svg + "</svg>"
}

/// Roughly, as a share of the font's size.
pub(super) fn glyph_width(c: char) -> f64 {
    if c > '\u{2e80}' {
        1.0
    } else if c.is_uppercase() {
        0.72
    } else {
        0.58
    }
}
