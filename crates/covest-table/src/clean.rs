//! Makes a table fit for a model: samples without gaps or constant columns, or a square matrix.

use anyhow::{Result, bail, ensure};

use crate::notes::{Notes, counted, listed, quoted};
use crate::settings::{Cleaning, Format, Missing};
use crate::table::Table;
use crate::{grouping, names, sentinels};

/// The library takes gaps in at most so many columns.
pub const MAX_COLUMNS_WITH_GAPS: usize = 4_000;

/// Samples without constant columns, and still with their gaps.
pub(crate) fn columns(mut table: Table, cleaning: &Cleaning, notes: &mut Notes) -> Result<Table> {
    if looks_like_covariance(&table) {
        notes.warn(format!(
            "the table is square and symmetric, but its rows were read as samples; if it is a \
             covariance or correlation matrix, add {}",
            notes.spelling.name("input", "covariance")
        ));
    }
    if table.values.shape().0 < 2 && !cleaning.assume_centered {
        let hint = match notes.spelling.of("transpose", "") {
            Some(flag) => format!(" (if rows are variables, add {flag})"),
            None => String::new(),
        };
        bail!("it has only one row of data, and a covariance needs two{hint}");
    }
    useless_columns(&mut table, cleaning, notes)?;
    Ok(table)
}

/// Leaves out the columns that have nothing to give, and warns of any codes in the others.
pub(crate) fn useless_columns(
    table: &mut Table,
    cleaning: &Cleaning,
    notes: &mut Notes,
) -> Result<()> {
    drop_constant_columns(table, cleaning, notes)?;
    drop_fixed_columns(table, notes);
    sentinels::warn(table, notes);
    Ok(())
}

/// Samples that a model can take. Constant columns go before the incomplete rows, so that a useless
/// column costs no rows; and again after, since fewer rows may leave one constant.
pub(crate) fn samples(table: Table, cleaning: &Cleaning, notes: &mut Notes) -> Result<Table> {
    let mut table = columns(table, cleaning, notes)?;
    let count = table.values.shape().0;
    rows(&mut table, cleaning, notes)?;
    if table.values.shape().0 < count || cleaning.keeps_steps {
        drop_constant_columns(&mut table, cleaning, notes)?;
    }
    Ok(table)
}

/// Drops the rows with gaps, unless they can be used.
pub(crate) fn rows(table: &mut Table, cleaning: &Cleaning, notes: &mut Notes) -> Result<()> {
    let (count, n) = table.values.shape();
    let complete = complete_rows(table);
    if complete.len() == count {
        return Ok(());
    }
    grouping::check_each_has_all_variables(table, notes)?;
    let gaps_in = |column: usize| {
        table
            .values
            .column(column)
            .iter()
            .filter(|value| value.is_nan())
            .count()
    };
    let counts = Counts {
        rows: count,
        incomplete: count - complete.len(),
        gaps: &(0..n).map(gaps_in).collect::<Vec<_>>(),
    };
    if !drops_rows(&counts, &table.names, cleaning, notes)? {
        return Ok(());
    }
    grouping::check_each_has_one_of(&complete, table, notes)?;
    if cleaning.keeps_steps {
        for row in (0..count).filter(|row| complete.binary_search(row).is_err()) {
            for column in 0..n {
                table.values[(row, column)] = f64::NAN;
            }
        }
    } else {
        table.keep(&complete, &(0..n).collect::<Vec<_>>());
    }
    Ok(())
}

/// How much of a table is missing.
pub struct Counts<'a> {
    /// The number of its rows.
    pub rows: usize,
    /// Those with a gap.
    pub incomplete: usize,
    /// The gaps in each column.
    pub gaps: &'a [usize],
}

