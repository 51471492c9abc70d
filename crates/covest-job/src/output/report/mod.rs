//! `report.html`: one file that needs no network. The figures are SVG, and the script only filters,
//! sorts and zooms.

mod axis;
mod bootstrap;
mod communities;
mod curve;
mod edge_table;
mod graph;
mod groups;
mod heat_map;
mod lagged;
mod layout;
mod link;
mod network;
mod palette;

use covest::{Edge, Scalar};

use self::graph::{Graph, NEIGHBOURHOOD};
use self::link::Link;
use self::palette::{NEGATIVE, POSITIVE, group_color};
use super::files::number;
use super::frames::{Column, Frame};
use super::results::{Results, escaped, strength};

impl<T: Scalar> Results<'_, T> {
    /// The report, as one page of HTML.
    pub fn report(&self) -> String {
        page(self)
    }

    /// The report's network alone, as SVG. What the report's style sheet says is written into its
    /// attributes.
    pub fn picture(&self) -> String {
        let (graph, places) = shown(self);
        let head = "<svg xmlns='http://www.w3.org/2000/svg' \
                    style='max-width:700px;background:#fff' font-family='sans-serif' \
                    text-anchor='middle' dominant-baseline='central'";
        network::draw(&graph, &places, &|_| String::new())
            .replacen("<svg id=\"network\"", head, 1)
            .replace("<circle ", "<circle stroke='#222' ")
            .replace("<text class=\"crowded\"", "<text visibility='hidden'")
    }

    /// The network as two tables, for a front end to draw. The first has the variables, with their
    /// places and their communities, which count from 1 or are 0 for none. The second has the
    /// edges, whose ends are rows of the first, counted from 1.
    pub fn drawing(&self) -> [Frame; 2] {
        let (graph, places) = shown(self);
        let communities = graph
            .groups
            .iter()
            .map(|group| group.map_or(0, |group| group + 1));
        let nodes = [
            ("variable", Column::Variables(graph.variables.clone())),
            (
                "x",
                Column::Numbers(places.iter().map(|place| place[0]).collect()),
            ),
            (
                "y",
                Column::Numbers(places.iter().map(|place| place[1]).collect()),
            ),
            ("community", Column::Counts(communities.collect())),
        ];
        let links = network::drawn(&graph);
        let colors = links
            .iter()
            .map(|link| palette::color(link.strength).to_owned());
        let edges = [
            (
                "from",
                Column::Counts(links.iter().map(|link| link.a + 1).collect()),
            ),
            (
                "to",
                Column::Counts(links.iter().map(|link| link.b + 1).collect()),
            ),
            (
                "weight",
                Column::Numbers(links.iter().map(|link| link.strength).collect()),
            ),
            ("color", Column::Texts(colors.collect())),
        ];
        [nodes, edges].map(|frame| {
            frame
                .map(|(title, column)| (title.to_owned(), column))
                .into()
        })
    }
}

/// The part of the graph that is shown, and where its variables go.
fn shown<'a, T: Scalar>(results: &'a Results<'_, T>) -> (Graph<'a>, Vec<[f64; 2]>) {
    let link = |edge: &Edge<T>| Link {
        a: edge.source,
        b: edge.target,
        strength: strength(edge),
    };
    let links: Vec<Link> = results.edges().iter().map(link).collect();
    let graph = Graph::new(&results.names, results.colors, &links);
    // A lagged edge draws its ends together too.
    let mut springs = network::drawn(&graph).to_vec();
    springs.extend(
        lagged::arrows(results, &graph)
            .iter()
            .map(|arrow| arrow.link),
    );
    let places = layout::place(graph.names.len(), &springs);
    (graph, places)
}

