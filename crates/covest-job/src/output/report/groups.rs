//! Groups: each group's graph on one layout, and what differs between them.

use std::collections::BTreeSet;

use covest::Scalar;
use covest_table::{counted, shortened};

use super::edge_table::{MAX_ROWS, cell, q_cell, signed, sortable};
use super::graph::Graph;
use super::network;
use super::palette::{color, group_color};
use crate::outcome::Groups;
use crate::output::results::{Results, escaped, strength};

const MAX_GROUPS: usize = 23;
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

    let pairs = &groups.differences;
    let changes = pairs
        .iter()
        .filter_map(|pair| line(pair.source, pair.target, pair.range, CHANGED_COLOR));
    let caption = format!("<b>What differs</b>: {}", counted(pairs.len(), "edge"));
    let mut html = panel(&caption, changes.collect(), graph, places);

    let changed: BTreeSet<_> = pairs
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
        "An edge is coloured if it differs between the groups, and grey if not. In the first panel, \
         thicker is a wider difference. {}",
        basis(results, groups)
    );
    if groups.names.len() > MAX_GROUPS {
        caption += &format!(" Only the first {MAX_GROUPS} groups are shown.");
    }
    format!("<section id='groups'><h2>Groups</h2><div>{html}</div><p>{caption}</p></section>")
}

/// What it took for a pair to count as differing.
fn basis<T: Scalar>(results: &Results<'_, T>, groups: &Groups) -> String {
    match results.request.fdr() {
        Some(fdr) => format!(
            "The differences were tested, at a false discovery rate of {fdr}. Where none is shown, \
             the samples may only be too few to show it."
        ),
        None if groups.are_beyond_chance => {
            "A difference counts only if it is larger than sampling error would explain, since a \
             smaller group has fewer and noisier edges for its size alone. That is a screen: for \
             tests and intervals, use <code>covest compare</code>."
                .to_owned()
        }
        None => "These differences describe the estimates, and may be due to chance or to the \
                 groups' sizes. For tests, use <code>covest compare</code>."
            .to_owned(),
    }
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
pub(super) fn table<T: Scalar>(results: &Results<'_, T>, groups: &Groups) -> String {
    let basis = basis(results, groups);
    if groups.differences.is_empty() {
        return format!("<p>None. {basis}</p>");
    }
    let group_name = |group: usize| escaped(&shortened(&groups.names[group], 20));
    let mut titles = vec!["variable".to_owned(); 2];
    titles.extend((0..groups.names.len().min(MAX_GROUPS)).map(group_name));
    let further: &[&str] = match results.comparison {
        Some(_) => &["groups", "difference", "95% interval", "q-value"],
        None => &["range"],
    };
    titles.extend(further.iter().map(|&title| title.to_owned()));

    let mut rows = String::new();
    for (at, pair) in groups.differences.iter().enumerate().take(MAX_ROWS) {
        let source = escaped(&results.names[pair.source]);
        let target = escaped(&results.names[pair.target]);
        rows += &format!("<tr><td>{source}<td>{target}");
        for &value in pair.partial_correlations.iter().take(MAX_GROUPS) {
            let shown = if value == 0.0 {
                "·".to_owned()
            } else {
                signed(value, 3)
            };
            rows += &cell(value, &shown);
        }
        if let Some(test) = results.tested_difference(at) {
            let (first, second) = test.groups;
            let (lower, upper) = test.interval;
            rows += &cell(
                first as f64,
                &format!("{} − {}", group_name(first), group_name(second)),
            );
            rows += &cell(test.difference, &signed(test.difference, 3));
            rows += &cell(
                upper - lower,
                &format!("{} to {}", signed(lower, 2), signed(upper, 2)),
            );
            rows += &q_cell(test.q_value);
        } else {
            rows += &cell(pair.range, &format!("{:.3}", pair.range));
        }
        rows.push('\n');
    }
    let mut count = counted(groups.differences.len(), "pair");
    if groups.differences.len() > MAX_ROWS {
        count = format!("the first {MAX_ROWS} of {count}");
    }
    format!(
        "{}<p>The partial correlation in each group, for {count}. {basis}</p>",
        sortable(&titles, &rows)
    )
}
