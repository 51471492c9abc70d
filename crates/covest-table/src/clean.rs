//! Makes a table fit for a model: samples without gaps or constant columns, or a square matrix.

use anyhow::{Result, bail, ensure};

use crate::notes::{Notes, counted, listed, quoted};
use crate::settings::{Cleaning, Format, Missing};
use crate::table::Table;
use crate::{names, sentinels};

/// Samples without constant columns, and still with their gaps.
pub(crate) fn columns(mut table: Table, data: &Cleaning, notes: &mut Notes) -> Result<Table> {
    if looks_like_covariance(&table) {
        notes.warn(format!(
            "the table is square and symmetric, but its rows were read as samples; \
             if it is a covariance or correlation matrix, add {}",
            notes.spelling.name("input", "covariance")
        ));
    }
    ensure!(
        table.values.shape().0 > 1 || data.assume_centered,
        "it has only one row of data, and a covariance needs two{}",
        notes
            .spelling
            .of("transpose", "")
            .map_or_else(String::new, |flag| format!(" (if rows are variables, add {flag})"))
    );
    // Before the rows, so that a useless column costs none; and after, since fewer rows may leave one constant.
    drop_constant_columns(&mut table, data, notes)?;
    sentinels::warn(&table, notes);
    Ok(table)
}

pub(crate) fn samples(table: Table, data: &Cleaning, notes: &mut Notes) -> Result<Table> {
    let mut table = columns(table, data, notes)?;
    let count = table.values.shape().0;
    rows(&mut table, data, notes)?;
    if table.values.shape().0 < count {
        drop_constant_columns(&mut table, data, notes)?;
    }
    Ok(table)
}

/// Drops the rows with gaps, unless they can be used.
pub(crate) fn rows(table: &mut Table, data: &Cleaning, notes: &mut Notes) -> Result<()> {
    let (count, n) = table.values.shape();
    let mut is_complete = vec![true; count];
    for column in (0..n).map(|column| table.values.column(column)) {
        column.iter().zip(&mut is_complete).for_each(|(value, is_complete)| *is_complete &= !value.is_nan());
    }
    let complete: Vec<usize> = (0..count).filter(|&row| is_complete[row]).collect();
    let incomplete = count - complete.len();
    if incomplete == 0 {
        return Ok(());
    }
    if let Some(way @ (Missing::Pairwise | Missing::Em)) = data.missing {
        let how = if way == Missing::Em {
            "the likelihood uses all their other values"
        } else {
            "each correlation uses the rows that have both its variables"
        };
        notes.note(format!("{incomplete} of {count} rows have missing values; {how}"));
        return Ok(());
    }
    let [pairwise, em, only_complete] =
        ["pairwise", "em", "complete"].map(|way| notes.spelling.name("missing", way));
    if complete.len() < 2 || (2 * incomplete > count && data.missing.is_none()) {
        let gaps = |column: usize| table.values.column(column).iter().filter(|value| value.is_nan()).count();
        let worst = (0..n).rev().max_by_key(|&column| gaps(column)).unwrap_or(0);
        bail!(
            "{incomplete} of {count} rows have missing values; use {pairwise} or {em}, \
             or {only_complete} to go on with the other {}, \
             or {} the columns with the most gaps ({} has {})",
            complete.len(),
            notes.spelling.name("drop", ""),
            quoted(&table.names[worst]),
            gaps(worst)
        );
    }
    notes.warn(format!(
        "dropped {} of {count} with missing values, which leaves {}; {pairwise} uses them too",
        counted(incomplete, "row"),
        complete.len()
    ));
    if 10 * incomplete > count {
        notes.note(format!("over a tenth of the rows were dropped; {em} uses every value that is known"));
    }
    table.keep(&complete, &(0..n).collect::<Vec<_>>());
    Ok(())
}

fn drop_constant_columns(table: &mut Table, data: &Cleaning, notes: &mut Notes) -> Result<()> {
    let varies = |&column: &usize| {
        let imaginary = |row| table.imaginary.as_ref().map_or(0.0, |part| part[(row, column)]);
        let mut known = table
            .values
            .column(column)
            .iter()
            .enumerate()
            .filter(|(_, real)| !real.is_nan())
            .map(|(row, &real)| (real, imaginary(row)));
        let reference = if data.assume_centered { Some((0.0, 0.0)) } else { known.next() };
        known.any(|value| Some(value) != reference)
    };
    let (kept, constant): (Vec<usize>, Vec<usize>) = (0..table.names.len()).partition(varies);
    let names: Vec<String> = constant.iter().map(|&column| table.names[column].clone()).collect();
    ensure!(!kept.is_empty(), "every column is constant or empty: {}", listed(&names));
    if !constant.is_empty() {
        notes.warn_left_out(&names, "constant or empty");
        table.keep(&(0..table.values.shape().0).collect::<Vec<_>>(), &kept);
    }
    Ok(())
}

fn looks_like_covariance(table: &Table) -> bool {
    let (values, n) = (&table.values, table.names.len());
    let is_mirrored = |i: usize, j: usize| {
        (values[(i, j)] - values[(j, i)]).abs() <= 1e-5 * (values[(i, i)] * values[(j, j)]).abs().sqrt()
    };
    n > 1 && values.shape().0 == n && (0..n).all(|j| (0..j).all(|i| is_mirrored(i, j)))
}

/// Checks that the rows match the columns, in number and in any names that they share.
pub(crate) fn check_square(table: &Table) -> Result<()> {
    let (rows, columns) = table.values.shape();
    ensure!(
        rows == columns,
        "expected a square matrix, but it has {} and {} of numbers",
        counted(rows, "row"),
        counted(columns, "column")
    );
    let index = names::index(&table.names);
    let labels = table.labels.first().into_iter().flatten().enumerate();
    if table.is_named
        && labels.clone().all(|(_, label)| index.contains_key(label.as_str()))
        && names::are_distinct(labels.clone().map(|(_, label)| label.as_str()))
        && let Some((row, label)) = labels.clone().find(|&(row, label)| *label != table.names[row])
    {
        bail!(
            "row {} is {}, but column {0} is {}; rows and columns must be in the same order",
            row + 1,
            quoted(label),
            quoted(&table.names[row])
        );
    }
    Ok(())
}

pub(crate) fn matrix(
    mut table: Table,
    format: &Format,
    keeps_constants: bool,
    notes: &mut Notes,
) -> Result<Table> {
    check_square(&table)?;
    if let (false, Some(labels)) = (table.is_named, table.labels.first()) {
        table.names = names::distinct(&labels.iter().map(String::as_str).collect::<Vec<_>>(), notes);
    }
    let is_constant = |&at: &usize| {
        !keeps_constants
            && (0..table.names.len())
                .all(|other| table.values[(other, at)] == 0.0 && table.values[(at, other)] == 0.0)
    };
    let (constant, kept): (Vec<usize>, Vec<usize>) =
        names::chosen(&table.names, format)?.into_iter().partition(is_constant);
    ensure!(!kept.is_empty(), "no variable with any variance is left");
    notes.warn_left_out(&constant.iter().map(|&at| table.names[at].clone()).collect::<Vec<_>>(), "constant");
    table.keep(&kept, &kept);
    Ok(table)
}
