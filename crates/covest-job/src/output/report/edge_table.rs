//! The table of edges, with their intervals where there are any.

use covest::{Edge, Scalar};
use covest_figure::palette;
use covest_table::counted;

use crate::messages::rounded;
use crate::output::files::number;
use crate::output::results::{Results, escaped, strength};

pub(super) const MAX_ROWS: usize = 2_000;

/// The attribute by which the slider hides an edge.
fn q_attribute<T: Scalar>(results: &Results<'_, T>, edge: &Edge<T>) -> String {
    match results.test(edge).and_then(|test| test.q_value) {
        Some(q_value) => format!(" data-q='{}'", number(q_value)),
        None => String::new(),
    }
}

pub(super) fn draw<T: Scalar>(results: &Results<'_, T>) -> String {
    let mut titles = vec!["variable", "variable", results.weight_name()];
    if results.stability().is_some() {
        titles.push("in draws");
    }
    let mut caveat = "";
    if results.graph.is_some() {
        titles.extend(["95% interval", "from −1 to 1", "q-value"]);
        caveat = " Intervals are taken after selection, which flatters weak edges.";
    } else {
        titles.push("strength");
    }
    let edges = results.edges();
    let rows: String = edges
        .iter()
        .take(MAX_ROWS)
        .map(|edge| row(results, edge))
        .collect();
    let mut caption = counted(edges.len(), "edge");
    if edges.len() > MAX_ROWS {
        caption = format!("The {MAX_ROWS} strongest of {caption}");
    }
    format!(
        "{}<p>{caption}. Click a heading to sort.{caveat}</p>",
        sortable(&titles, &rows)
    )
}

/// A table that scrolls, and that the script sorts by any of its `titles`, which must be escaped.
pub(super) fn sortable(titles: &[impl AsRef<str>], rows: &str) -> String {
    let heading = |title: &str| format!("<th><button>{title}</button>");
    let headings: String = titles.iter().map(|title| heading(title.as_ref())).collect();
    format!(
        "<div class='scroll'><table><thead><tr>{headings}</thead><tbody>\n{rows}</tbody>\
             </table></div>"
    )
}

/// A number with its sign, and a true minus.
pub(super) fn signed(value: f64, digits: usize) -> String {
    format!("{value:+.digits$}").replace('-', "−")
}

/// A cell that is sorted by `value`.
pub(super) fn cell(value: f64, content: &str) -> String {
    format!("<td data-value='{}'>{content}", number(value))
}

pub(super) fn q_cell(q_value: f64) -> String {
    if q_value < 1e-6 {
        cell(q_value, "&lt; 1e-6")
    } else {
        cell(q_value, &rounded(q_value, 2))
    }
}

fn row<T: Scalar>(results: &Results<'_, T>, edge: &Edge<T>) -> String {
    let weight = strength(edge);
    let background = format!("background:{}", palette::of_sign(weight));
    let source = escaped(&results.names[edge.source]);
    let target = escaped(&results.names[edge.target]);
    let mut row = format!("<tr{}><td>{source}<td>{target}", q_attribute(results, edge));
    row += &cell(weight, &signed(weight, 3));
    if let Some(stability) = results.stability() {
        let selected = stability.edge(edge.source, edge.target).selected;
        row += &cell(selected, &format!("{:.0}%", 100.0 * selected));
    }
    let Some(test) = results.test(edge) else {
        let bar = format!(
            "<i style='width:{:.1}%;{background}'></i>",
            100.0 * weight.abs()
        );
        return row + &cell(weight.abs(), &bar) + "\n";
    };

    let (lower, upper) = test.interval;
    row += &cell(
        upper - lower,
        &format!("{} to {}", signed(lower, 2), signed(upper, 2)),
    );
    // The interval as a bar, in a cell that runs from −1 to 1.
    let left = 50.0 + 50.0 * lower;
    let width = 50.0 * (upper - lower);
    let bar = format!("<i style='margin-left:{left:.1}%;width:{width:.1}%;{background}'></i>");
    row += &cell(weight.abs(), &format!("<div>{bar}</div>"));
    row += &match test.q_value {
        Some(q_value) => q_cell(q_value),
        None => cell(-1.0, "known"),
    };
    row + "\n"
}
