//! The table of lagged edges.

use covest::{LaggedEdge, Scalar};
use covest_table::counted;

use super::edge_table::{MAX_ROWS, cell, q_cell, signed, sortable};
use crate::output::files::number;
use crate::output::results::{Results, escaped};

pub(super) fn section<T: Scalar>(results: &Results<'_, T>) -> String {
    let edges = results.lagged_edges();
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
        "<section id='lagged' class='wide'><h2>Lagged edges</h2>{}<p>{caption}. Coefficients are \
         in the data's units.</p></section>",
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
