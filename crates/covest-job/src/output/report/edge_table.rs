//! The table of edges, with their intervals where there are any.

use covest::{Edge, Scalar};
use covest_table::counted;

use super::palette::color;
use crate::messages::rounded;
use crate::output::files::number;
use crate::output::results::{Results, escaped, strength};

pub(super) const ROWS: usize = 2_000;

/// The attribute by which the slider hides an edge.
pub(super) fn q_attribute<T: Scalar>(results: &Results<'_, T>, edge: &Edge<T>) -> String {
    results
        .test(edge)
        .and_then(|test| test.q_value)
        .map_or_else(String::new, |q| format!(" data-q='{}'", number(q)))
}

pub(super) fn draw<T: Scalar>(results: &Results<'_, T>) -> String {
    let name = |variable: usize| escaped(&results.names[variable]);
    let signed = |value: f64, digits: usize| format!("{value:+.digits$}").replace('-', "−");
    let cell = |value: f64, content: String| format!("<td data-value='{}'>{content}", number(value));
    let row = |edge: &Edge<T>| {
        let (value, color) = (strength(edge), color(strength(edge)));
        let mut row =
            format!("<tr{}><td>{}<td>{}", q_attribute(results, edge), name(edge.source), name(edge.target));
        row += &cell(value, signed(value, 3));
        if let Some(drawn) =
            results.stability.as_ref().map(|stability| stability.edge(edge.source, edge.target))
        {
            row += &cell(drawn.selected, format!("{:.0}%", 100.0 * drawn.selected));
        }
        let Some(test) = results.test(edge) else {
            return row
                + &cell(
                    value.abs(),
                    format!("<i style='width:{:.1}%;background:{color}'></i>\n", 100.0 * value.abs()),
                );
        };
        let (low, high) = test.interval;
        let (left, width) = (50.0 + 50.0 * low, 50.0 * (high - low));
        row += &cell(high - low, format!("{} to {}", signed(low, 2), signed(high, 2)));
        row += &cell(
            value.abs(),
            format!("<div><i style='margin-left:{left:.1}%;width:{width:.1}%;background:{color}'></i></div>"),
        );
        row + &match test.q_value {
            Some(q) if q < 1e-6 => cell(q, "&lt; 1e-6\n".into()),
            Some(q) => cell(q, rounded(q, 2) + "\n"),
            None => cell(-1.0, "known\n".into()),
        }
    };
    let rows: String = results.edges.iter().take(ROWS).map(row).collect();
    let count = counted(results.edges.len(), "edge");
    let caption = if results.edges.len() > ROWS { format!("The {ROWS} strongest of {count}") } else { count };
    let (last, caveat): (&[&str], _) = match results.search {
        Some(_) => (
            &["95% interval", "from −1 to 1", "q-value"],
            " Intervals are taken after selection, which flatters weak edges.",
        ),
        None => (&["strength"], ""),
    };
    let first = ["variable", "variable", results.edge_terms().0];
    let headings: String = first
        .iter()
        .chain(results.stability.as_ref().map(|_| &"in draws"))
        .chain(last)
        .map(|title| format!("<th><button>{title}</button>"))
        .collect();
    format!(
        "<div class='scroll'><table><thead><tr>{headings}</thead><tbody>\n{rows}</tbody></table></div>\
         <p>{caption}. Click a heading to sort.{caveat}</p>"
    )
}
