//! Cleans a table that is read in blocks, from a sample of its rows and a census of them all.

use anyhow::Result;

pub use crate::clean::{Counts, drops_rows};
use crate::covariates::{Covariate, CovariateValues};
use crate::notes::Notes;
use crate::settings::Cleaning;
use crate::table::{Table, Values};
use crate::{clean, names};

/// A table of so many `columns` with no rows yet, and with these `names` if it has any.
pub fn without_rows(names: Option<Vec<String>>, columns: usize, notes: &mut Notes) -> Table {
    let is_named = names.is_some();
    let titles = names.unwrap_or_else(|| vec![String::new(); columns]);
    let titles: Vec<&str> = titles.iter().map(String::as_str).collect();
    let mut table = Table::new(
        names::distinct(&titles, notes),
        Values::new(0, columns, Vec::new()),
    );
    table.is_named = is_named;
    table
}

/// Leaves out the columns that are constant, or constant within the levels of a covariate, and warns
/// of codes. `table` has a sample of the rows, and `ranges` has each column's extremes in them all.
/// Gives the positions of the columns that are left.
pub fn columns(
    table: &mut Table,
    ranges: &[[f64; 2]],
    cleaning: &Cleaning,
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    // Two more rows hold the extremes. They have no level.
    let (rows, columns) = table.values.shape();
    let mut values = Vec::with_capacity((rows + 2) * columns);
    for (j, range) in ranges.iter().enumerate() {
        values.extend(table.values.column(j));
        values.extend(range.map(|end| if end.is_finite() { end } else { f64::NAN }));
    }
    table.values = Values::new(rows + 2, columns, values);
    for Covariate { values, .. } in &mut table.covariates {
        match values {
            CovariateValues::Numbers(numbers) => numbers.extend([f64::NAN; 2]),
            CovariateValues::Levels(levels) => levels.extend([None; 2]),
        }
    }
    kept_by(table, |table| {
        clean::useless_columns(table, cleaning, notes)
    })
}

/// Leaves out the columns that do not `vary`. Gives the positions of the others.
pub fn varying_columns(table: &mut Table, vary: &[bool], notes: &mut Notes) -> Result<Vec<usize>> {
    kept_by(table, |table| clean::keep_varying(table, vary, notes))
}

fn kept_by(table: &mut Table, clean: impl FnOnce(&mut Table) -> Result<()>) -> Result<Vec<usize>> {
    let before = table.names.clone();
    clean(table)?;
    let index = names::index(&before);
    Ok(table
        .names
        .iter()
        .map(|name| index[name.as_str()])
        .collect())
}
