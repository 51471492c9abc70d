//! What differs between groups, and the links to their own reports.

use covest::Scalar;
use covest_table::{counted, shortened};

use super::edge_table::{MAX_ROWS, cell, q_cell, signed, sortable};
use crate::outcome::Groups;
use crate::output::results::{Results, escaped};

/// So many groups have a column in the table.
const MAX_GROUPS: usize = 24;

/// A sentence with a link to the report in each group's folder.
pub(super) fn links(groups: &Groups) -> String {
    let link = |group: usize| {
        let title = escaped(&shortened(&groups.title(group), 40));
        format!("<a href='{}/report.html'>{title}</a>", group + 1)
    };
    let links: Vec<String> = (0..groups.names.len()).map(link).collect();
    format!(" Each group has a report of its own: {}.", links.join(", "))
}

/// What it took for a pair to count as differing.
fn basis<T: Scalar>(results: &Results<'_, T>, groups: &Groups) -> String {
    match results.request.fdr() {
        Some(fdr) => format!(
            "The differences were tested, at a false discovery rate of {fdr}. Where none is shown, \
             the samples may only be too few to show it."
        ),
        None if groups.are_beyond_chance => {
            "A difference counts only if it is larger than sampling error would explain, since a \
             smaller group has fewer and noisier edges for its size alone. That is a screen: for \
             tests and intervals, use <code>covest compare</code>."
                .to_owned()
        }
        None => "These differences describe the estimates, and may be due to chance or to the \
                 groups' sizes. For tests, use <code>covest compare</code>."
            .to_owned(),
    }
}

/// The table of the pairs that differ.
pub(super) fn table<T: Scalar>(results: &Results<'_, T>, groups: &Groups) -> String {
    let basis = basis(results, groups);
    if groups.differences.is_empty() {
        return format!("<p>None. {basis}</p>");
    }
    let group_name = |group: usize| escaped(&shortened(&groups.title(group), 20));
    let mut titles = vec!["variable".to_owned(); 2];
    titles.extend((0..groups.names.len().min(MAX_GROUPS)).map(group_name));
    let further: &[&str] = match results.comparison {
        Some(_) => &["groups", "difference", "95% interval", "q-value"],
        None => &["range"],
    };
    titles.extend(further.iter().map(|&title| title.to_owned()));

    let mut rows = String::new();
    for (at, pair) in groups.differences.iter().enumerate().take(MAX_ROWS) {
        let source = escaped(&results.names[pair.source]);
        let target = escaped(&results.names[pair.target]);
        rows += &format!("<tr><td>{source}<td>{target}");
        for &value in pair.partial_correlations.iter().take(MAX_GROUPS) {
            let shown = if value == 0.0 {
                "·".to_owned()
            } else {
                signed(value, 3)
            };
            rows += &cell(value, &shown);
        }
        if let Some(test) = results.tested_difference(at) {
            let (first, second) = test.groups;
            let (lower, upper) = test.interval;
            rows += &cell(
                first as f64,
                &format!("{} − {}", group_name(first), group_name(second)),
            );
            rows += &cell(test.difference, &signed(test.difference, 3));
            rows += &cell(
                upper - lower,
                &format!("{} to {}", signed(lower, 2), signed(upper, 2)),
            );
            rows += &q_cell(test.q_value);
        } else {
            rows += &cell(pair.range, &format!("{:.3}", pair.range));
        }
        rows.push('\n');
    }
    let mut count = counted(groups.differences.len(), "pair");
    if groups.differences.len() > MAX_ROWS {
        count = format!("the first {MAX_ROWS} of {count}");
    }
    format!(
        "{}<p>The partial correlation in each group, for {count}. {basis}</p>",
        sortable(&titles, &rows)
    )
}
