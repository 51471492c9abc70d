//! Files that annotate a table's variables, and that are mostly words or blanks.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::align::{align, find};
use crate::grid::{Cell, Grid, Row};
use crate::notes::{Notes, counted, quoted};
use crate::settings::{Decimal, Format};
use crate::table::Table;
use crate::{bytes, formats, names};

fn read(path: &Path) -> Result<Grid> {
    let bytes = formats::unwrap(bytes::read(path)?, &mut Notes::default())?;
    let format = Format { delimiter: formats::delimiter_on_every_line(&bytes), ..Format::default() };
    formats::read(bytes, &format, &mut Notes::default())
}

fn name(cell: Cell<'_>) -> String {
    names::unprotect(&cell.shown()).to_owned()
}

/// Each variable's group, from rows of a variable and its group. Rows about other variables are passed over.
pub fn read_groups(path: &Path, data: &Table) -> Result<Vec<Option<String>>> {
    let grid = read(path)?;
    let mut groups = vec![None; data.names.len()];
    // R and pandas may write a column of row numbers first.
    let variables =
        |column| find(&data.names, &grid.rows().map(|row| name(row.cell(column))).collect::<Vec<_>>());
    let matches = |column| {
        variables(column)
            .iter()
            .zip(grid.rows())
            .filter(|(at, row)| at.is_some() && row.len() > column + 1)
            .count()
    };
    let first = usize::from(matches(1) > matches(0));
    for (row, at) in grid.rows().zip(variables(first)).filter(|(row, _)| !row.cell(first + 1).is_missing(&[]))
    {
        let (variable, group) = (name(row.cell(first)), name(row.cell(first + 1)));
        if let Some(at) = at {
            ensure!(
                groups[at].get_or_insert(group.clone()) == &group,
                "{} is in two groups",
                quoted(&variable)
            );
        }
    }
    ensure!(
        groups.iter().any(Option::is_some),
        "no row holds one of the data's variables, and then its group"
    );
    Ok(groups)
}

/// What a cell says of an edge: that it is one, that it is none, or nothing.
fn mark(cell: Cell<'_>) -> Option<Option<bool>> {
    match cell.value(Decimal::Point).or_else(|| cell.value(Decimal::Comma)) {
        Some(value) => [0.0.into(), 1.0.into()].contains(&value).then_some(Some(value.re == 1.0)),
        None if cell.is_missing(&[]) => Some(None),
        None => cell.shown().to_lowercase().parse().ok().map(Some),
    }
}

/// The pairs that a square matrix marks with 1 (true) or 0 (false). One triangle is enough, and the diagonal is ignored.
pub fn read_known(path: &Path, data: &Table, notes: &mut Notes) -> Result<Vec<((usize, usize), bool)>> {
    let grid = read(path)?;
    let mut rows: Vec<Row<'_>> =
        grid.rows().filter(|row| !row.label().starts_with('#') || mark(row.cell(0)).is_some()).collect();
    let is_word = |cell: Cell<'_>| mark(cell).is_none();
    // A header comes first, but for comments.
    let top = grid.rows().count() as u32 - rows.len() as u32 + 1;
    let header = rows.first().copied().filter(|row| {
        row.cells().skip(1).any(is_word) && (row.line() <= top || !row.cells().any(Cell::is_number))
    });
    rows.drain(..usize::from(header.is_some()));
    let labelled = usize::from(rows.iter().any(|row| is_word(row.cell(0))));
    let names: Option<Vec<String>> = header.map(|header| {
        let has_corner = labelled == 1
            && rows.iter().all(|row| row.used_len() <= header.used_len())
            && header.used_len() != rows.len();
        header.cells().take(header.used_len()).skip(usize::from(has_corner)).map(name).collect()
    });
    let size = names.as_ref().map_or_else(
        || rows.iter().map(|row| row.len() - labelled).max().unwrap_or(data.names.len()),
        Vec::len,
    );
    let labels: Vec<String> = rows.iter().map(|row| name(row.cell(0))).collect();
    let by_labels = (labelled == 1 && labels.len() == size).then_some(&labels);
    let mut variables = vec![None; size];
    for (variable, at) in
        align(&names.iter().chain(by_labels).collect::<Vec<_>>(), size, data, notes)?.into_iter().enumerate()
    {
        variables[at] = Some(variable);
    }

    let index = names.as_deref().map(names::index).unwrap_or_default();
    let mut known = std::collections::BTreeMap::new();
    for (position, (row, label)) in rows.iter().zip(&labels).enumerate() {
        // A row with no label may be blank, and then only the lines tell where the others stand.
        let by_line = (row.line() - header.map_or(0, Row::line) - 1) as usize;
        let by_place = if rows.len() == size { position } else { by_line };
        let own = index.get(label.as_str()).copied().filter(|_| labelled == 1).unwrap_or(by_place);
        ensure!(
            own < size && row.used_len() <= size + labelled,
            "line {} lies outside a square of {}",
            row.line(),
            counted(size, "variable")
        );
        for (other, cell) in row.cells().skip(labelled).enumerate().filter(|&(other, _)| other != own) {
            let Some(mark) = mark(cell) else {
                bail!(
                    "line {} holds {}; expected 1 for an edge, 0 for none, or nothing",
                    row.line(),
                    quoted(&cell.shown())
                );
            };
            if let Some(is_edge) = mark
                && let (Some(i), Some(j)) = (variables[own], variables[other])
                && *known.entry((i.min(j), i.max(j))).or_insert(is_edge) != is_edge
            {
                bail!(
                    "the edge of {} and {} is 1 in one triangle and 0 in the other",
                    quoted(&data.names[i]),
                    quoted(&data.names[j])
                );
            }
        }
    }
    if known.is_empty() {
        notes.warn("--known had no effect: its file marks no edge with 1 or 0".to_owned());
    }
    Ok(known.into_iter().collect())
}
