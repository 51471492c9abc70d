//! Files that annotate a table's variables, and that are mostly words or blanks.

use std::cmp::Reverse;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::align::{align, find};
use crate::cell::Cell;
use crate::grid::{Grid, Row};
use crate::known::KnownEdges;
use crate::notes::{Notes, counted, quoted};
use crate::settings::{Decimal, Format};
use crate::table::Table;
use crate::{files, formats, names};

fn read(path: &Path) -> Result<Grid> {
    let bytes = formats::unwrap(files::read(path)?, &mut Notes::default())?;
    let format = Format {
        delimiter: formats::delimiter_on_every_line(&bytes),
        ..Format::default()
    };
    formats::read(bytes, &format, &mut Notes::default())
}

fn name(cell: Cell<'_>) -> String {
    names::unprotect(&cell.shown()).to_owned()
}

/// The rows that name one of the data's variables in this `column`, each with that variable.
fn rows_naming<'a>(grid: &'a Grid, data: &Table, column: usize) -> Vec<(Row<'a>, usize)> {
    let names: Vec<String> = grid.rows().map(|row| name(row.cell(column))).collect();
    let rows = grid.rows().zip(find(&data.names, &names));
    rows.filter_map(|(row, variable)| Some((row, variable?)))
        .collect()
}

/// Each variable's place, from rows of a variable with its `x` and `y`. Rows about other variables
/// are passed over.
pub fn read_layout(path: &Path, data: &Table) -> Result<Vec<Option<[f64; 2]>>> {
    let grid = read(path)?;
    // The names are in the leftmost of the columns that have the most.
    let name_column = (0..4)
        .min_by_key(|&column| Reverse(rows_naming(&grid, data, column).len()))
        .unwrap_or(0);
    let rows = rows_naming(&grid, data, name_column);

    // A header may say where the coordinates are, and else they follow the name.
    let is_titled = |cell: Cell<'_>, title: &str| name(cell).trim().eq_ignore_ascii_case(title);
    let header = grid.rows().find_map(|row| {
        let x = row.cells().position(|cell| is_titled(cell, "x"))?;
        let y = row.cells().position(|cell| is_titled(cell, "y"))?;
        // R leaves out the cell above the rows' names.
        let shift = usize::from(rows.iter().any(|(own, _)| own.used_len() > row.used_len()));
        Some((row.line(), [x + shift, y + shift]))
    });
    let columns = header.map_or([name_column + 1, name_column + 2], |(_, columns)| columns);

    let mut places = vec![None; data.names.len()];
    for (row, variable) in rows {
        if header.is_some_and(|(line, _)| line == row.line()) {
            continue;
        }
        let coordinate = |column: usize| {
            let cell = row.cell(column);
            let value = cell.value(Decimal::Point).or(cell.value(Decimal::Comma));
            value.filter(|value| value.im == 0.0).map(|value| value.re)
        };
        let named = quoted(&data.names[variable]);
        let [Some(x), Some(y)] = columns.map(coordinate) else {
            bail!("{named} needs two numbers, its x and its y");
        };
        let first_place = places[variable].get_or_insert([x, y]);
        ensure!(*first_place == [x, y], "{named} has two places");
    }
    Ok(places)
}

/// Each variable's group, from rows of a variable and its group. Rows about other variables are
/// passed over.
pub fn read_groups(path: &Path, data: &Table) -> Result<Vec<Option<String>>> {
    let grid = read(path)?;
    let usable_rows = |column: usize| {
        let rows = rows_naming(&grid, data, column);
        rows.iter()
            .filter(|(row, _)| row.len() > column + 1)
            .count()
    };
    // R and pandas may write a column of row numbers first.
    let name_column = usize::from(usable_rows(1) > usable_rows(0));

    let mut groups = vec![None; data.names.len()];
    for (row, variable) in rows_naming(&grid, data, name_column) {
        let cell = row.cell(name_column + 1);
        if cell.is_missing(&[]) {
            continue;
        }
        let group = name(cell);
        let first_group = groups[variable].get_or_insert(group.clone());
        ensure!(
            *first_group == group,
            "{} is in two groups",
            quoted(&name(row.cell(name_column)))
        );
    }
    ensure!(
        groups.iter().any(Option::is_some),
        "no row holds one of the data's variables, and then its group"
    );
    Ok(groups)
}

/// What a cell of a matrix of known edges holds.
#[derive(Clone, Copy, PartialEq)]
enum Mark {
    /// 1 or `true` for an edge, and 0 or `false` for none.
    Known(bool),
    Blank,
    /// Anything else, such as a name.
    Other,
}

impl Mark {
    fn of(cell: Cell<'_>) -> Self {
        match cell
            .value(Decimal::Point)
            .or_else(|| cell.value(Decimal::Comma))
        {
            Some(value) if value == 1.0.into() => Self::Known(true),
            Some(value) if value == 0.0.into() => Self::Known(false),
            Some(_) => Self::Other,
            None if cell.is_missing(&[]) => Self::Blank,
            None => cell
                .shown()
                .to_lowercase()
                .parse()
                .map_or(Self::Other, Self::Known),
        }
    }
}

