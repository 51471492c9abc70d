//! From a path to what each kind of file should hold.

use std::path::Path;

use anyhow::{Result, bail, ensure};

use crate::notes::{Notes, listed};
use crate::settings::{Cleaning, Content, Format};
use crate::table::{Table, Values};
use crate::{bytes, clean, convert, formats, frame, names};

pub(crate) fn parse(bytes: Vec<u8>, format: &Format, content: Content, notes: &mut Notes) -> Result<Table> {
    let grid = formats::read(bytes::unzip(bytes)?, format, notes)?;
    let frame = frame::find(&grid, format, content, notes)?;
    convert::convert(&frame, format, content, notes)
}

/// How a path is shown.
pub fn describe(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

/// A table of samples. Like the other readers, it takes `-` for standard input.
pub fn read_samples(path: &Path, format: &Format, cleaning: Cleaning, notes: &mut Notes) -> Result<Table> {
    clean::samples(parse(bytes::read(path)?, format, Content::Samples, notes)?, &cleaning, notes)
}

/// A covariance or correlation matrix. Variables whose entries are all 0 are left out, unless it `keeps_constants`.
pub fn read_matrix(path: &Path, format: &Format, keeps_constants: bool, notes: &mut Notes) -> Result<Table> {
    clean::matrix(parse(bytes::read(path)?, format, Content::Matrix, notes)?, format, keeps_constants, notes)
}

fn read_parameters(path: &Path) -> Result<Table> {
    parse(bytes::read(path)?, &Format::default(), Content::Parameters, &mut Notes::default())
}

/// One value for each variable of `data`, from a row or a column.
pub fn read_variable_values(path: &Path, data: &Table) -> Result<Vec<f64>> {
    let file = read_parameters(path)?;
    let names = match file.values.shape() {
        (1, _) => file.is_named.then_some(&file.names),
        (_, 1) => file.labels.as_ref(),
        (rows, columns) => {
            bail!("expected one row or one column of numbers, found {rows} rows and {columns} columns")
        }
    };
    let values = file.values.as_slice();
    Ok(align(names, values.len(), data)?.into_iter().map(|at| values[at]).collect())
}

/// A value for each pair of variables of `data`.
pub fn read_pair_values(path: &Path, data: &Table) -> Result<Values> {
    let file = read_parameters(path)?;
    clean::check_square(&file)?;
    let at = align(file.is_named.then_some(&file.names), file.names.len(), data)?;
    Ok(file.values.select(&at, &at))
}

/// Where each variable of `data` is among `count` values: by name if the names match, and else by position, among either
/// the variables used or all those of the file.
pub(crate) fn align(names: Option<&Vec<String>>, count: usize, data: &Table) -> Result<Vec<usize>> {
    if let Some(names) = names {
        let index = names::index(names);
        let unknown: Vec<_> = data.names.iter().filter(|name| !index.contains_key(name.as_str())).collect();
        if unknown.is_empty() {
            return Ok(data.names.iter().map(|name| index[name.as_str()]).collect());
        }
        // Names that are partly the data's show a slip. Wholly foreign ones, such as R's V1, V2, …, say nothing.
        ensure!(unknown.len() == data.names.len(), "it has no entry for {}", listed(unknown));
    }
    if count == data.names.len() {
        return Ok((0..count).collect());
    }
    ensure!(
        count == data.numeric_columns,
        "it has {count} variables, and the data have {}",
        data.names.len()
    );
    Ok(data.positions.clone())
}
