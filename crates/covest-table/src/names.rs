//! The names of variables: making them distinct, picking by them, and keeping them from becoming
//! formulas.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use anyhow::{Result, bail};

use crate::notes::{Notes, listed, quoted};
use crate::settings::Format;

/// A spreadsheet runs a cell that starts with one of the first six, and `#` would start a comment.
fn needs_guard(name: &str) -> bool {
    name.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r', '#'])
}

/// A name as it is written to CSV: behind an apostrophe if it could be taken for a formula. Reading
/// undoes this.
pub fn protect(name: &str) -> Cow<'_, str> {
    if needs_guard(name) {
        format!("'{name}").into()
    } else {
        name.into()
    }
}

pub(crate) fn unprotect(cell: &str) -> &str {
    cell.strip_prefix('\'')
        .filter(|name| needs_guard(name))
        .unwrap_or(cell)
}

pub(crate) fn are_distinct(mut cells: impl Iterator<Item: Hash + Eq>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| seen.insert(cell))
}

/// The position of each name, or of its first occurrence.
pub(crate) fn index(names: &[String]) -> HashMap<&str, usize> {
    names
        .iter()
        .enumerate()
        .rev()
        .map(|(at, name)| (name.as_str(), at))
        .collect()
}

/// Calls an unnamed column `V` and its position, and tells repeated names apart as R and pandas do:
/// `x`, `x.1`, `x.2`.
pub(crate) fn distinct(cells: &[&str], notes: &mut Notes) -> Vec<String> {
    let given: HashSet<&str> = cells.iter().map(|cell| unprotect(cell)).collect();
    if given.len() == cells.len() && !given.contains("") {
        return cells
            .iter()
            .map(|cell| unprotect(cell).to_owned())
            .collect();
    }
    let mut used = HashSet::new();
    let mut last_suffix: HashMap<String, usize> = HashMap::new();
    let mut names = Vec::new();
    let mut renamed = Vec::new();
    for (position, cell) in cells.iter().enumerate() {
        let cell = unprotect(cell);
        let stem = if cell.is_empty() {
            format!("V{}", position + 1)
        } else {
            cell.to_owned()
        };
        let mut name = stem.clone();
        // A made-up name must not take one that a later column is given.
        while used.contains(&name) || (name != cell && given.contains(name.as_str())) {
            let suffix = last_suffix.entry(stem.clone()).or_default();
            *suffix += 1;
            name = format!("{stem}.{suffix}");
        }
        if name != stem && !cell.is_empty() {
            renamed.push(name.clone());
        }
        used.insert(name.clone());
        names.push(name);
    }
    if !renamed.is_empty() {
        notes.note(format!(
            "repeated names were numbered: {}",
            listed(&renamed)
        ));
    }
    names
}

/// The positions that `--columns` and `--drop` leave, in the order of `--columns`.
pub(crate) fn chosen(names: &[String], format: &Format) -> Result<Vec<usize>> {
    if format.drop.is_empty() && format.columns.is_empty() {
        return Ok((0..names.len()).collect());
    }
    let mut taken: HashSet<usize> = resolve(&format.drop, names, "--drop")?
        .into_iter()
        .collect();
    let wanted = if format.columns.is_empty() {
        (0..names.len()).collect()
    } else {
        resolve(&format.columns, names, "--columns")?
    };
    // A column is taken once, and never if it is dropped.
    Ok(wanted.into_iter().filter(|&at| taken.insert(at)).collect())
}

/// The position of the one column that `flag` names.
pub(crate) fn single(column: &String, names: &[String], flag: &str) -> Result<usize> {
    match resolve(std::slice::from_ref(column), names, flag)?[..] {
        [only] => Ok(only),
        _ => bail!("{flag} takes one column"),
    }
}

/// The positions that the values of `flag` name: each is a list of names, positions from 1, and
/// ranges.
pub(crate) fn resolve(lists: &[String], names: &[String], flag: &str) -> Result<Vec<usize>> {
    let index = index(names);
    let mut positions = Vec::new();
    for list in lists {
        // A name may itself hold a comma.
        let items = if index.contains_key(list.as_str()) {
            vec![list.as_str()]
        } else {
            list.split(',').map(str::trim).collect()
        };
        for item in items {
            let (from, to) = item.split_once('-').unwrap_or((item, item));
            match (index.get(item), from.parse::<usize>(), to.parse::<usize>()) {
                (Some(&at), ..) => positions.push(at),
                (None, Ok(from @ 1..), Ok(to)) if from <= to && to <= names.len() => {
                    positions.extend(from - 1..to)
                }
                _ => bail!(
                    "{flag}: there is no column {}; the {} columns are {}",
                    quoted(item),
                    names.len(),
                    listed(names)
                ),
            }
        }
    }
    Ok(positions)
}
