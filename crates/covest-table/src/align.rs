//! Matches the entries of a second table to the variables of the data.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use crate::notes::{Notes, listed, printable};
use crate::table::{Table, Values};
use crate::{clean, names};

/// A name without case, spaces or punctuation, as it survives being passed between programs.
fn folded(name: &str) -> String {
    let letters: String = printable(name)
        .to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect();
    // R puts an X before a name that starts with a digit.
    match letters.strip_prefix('x') {
        Some(rest) if rest.starts_with(char::is_numeric) && rest.contains(char::is_alphabetic) => {
            rest.to_owned()
        }
        _ => letters,
    }
}

/// For each folded name, the position of the only name that folds to it, or `None` if several do.
fn folded_index(names: &[String]) -> HashMap<String, Option<usize>> {
    let mut index = HashMap::new();
    for (position, name) in names.iter().enumerate() {
        index
            .entry(folded(name))
            .and_modify(|only| *only = None)
            .or_insert(Some(position));
    }
    index
}

/// Where each variable is among `names`: under its own name, or else under the only one that folds
/// to the same.
pub(crate) fn find(names: &[String], variables: &[String]) -> Vec<Option<usize>> {
    let exact = names::index(names);
    let folded_names = folded_index(names);
    let folded_variables = folded_index(variables);
    let position = |variable: &String| {
        if let Some(&position) = exact.get(variable.as_str()) {
            return Some(position);
        }
        let key = folded(variable);
        let is_ambiguous = key.is_empty() || folded_variables[&key].is_none();
        if is_ambiguous {
            None
        } else {
            *folded_names.get(&key)?
        }
    };
    variables.iter().map(position).collect()
}

/// Where each variable of `data` is among `count` entries: by the first of the lists of names that
/// has them all, and else by position, among either the variables used or all those of the file.
pub(crate) fn align(
    lists: &[&Vec<String>],
    count: usize,
    data: &Table,
    notes: &mut Notes,
) -> Result<Vec<usize>> {
    let found: Vec<_> = lists.iter().map(|names| find(names, &data.names)).collect();
    if let Some(places) = found
        .iter()
        .find_map(|places| places.iter().copied().collect())
    {
        return Ok(places);
    }
    // Names that are partly the data's show a slip.
    if let Some(places) = found
        .iter()
        .find(|places| places.iter().any(Option::is_some))
    {
        let absent = data
            .names
            .iter()
            .zip(places)
            .filter(|(_, place)| place.is_none());
        bail!(
            "it has no entry for {}",
            listed(absent.map(|(name, _)| name))
        );
    }
    ensure!(
        count == data.names.len() || count == data.numeric_columns,
        "it has {count} variables, and the data have {}",
        data.names.len()
    );
    // The default names of R and pandas, V1, V2, … or 0, 1, …, give no cause for a warning.
    let is_made_up = |name: &String| name.trim_start_matches(['V', 'X']).parse::<usize>().is_ok();
    if let Some(names) = lists
        .iter()
        .find(|names| data.is_named && !names.iter().all(is_made_up))
    {
        notes.warn(format!(
            "{} are not the names of the data's variables, so their values were matched by \
             position",
            listed(names.iter())
        ));
    }
    Ok(if count == data.names.len() {
        (0..count).collect()
    } else {
        data.positions.clone()
    })
}

/// A value for each variable of `data`, from a `file` of one row or one column.
pub(crate) fn variable_values(file: &Table, data: &Table, notes: &mut Notes) -> Result<Vec<f64>> {
    let lists: Vec<_> = match file.values.shape() {
        (1, _) if file.is_named => vec![&file.names],
        (1, _) => Vec::new(),
        (_, 1) => file.labels.iter().collect(),
        (rows, columns) => {
            bail!(
                "expected one row or one column of numbers, found {rows} rows and {columns} \
                   columns"
            )
        }
    };
    let values = file.values.as_slice();
    Ok(align(&lists, values.len(), data, notes)?
        .into_iter()
        .map(|at| values[at])
        .collect())
}

/// A value for each pair of variables of `data`, from a square `file`. Names on one side serve for
/// both.
pub(crate) fn pair_values(file: &Table, data: &Table, notes: &mut Notes) -> Result<Values> {
    clean::check_square(file)?;
    let header = file.is_named.then_some(&file.names);
    let header_first: Vec<_> = header.into_iter().chain(&file.labels).collect();
    let labels_first: Vec<_> = file.labels.iter().chain(header).collect();
    let columns = align(&header_first, file.names.len(), data, notes)?;
    // Any warning has been given for the columns.
    let rows = align(&labels_first, file.names.len(), data, &mut Notes::default())?;
    Ok(file.values.select(&rows, &columns))
}
