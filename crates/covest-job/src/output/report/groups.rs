//! A joint fit: each group's graph on one layout, and what differs between them.

use std::collections::BTreeSet;

use covest::Scalar;
use covest_table::{counted, shortened};

use super::edge_table::{MAX_ROWS, signed, sortable};
use super::graph::Graph;
use super::network;
use super::palette::{color, group_color};
use crate::outcome::Groups;
use crate::output::files::number;
use crate::output::results::{Results, escaped, strength};

const MAX_GROUPS: usize = 23;
/// An edge whose partial correlations lie within this of each other is drawn as common to the
/// groups.
const NOTABLE: f64 = 0.05;
const CHANGED_COLOR: &str = "#7b3294";
const COMMON_COLOR: &str = "#bbb";

/// A line between two nodes of a panel.
struct Line {
    a: usize,
    b: usize,
    size: f64,
    color: &'static str,
}

/// A panel of the changes, and then one for each group.
pub(super) fn panels<T: Scalar>(
    results: &Results<'_, T>,
    groups: &Groups,
    graph: &Graph<'_>,
    places: &[[f64; 2]],
) -> String {
    let mut node_of = vec![None; results.names.len()];
    for (node, &variable) in graph.variables.iter().enumerate() {
        node_of[variable] = Some(node);
    }
    // There is a line only if both variables are shown.
    let line = |source: usize, target: usize, size: f64, color| {
        Some(Line {
            a: node_of[source]?,
            b: node_of[target]?,
            size,
            color,
        })
    };

    let notable: Vec<_> = groups
        .differences
        .iter()
        .filter(|pair| pair.range >= NOTABLE)
        .collect();
    let changes = notable
        .iter()
        .filter_map(|pair| line(pair.source, pair.target, pair.range, CHANGED_COLOR));
    let caption = format!("<b>What changed</b>: {}", counted(notable.len(), "edge"));
    let mut html = panel(&caption, changes.collect(), graph, places);

    let changed: BTreeSet<_> = notable
        .iter()
        .map(|pair| (pair.source, pair.target))
        .collect();
    for (group, name) in groups.names.iter().enumerate().take(MAX_GROUPS) {
        let edges = results.estimates[group].edges();
        let lines = edges.iter().filter_map(|edge| {
            let has_changed = changed.contains(&(edge.source, edge.target));
            let color = if has_changed {
                color(strength(edge))
            } else {
                COMMON_COLOR
            };
            line(edge.source, edge.target, edge.weight.modulus(), color)
        });
        let mut title = format!("{}. {}", group + 1, escaped(name));
        if results.is_in_folder {
            title = format!("<a href='{}/report.html'>{title}</a>", group + 1);
        }
        let caption = format!("{title}: {}", counted(edges.len(), "edge"));
        html += &panel(&caption, lines.collect(), graph, places);
    }

    let mut caption = format!(
        "An edge is coloured if its partial correlation differs by {NOTABLE} or more \
                 between groups, and grey if not. In the first panel, thicker is a wider \
                 difference. These describe the estimates, and are no test."
    );
    if groups.names.len() > MAX_GROUPS {
        caption += &format!(" Only the first {MAX_GROUPS} groups are shown.");
    }
    format!("<section id='groups'><h2>Groups</h2><div>{html}</div><p>{caption}</p></section>")
}

fn panel(caption: &str, mut lines: Vec<Line>, graph: &Graph<'_>, places: &[[f64; 2]]) -> String {
    let is_labelled = graph.names.len() <= 40;
    let margin = if is_labelled { 50.0 } else { 8.0 };
    let radius = if is_labelled { 5.0 } else { 1.5 };
    let thickest = if is_labelled { 7.0 } else { 3.0 };
    let point = |node: usize| {
        let [x, y] = places[node];
        [margin + x * (400.0 - 2.0 * margin), 22.0 + y * 326.0]
    };

    // As many lines as the main figure has, with the thickest on top.
    lines.sort_by(|a, b| b.size.total_cmp(&a.size));
    lines.truncate(network::drawn(graph).len());
    let mut svg = String::new();
    for &Line { a, b, size, color } in lines.iter().rev() {
        let [x1, y1] = point(a);
        let [x2, y2] = point(b);
        let width = 0.3 + thickest * (size / graph.strongest()).min(1.0);
        svg += &format!(
            "<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{color}' \
                         stroke-width='{width:.1}' opacity='0.75'/>"
        );
    }
    for (node, name) in graph.names.iter().enumerate() {
        let [x, y] = point(node);
        let fill = group_color(graph.groups[node]);
        svg += &format!(
            "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{fill}' stroke='#222' \
             stroke-width='0.5'><title>{}</title></circle>",
            escaped(name)
        );
        if is_labelled {
            let label = escaped(&shortened(name, 16));
            svg += &format!("<text x='{x:.1}' y='{:.1}'>{label}</text>", y - 11.0);
        }
    }
    format!(
        "<figure><figcaption>{caption}</figcaption><svg viewBox='0 0 400 360' role='img' \
             font-size='10'>{svg}</svg></figure>"
    )
}

/// The table of the pairs that differ.
pub(super) fn table(groups: &Groups, names: &[String]) -> String {
    let mut rows = String::new();
    for pair in groups.differences.iter().take(MAX_ROWS) {
        let source = escaped(&names[pair.source]);
        let target = escaped(&names[pair.target]);
        rows += &format!("<tr><td>{source}<td>{target}");
        rows += &format!("<td data-value='{}'>{:.3}", number(pair.range), pair.range);
        for &value in pair.partial_correlations.iter().take(MAX_GROUPS) {
            let shown = if value == 0.0 {
                "·".to_owned()
            } else {
                signed(value, 3)
            };
            rows += &format!("<td data-value='{value:.6}'>{shown}");
        }
        rows.push('\n');
    }
    let mut titles = ["variable", "variable", "range"]
        .map(str::to_owned)
        .to_vec();
    for name in groups.names.iter().take(MAX_GROUPS) {
        titles.push(escaped(&shortened(name, 20)));
    }
    let table = sortable(&titles, &rows);
    let count = counted(groups.differences.len(), "difference");
    format!("{table}<p>The partial correlation in each group, for the widest of {count}.</p>")
}