fn page<T: Scalar>(results: &Results<'_, T>) -> String {
    let (graph, places) = shown(results);
    let part = omission_note(graph.names.len(), results.names.len());
    let whole = results.whole();

    let mut facts = String::new();
    for (label, fact) in results.facts() {
        facts += &format!("<dt>{label}</dt><dd>{}</dd>", escaped(&fact));
    }
    let mut messages = String::new();
    for (class, texts) in [
        ("warning", &results.messages.warnings),
        ("note", &results.messages.notes),
    ] {
        for text in texts {
            messages += &format!("<li class='{class}'>{}</li>", escaped(text));
        }
    }

    // The sections that only some runs have.
    let curve = results
        .chosen_penalty()
        .map(|chosen| curve::section(results.penalty_path(), chosen));
    let panels = whole.map(|groups| groups::panels(results, groups, &graph, &places));
    let lagged = (results.request.has_lags()).then(|| lagged::sections(results, &graph, &places));
    let bootstrap = results
        .stability()
        .map(|stability| bootstrap::sections(results, stability));

    let (table_title, table) = match whole {
        Some(groups) => ("Edges that differ", groups::table(results, groups)),
        None => ("Edges", edge_table::draw(results)),
    };
    format!(
        include_str!("page.html"),
        file = escaped(&results.request.source),
        style = include_str!("style.css"),
        facts = facts,
        messages = messages,
        slider = slider(results).unwrap_or_default(),
        size = if graph.is_large() { "large" } else { "small" },
        network = network_with_caption(results, &graph, &places, &part),
        heat_map = heat_map::draw(&graph),
        term = results.weight_name(),
        part = part,
        curve = curve.unwrap_or_default(),
        groups = panels.unwrap_or_default(),
        bootstrap = bootstrap.unwrap_or_default(),
        table_title = table_title,
        table = table,
        lagged = lagged.unwrap_or_default(),
        script = include_str!("script.js"),
    )
}

/// The sentence that says that the figures leave variables out, if they do.
fn omission_note(shown: usize, all: usize) -> String {
    if shown == all {
        return String::new();
    }
    format!(
        " Only {shown} of the {all} variables are shown: around each of the strongest edges, \
             up to {NEIGHBOURHOOD} that are most strongly linked to it."
    )
}

/// The slider of the false discovery rate, if the edges were tested. It runs on a logarithmic
/// scale, up to the rate of the run.
fn slider<T: Scalar>(results: &Results<'_, T>) -> Option<String> {
    let fdr = results.request.fdr()?;
    let tests = results.graph.as_ref()?.edges();
    let q_values: Vec<String> = tests
        .iter()
        .map(|test| number(test.q_value.unwrap_or(0.0)))
        .collect();
    Some(format!(
        "<label>False discovery rate <input id='rate' type='range' min='-3' max='0' step='0.05' \
         value='0' data-most='{fdr}' data-all='{}'></label><output></output>",
        q_values.join(" ")
    ))
}

fn network_with_caption<T: Scalar>(
    results: &Results<'_, T>,
    graph: &Graph<'_>,
    places: &[[f64; 2]],
    omission_note: &str,
) -> String {
    let edges = results.edges();
    let network = network::draw(graph, places, &|rank| {
        edge_table::q_attribute(results, &edges[rank])
    });

    let mut legend = String::new();
    for (group, name) in graph.legend.iter().enumerate() {
        let patch = format!("<i style='background:{}'></i>", group_color(Some(group)));
        legend += &format!(
            "<span data-group='{group}'>{patch}{}</span> ",
            escaped(name)
        );
    }

    let mut caption = String::new();
    let drawn = network::drawn(graph).len();
    if drawn < edges.len() {
        caption += &format!("The {drawn} strongest of {} edges. ", edges.len());
    }
    if results.is_whole() {
        caption += "Each edge is as in the group where it is strongest. ";
    }
    let weight = results.weight_name();
    if T::IS_REAL {
        caption += &format!("<b style='color:{POSITIVE}'>Blue</b> is a positive {weight} and ");
        caption += &format!("<b style='color:{NEGATIVE}'>orange</b> a negative one");
    } else {
        caption += &format!("Lines show the modulus of the {weight}");
    }
    let colored_by = if legend.is_empty() {
        "community"
    } else {
        "group"
    };
    format!(
        "{network}<p id='legend'>{legend}</p><p>{caption}; thicker is stronger. Variables are \
             coloured by {colored_by}. Point at one to pick out its edges; drag to move, and hold \
             Ctrl to zoom with the wheel.{omission_note}</p>"
    )
}