/// Whether some rows are to be dropped for their gaps, in a table of these `names`. Says so, or says
/// how they are used.
pub fn drops_rows(
    counts: &Counts<'_>,
    names: &[String],
    cleaning: &Cleaning,
    notes: &mut Notes,
) -> Result<bool> {
    let Counts {
        rows: count,
        incomplete,
        gaps,
    } = *counts;
    let n = names.len();
    let kept = count - incomplete;
    if incomplete == 0 {
        return Ok(false);
    }
    let keeps_gaps = cleaning.keeps_gaps.unwrap_or(|_, _| false);
    let how_used = match cleaning.missing {
        Some(Missing::Em) => Some("the likelihood uses all their other values"),
        Some(Missing::Pairwise) => {
            Some("each correlation uses the rows that have both its variables")
        }
        None if keeps_gaps(n, incomplete as f64 / count as f64) => Some("they were kept"),
        Some(Missing::Complete) | None => None,
    };
    if let Some(how_used) = how_used {
        notes.note(format!(
            "{incomplete} of {count} rows have missing values; {how_used}"
        ));
        return Ok(false);
    }

    let pairwise = advice(Missing::Pairwise, "pairwise", n, cleaning, notes);
    let em = advice(Missing::Em, "em", n, cleaning, notes);
    if kept < 2 || (2 * incomplete > count && cleaning.missing.is_none()) {
        let ways = pairwise.iter().chain(&em);
        let mut remedies: Vec<String> = ways.map(|way| format!("use {way}")).collect();
        if kept >= 2 {
            let complete = notes.spelling.name("missing", "complete");
            remedies.push(format!("use {complete} to go on with the other {kept}"));
        }
        let worst = (0..n).rev().max_by_key(|&column| gaps[column]).unwrap_or(0);
        remedies.push(format!(
            "{} the columns with the most gaps ({} has {})",
            notes.spelling.name("drop", ""),
            quoted(&names[worst]),
            gaps[worst]
        ));
        bail!(
            "{incomplete} of {count} rows have missing values; {}",
            remedies.join(", or ")
        );
    }
    notes.warn(format!(
        "dropped {} of {count} with missing values, which leaves {kept}{}",
        counted(incomplete, "row"),
        pairwise.map_or(String::new(), |way| format!("; {way} uses them too"))
    ));
    if let Some(em) = em.filter(|_| 10 * incomplete > count) {
        notes.note(format!(
            "over a tenth of the rows were dropped; {em} uses every value that is known"
        ));
    }
    Ok(true)
}

/// How to ask for a `way` of using the gaps in so many `columns`, which has this `word`. `None` if
/// that would be refused.
fn advice(
    way: Missing,
    word: &str,
    columns: usize,
    cleaning: &Cleaning,
    notes: &Notes,
) -> Option<String> {
    if columns > MAX_COLUMNS_WITH_GAPS || (way == Missing::Em && cleaning.excludes_em) {
        return None;
    }
    let words = notes.spelling.name("missing", word);
    Some(if cleaning.not_streamed.contains(&way) {
        notes.spelling.with(words, "stream", "never")
    } else {
        words
    })
}

fn complete_rows(table: &Table) -> Vec<usize> {
    let (rows, columns) = table.values.shape();
    let mut is_complete = vec![true; rows];
    for column in 0..columns {
        for (is_complete, value) in is_complete.iter_mut().zip(table.values.column(column)) {
            *is_complete &= !value.is_nan();
        }
    }
    (0..rows).filter(|&row| is_complete[row]).collect()
}

/// Whether a column's known values differ from each other or, if the mean is taken to be 0, from 0.
fn varies(table: &Table, column: usize, cleaning: &Cleaning) -> bool {
    let real = table.values.column(column);
    let imaginary = |row| {
        table
            .imaginary
            .as_ref()
            .map_or(0.0, |part| part[(row, column)])
    };
    let mut known = (0..real.len())
        .filter(|&row| !real[row].is_nan())
        .map(|row| (real[row], imaginary(row)));
    let reference = if cleaning.assume_centered {
        Some((0.0, 0.0))
    } else {
        known.next()
    };
    known.any(|value| Some(value) != reference)
}

