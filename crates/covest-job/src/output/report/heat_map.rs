//! The heat map figure.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::network::glyph_width;
use super::palette::color;
use crate::messages::rounded;
use crate::output::results::escaped;
use covest_table::shortened;

/// Cells of one shade share a path, which keeps the page small.
const SHADES: f64 = 16.0;

pub(super) fn draw(graph: &Graph<'_>) -> String {
    let n = graph.names.len().max(1);
    let (side, font): (f64, f64) = if n > 60 { (1000.0, 9.5) } else { (440.0, (400.0 / n as f64).min(13.0)) };
    let cell = side / n as f64;
    // Where names would overlap, only every so many is shown.
    let labels: Vec<(usize, String)> = graph
        .names
        .iter()
        .map(|name| shortened(name, 22))
        .enumerate()
        .step_by((1.1 * font / cell).ceil() as usize)
        .collect();
    let margin =
        8.0 + font * labels.iter().map(|(_, label)| label.chars().map(glyph_width).sum()).fold(0.0, f64::max);
    let (width, height) = (margin + side + 2.0, margin + side + 50.0);
    let mut svg = format!(
        r#"<svg viewBox="0 0 {width:.0} {height:.0}" role="img" aria-label="The heat map" font-size="{font:.1}">"#
    );
    for (node, label) in labels {
        let (at, label, edge) = (margin + (node as f64 + 0.5) * cell, escaped(&label), margin - 4.0);
        svg += &format!(
            "<text class='end' x='{edge:.1}' y='{at:.1}'>{label}</text>\
             <text class='start' transform='translate({at:.1} {edge:.1}) rotate(-90)'>{label}</text>"
        );
    }

    // The square root keeps weak edges visible beside strong ones.
    let shade = |strength: f64| ((strength.abs() / graph.strongest()).sqrt() * SHADES).ceil();
    let mut paths: BTreeMap<(&str, u32), String> = BTreeMap::new();
    for &(a, b, strength) in &graph.edges {
        *paths.entry((color(strength), shade(strength) as u32)).or_default() +=
            &format!("M{a} {b}h1v1h-1M{b} {a}h1v1h-1");
    }
    let diagonal: String = (0..n).map(|node| format!("M{node} {node}h1v1h-1")).collect();
    svg += &format!(
        r##"<g transform="translate({margin:.1} {margin:.1}) scale({cell:.4})"><path d="{diagonal}" fill="#ddd"/>"##
    );
    for ((color, shade), path) in paths {
        svg += &format!(r#"<path d="{path}" fill="{color}" opacity="{:.3}"/>"#, f64::from(shade) / SHADES);
    }
    svg += &format!(
        r#"</g><rect class="frame" x="{margin:.1}" y="{margin:.1}" width="{side}" height="{side}"/>"#
    );

    let (middle, top) = (margin + side / 2.0, margin + side + 14.0);
    for step in -4_i32..=4 {
        let (share, left) = (f64::from(step) / 4.0, middle + 46.0 * f64::from(step));
        let strength = share * share.abs() * graph.strongest();
        svg += &format!(
            "<rect x='{:.1}' y='{top:.1}' width='46' height='12' fill='{}' opacity='{}'/>\
             <text font-size='11' x='{left:.1}' y='{:.1}'>{}</text>",
            left - 23.0,
            color(share),
            share.abs(),
            top + 23.0,
            rounded(strength + 0.0, 2)
        );
    }
    svg + "</svg>"
}
