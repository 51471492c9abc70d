//! `report.html`: one file that needs no network. The figures are SVG, and the script only sorts and highlights.

mod curve;
mod graph;
mod heat_map;
mod layout;
mod network;
mod palette;

use covest::Scalar;

use self::graph::Graph;
use self::palette::{NEGATIVE, POSITIVE, color};
use super::results::{Results, escaped, strength};
use super::tables::number;
use covest_table::counted;

const TABLE_ROWS: usize = 2_000;
pub(super) fn page<T: Scalar>(results: &Results<'_, T>) -> String {
    let file =
        results.request.file.file_name().map_or_else(String::new, |name| escaped(&name.to_string_lossy()));
    let term = results.edge_terms().0;
    let graph = Graph::new(
        results.names,
        results.edges.iter().map(|edge| (edge.source, edge.target, strength(edge))),
    );
    let part = if graph.names.len() < results.names.len() {
        format!(" Only {} of the most strongly linked variables are shown.", graph.names.len())
    } else {
        String::new()
    };

    let facts: String = results
        .facts()
        .iter()
        .map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>", escaped(fact)))
        .collect();
    let item = |class: &str, text: &String| format!("<li class=\"{class}\">{}</li>", escaped(text));
    let messages: String = (results.messages.warnings.iter().map(|text| item("warning", text)))
        .chain(results.messages.notes.iter().map(|text| item("note", text)))
        .collect();
    let (network, drawn) = network::draw(&graph);
    let drawn = if drawn < results.edges.len() {
        format!("The {drawn} strongest of {} edges. ", results.edges.len())
    } else {
        String::new()
    };
    let key = if T::IS_REAL {
        format!(
            "<b style=\"color:{POSITIVE}\">Blue</b> is a positive {term} and <b style=\"color:{NEGATIVE}\">orange</b> a negative one"
        )
    } else {
        format!("Lines show the modulus of the {term}")
    };
    let curve = curve::draw(results.selected).map_or_else(String::new, |(figure, caption)| {
        format!("<section><h2>Choice of the penalty</h2>{figure}<p>{caption}</p></section>")
    });
    format!(
        r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>covest: {file}</title><style>{style}</style></head>
<body><header><h1>Dependency graph of {file}</h1><dl>{facts}</dl><ul>{messages}</ul></header>
<main class="{size}">
<section class="figure"><h2>Network</h2>{network}<p>{drawn}{key}; thicker is stronger. Point at a variable to pick out its edges.{part}</p></section>
<section class="figure"><h2>Heat map</h2>{heat_map}<p>Each {term}, with linked variables placed together. White is exactly zero.{part}</p></section>
{curve}
<section><h2>Edges</h2>{table}</section>
</main><script>{script}</script></body></html>
"#,
        style = include_str!("style.css"),
        size = if graph.names.len() > 60 { "large" } else { "small" },
        heat_map = heat_map::draw(&graph),
        table = table(results),
        script = include_str!("script.js"),
    )
}

fn table<T: Scalar>(results: &Results<'_, T>) -> String {
    let name = |variable: usize| escaped(&results.names[variable]);
    let row = |edge: &covest::Edge<T>| {
        let (signed, shown) = (strength(edge), format!("{:+.3}", strength(edge)).replace('-', "−"));
        let bar =
            format!("<i style=\"width:{:.1}%;background:{}\"></i>", 100.0 * signed.abs(), color(signed));
        format!(
            "<tr><td>{}<td>{}<td data-value=\"{}\">{shown}<td data-value=\"{}\">{bar}\n",
            name(edge.source),
            name(edge.target),
            number(signed),
            number(signed.abs())
        )
    };
    let rows: String = results.edges.iter().take(TABLE_ROWS).map(row).collect();
    let count = counted(results.edges.len(), "edge");
    let caption = if results.edges.len() > TABLE_ROWS {
        format!("The {TABLE_ROWS} strongest of {count}; edges.csv has them all")
    } else {
        count
    };
    let heading = |title: &str| format!("<th><button>{title}</button>");
    let headings = ["variable", "variable", results.edge_terms().0, "strength"].map(heading).concat();
    format!(
        "<input type=\"search\" placeholder=\"Filter by name\" aria-label=\"Filter by name\">\
         <div class=\"scroll\"><table><thead><tr>{headings}</thead><tbody>\n{rows}</tbody></table></div><p>{caption}. Click a heading to sort.</p>"
    )
}
