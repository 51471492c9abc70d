//! The results that are tables of numbers.

use std::io::Write;

use anyhow::Result;
use covest::faer::Mat;
use covest::{Estimate, Scalar, Selected};

use super::results::Results;
use super::summary::criterion_name;
use covest_table::protect;

/// The shortest text that reads back as the same number. A complex one is written as NumPy does, `(1+2j)`.
pub(super) fn number<T: Scalar>(value: T) -> String {
    let real = |x: f64| {
        if x == 0.0 {
            "0".to_owned()
        } else if (1e-5..1e16).contains(&x.abs()) {
            x.to_string()
        } else {
            format!("{x:e}")
        }
    };
    let z = value.to_complex();
    if T::IS_REAL {
        real(z.re)
    } else {
        format!("({}{}{}j)", real(z.re), if z.im < 0.0 { '-' } else { '+' }, real(z.im.abs()))
    }
}

/// Quotes every name that is not plain. Then no spreadsheet splits a name on its own delimiter, which could
/// start a formula in the middle of it.
fn text(name: &str) -> String {
    let name = protect(name);
    if name.chars().all(|c| c.is_alphanumeric() || "_.-/()".contains(c)) {
        name.into_owned()
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}

fn row(out: &mut dyn Write, cells: impl IntoIterator<Item = String>) -> Result<()> {
    Ok(writeln!(out, "{}", cells.into_iter().collect::<Vec<_>>().join(","))?)
}

pub(super) fn matrix<T: Scalar>(out: &mut dyn Write, names: &[String], matrix: &Mat<T>) -> Result<()> {
    row(out, [String::new()].into_iter().chain(names.iter().map(|name| text(name))))?;
    // Row `i` is the conjugate of column `i`, which lies together in memory.
    names.iter().zip(matrix.col_iter()).try_for_each(|(name, column)| {
        row(out, [text(name)].into_iter().chain(column.iter().map(|entry| number(entry.conjugate()))))
    })
}

pub(super) fn edges<T: Scalar>(out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
    let (weight, value) = results.edge_terms();
    writeln!(out, "source,target,{},{value}", weight.replace(' ', "_"))?;
    let name = |variable: usize| text(&results.names[variable]);
    results.edges.iter().try_for_each(|edge| {
        row(out, [name(edge.source), name(edge.target), number(edge.weight), number(edge.value)])
    })
}

pub(super) fn path<T: Scalar>(out: &mut dyn Write, selected: &Selected<T>) -> Result<()> {
    writeln!(out, "l1,low_rank,noise_share,edges,criterion,score,standard_error,converged,chosen")?;
    let optional = |value: Option<f64>| value.map_or_else(String::new, number);
    for point in selected.path() {
        let setting =
            [number(point.l1), number(point.low_rank), optional(point.noise_share), point.edges.to_string()];
        let score =
            [criterion_name(point.criterion).to_owned(), number(point.score), optional(point.standard_error)];
        let flags = [point.converged, selected.chosen().is_some_and(|chosen| std::ptr::eq(chosen, point))];
        row(out, setting.into_iter().chain(score).chain(flags.map(|flag| flag.to_string())))?;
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
