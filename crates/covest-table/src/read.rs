//! From a path to what each kind of file should hold.

use std::path::Path;

use anyhow::Result;

use crate::align::{pair_values, variable_values};
use crate::bytes::{self, Fingerprint};
use crate::grid::Grid;
use crate::layout::{frame, triangle};
use crate::meaning::convert::convert;
use crate::notes::Notes;
use crate::settings::{Cleaning, Content, Format};
use crate::table::{Table, Values};
use crate::{clean, formats};

pub(crate) fn parse(
    bytes: Vec<u8>,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Table> {
    let grid = formats::read(formats::unwrap(bytes, notes)?, format, notes)?;
    if content != Content::Matrix {
        return interpret(&grid, format, content, notes);
    }
    // A matrix that is not square as it stands may be one triangle. The notes are those of the
    // reading that is kept.
    let mut triangle_notes = notes.clone();
    let whole = interpret(&grid, format, content, notes);
    let is_square = |table: &Table| {
        let (rows, columns) = table.values.shape();
        rows == columns && rows >= 2
    };
    if whole.as_ref().is_ok_and(is_square) {
        return whole;
    }
    let Some(table) = triangle::read(&grid, format, &mut triangle_notes) else {
        return whole;
    };
    *notes = triangle_notes;
    Ok(table)
}

fn interpret(grid: &Grid, format: &Format, content: Content, notes: &mut Notes) -> Result<Table> {
    convert(
        &frame::find(grid, format, content, notes)?,
        format,
        content,
        notes,
    )
}

fn load(path: &Path, format: &Format, content: Content, notes: &mut Notes) -> Result<Table> {
    let bytes = bytes::read(path)?;
    if !path.is_file() {
        notes.piped = Some(Fingerprint::of(&bytes[..])?);
    }
    parse(bytes, format, content, notes)
}

/// How a path is shown.
pub fn describe(path: &Path) -> String {
    if path == Path::new("-") {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    }
}

/// A table of samples. Like the other readers, it takes `-` for standard input.
pub fn read_samples(
    path: &Path,
    format: &Format,
    cleaning: Cleaning,
    notes: &mut Notes,
) -> Result<Table> {
    clean::samples(
        load(path, format, Content::Samples, notes)?,
        &cleaning,
        notes,
    )
}

/// The same, before anything is done about its gaps.
pub fn read_with_gaps(path: &Path, format: &Format, notes: &mut Notes) -> Result<Table> {
    clean::columns(
        load(path, format, Content::Samples, notes)?,
        &Cleaning::default(),
        notes,
    )
}

/// A covariance or correlation matrix. Variables whose entries are all 0 are left out, unless it
/// `keeps_constants`.
pub fn read_matrix(
    path: &Path,
    format: &Format,
    keeps_constants: bool,
    notes: &mut Notes,
) -> Result<Table> {
    clean::matrix(
        load(path, format, Content::Matrix, notes)?,
        format,
        keeps_constants,
        notes,
    )
}

fn read_parameters(path: &Path) -> Result<Table> {
    load(
        path,
        &Format::default(),
        Content::Parameters,
        &mut Notes::default(),
    )
}

/// One value for each variable of `data`, from a row or a column.
pub fn read_variable_values(path: &Path, data: &Table, notes: &mut Notes) -> Result<Vec<f64>> {
    variable_values(&read_parameters(path)?, data, notes)
}

/// A value for each pair of variables of `data`.
pub fn read_pair_values(path: &Path, data: &Table, notes: &mut Notes) -> Result<Values> {
    pair_values(&read_parameters(path)?, data, notes)
}