fn is_word(cell: Cell<'_>) -> bool {
    Mark::of(cell) == Mark::Other
}

/// Where the marks of a square matrix lie in its file.
struct Square<'a> {
    /// The rows of marks.
    rows: Vec<Row<'a>>,
    /// The line of the header, or 0 if there is none.
    header_line: usize,
    /// The names in the header.
    names: Option<Vec<String>>,
    /// 1 if each row starts with a label, and else 0.
    label_columns: usize,
    /// The number of its variables.
    size: usize,
}

impl<'a> Square<'a> {
    /// A file with no rows has the `default_size`.
    fn find(grid: &'a Grid, default_size: usize) -> Self {
        let is_comment = |row: &Row<'_>| row.label().starts_with('#') && is_word(row.cell(0));
        let mut rows: Vec<Row<'_>> = grid.rows().filter(|row| !is_comment(row)).collect();
        let comments = grid.rows().count() - rows.len();

        // A header has names. It stands on the first line but for comments, or else has no number.
        let is_header = |row: &Row<'_>| {
            let has_names = row.cells().skip(1).any(is_word);
            has_names && (row.line() <= comments + 1 || !row.cells().any(Cell::is_number))
        };
        let header = if rows.first().is_some_and(is_header) {
            Some(rows.remove(0))
        } else {
            None
        };
        let has_labels = rows.iter().any(|row| is_word(row.cell(0)));
        let label_columns = usize::from(has_labels);

        let names: Option<Vec<String>> = header.map(|header| {
            // R leaves out the cell above the labels.
            let width = header.used_len();
            let has_corner =
                has_labels && width != rows.len() && rows.iter().all(|row| row.used_len() <= width);
            header
                .cells()
                .take(width)
                .skip(usize::from(has_corner))
                .map(name)
                .collect()
        });
        let size = match &names {
            Some(names) => names.len(),
            None => rows
                .iter()
                .map(|row| row.len() - label_columns)
                .max()
                .unwrap_or(default_size),
        };
        Self {
            rows,
            header_line: header.map_or(0, Row::line),
            names,
            label_columns,
            size,
        }
    }

    /// The first cell of each row.
    fn labels(&self) -> Vec<String> {
        self.rows.iter().map(|row| name(row.cell(0))).collect()
    }

    /// For each of the square's variables, its position in `data`, if it is there.
    fn positions_in(&self, data: &Table, notes: &mut Notes) -> Result<Vec<Option<usize>>> {
        let labels = self.labels();
        let mut sides: Vec<&Vec<String>> = self.names.iter().collect();
        if self.label_columns == 1 && labels.len() == self.size {
            sides.push(&labels);
        }
        let mut positions = vec![None; self.size];
        for (position, in_square) in align(&sides, self.size, data, notes)?
            .into_iter()
            .enumerate()
        {
            positions[in_square] = Some(position);
        }
        Ok(positions)
    }

    /// For each row, which of the square's variables it is about.
    fn row_variables(&self) -> Vec<usize> {
        let index = self.names.as_deref().map(names::index).unwrap_or_default();
        let mut variables = Vec::new();
        for (position, (row, label)) in self.rows.iter().zip(self.labels()).enumerate() {
            let variable = match index.get(label.as_str()) {
                Some(&named) if self.label_columns == 1 => named,
                _ if self.rows.len() == self.size => position,
                // Blank rows were dropped, so only the lines tell where the others stand.
                _ => row.line() - self.header_line - 1,
            };
            variables.push(variable);
        }
        variables
    }
}

/// The pairs that a square matrix marks with 1 (true) or 0 (false). One triangle is enough, and the
/// diagonal is ignored.
pub fn read_known(path: &Path, data: &Table, notes: &mut Notes) -> Result<KnownEdges> {
    let grid = read(path)?;
    let square = Square::find(&grid, data.names.len());
    let positions = square.positions_in(data, notes)?;

    let mut known = KnownEdges::default();
    for (row, i) in square.rows.iter().zip(square.row_variables()) {
        let line = row.line();
        ensure!(
            i < square.size && row.used_len() <= square.size + square.label_columns,
            "line {line} lies outside a square of {}",
            counted(square.size, "variable")
        );
        for (j, cell) in row.cells().skip(square.label_columns).enumerate() {
            if i == j {
                continue;
            }
            match Mark::of(cell) {
                Mark::Blank => {}
                Mark::Known(is_edge) => {
                    if let (Some(i), Some(j)) = (positions[i], positions[j]) {
                        known.mark(i, j, is_edge, &data.names)?;
                    }
                }
                Mark::Other => bail!(
                    "line {line} holds {}; expected 1 for an edge, 0 for none, or nothing",
                    quoted(&cell.shown())
                ),
            }
        }
    }
    if known.is_empty() {
        notes.warn("--known had no effect: its file marks no edge with 1 or 0".to_owned());
    }
    Ok(known)
}
