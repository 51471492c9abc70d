//! The results that are tables of numbers.

use std::io::Write;

use anyhow::Result;
use covest::faer::MatRef;
use covest::{Centrality, Edge, Estimate, Scalar, Stability};

use super::results::{Found, Grouped, Results};
use super::summary::criterion_name;
use covest_table::{printable, protect};

/// The shortest text that reads back as the same number. A complex one is written as NumPy does, `(1+2j)`.
pub(super) fn number<T: Scalar>(value: T) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

fn push_number<T: Scalar>(text: &mut String, value: T) {
    let push_real = |text: &mut String, x: f64| {
        if x == 0.0 {
            text.push('0')
        } else {
            let mut buffer = ryu::Buffer::new();
            let digits = buffer.format(x);
            text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
        }
    };
    let z = value.to_complex();
    if T::IS_REAL {
        return push_real(text, z.re);
    }
    text.push('(');
    push_real(text, z.re);
    text.push(if z.im < 0.0 { '-' } else { '+' });
    push_real(text, z.im.abs());
    text.push_str("j)");
}

/// Quotes every name that is not plain. Then no spreadsheet splits a name on its own delimiter, which could
/// start a formula in the middle of it.
fn text(name: &str) -> String {
    let name = printable(&protect(name));
    if name.chars().all(|c| c.is_alphanumeric() || "_.-/()".contains(c)) {
        name
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}

fn row(out: &mut dyn Write, cells: impl IntoIterator<Item = String>) -> Result<()> {
    Ok(writeln!(out, "{}", cells.into_iter().collect::<Vec<_>>().join(","))?)
}

fn header(out: &mut dyn Write, names: &[String]) -> Result<()> {
    row(out, [String::new()].into_iter().chain(names.iter().map(|name| text(name))))
}

/// The same as [`matrix`], for one that is zero but for its `diagonal` and the `entry` of each edge.
pub(super) fn graph_matrix<T: Scalar>(
    out: &mut dyn Write,
    results: &Results<'_, T>,
    diagonal: &[f64],
    entry: fn(&Edge<T>) -> T,
) -> Result<()> {
    let mut rows: Vec<_> = diagonal.iter().enumerate().map(|(i, &value)| vec![(i, T::from(value))]).collect();
    for edge in &results.edges {
        rows[edge.source].push((edge.target, entry(edge)));
        rows[edge.target].push((edge.source, entry(edge).conjugate()));
    }
    let zero = format!(",{}", number(T::from(0.0)));
    let zeros = zero.repeat(rows.len());
    header(out, results.names)?;
    for (name, mut entries) in results.names.iter().zip(rows) {
        entries.sort_by_key(|entry| entry.0);
        let (mut line, mut next) = (text(name), 0);
        for (column, value) in entries {
            line.push_str(&zeros[..zero.len() * (column - next)]);
            line.push(',');
            push_number(&mut line, value);
            next = column + 1;
        }
        writeln!(out, "{line}{}", &zeros[zero.len() * next..])?;
    }
    Ok(())
}

pub(super) fn matrix<T: Scalar>(out: &mut dyn Write, names: &[String], matrix: MatRef<'_, T>) -> Result<()> {
    header(out, names)?;
    // Row `i` is the conjugate of column `i`, which lies together in memory.
    for (name, column) in names.iter().zip(matrix.col_iter()) {
        let mut line = text(name);
        for entry in column.iter() {
            line.push(',');
            push_number(&mut line, entry.conjugate());
        }
        writeln!(out, "{line}")?;
    }
    Ok(())
}

pub(super) fn edges<T: Scalar>(out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
    let (weight, value) = results.edge_terms();
    let tests = if results.found.graph.is_some() { ",standard_error,lower,upper,q_value" } else { "" };
    let draws =
        if results.found.stability.is_some() { ",selected,bootstrap_lower,bootstrap_upper" } else { "" };
    writeln!(out, "source,target,{},{value}{tests}{draws}", weight.replace(' ', "_"))?;
    let name = |variable: usize| text(&results.names[variable]);
    for edge in &results.edges {
        let mut cells = vec![name(edge.source), name(edge.target), number(edge.weight), number(edge.value)];
        if let Some(test) = results.found.test(edge) {
            cells.extend([test.standard_error, test.interval.0, test.interval.1].map(number));
            cells.push(test.q_value.map_or_else(String::new, number));
        }
        if let Some(drawn) = results.found.stability.map(|stability| stability.edge(edge.source, edge.target))
        {
            cells.extend([drawn.selected, drawn.interval.0, drawn.interval.1].map(number));
        }
        row(out, cells)?;
    }
    Ok(())
}

pub(super) fn path<T: Scalar>(out: &mut dyn Write, found: &Found<'_, T>) -> Result<()> {
    let share = if found.grouped.is_some() { ",share" } else { "" };
    writeln!(out, "l1,low_rank,noise_share,edges,criterion,score,standard_error,converged,chosen{share}")?;
    let optional = |value: Option<f64>| value.map_or_else(String::new, number);
    for point in found.path {
        let setting =
            [number(point.l1), number(point.low_rank), optional(point.noise_share), point.edges.to_string()];
        let score =
            [criterion_name(point.criterion).to_owned(), number(point.score), optional(point.standard_error)];
        let flags = [point.converged, found.chosen.is_some_and(|chosen| std::ptr::eq(chosen, point))];
        row(
            out,
            setting
                .into_iter()
                .chain(score)
                .chain(flags.map(|flag| flag.to_string()))
                .chain(point.share.map(number)),
        )?;
    }
    Ok(())
}

pub(super) fn nodes<T: Scalar>(out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
    const TITLES: [&str; 4] = ["strength", "expected_influence", "closeness", "betweenness"];
    let values = |found: &Centrality| {
        [Some(found.strength), Some(found.expected_influence), found.closeness, found.betweenness]
            .into_iter()
            .flatten()
            .map(number)
    };
    let (found, intervals) = (
        results.found.estimate.centralities(),
        results.found.stability.map_or(&[][..], Stability::centralities),
    );
    let titles = &TITLES[..values(&found[0]).count()];
    let ends = titles
        .iter()
        .filter(|_| !intervals.is_empty())
        .flat_map(|title| [format!("{title}_lower"), format!("{title}_upper")]);
    row(out, ["variable"].iter().chain(titles).map(|&title| title.to_owned()).chain(ends))?;
    for (at, (name, found)) in results.names.iter().zip(&found).enumerate() {
        let ends = intervals
            .get(at)
            .into_iter()
            .flat_map(|(lower, upper)| values(lower).zip(values(upper)))
            .flat_map(<[String; 2]>::from);
        row(out, [text(name)].into_iter().chain(values(found)).chain(ends))?;
    }
    Ok(())
}

/// Every pair that was an edge in some draw, the most often first.
pub(super) fn bootstrap(out: &mut dyn Write, names: &[String], stability: &Stability) -> Result<()> {
    let mut edges = stability.edges().to_vec();
    edges.sort_by(|a, b| b.selected.total_cmp(&a.selected));
    writeln!(out, "source,target,selected,lower,upper")?;
    for edge in edges {
        let ends = [edge.source, edge.target].map(|variable| text(&names[variable]));
        row(out, ends.into_iter().chain([edge.selected, edge.interval.0, edge.interval.1].map(number)))?;
    }
    Ok(())
}

pub(super) fn loadings<T: Scalar>(
    out: &mut dyn Write,
    names: &[String],
    loadings: MatRef<'_, T>,
) -> Result<()> {
    row(
        out,
        ["variable".to_owned()]
            .into_iter()
            .chain((1..=loadings.ncols()).map(|factor| format!("factor_{factor}"))),
    )?;
    let mut rows = names.iter().zip(loadings.row_iter());
    rows.try_for_each(|(name, own)| {
        row(out, [text(name)].into_iter().chain(own.iter().map(|&loading| number(loading))))
    })
}

pub(super) fn differences(out: &mut dyn Write, names: &[String], grouped: Grouped<'_>) -> Result<()> {
    let each = (1..=grouped.names.len()).map(|group| format!("partial_correlation_{group}"));
    row(out, ["source", "target", "range", "groups"].map(str::to_owned).into_iter().chain(each))?;
    for pair in grouped.joint.differences() {
        let present = pair.partial_correlations.iter().filter(|&&value| value != 0.0).count();
        let first =
            [text(&names[pair.source]), text(&names[pair.target]), number(pair.range()), present.to_string()];
        row(out, first.into_iter().chain(pair.partial_correlations.into_iter().map(number)))?;
    }
    Ok(())
}

pub(super) fn groups(out: &mut dyn Write, grouped: Grouped<'_>) -> Result<()> {
    writeln!(out, "group,name,samples,edges")?;
    for (at, (name, estimate)) in grouped.names.iter().zip(grouped.joint.estimates()).enumerate() {
        let samples = grouped.data[at].samples().unwrap_or(0);
        row(out, [(at + 1).to_string(), text(name), samples.to_string(), estimate.edge_count().to_string()])?;
    }
    Ok(())
}

pub(super) fn variables(out: &mut dyn Write, names: &[String]) -> Result<()> {
    writeln!(out, "index,name")?;
    names.iter().zip(1_usize..).try_for_each(|(name, index)| row(out, [index.to_string(), text(name)]))
}

/// The lower triangle in Matrix Market's coordinate format.
pub(super) fn sparse_matrix<T: Scalar>(out: &mut dyn Write, estimate: &Estimate<T>) -> Result<()> {
    let (diagonal, edges) = (estimate.diagonal(), estimate.edges());
    let n = diagonal.len();
    writeln!(
        out,
        "%%MatrixMarket matrix coordinate {}",
        if T::IS_REAL { "real symmetric" } else { "complex hermitian" }
    )?;
    writeln!(out, "{n} {n} {}", n + edges.len())?;
    let on_diagonal = diagonal.into_iter().enumerate().map(|(i, value)| (i, i, T::from(value)));
    for (row, column, value) in
        on_diagonal.chain(edges.iter().map(|edge| (edge.target, edge.source, edge.value.conjugate())))
    {
        let z = value.to_complex();
        let imaginary = if T::IS_REAL { String::new() } else { format!(" {}", number(z.im)) };
        writeln!(out, "{} {} {}{imaginary}", row + 1, column + 1, number(z.re))?;
    }
    Ok(())
}
