//! Reads tables as people save them. Whatever is decided for the user is reported, and whatever is ambiguous is an
//! error that names the flag to settle it.
//!
//! | Step | From | To |
//! |---|---|---|
//! | [`bytes`] | a path | the bytes, unzipped and within the limit |
//! | [`text`], [`workbook`], [`npy`] | bytes | a [`Grid`](grid::Grid) of cells as text |
//! | [`frame`], [`header`] | the grid | the rows and columns that are the table, and its names |
//! | [`table`] | the frame | numbers, without the columns that are labels |
//! | [`clean`] | the table | what a model can take: no missing or constant column, or a square matrix |

mod bytes;
mod clean;
mod encoding;
mod frame;
mod grid;
mod header;
mod names;
mod npy;
mod number;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod workbook;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use covest::faer::Mat;

pub(crate) use self::names::protect;
pub(crate) use self::table::Table;
use crate::args::{Correlation, FormatArgs, Input, Request};
use crate::messages::{Messages, listed};

/// What a file should hold.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Samples,
    /// A square matrix of finite numbers.
    Matrix,
    /// Values for variables, which may be infinite.
    Parameters,
}

fn parse(bytes: Vec<u8>, format: &FormatArgs, content: Content, messages: &mut Messages) -> Result<Table> {
    let bytes = bytes::unzip(bytes)?;
    let grid = if bytes.starts_with(npy::MAGIC) {
        npy::read(bytes)?
    } else if bytes.starts_with(workbook::MAGIC) {
        workbook::read(bytes, format, messages)?
    } else {
        text::read(encoding::decode(bytes, messages)?, format)?
    };
    let frame = frame::find(&grid, format, content, messages)?;
    table::convert(&frame, format, content, messages)
}

fn read(path: &Path, format: &FormatArgs, content: Content, messages: &mut Messages) -> Result<Table> {
    parse(bytes::read(path)?, format, content, messages)
}

/// How a path is shown.
pub(crate) fn describe(path: &Path) -> String {
    if path == Path::new("-") { "standard input".to_owned() } else { path.display().to_string() }
}

/// The table of samples, or the matrix, that the request names.
pub(crate) fn load(request: &Request, messages: &mut Messages) -> Result<Table> {
    let (path, data) = (&request.file, &request.data);
    let table = if data.input == Input::Covariance {
        ensure!(
            data.correlation == Correlation::Pearson && data.missing.is_none(),
            "--correlation and --missing need samples, not --input covariance"
        );
        read(path, &request.format, Content::Matrix, messages)
            .and_then(|table| clean::matrix(table, &request.format, messages))
    } else {
        ensure!(data.samples.is_none(), "--samples goes with --input covariance; a table's rows are counted");
        read(path, &request.format, Content::Samples, messages)
            .and_then(|table| clean::samples(table, data, messages))
    };
    table.with_context(|| describe(path))
}

/// One noise level for each variable of `data`, from a row or a column.
pub(crate) fn noise(path: &Path, data: &Table) -> Result<Vec<f64>> {
    let find = || {
        let file = read(path, &FormatArgs::default(), Content::Parameters, &mut Messages::quiet())?;
        let (names, values): (_, Vec<f64>) = match file.values.shape() {
            (1, _) => (file.is_named.then_some(&file.names), file.values.row(0).iter().copied().collect()),
            (_, 1) => (file.labels.as_ref(), file.values.col_as_slice(0).to_vec()),
            (rows, columns) => {
                bail!("expected one row or one column of numbers, found {rows} rows and {columns} columns")
            }
        };
        Ok(align(names, values.len(), data)?.into_iter().map(|at| values[at]).collect())
    };
    find().with_context(|| {
        format!("--noise-sd is not a number or `auto`, so it was read as the file {}", describe(path))
    })
}

/// A weight for each pair of variables of `data`.
pub(crate) fn weights(path: &Path, data: &Table) -> Result<Mat<f64>> {
    let find = || -> Result<_> {
        let file = read(path, &FormatArgs::default(), Content::Parameters, &mut Messages::quiet())?;
        clean::check_square(&file)?;
        let at = align(file.is_named.then_some(&file.names), file.names.len(), data)?;
        Ok(Mat::from_fn(at.len(), at.len(), |i, j| file.values[(at[i], at[j])]))
    };
    find().with_context(|| format!("--weights {}", describe(path)))
}

/// Where each variable of `data` is among `count` values: by name if the names match, and else by position, among either
/// the variables used or all those of the file.
fn align(names: Option<&Vec<String>>, count: usize, data: &Table) -> Result<Vec<usize>> {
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