fn drop_constant_columns(table: &mut Table, cleaning: &Cleaning, notes: &mut Notes) -> Result<()> {
    let vary: Vec<bool> = (0..table.names.len())
        .map(|column| varies(table, column, cleaning))
        .collect();
    keep_varying(table, &vary, notes)
}

/// Leaves out the columns that do not `vary`.
pub(crate) fn keep_varying(table: &mut Table, vary: &[bool], notes: &mut Notes) -> Result<()> {
    let (kept, constant): (Vec<usize>, Vec<usize>) =
        (0..vary.len()).partition(|&column| vary[column]);
    let names: Vec<String> = constant
        .iter()
        .map(|&column| table.names[column].clone())
        .collect();
    ensure!(
        !kept.is_empty(),
        "every column is constant or empty: {}",
        listed(&names)
    );
    if !constant.is_empty() {
        notes.warn_left_out(&names, "constant or empty");
        table.keep(&(0..table.values.shape().0).collect::<Vec<_>>(), &kept);
    }
    Ok(())
}

/// A column that never changes within a person, such as an age, has nothing left once the persons
/// are adjusted for.
fn drop_fixed_columns(table: &mut Table, notes: &mut Notes) {
    let is_fixed = |&column: &usize| {
        let values = table.values.column(column);
        table
            .covariates
            .iter()
            .any(|covariate| covariate.fixes(values))
    };
    let (fixed, kept): (Vec<usize>, Vec<usize>) = (0..table.names.len()).partition(is_fixed);
    if !fixed.is_empty() && !kept.is_empty() {
        let names: Vec<String> = fixed.iter().map(|&at| table.names[at].clone()).collect();
        notes.warn_left_out(&names, "constant within each level of a covariate");
        table.keep(&(0..table.values.shape().0).collect::<Vec<_>>(), &kept);
    }
}

fn looks_like_covariance(table: &Table) -> bool {
    let values = &table.values;
    let n = table.names.len();
    let is_mirrored = |i: usize, j: usize| {
        (values[(i, j)] - values[(j, i)]).abs()
            <= 1e-5 * (values[(i, i)] * values[(j, j)]).abs().sqrt()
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
    let Some(labels) = table.labels.first().filter(|_| table.is_named) else {
        return Ok(());
    };
    let index = names::index(&table.names);
    let are_the_names = names::are_distinct(labels.iter())
        && labels
            .iter()
            .all(|label| index.contains_key(label.as_str()));
    if are_the_names && let Some(row) = (0..rows).find(|&row| labels[row] != table.names[row]) {
        bail!(
            "row {} is {}, but column {0} is {}; rows and columns must be in the same order",
            row + 1,
            quoted(&labels[row]),
            quoted(&table.names[row])
        );
    }
    Ok(())
}

/// A square matrix, cut down to the variables that were asked for. Those whose entries are all 0
/// are left out, unless it `keeps_constants`.
pub(crate) fn matrix(
    mut table: Table,
    format: &Format,
    keeps_constants: bool,
    notes: &mut Notes,
) -> Result<Table> {
    check_square(&table)?;
    if !table.is_named
        && let Some(labels) = table.labels.first()
    {
        table.names = names::distinct(
            &labels.iter().map(String::as_str).collect::<Vec<_>>(),
            notes,
        );
    }
    let is_constant = |&at: &usize| {
        !keeps_constants
            && (0..table.names.len())
                .all(|other| table.values[(other, at)] == 0.0 && table.values[(at, other)] == 0.0)
    };
    let (constant, kept): (Vec<usize>, Vec<usize>) = names::chosen(&table.names, format)?
        .into_iter()
        .partition(is_constant);
    ensure!(!kept.is_empty(), "no variable with any variance is left");
    let names: Vec<String> = constant.iter().map(|&at| table.names[at].clone()).collect();
    notes.warn_left_out(&names, "constant");
    table.keep(&kept, &kept);
    Ok(table)
}
