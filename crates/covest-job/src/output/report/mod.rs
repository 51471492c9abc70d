//! `report.html`: one file that needs no network. The figures are SVG, and the script only filters, sorts and zooms.

mod bootstrap;
mod communities;
mod curve;
mod edge_table;
mod graph;
mod groups;
mod heat_map;
mod layout;
mod network;
mod palette;

use covest::Scalar;

use self::graph::{Graph, NEIGHBOURHOOD};
use self::palette::{NEGATIVE, POSITIVE, group_color};
use super::frames::{Column, Frame};
use super::results::{Results, escaped, strength};

impl<T: Scalar> Results<'_, T> {
    /// The report, as one page of HTML.
    pub fn report(&self) -> String {
        page(self)
    }

    /// The report's network alone, as SVG.
    pub fn picture(&self) -> String {
        let (graph, places) = shown(self);
        let head = "<svg xmlns='http://www.w3.org/2000/svg' style='max-width:700px;background:#fff' font-family='sans-serif' \
                    text-anchor='middle' dominant-baseline='central'";
        network::draw(&graph, &places, &|_| String::new())
            .replacen("<svg id=\"network\"", head, 1)
            .replace("<circle ", "<circle stroke='#222' ")
            .replace("<text class=\"crowded\"", "<text visibility='hidden'")
    }

    /// The same as two tables, for a front end to draw: the variables with their places and their communities, which count from
    /// 1 or are 0 for none; and the edges, whose ends are rows of the first, counted from 1.
    pub fn drawing(&self) -> [Frame; 2] {
        let (graph, places) = shown(self);
        let (edges, along) = (network::drawn(&graph), |axis: usize| {
            Column::Numbers(places.iter().map(|place| place[axis]).collect())
        });
        let nodes = [
            ("variable", Column::Variables(graph.variables.clone())),
            ("x", along(0)),
            ("y", along(1)),
            (
                "community",
                Column::Counts(graph.groups.iter().map(|group| group.map_or(0, |group| group + 1)).collect()),
            ),
        ];
        let edges = [
            ("from", Column::Counts(edges.iter().map(|edge| edge.0 + 1).collect())),
            ("to", Column::Counts(edges.iter().map(|edge| edge.1 + 1).collect())),
            ("weight", Column::Numbers(edges.iter().map(|edge| edge.2).collect())),
            ("color", Column::Texts(edges.iter().map(|edge| palette::color(edge.2).to_owned()).collect())),
        ];
        [nodes, edges].map(|frame| frame.map(|(title, column)| (title.to_owned(), column)).into())
    }
}

/// The part of the graph that is shown, and where its variables go.
fn shown<'a, T: Scalar>(results: &'a Results<'_, T>) -> (Graph<'a>, Vec<[f64; 2]>) {
    let edges = results.edges.iter().map(|edge| (edge.source, edge.target, strength(edge)));
    let graph = Graph::new(&results.names, results.colors, edges);
    let places = layout::place(graph.names.len(), network::drawn(&graph));
    (graph, places)
}

fn page<T: Scalar>(results: &Results<'_, T>) -> String {
    let (graph, places) = shown(results);
    let part = if graph.names.len() < results.names.len() {
        format!(
            " Only {} of the {} variables are shown: around each of the strongest edges, up to {NEIGHBOURHOOD} that are most \
             strongly linked to it.",
            graph.names.len(),
            results.names.len()
        )
    } else {
        String::new()
    };
    let whole = results.whole();
    let facts: String = results
        .facts()
        .iter()
        .map(|(label, fact)| format!("<dt>{label}</dt><dd>{}</dd>", escaped(fact)))
        .collect();
    let items = |class: &str, texts: &[String]| -> String {
        texts.iter().map(|text| format!("<li class='{class}'>{}</li>", escaped(text))).collect()
    };
    let curve = results.chosen_point().map(|chosen| curve::draw(&results.points, chosen)).map_or_else(
        String::new,
        |(figure, caption)| {
            format!("<section><h2>Choice of the penalty</h2>{figure}<p>{caption}</p></section>")
        },
    );
    format!(
        include_str!("page.html"),
        file = escaped(&results.request.source),
        style = include_str!("style.css"),
        facts = facts,
        messages = items("warning", &results.messages.warnings) + &items("note", &results.messages.notes),
        slider = slider(results),
        size = if graph.names.len() > 60 { "large" } else { "small" },
        network = network_with_caption(results, &graph, &places, &part),
        heat_map = heat_map::draw(&graph),
        term = results.edge_terms().0,
        part = part,
        curve = curve,
        groups = whole.map_or_else(String::new, |whole| groups::panels(results, whole, &graph, &places)),
        bootstrap = results
            .stability
            .as_ref()
            .map_or_else(String::new, |stability| bootstrap::sections(results, stability)),
        table_title = if whole.is_some() { "Edges that differ" } else { "Edges" },
        table = whole.map_or_else(|| edge_table::draw(results), |whole| groups::table(whole, &results.names)),
        script = include_str!("script.js"),
    )
}

/// It runs on a logarithmic scale, up to the rate of the run.
fn slider<T: Scalar>(results: &Results<'_, T>) -> String {
    let Some(search) = &results.search else { return String::new() };
    let q_values: Vec<String> =
        search.tests.iter().map(|edge| super::files::number(edge.q_value.unwrap_or(0.0))).collect();
    format!(
        "<label>False discovery rate <input id='rate' type='range' min='-3' max='0' step='0.05' value='0' \
         data-most='{}' data-all='{}'></label><output></output>",
        results.request.fdr,
        q_values.join(" ")
    )
}

fn network_with_caption<T: Scalar>(
    results: &Results<'_, T>,
    graph: &Graph<'_>,
    places: &[[f64; 2]],
    part: &str,
) -> String {
    let network =
        network::draw(graph, places, &|rank| edge_table::q_attribute(results, &results.edges[rank]));
    let drawn = network::drawn(graph).len();
    let (all, term) = (results.edges.len(), results.edge_terms().0);
    let drawn = if drawn < all { format!("The {drawn} strongest of {all} edges. ") } else { String::new() };
    let drawn = drawn
        + if results.whole().is_some() { "Each edge is as in the group where it is strongest. " } else { "" };
    let key = if T::IS_REAL {
        format!(
            "<b style='color:{POSITIVE}'>Blue</b> is a positive {term} and \
             <b style='color:{NEGATIVE}'>orange</b> a negative one"
        )
    } else {
        format!("Lines show the modulus of the {term}")
    };
    let entry = |(group, name): (usize, &&str)| {
        format!(
            "<span data-group='{group}'><i style='background:{}'></i>{}</span> ",
            group_color(Some(group)),
            escaped(name)
        )
    };
    let legend: String = graph.legend.iter().enumerate().map(entry).collect();
    let colors = if legend.is_empty() { "community" } else { "group" };
    format!(
        "{network}<p id='legend'>{legend}</p><p>{drawn}{key}; thicker is stronger. Variables are coloured by {colors}. \
         Point at one to pick out its edges; drag to move, and hold Ctrl to zoom with the wheel.{part}</p>"
    )
}
