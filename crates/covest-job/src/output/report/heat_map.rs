//! The heat map. Its variables stand by their groups, or else by their communities.

use std::collections::BTreeMap;

use covest::Scalar;
use covest_figure::palette::{self, Color};
use covest_figure::{Link, MAX_TIDY, text_width};
use covest_table::shortened;

use crate::messages::rounded;
use crate::output::results::{Results, escaped, link};

/// Cells of one shade share a path, which keeps the page small.
const SHADES: f64 = 16.0;
/// The width of the strips that show the groups' colours.
const STRIP: f64 = 7.0;

/// The rows of the map, from the top down.
struct Map {
    names: Vec<String>,
    groups: Vec<Option<usize>>,
    /// Between rows, strongest first.
    cells: Vec<Link>,
}

pub(super) fn section<T: Scalar>(results: &Results<'_, T>) -> String {
    let map = Map::of(results);
    let order = if results.appearance.groups.is_some() {
        "by group"
    } else {
        "with linked variables placed together"
    };
    let mut caption = format!(
        "Each {}, {order}. White is exactly zero.",
        results.weight_name()
    );
    if results.is_whole() {
        caption += " Each pair is shown as in the group of rows where it is strongest.";
    }
    let class = if map.is_large() { "wide" } else { "" };
    format!(
        "<section id='heat-map' class='{class}'><h2>Heat map</h2>{}<p>{caption}</p></section>",
        map.draw()
    )
}

impl Map {
    fn of<T: Scalar>(results: &Results<'_, T>) -> Self {
        let arrangement = results.arrangement();
        let shown = &arrangement.shown;
        let mut nodes: Vec<usize> = (0..shown.variables.len()).collect();
        nodes.sort_by_key(|&node| arrangement.groups[node].unwrap_or(usize::MAX));
        let mut row_of = vec![0; nodes.len()];
        for (row, &node) in nodes.iter().enumerate() {
            row_of[node] = row;
        }
        let cell = |edge| {
            let between_nodes = shown.link(link(edge))?;
            Some(Link {
                a: row_of[between_nodes.a],
                b: row_of[between_nodes.b],
                ..between_nodes
            })
        };
        let name = |&node: &usize| shortened(&results.names[shown.variables[node]], 22);
        Self {
            names: nodes.iter().map(name).collect(),
            groups: nodes.iter().map(|&node| arrangement.groups[node]).collect(),
            cells: results.edges().iter().filter_map(cell).collect(),
        }
    }

    fn is_large(&self) -> bool {
        self.names.len() > MAX_TIDY
    }

    /// The largest strength, to which the colours are scaled.
    fn strongest(&self) -> f64 {
        self.cells.first().map_or(1.0, |cell| cell.strength.abs())
    }

    fn draw(&self) -> String {
        let n = self.names.len().max(1) as f64;
        let (side, font) = if self.is_large() {
            (1000.0, 9.5)
        } else {
            (440.0, (400.0 / n).min(13.0))
        };
        let cell = side / n;

        // Where names would overlap, only every so many is shown.
        let stride = (1.1 * font / cell).ceil() as usize;
        let labels = || self.names.iter().enumerate().step_by(stride);
        let widest = labels()
            .map(|(_, name)| text_width(name))
            .fold(0.0, f64::max);
        // The page's font may be wider than the one that is measured.
        let margin = 8.0 + STRIP + 1.2 * font * widest;

        let width = margin + side + 2.0;
        let height = margin + side + 50.0;
        let mut svg = format!(
            "<svg viewBox='0 0 {width:.0} {height:.0}' role='img' aria-label='The heat map' \
             font-size='{font:.1}'>"
        );
        for (row, name) in labels() {
            let along = margin + (row as f64 + 0.5) * cell;
            let beside = margin - STRIP - 5.0;
            let name = escaped(name);
            svg += &format!(
                "<text class='end' x='{beside:.1}' y='{along:.1}'>{name}</text><text \
                 class='start' transform='translate({along:.1} {beside:.1}) \
                 rotate(-90)'>{name}</text>"
            );
        }
        svg += &format!(
            "<g transform='translate({margin:.1} {margin:.1})'><g transform='scale({cell:.4})'>{}\
             </g>{}<rect class='frame' width='{side}' height='{side}'/></g>",
            self.squares(),
            self.blocks(cell)
        );
        svg + &color_scale(self.strongest(), margin + side / 2.0, margin + side + 14.0) + "</svg>"
    }

    /// The cells, each of side 1. The opacity is the square root of the relative strength, which
    /// keeps weak edges visible beside strong ones.
    fn squares(&self) -> String {
        let diagonal: String = (0..self.names.len())
            .map(|row| format!("M{row} {row}h1v1h-1"))
            .collect();
        let mut svg = format!("<path d='{diagonal}' fill='#ddd'/>");
        let mut paths: BTreeMap<(Color, u32), String> = BTreeMap::new();
        for &Link { a, b, strength } in &self.cells {
            let shade = ((strength.abs() / self.strongest()).sqrt() * SHADES).ceil() as u32;
            let path = paths
                .entry((palette::of_sign(strength), shade))
                .or_default();
            *path += &format!("M{a} {b}h1v1h-1M{b} {a}h1v1h-1");
        }
        for ((color, shade), path) in paths {
            let opacity = f64::from(shade) / SHADES;
            svg += &format!("<path d='{path}' fill='{color}' opacity='{opacity:.3}'/>");
        }
        svg
    }

    /// For each group, a frame around its own cells, and a strip of its colour beside its names.
    fn blocks(&self, cell: f64) -> String {
        let mut svg = String::new();
        let mut start = 0.0;
        for members in self.groups.chunk_by(|a, b| a == b) {
            let length = cell * members.len() as f64;
            if members[0].is_some() {
                let color = palette::of_group(members[0]);
                svg += &format!(
                    "<rect class='frame' x='{start:.1}' y='{start:.1}' width='{length:.1}' \
                     height='{length:.1}'/><path d='M-2 {start:.1}h-{STRIP}v{length:.1}h{STRIP}\
                     M{start:.1} -2v-{STRIP}h{length:.1}v{STRIP}' fill='{color}'/>"
                );
            }
            start += length;
        }
        svg
    }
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
            palette::of_sign(signed_opacity),
            signed_opacity.abs(),
            top + 23.0,
            rounded(strength, 2)
        );
    }
    svg
}
