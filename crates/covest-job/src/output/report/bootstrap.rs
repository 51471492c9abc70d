//! A bootstrap: the interval of each edge, and of the most central variables' strength.

use covest::{Scalar, Stability};
use covest_figure::palette::{self, Color, POSITIVE};
use covest_table::{counted, shortened};

use super::axis::Axis;
use crate::messages::rounded;
use crate::output::results::{Results, escaped, strength};

const MAX_EDGES: usize = 400;
const MAX_VARIABLES: usize = 30;
/// Where the plot starts, after the names, and where it ends.
const LEFT: f64 = 250.0;
const RIGHT: f64 = 580.0;
const ROW_HEIGHT: f64 = 16.0;

/// One row of a forest plot: an estimate, and its interval.
struct Row {
    name: String,
    value: f64,
    interval: (f64, f64),
    color: Color,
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
    let name = |variable: usize| shortened(&results.names[variable], 18);
    let mut rows = Vec::new();
    for edge in results.edges().iter().take(MAX_EDGES) {
        let resampled = stability.edge(edge.source, edge.target);
        rows.push(Row {
            name: format!("{} – {}", name(edge.source), name(edge.target)),
            value: strength(edge),
            interval: resampled.interval,
            color: palette::of_sign(strength(edge)),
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

/// A forest plot of the rows with the largest values, from the top down. A long one scrolls under
/// its axis.
fn plot(mut rows: Vec<Row>, max_rows: usize) -> String {
    rows.sort_by(|a, b| b.value.total_cmp(&a.value));
    rows.truncate(max_rows);
    let values = rows
        .iter()
        .flat_map(|row| [row.value, row.interval.0, row.interval.1]);
    let axis = Axis::over(values.chain([0.0]));
    let x = |value: f64| LEFT + (RIGHT - LEFT) * axis.share(value);
    let height = ROW_HEIGHT * rows.len() as f64 + 6.0;

    let mut ticks = String::new();
    let mut svg = String::new();
    for tick in axis.ticks() {
        let class = if tick == 0.0 { "frame" } else { "grid" };
        ticks += &format!("<text x='{:.1}' y='9'>{}</text>", x(tick), rounded(tick, 3));
        svg += &format!("<path class='{class}' d='M{:.1} 0V{height:.1}'/>", x(tick));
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
        let y = ROW_HEIGHT * (position as f64 + 0.5);
        svg += &format!(
            "<g><title>{name}: {value:.3} ({lower:.3} to {upper:.3})</title><text class='end' \
             x='{:.1}' y='{y:.1}'>{name}</text><path d='M{:.1} {y:.1}H{:.1}' stroke='{color}' \
             stroke-width='3' opacity='{opacity:.2}'/><circle cx='{:.1}' cy='{y:.1}' r='3'/></g>",
            LEFT - 8.0,
            x(lower),
            x(upper),
            x(value)
        );
    }
    format!(
        "<div class='forest'><svg class='ticks' viewBox='0 0 600 18' font-size='11'>{ticks}</svg>\
         <svg viewBox='0 0 600 {height:.0}' role='img' font-size='11'>{svg}</svg></div>"
    )
}
