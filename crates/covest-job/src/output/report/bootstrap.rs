//! A bootstrap: the interval of each edge, and of the most central variables' strength.

use covest::{Scalar, Stability};
use covest_table::{counted, shortened};

use super::curve::Axis;
use super::palette::{POSITIVE, color};
use crate::messages::rounded;
use crate::output::results::{Results, escaped, strength};

const MOST_EDGES: usize = 400;
const MOST_VARIABLES: usize = 30;
/// So many rows have room for their names.
const MOST_NAMED: usize = 40;

struct Row {
    name: String,
    value: f64,
    interval: (f64, f64),
    color: &'static str,
    opacity: f64,
}

pub(super) fn sections<T: Scalar>(results: &Results<'_, T>, stability: &Stability) -> String {
    let edges = results.edges.iter().take(MOST_EDGES).map(|edge| {
        let (drawn, value) = (stability.edge(edge.source, edge.target), strength(edge));
        let [source, target] =
            [edge.source, edge.target].map(|variable| shortened(&results.names[variable], 14));
        Row {
            name: format!("{source} – {target}"),
            value,
            interval: drawn.interval,
            color: color(value),
            opacity: 0.15 + 0.85 * drawn.selected.powi(4),
        }
    });
    let mut strengths = vec![0.0; results.names.len()];
    for edge in &results.edges {
        [edge.source, edge.target].into_iter().for_each(|end| strengths[end] += edge.weight.modulus());
    }
    let variables = stability.centralities().iter().zip(&results.names).zip(strengths).map(
        |(((lower, upper), name), value)| Row {
            name: shortened(name, 28),
            value,
            interval: (lower.strength, upper.strength),
            color: POSITIVE,
            opacity: 1.0,
        },
    );
    format!(
        "<section id='bootstrap'><h2>Edges in the bootstrap</h2>{}<p>The dot is the estimate, and the line spans the \
         middle 95% of {}. An edge that fewer draws selected is paler.{}</p></section>\
         <section><h2>Strength in the bootstrap</h2>{}<p>The sum of each variable's edges, likewise. \
         Where lines overlap, the order is not sure.</p></section>",
        plot(edges.collect(), MOST_EDGES),
        counted(stability.draws(), "draw"),
        if results.edges.len() > MOST_EDGES {
            format!(" Only the {MOST_EDGES} strongest are shown.")
        } else {
            String::new()
        },
        plot(variables.collect(), MOST_VARIABLES)
    )
}

/// The rows with the largest values, from the top down.
fn plot(mut rows: Vec<Row>, most: usize) -> String {
    rows.sort_by(|a, b| b.value.total_cmp(&a.value));
    rows.truncate(most);
    let axis =
        Axis::over(rows.iter().flat_map(|row| [row.value, row.interval.0, row.interval.1]).chain([0.0]));
    let is_named = rows.len() <= MOST_NAMED;
    let (left, spacing) = (if is_named { 200.0 } else { 20.0 }, (480.0 / rows.len() as f64).min(18.0));
    let (x, bottom) =
        (|value: f64| left + (580.0 - left) * axis.share(value), 12.0 + spacing * rows.len() as f64);
    let mut svg = format!("<svg viewBox='0 0 600 {:.0}' role='img' font-size='11'>", bottom + 24.0);
    for tick in axis.ticks() {
        let class = if tick == 0.0 { "frame" } else { "grid" };
        svg += &format!("<path class='{class}' d='M{0:.1} 0V{bottom:.1}'/>", x(tick));
        svg += &format!("<text x='{:.1}' y='{:.1}'>{}</text>", x(tick), bottom + 12.0, rounded(tick, 3));
    }
    for (at, Row { name, value, interval, color, opacity }) in rows.iter().enumerate() {
        let (y, name) = (6.0 + spacing * (at as f64 + 0.5), escaped(name));
        svg += &format!(
            "<g><title>{name}: {value:.3} ({:.3} to {:.3})</title><path d='M{:.1} {y:.1}H{:.1}' stroke='{color}' \
             stroke-width='{:.1}' opacity='{opacity:.2}'/><circle cx='{:.1}' cy='{y:.1}' r='{:.1}'/></g>",
            interval.0,
            interval.1,
            x(interval.0),
            x(interval.1),
            (0.7 * spacing).min(3.0),
            x(*value),
            (0.6 * spacing).min(3.0)
        );
        if is_named {
            svg += &format!("<text class='end' x='{:.1}' y='{y:.1}'>{name}</text>", left - 8.0);
        }
    }
    svg + "</svg>"
}
