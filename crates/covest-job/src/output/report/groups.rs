//! A joint fit: each group's graph on one layout, and what differs between them.

use covest::Scalar;
use covest_table::{counted, shortened};

use super::edge_table::ROWS;
use super::graph::Graph;
use super::network;
use super::palette::{color, group_color};
use crate::outcome::Groups;
use crate::output::files::number;
use crate::output::results::{Results, escaped, strength};

const MOST_PANELS: usize = 23;
/// An edge whose partial correlations lie within this of each other is drawn as common to the groups.
const NOTABLE: f64 = 0.05;
const CHANGED: &str = "#7b3294";

/// Two nodes, a size and a colour.
type Line = (usize, usize, f64, &'static str);

pub(super) fn panels<T: Scalar>(
    results: &Results<'_, T>,
    whole: &Groups,
    graph: &Graph<'_>,
    places: &[[f64; 2]],
) -> String {
    let mut nodes = vec![None; results.names.len()];
    graph.variables.iter().enumerate().for_each(|(node, &variable)| nodes[variable] = Some(node));
    let line =
        |source: usize, target: usize, size: f64, color| Some((nodes[source]?, nodes[target]?, size, color));
    let notable: Vec<_> = whole.differences.iter().filter(|pair| pair.range >= NOTABLE).collect();
    let changed: std::collections::BTreeSet<_> =
        notable.iter().map(|pair| (pair.source, pair.target)).collect();

    let changes =
        notable.iter().filter_map(|pair| line(pair.source, pair.target, pair.range, CHANGED)).collect();
    let mut html =
        panel(&format!("<b>What changed</b>: {}", counted(notable.len(), "edge")), changes, graph, places);
    for (at, (name, estimate)) in whole.names.iter().zip(&results.estimates).enumerate().take(MOST_PANELS) {
        let edges = estimate.edges();
        let lines = edges.iter().filter_map(|edge| {
            let color =
                if changed.contains(&(edge.source, edge.target)) { color(strength(edge)) } else { "#bbb" };
            line(edge.source, edge.target, edge.weight.modulus(), color)
        });
        let title = format!("{}. {}", at + 1, escaped(name));
        let title = if results.is_in_folder {
            format!("<a href='{}/report.html'>{title}</a>", at + 1)
        } else {
            title
        };
        let caption = format!("{title}: {}", counted(edges.len(), "edge"));
        html += &panel(&caption, lines.collect(), graph, places);
    }
    let part = if whole.names.len() > MOST_PANELS {
        format!(" Only the first {MOST_PANELS} groups are shown.")
    } else {
        String::new()
    };
    format!(
        "<section id='groups'><h2>Groups</h2><div>{html}</div><p>An edge is coloured if its partial correlation differs \
         by {NOTABLE} or more between groups, and grey if not. In the first panel, thicker is a wider difference. \
         These describe the estimates, and are no test.{part}</p></section>"
    )
}

fn panel(caption: &str, mut lines: Vec<Line>, graph: &Graph<'_>, places: &[[f64; 2]]) -> String {
    let is_small = graph.names.len() <= 40;
    let (margin, radius, thickest) = if is_small { (50.0, 5.0, 7.0) } else { (8.0, 1.5, 3.0) };
    let point =
        |node: usize| [margin + places[node][0] * (400.0 - 2.0 * margin), 22.0 + places[node][1] * 326.0];
    lines.sort_by(|a, b| b.2.total_cmp(&a.2));
    lines.truncate(network::drawn(graph).len());
    let mut svg = String::new();
    for &(a, b, size, color) in lines.iter().rev() {
        let ([x1, y1], [x2, y2], width) =
            (point(a), point(b), 0.3 + thickest * (size / graph.strongest()).min(1.0));
        svg += &format!(
            "<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' stroke='{color}' stroke-width='{width:.1}' opacity='0.75'/>"
        );
    }
    for (node, name) in graph.names.iter().enumerate() {
        let ([x, y], fill) = (point(node), group_color(graph.groups[node]));
        svg += &format!(
            "<circle cx='{x:.1}' cy='{y:.1}' r='{radius}' fill='{fill}' stroke='#222' stroke-width='0.5'>"
        );
        svg += &format!("<title>{}</title></circle>", escaped(name));
        if is_small {
            svg += &format!("<text x='{x:.1}' y='{:.1}'>{}</text>", y - 11.0, escaped(&shortened(name, 16)));
        }
    }
    format!(
        "<figure><figcaption>{caption}</figcaption><svg viewBox='0 0 400 360' role='img' font-size='10'>{svg}</svg></figure>"
    )
}

pub(super) fn table(whole: &Groups, names: &[String]) -> String {
    let differences = &whole.differences;
    let mut rows = String::new();
    for pair in differences.iter().take(ROWS) {
        rows += &format!("<tr><td>{}<td>{}", escaped(&names[pair.source]), escaped(&names[pair.target]));
        rows += &format!("<td data-value='{}'>{:.3}", number(pair.range), pair.range);
        for &value in pair.partial_correlations.iter().take(MOST_PANELS) {
            let shown =
                if value == 0.0 { "·".to_owned() } else { format!("{value:+.3}").replace('-', "−") };
            rows += &format!("<td data-value='{value:.6}'>{shown}");
        }
        rows.push('\n');
    }
    let groups = whole.names.iter().take(MOST_PANELS).map(|name| escaped(&shortened(name, 20)));
    let titles = ["variable", "variable", "range"].map(str::to_owned).into_iter().chain(groups);
    format!(
        "<div class='scroll'><table><thead><tr>{}</thead><tbody>\n{rows}</tbody></table></div>\
         <p>The partial correlation in each group, for the widest of {}.</p>",
        titles.map(|title| format!("<th><button>{title}</button>")).collect::<String>(),
        counted(differences.len(), "difference")
    )
}
