//! Reads Stata's `.dta`. A labelled value is read as its number, and each of the 27 missing values
//! as missing.

use std::borrow::Cow;
use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::value::Value;
use dta::stata::dta::variable::Variable;
use dta::stata::dta::variable_type::VariableType;
use encoding_rs::WINDOWS_1252;

use crate::grid::{Grid, check_shape};

const DAMAGED: &str = "the Stata file is damaged or cut short";
/// The start of 1960, from which Stata counts, in seconds since 1970.
const EPOCH: f64 = -315_619_200.0;

pub(super) fn is_one(bytes: &[u8]) -> bool {
    // Up to Stata 12 a file opens with its release, its byte order, a 1 and a 0.
    bytes.starts_with(b"<stata_dta>") || matches!(bytes, [102..=115, 0..=2, 1, 0, ..])
}

pub(super) fn read(bytes: &[u8]) -> Result<Grid> {
    let reader = DtaReader::new()
        .encoding(WINDOWS_1252)
        .from_reader(Cursor::new(bytes))
        .read_header()
        .context(DAMAGED)?;
    let rows = reader.header().observation_count();
    let columns = u64::from(reader.header().variable_count());
    // Every cell, and every name, takes at least a byte.
    ensure!(
        columns > 0 && rows.saturating_add(1).saturating_mul(columns) <= bytes.len() as u64,
        DAMAGED
    );
    check_shape(rows * columns, columns)?;
    let mut reader = reader.read_schema().context(DAMAGED)?;
    reader.skip_to_end().context(DAMAGED)?;
    let mut records = reader.into_record_reader().context(DAMAGED)?;
    let variables = records.schema().variables().to_vec();

    // A cell of long text only refers to that, which lies behind the records.
    let mut long_texts = LongStringTable::for_reading();
    let is_long = |variable: &Variable| variable.variable_type() == VariableType::LongString;
    if variables.iter().any(is_long) {
        let mut reader = records.seek_long_strings().context(DAMAGED)?;
        reader
            .read_remaining_into(&mut long_texts)
            .context(DAMAGED)?;
        records = reader.seek_records().context(DAMAGED)?;
    }

    let names: Vec<_> = variables.iter().map(|each| recoded(each.name())).collect();
    let mut grid = Grid::of_records(names.iter().map(AsRef::as_ref))?;
    let mut line = 0;
    while let Some(record) = records.read_lazy_record().context(DAMAGED)? {
        for (column, variable) in variables.iter().enumerate() {
            match record.value(column) {
                Ok(Value::String(text)) => grid.push(&recoded(&text)),
                Ok(Value::LongStringRef(reference)) => {
                    let found = long_texts.get(&reference);
                    let text = found.as_ref().and_then(|text| text.data_str(WINDOWS_1252));
                    grid.push(&recoded(&text.unwrap_or_default()))
                }
                // The crate fails on a value, such as NaN, that lies in the range which Stata takes
                // as missing, but is none of its 27 codes.
                value => push(&mut grid, value.ok().and_then(number), variable.format()),
            }?;
        }
        line += 1;
        grid.end_row(line, false);
    }
    Ok(grid)
}

/// Files hold UTF-8, an older code page or a mixture, whatever their release says. So all text is
/// first read as Windows-1252, which takes any byte, and then those bytes that are UTF-8 as that.
fn recoded(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let mut recoded = String::new();
    for chunk in WINDOWS_1252.encode(text).0.utf8_chunks() {
        recoded.push_str(chunk.valid());
        recoded.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    recoded.into()
}

/// `None` if it is missing.
fn number(value: Value<'_>) -> Option<f64> {
    match value {
        Value::Byte(value) => value.present().map(f64::from),
        Value::Int(value) => value.present().map(f64::from),
        Value::Long(value) => value.present().map(f64::from),
        Value::Float(value) => value.present().map(f64::from),
        Value::Double(value) => value.present(),
        Value::String(_) | Value::LongStringRef(_) => None,
    }
}

/// Only its display format tells a date from a measurement.
fn push(grid: &mut Grid, value: Option<f64>, format: &str) -> Result<()> {
    let Some(value) = value else {
        return grid.push("NaN");
    };
    // `%tc` counts milliseconds, `%td` and the older `%d` days, and any other `%t` weeks, months or
    // longer.
    match format.trim_start_matches(['%', '-']).as_bytes() {
        [b't', b'c' | b'C', ..] => grid.push_time(value / 1e3 + EPOCH),
        [b't', b'd', ..] | [b'd', ..] => grid.push_time(value * 86_400.0 + EPOCH),
        [b't', ..] => grid.push(&format!("period {value}")),
        _ => grid.push_number(value.into()),
    }
}
