//! The lagged edges: a figure with arrows, and a table.

use std::collections::BTreeMap;

use covest::{LaggedEdge, Scalar};
use covest_table::counted;

use super::edge_table::{MAX_ROWS, cell, q_cell, signed, sortable};
use super::graph::Graph;
use super::link::Link;
use super::network::{self, Arrow};
use crate::output::files::number;
use crate::output::results::{Results, escaped};

/// The lagged edges between two variables that `graph` shows, strongest first, with their q-values.
/// Their strength is the partial correlation that their test implies.
pub(super) fn arrows<T: Scalar>(results: &Results<'_, T>, graph: &Graph<'_>) -> Vec<Arrow> {
    let node_of: BTreeMap<usize, usize> = graph.variables.iter().copied().zip(0..).collect();
    let samples = results.sample_count().unwrap_or(1) as f64;
    let arrow = |edge: &LaggedEdge| {
        let z = edge.coefficient / edge.standard_error;
        Some(Arrow {
            link: Link {
                a: *node_of.get(&edge.source)?,
                b: *node_of.get(&edge.target)?,
                strength: z / (z * z + samples).sqrt(),
            },
            lag: edge.lag,
            q_value: number(edge.q_value),
        })
    };
    let between = results
        .lagged_edges()
        .into_iter()
        .filter(|edge| edge.source != edge.target);
    between.filter_map(arrow).collect()
}

pub(super) fn sections<T: Scalar>(
    results: &Results<'_, T>,
    graph: &Graph<'_>,
    places: &[[f64; 2]],
) -> String {
    let edges = results.lagged_edges();
    let figure = network::draw_arrows(graph, places, &arrows(results, graph));
    let titles = [
        "from",
        "to",
        "lag",
        "coefficient",
        "95% interval",
        "q-value",
    ];
    let rows: String = edges
        .iter()
        .take(MAX_ROWS)
        .map(|edge| row(results, edge))
        .collect();
    let mut caption = counted(edges.len(), "lagged edge");
    if edges.len() > MAX_ROWS {
        caption = format!("The {MAX_ROWS} surest of {caption}");
    }
    format!(
        "<section class='figure'><h2>Lagged effects</h2>{figure}<p>An arrow leads from a variable \
         to one that it helps to predict, and curves more for a longer lag. The variables stand \
         as in the network. Their effects on themselves are only in the table.</p></section>\
         <section><h2>Lagged edges</h2>{}<p>{caption}. Coefficients are in the data's \
         units.</p></section>",
        sortable(&titles, &rows)
    )
}

fn row<T: Scalar>(results: &Results<'_, T>, edge: &LaggedEdge) -> String {
    let source = escaped(&results.names[edge.source]);
    let target = escaped(&results.names[edge.target]);
    let (lower, upper) = edge.interval;
    // Enough decimals to show the interval's width, whatever the units.
    let decimals = (1.0 - (upper - lower).log10()).ceil().clamp(0.0, 12.0) as usize;
    let interval = format!("{} to {}", signed(lower, decimals), signed(upper, decimals));
    [
        format!(
            "<tr data-q='{}'><td>{source}<td>{target}",
            number(edge.q_value)
        ),
        cell(edge.lag as f64, &edge.lag.to_string()),
        cell(edge.coefficient, &signed(edge.coefficient, decimals)),
        cell(upper - lower, &interval),
        q_cell(edge.q_value),
        "\n".to_owned(),
    ]
    .concat()
}
