//! From a path to what each kind of file should hold.

use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::align::{pair_values, variable_values};
use crate::files::{self, Files};
use crate::grid::Grid;
use crate::layout::union::{Union, add_notes};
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
    let frame = frame::find(grid, format, content, notes)?;
    convert(&frame, format, content, None, notes)
}

/// The table of some `files`, all in memory.
pub(crate) fn load(
    files: &Files,
    format: &Format,
    content: Content,
    notes: &mut Notes,
) -> Result<Table> {
    if let [only] = &files.parts[..] {
        return parse(only.bytes()?, format, content, notes);
    }
    ensure!(
        content == Content::Samples && !format.transpose,
        "only a table with a sample in each row can be in several files"
    );
    let mut union: Option<Union> = None;
    let mut rows = 0;
    for part in 0..files.parts.len() {
        files.within(part, |part| {
            let mut said = notes.fresh();
            let grid = formats::read(
                formats::unwrap(part.bytes()?, &mut said)?,
                format,
                &mut said,
            )?;
            // A part may have no row, or nothing but its names.
            if grid.has_no_data() {
                return Ok(());
            }
            let frame = frame::find(&grid, format, content, &mut said)?;
            add_notes(notes, said);
            let union = union.get_or_insert_with(|| Union::new(&frame));
            union.begin(&frame, Some(&part.name))?;
            for &row in &frame.rows {
                union.push(row, rows)?;
                rows += 1;
            }
            Ok(())
        })?;
    }
    convert(
        &union.context("it is empty")?.frame(),
        format,
        content,
        None,
        notes,
    )
}

/// A table of samples.
pub fn read_samples(
    files: &Files,
    format: &Format,
    cleaning: Cleaning,
    notes: &mut Notes,
) -> Result<Table> {
    clean::samples(
        load(files, format, Content::Samples, notes)?,
        &cleaning,
        notes,
    )
}

/// The same, before anything is done about its gaps.
pub fn read_with_gaps(files: &Files, format: &Format, notes: &mut Notes) -> Result<Table> {
    clean::columns(
        load(files, format, Content::Samples, notes)?,
        &Cleaning::default(),
        notes,
    )
}

/// A covariance or correlation matrix. Variables whose entries are all 0 are left out, unless it
/// `keeps_constants`.
pub fn read_matrix(
    files: &Files,
    format: &Format,
    keeps_constants: bool,
    notes: &mut Notes,
) -> Result<Table> {
    clean::matrix(
        load(files, format, Content::Matrix, notes)?,
        format,
        keeps_constants,
        notes,
    )
}

fn read_parameters(path: &Path) -> Result<Table> {
    parse(
        files::read(path)?,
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
