//! Reads the files that a request names.

use anyhow::{Context, Result};

use covest_job::Inputs;
use covest_job::choices::Input;
use covest_table::{Format, Grouping, Notes, describe};

use crate::args::FormatArgs;
use crate::choices::{Decimal, Delimiter};
use crate::request::Order;

pub(crate) fn load(order: &Order, notes: &mut Notes) -> Result<Inputs> {
    let request = &order.request;
    let path = &order.file;
    let grouping = order
        .by
        .clone()
        .map(Grouping::Column)
        .or(request.window().map(Grouping::Window));
    let format = Format {
        grouping,
        paired: order.paired.clone(),
        adjust: request.data.adjust.clone(),
        categorical: request.data.categorical.clone(),
        keeps_labels: request.notices_labels(),
        ..format(&order.format)
    };
    let table = if request.data.input == Input::Covariance {
        covest_table::read_matrix(path, &format, request.profile().repairs_matrix, notes)
    } else {
        covest_table::read_samples(path, &format, request.cleaning(), notes)
    };
    let mut inputs = Inputs::new(table.with_context(|| describe(path))?);
    if let Some(path) = &order.noise {
        inputs.noise = covest_table::read_variable_values(path, &inputs.table, notes)
            .with_context(|| {
                format!(
                    "--noise-sd is not a number or `auto`, so it was read as the file {}",
                    describe(path)
                )
            })?;
    }
    if let Some(path) = &order.weights {
        let weights = covest_table::read_pair_values(path, &inputs.table, notes);
        inputs.weights = Some(weights.with_context(|| format!("--weights {}", describe(path)))?);
    }
    if let Some(path) = &order.known {
        inputs.known = covest_table::read_known(path, &inputs.table, notes)
            .with_context(|| format!("--known {}", describe(path)))?;
    }
    Ok(inputs)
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
        ..Format::default()
    }
}
