//! Reads the files that a request names.

use anyhow::{Context, Result};

use covest_job::choices::Input;
use covest_job::{Inputs, room};
use covest_table::{Files, Format, Grouping, NotStreamed, Notes, describe, is_tall};

use crate::args::FormatArgs;
use crate::blocks;
use crate::choices::{Decimal, Delimiter, Stream};
use crate::progress::Reading;
use crate::request::Order;

const ROOM_REMEDY: &str = "use fewer rows or columns. A tall table takes little memory if it is read \
                           in blocks, and --stream always says what keeps it from that";

/// How the table is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    InBlocks,
    Whole,
}

/// Calls `attempt` with the way that suits the `files`, and with the `notes` so far. If that was in
/// blocks and proves impossible, it is called again to read them whole, unless the user forbade that.
pub(crate) fn either_way<R>(
    files: &Files,
    arguments: &FormatArgs,
    input: Input,
    mut notes: Notes,
    attempt: impl Fn(Way, Notes) -> Result<R>,
) -> Result<R> {
    match arguments.stream {
        Stream::Always => return attempt(Way::InBlocks, notes),
        Stream::Auto if input == Input::Samples && is_tall(files, &format(arguments)) => {}
        Stream::Auto | Stream::Never => return attempt(Way::Whole, notes),
    }
    let reason = match attempt(Way::InBlocks, notes.clone()).map_err(anyhow::Error::downcast) {
        Ok(result) => return Ok(result),
        Err(Err(other)) => return Err(other),
        Err(Ok(NotStreamed(reason))) => reason,
    };
    notes.notes.push(format!(
        "the table is read into memory, and not in blocks, since {reason}"
    ));
    attempt(Way::Whole, notes)
}

pub(crate) fn load(
    order: &Order,
    files: &Files,
    way: Way,
    reading: Reading,
    notes: &mut Notes,
) -> Result<Inputs> {
    let request = &order.request;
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
    let data = match way {
        Way::InBlocks => read_in_blocks(order, files, &format, reading, notes),
        Way::Whole => reading.whole(|| read_whole(order, files, &format, notes)),
    };
    let mut inputs = data.with_context(|| files.name())?;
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

fn read_whole(order: &Order, files: &Files, format: &Format, notes: &mut Notes) -> Result<Inputs> {
    // The bytes are held, and then their cells, which take as much at least.
    room::check(2 * files.length(), "reading it whole", ROOM_REMEDY)?;
    let request = &order.request;
    let table = match request.data.input {
        Input::Covariance => {
            covest_table::read_matrix(files, format, request.profile().repairs_matrix, notes)
        }
        Input::Samples => covest_table::read_samples(files, format, request.cleaning(), notes),
    };
    table.map(Inputs::new)
}

fn read_in_blocks(
    order: &Order,
    files: &Files,
    format: &Format,
    reading: Reading,
    notes: &mut Notes,
) -> Result<Inputs> {
    let request = &order.request;
    request.check_streams(&notes.spelling)?;
    let has_covariates = !(format.adjust.is_empty() && format.categorical.is_empty());
    let cleaning = covest_job::blocks::cleaning(request, has_covariates);
    let (mut table, mut blocks) = blocks::survey(files, format, &cleaning, reading, notes)?;
    blocks.clean(&mut table, request, false, &|| true, notes)?;
    Ok(Inputs {
        blocks: Some(blocks),
        ..Inputs::new(table)
    })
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
        levels,
        sheet,
        stream: _,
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
        header: header.map(|line| line as usize),
        no_header,
        delimiter,
        decimal,
        na,
        levels,
        sheet,
        ..Format::default()
    }
}
