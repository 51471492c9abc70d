//! Reads the files that a request names.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use covest::faer::{Mat, c64};
use covest::{ModelKind, Scalar};
use covest_table::{Cleaning, Format, Grouping, Notes, Table, Values, describe};

use crate::args::FormatArgs;
use crate::choices::{Correlation, Decimal, Delimiter, Input, Missing};
use crate::request::Request;

/// The table of samples, or the matrix.
pub(crate) fn load(request: &Request, notes: &mut Notes) -> Result<Table> {
    let grouping = request
        .grouping
        .by
        .clone()
        .map(Grouping::Column)
        .or(request.grouping.window.map(|length| Grouping::Window(length as usize)));
    ensure!(
        grouping.is_none() || request.data.input == Input::Samples,
        "`covest joint` needs samples, not --input covariance"
    );
    let (path, data, format) = (&request.file, &request.data, Format { grouping, ..format(&request.format) });
    let table = if data.input == Input::Covariance {
        ensure!(
            matches!(request.correlation(), Correlation::Pearson | Correlation::Auto)
                && data.missing.is_none(),
            "--correlation and --missing need samples, not --input covariance"
        );
        covest_table::read_matrix(path, &format, request.kind == ModelKind::Nearest, notes)
    } else {
        ensure!(data.samples.is_none(), "--samples goes with --input covariance; a table's rows are counted");
        let missing = data.missing.map(|missing| match missing {
            Missing::Complete => covest_table::Missing::Complete,
            Missing::Pairwise => covest_table::Missing::Pairwise,
            Missing::Em => covest_table::Missing::Em,
        });
        covest_table::read_samples(
            path,
            &format,
            Cleaning { assume_centered: data.assume_centered, missing },
            notes,
        )
    };
    table.with_context(|| describe(path))
}

pub(crate) fn format(arguments: &FormatArgs) -> Format {
    let FormatArgs {
        columns,
        drop,
        transpose,
        annotations,
        keep_summaries,
        header,
        no_header,
        delimiter,
        decimal,
        na,
        sheet,
    } = arguments.clone();
    let delimiter = delimiter.map(|delimiter| match delimiter {
        Delimiter::Tab => covest_table::Delimiter::Tab,
        Delimiter::Semicolon => covest_table::Delimiter::Semicolon,
        Delimiter::Comma => covest_table::Delimiter::Comma,
        Delimiter::Pipe => covest_table::Delimiter::Pipe,
        Delimiter::Space => covest_table::Delimiter::Space,
    });
    let decimal = decimal.map(|decimal| match decimal {
        Decimal::Point => covest_table::Decimal::Point,
        Decimal::Comma => covest_table::Decimal::Comma,
    });
    Format {
        columns,
        drop,
        transpose,
        annotations,
        keep_summaries,
        header,
        no_header,
        delimiter,
        decimal,
        na,
        sheet,
        grouping: None,
    }
}

/// Moves the numbers out of the table.
pub(crate) fn take_values<T: Scalar>(table: &mut Table) -> Mat<T> {
    matrix(&std::mem::take(&mut table.values), table.imaginary.take().as_ref())
}

fn matrix<T: Scalar>(real: &Values, imaginary: Option<&Values>) -> Mat<T> {
    Mat::from_fn(real.shape().0, real.shape().1, |i, j| {
        T::from_complex(c64::new(real[(i, j)], imaginary.map_or(0.0, |part| part[(i, j)])))
    })
}

pub(crate) fn noise(path: &Path, data: &Table, notes: &mut Notes) -> Result<Vec<f64>> {
    covest_table::read_variable_values(path, data, notes).with_context(|| {
        format!("--noise-sd is not a number or `auto`, so it was read as the file {}", describe(path))
    })
}

pub(crate) fn weights(path: &Path, data: &Table, notes: &mut Notes) -> Result<Mat<f64>> {
    let weights = covest_table::read_pair_values(path, data, notes)
        .with_context(|| format!("--weights {}", describe(path)))?;
    Ok(matrix(&weights, None))
}

pub(crate) fn known(path: &Path, data: &Table, notes: &mut Notes) -> Result<Vec<((usize, usize), bool)>> {
    covest_table::read_known(path, data, notes).with_context(|| format!("--known {}", describe(path)))
}

pub(crate) fn groups(path: &Path, data: &Table) -> Result<Vec<Option<String>>> {
    covest_table::read_groups(path, data).with_context(|| format!("--groups {}", describe(path)))
}
