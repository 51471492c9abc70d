//! Tables and matrices as text.

use std::io::Write;

use anyhow::Result;
use covest::faer::MatRef;
use covest::{Edge, Estimate, Scalar};
use covest_table::{printable, protect};

use super::frames::{Column, Frame};
use super::results::Results;

/// The shortest text that reads back as the same number. A complex one is written as NumPy does,
/// `(1+2j)`.
pub(super) fn number<T: Scalar>(value: T) -> String {
    let mut text = String::new();
    push_number(&mut text, value);
    text
}

fn push_number<T: Scalar>(text: &mut String, value: T) {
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

fn push_real(text: &mut String, value: f64) {
    // This also drops the sign of a negative zero.
    if value == 0.0 {
        return text.push('0');
    }
    let mut buffer = ryu::Buffer::new();
    let digits = buffer.format(value);
    text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}

/// Quotes every name that is not plain. Then no spreadsheet splits a name on its own delimiter,
/// which could start a formula in the middle of it.
fn text(name: &str) -> String {
    let name = printable(&protect(name));
    if name
        .chars()
        .all(|c| c.is_alphanumeric() || "_.-/()".contains(c))
    {
        name
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}

fn row(out: &mut dyn Write, cells: impl IntoIterator<Item = String>) -> Result<()> {
    Ok(writeln!(
        out,
        "{}",
        cells.into_iter().collect::<Vec<_>>().join(",")
    )?)
}

fn header(out: &mut dyn Write, names: &[String]) -> Result<()> {
    row(
        out,
        [String::new()]
            .into_iter()
            .chain(names.iter().map(|name| text(name))),
    )
}

/// The same as [`matrix`], for one that is zero but for its `diagonal` and the `entry` of each
/// edge.
pub fn graph_matrix<T: Scalar>(
    out: &mut dyn Write,
    results: &Results<'_, T>,
    diagonal: &[f64],
    entry: fn(&Edge<T>) -> T,
) -> Result<()> {
    let mut rows: Vec<_> = diagonal
        .iter()
        .enumerate()
        .map(|(i, &value)| vec![(i, T::from(value))])
        .collect();
    for edge in results.edges() {
        rows[edge.source].push((edge.target, entry(edge)));
        rows[edge.target].push((edge.source, entry(edge).conjugate()));
    }
    // Each run of zeros is cut from one string of a whole row of them.
    let zero = format!(",{}", number(T::from(0.0)));
    let zeros = zero.repeat(rows.len());
    header(out, &results.names)?;
    for (name, mut entries) in results.names.iter().zip(rows) {
        entries.sort_by_key(|entry| entry.0);
        let mut line = text(name);
        let mut next_column = 0;
        for (column, value) in entries {
            line.push_str(&zeros[..zero.len() * (column - next_column)]);
            line.push(',');
            push_number(&mut line, value);
            next_column = column + 1;
        }
        writeln!(out, "{line}{}", &zeros[zero.len() * next_column..])?;
    }
    Ok(())
}

/// A Hermitian matrix as CSV, with the names on both sides.
pub fn matrix<T: Scalar>(
    out: &mut dyn Write,
    names: &[String],
    matrix: MatRef<'_, T>,
) -> Result<()> {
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

/// A table as CSV, with its variables called by their `names`.
pub fn frame<T: Scalar>(out: &mut dyn Write, names: &[String], frame: &Frame<T>) -> Result<()> {
    let cell = |column: &Column<T>, at: usize| match column {
        Column::Variables(variables) => variables.get(at).map(|&variable| text(&names[variable])),
        Column::Counts(counts) => counts.get(at).map(usize::to_string),
        Column::Numbers(numbers) => numbers.get(at).map(|&value| {
            if value.is_nan() {
                String::new()
            } else {
                number(value)
            }
        }),
        Column::Entries(entries) => entries.get(at).map(|&value| number(value)),
        Column::Texts(texts) => texts.get(at).map(|name| text(name)),
        Column::Flags(flags) => flags.get(at).map(bool::to_string),
    };
    row(out, frame.iter().map(|(title, _)| title.clone()))?;
    for at in 0.. {
        let cells: Option<Vec<String>> = frame.iter().map(|(_, column)| cell(column, at)).collect();
        let Some(cells) = cells else { break };
        row(out, cells)?;
    }
    Ok(())
}

/// The variables of a Matrix Market file.
pub fn variables(out: &mut dyn Write, names: &[String]) -> Result<()> {
    writeln!(out, "index,name")?;
    for (position, name) in names.iter().enumerate() {
        row(out, [(position + 1).to_string(), text(name)])?;
    }
    Ok(())
}

/// The lower triangle in Matrix Market's coordinate format.
pub fn sparse_matrix<T: Scalar>(out: &mut dyn Write, estimate: &Estimate<T>) -> Result<()> {
    let diagonal = estimate.diagonal();
    let edges = estimate.edges();
    let n = diagonal.len();
    let kind = if T::IS_REAL {
        "real symmetric"
    } else {
        "complex hermitian"
    };
    writeln!(out, "%%MatrixMarket matrix coordinate {kind}")?;
    writeln!(out, "{n} {n} {}", n + edges.len())?;
    let mut entry = |row: usize, column: usize, value: T| {
        let z = value.to_complex();
        let imaginary = if T::IS_REAL {
            String::new()
        } else {
            format!(" {}", number(z.im))
        };
        writeln!(
            out,
            "{} {} {}{imaginary}",
            row + 1,
            column + 1,
            number(z.re)
        )
    };
    for (i, value) in diagonal.into_iter().enumerate() {
        entry(i, i, T::from(value))?;
    }
    for edge in edges {
        entry(edge.target, edge.source, edge.value.conjugate())?;
    }
    Ok(())
}
