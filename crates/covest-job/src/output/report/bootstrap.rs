//! A bootstrap: the interval of each edge, and of the most central variables' strength.

use covest::{Scalar, Stability};
use covest_table::{counted, shortened};

use super::axis::Axis;
use super::palette::{POSITIVE, color};
use crate::messages::rounded;
use crate::output::results::{Results, escaped, strength};

const MAX_EDGES: usize = 400;
const MAX_VARIABLES: usize = 30;
/// So many rows have room for their names.
const MAX_NAMED: usize = 40;

/// One row of a forest plot: an estimate, and its interval.
struct Row {
    name: String,
    value: f64,
    interval: (f64, f64),
    color: &'static str,
    opacity: f64,
}

pub(super) fn sections<T: Scalar>(results: &Results<'_, T>, stability: &Stability) -> String {
    let edges = plot(edge_rows(results, stability), MAX_EDGES);
    let variables = plot(strength_rows(results, stability), MAX_VARIABLES);
    let mut caption = format!(
        "The dot is the estimate, and the line spans the middle 95% of {}. An edge that fewer \
         draws selected is paler.",
        counted(stability.draws(), "draw")
    );
    if results.edges().len() > MAX_EDGES {
        caption += &format!(" Only the {MAX_EDGES} strongest are shown.");
    }
    format!(
        "<section id='bootstrap'><h2>Edges in the bootstrap</h2>{edges}<p>{caption}</p>\
             </section><section><h2>Strength in the bootstrap</h2>{variables}<p>The sum of each \
             variable's edges, likewise. Where lines overlap, the order is not sure.</p></section>"
    )
}

fn edge_rows<T: Scalar>(results: &Results<'_, T>, stability: &Stability) -> Vec<Row> {
    let name = |variable: usize| shortened(&results.names[variable], 14);
    let mut rows = Vec::new();
    for edge in results.edges().iter().take(MAX_EDGES) {
        let resampled = stability.edge(edge.source, edge.target);
        rows.push(Row {
            name: format!("{} – {}", name(edge.source), name(edge.target)),
            value: strength(edge),
            interval: resampled.interval,
            color: color(strength(edge)),
            opacity: 0.15 + 0.85 * resampled.selected.powi(4),
        });
    }
    rows
}

/// A variable's strength is the sum of the absolute weights of its edges.
fn strength_rows<T: Scalar>(results: &Results<'_, T>, stability: &Stability) -> Vec<Row> {
    let mut strengths = vec![0.0; results.names.len()];
    for edge in results.edges() {
        strengths[edge.source] += edge.weight.modulus();
        strengths[edge.target] += edge.weight.modulus();
    }
    let mut rows = Vec::new();
    for ((name, value), (lower, upper)) in results
        .names
        .iter()
        .zip(strengths)
        .zip(stability.centralities())
    {
        rows.push(Row {
            name: shortened(name, 28),
            value,
            interval: (lower.strength, upper.strength),
            color: POSITIVE,
            opacity: 1.0,
        });
    }
    rows
}

/// A forest plot of the rows with the largest values, from the top down.
fn plot(mut rows: Vec<Row>, max_rows: usize) -> String {
    rows.sort_by(|a, b| b.value.total_cmp(&a.value));
    rows.truncate(max_rows);
    let values = rows
        .iter()
        .flat_map(|row| [row.value, row.interval.0, row.interval.1]);
    let axis = Axis::over(values.chain([0.0]));
    let is_named = rows.len() <= MAX_NAMED;
    let left = if is_named { 200.0 } else { 20.0 };
    let x = |value: f64| left + (580.0 - left) * axis.share(value);
    let spacing = (480.0 / rows.len() as f64).min(18.0);
    let bottom = 12.0 + spacing * rows.len() as f64;
    let thickness = (0.7 * spacing).min(3.0);
    let radius = (0.6 * spacing).min(3.0);

    let mut svg = format!(
        "<svg viewBox='0 0 600 {:.0}' role='img' font-size='11'>",
        bottom + 24.0
    );
    for tick in axis.ticks() {
        let class = if tick == 0.0 { "frame" } else { "grid" };
        let label = rounded(tick, 3);
        svg += &format!("<path class='{class}' d='M{:.1} 0V{bottom:.1}'/>", x(tick));
        svg += &format!(
            "<text x='{:.1}' y='{:.1}'>{label}</text>",
            x(tick),
            bottom + 12.0
        );
    }
    for (position, row) in rows.iter().enumerate() {
        let Row {
            value,
            interval: (lower, upper),
            color,
            opacity,
            ..
        } = *row;
        let name = escaped(&row.name);
        let y = 6.0 + spacing * (position as f64 + 0.5);
        svg += &format!("<g><title>{name}: {value:.3} ({lower:.3} to {upper:.3})</title>");
        svg += &format!(
            "<path d='M{:.1} {y:.1}H{:.1}' stroke='{color}' ",
            x(lower),
            x(upper)
        );
        svg += &format!("stroke-width='{thickness:.1}' opacity='{opacity:.2}'/>");
        svg += &format!(
            "<circle cx='{:.1}' cy='{y:.1}' r='{radius:.1}'/></g>",
            x(value)
        );
        if is_named {
            svg += &format!(
                "<text class='end' x='{:.1}' y='{y:.1}'>{name}</text>",
                left - 8.0
            );
        }
    }
    svg + "</svg>"
}
