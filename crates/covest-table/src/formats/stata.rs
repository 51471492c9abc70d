//! Reads Stata's `.dta`. A labelled value is read as its number, and each of the 27 missing values
//! as missing.

use std::io::Cursor;

use anyhow::{Context, Result, ensure};
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::value::Value;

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
    let mut grid = Grid::of_records(variables.iter().map(|variable| variable.name()))?;
    let mut line = 0;
    while let Some(record) = records.read_record().context(DAMAGED)? {
        for (variable, value) in variables.iter().zip(record.values()) {
            match value {
                Value::Byte(value) => {
                    push(&mut grid, value.present().map(f64::from), variable.format())
                }
                Value::Int(value) => {
                    push(&mut grid, value.present().map(f64::from), variable.format())
                }
                Value::Long(value) => {
                    push(&mut grid, value.present().map(f64::from), variable.format())
                }
                Value::Float(value) => {
                    push(&mut grid, value.present().map(f64::from), variable.format())
                }
                Value::Double(value) => push(&mut grid, value.present(), variable.format()),
                Value::String(text) => grid.push(text),
                Value::LongStringRef(text) => grid.push(&format!("text {}", text.observation())),
            }?;
        }
        line += 1;
        grid.end_row(line, false);
    }
    Ok(grid)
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
