//! The heat map figure.

use std::collections::BTreeMap;

use covest_table::shortened;

use super::graph::Graph;
use super::link::Link;
use super::network::text_width;
use super::palette::color;
use crate::messages::rounded;
use crate::output::results::escaped;

/// Cells of one shade share a path, which keeps the page small.
const SHADES: f64 = 16.0;

pub(super) fn draw(graph: &Graph<'_>) -> String {
    let n = graph.names.len().max(1);
    let side: f64 = if graph.is_large() { 1000.0 } else { 440.0 };
    let font = if graph.is_large() {
        9.5
    } else {
        (400.0 / n as f64).min(13.0)
    };
    let cell = side / n as f64;

    // Where names would overlap, only every so many is shown.
    let stride = (1.1 * font / cell).ceil() as usize;
    let labels: Vec<(usize, String)> = graph
        .names
        .iter()
        .map(|name| shortened(name, 22))
        .enumerate()
        .step_by(stride)
        .collect();
    let widest = labels
        .iter()
        .map(|(_, label)| text_width(label))
        .fold(0.0, f64::max);
    let margin = 8.0 + font * widest;

    let width = margin + side + 2.0;
    let height = margin + side + 50.0;
    let mut svg = format!(r#"<svg viewBox="0 0 {width:.0} {height:.0}" role="img" "#);
    svg += &format!(r#"aria-label="The heat map" font-size="{font:.1}">"#);
    for (node, label) in labels {
        let along = margin + (node as f64 + 0.5) * cell;
        let beside = margin - 4.0;
        let label = escaped(&label);
        svg += &format!(
            "<text class='end' x='{beside:.1}' y='{along:.1}'>{label}</text><text \
                         class='start' transform='translate({along:.1} {beside:.1}) \
                         rotate(-90)'>{label}</text>"
        );
    }
    svg += &format!(r#"<g transform="translate({margin:.1} {margin:.1}) scale({cell:.4})">"#);
    svg += &cells(graph, n);
    svg += &format!(r#"</g><rect class="frame" x="{margin:.1}" y="{margin:.1}" "#);
    svg += &format!(r#"width="{side}" height="{side}"/>"#);
    svg + &color_scale(graph.strongest(), margin + side / 2.0, margin + side + 14.0) + "</svg>"
}

/// The cells of a square of side `n`. The opacity is the square root of the relative strength,
/// which keeps weak edges visible beside strong ones.
fn cells(graph: &Graph<'_>, n: usize) -> String {
    let diagonal: String = (0..n)
        .map(|node| format!("M{node} {node}h1v1h-1"))
        .collect();
    let mut svg = format!(r##"<path d="{diagonal}" fill="#ddd"/>"##);
    let mut paths: BTreeMap<(&str, u32), String> = BTreeMap::new();
    for &Link { a, b, strength } in &graph.edges {
        let shade = ((strength.abs() / graph.strongest()).sqrt() * SHADES).ceil() as u32;
        let path = paths.entry((color(strength), shade)).or_default();
        *path += &format!("M{a} {b}h1v1h-1M{b} {a}h1v1h-1");
    }
    for ((color, shade), path) in paths {
        let opacity = f64::from(shade) / SHADES;
        svg += &format!(r#"<path d="{path}" fill="{color}" opacity="{opacity:.3}"/>"#);
    }
    svg
}

/// Nine patches, each above the strength that it stands for.
fn color_scale(strongest: f64, middle: f64, top: f64) -> String {
    let mut svg = String::new();
    for step in -4_i32..=4 {
        let signed_opacity = f64::from(step) / 4.0;
        let strength = signed_opacity * signed_opacity.abs() * strongest;
        let x = middle + 46.0 * f64::from(step);
        svg += &format!(
            "<rect x='{:.1}' y='{top:.1}' width='46' height='12' fill='{}' opacity='{}'/><text \
             font-size='11' x='{x:.1}' y='{:.1}'>{}</text>",
            x - 23.0,
            color(signed_opacity),
            signed_opacity.abs(),
            top + 23.0,
            rounded(strength, 2)
        );
    }
    svg
}
