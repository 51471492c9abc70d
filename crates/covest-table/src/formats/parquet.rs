//! Reads Parquet's flat columns, one group of rows at a time.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaDataReader};
use parquet::schema::types::ColumnDescriptor;

use super::parquet_pages::Pages;
use crate::grid::{Grid, check_shape};
use crate::notes::Notes;

const DAMAGED: &str = "the Parquet file is damaged, encrypted or cut short";

/// A text may start with `PAR1` too, but holds no 0.
pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PAR1") && bytes.contains(&0)
}

pub(super) fn read(bytes: Vec<u8>, notes: &mut Notes) -> Result<Grid> {
    let file = Arc::new(Bytes::from(bytes));
    let metadata = ParquetMetaDataReader::new()
        .parse_and_finish(&*file)
        .context(DAMAGED)?;
    let schema = metadata.file_metadata().schema_descr().columns();
    let is_flat = |column: &ColumnDescriptor| column.max_rep_level() == 0;
    let names = |flat: bool| -> Vec<String> {
        schema
            .iter()
            .filter(|column| is_flat(column) == flat)
            .map(|column| column.path().string())
            .collect()
    };
    notes.warn_left_out(&names(false), "lists");
    let mut grid = Grid::of_records(names(true).iter().map(String::as_str))?;
    let sizes = metadata
        .row_groups()
        .iter()
        .map(|group| u64::try_from(group.num_rows()).unwrap_or(u64::MAX));
    let rows = sizes.fold(0, u64::saturating_add);
    check_shape(
        rows.saturating_mul(schema.len() as u64),
        schema.len() as u64,
    )?;
    ensure!(rows as i64 == metadata.file_metadata().num_rows(), DAMAGED);

    let mut line = 0;
    let expanded = Arc::default();
    for group in metadata
        .row_groups()
        .iter()
        .filter(|group| group.num_rows() > 0)
    {
        let rows = group.num_rows() as usize;
        let mut columns = Vec::new();
        for chunk in group
            .columns()
            .iter()
            .filter(|chunk| is_flat(chunk.column_descr()))
        {
            let pages = Pages::new(&file, chunk, rows, Arc::clone(&expanded))?;
            columns.push(Column::read(chunk, pages, rows).context(DAMAGED)?);
        }
        for row in 0..rows {
            for column in &columns {
                column.push(row, &mut grid)?;
            }
            line += 1;
            grid.end_row(line, false);
        }
    }
    Ok(grid)
}

/// Numbers are NaN where they are missing.
enum Column {
    Numbers(Vec<f64>),
    Seconds(Vec<f64>),
    Booleans(Vec<Option<bool>>),
    Texts(Vec<Option<ByteArray>>),
}

impl Column {
    fn read(chunk: &ColumnChunkMetaData, pages: Pages, rows: usize) -> Result<Self> {
        let column = chunk.column_descr();
        let is_decimal = column.converted_type() == ConvertedType::DECIMAL;
        let is_unsigned = matches!(
            column.converted_type(),
            ConvertedType::UINT_32 | ConvertedType::UINT_64
        );
        let is_half = matches!(column.logical_type_ref(), Some(LogicalType::Float16));
        let cells = Cells {
            rows,
            level: column.max_def_level(),
        };
        let numbers = match get_column_reader(chunk.column_descr_ptr(), Box::new(pages)) {
            ColumnReader::BoolColumnReader(reader) => {
                return Ok(Self::Booleans(cells.read(reader, None, Some)?));
            }
            ColumnReader::Int96ColumnReader(reader) => {
                return Ok(Self::Seconds(
                    cells.numbers(reader, |time| time.to_seconds() as f64)?,
                ));
            }
            ColumnReader::Int32ColumnReader(reader) => cells.numbers(reader, |value| {
                if is_unsigned {
                    f64::from(value as u32)
                } else {
                    f64::from(value)
                }
            }),
            ColumnReader::Int64ColumnReader(reader) => cells.numbers(reader, |value| {
                if is_unsigned {
                    value as u64 as f64
                } else {
                    value as f64
                }
            }),
            ColumnReader::FloatColumnReader(reader) => cells.numbers(reader, f64::from),
            ColumnReader::DoubleColumnReader(reader) => cells.numbers(reader, |value| value),
            ColumnReader::ByteArrayColumnReader(reader) if is_decimal => {
                cells.numbers(reader, |bytes| integer(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) if is_decimal || is_half => cells
                .numbers(reader, |bytes| {
                    if is_half {
                        half(bytes.data())
                    } else {
                        integer(bytes.data())
                    }
                }),
            ColumnReader::ByteArrayColumnReader(reader) => {
                return Ok(Self::Texts(cells.read(reader, None, Some)?));
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                return Ok(Self::Texts(
                    cells.read(reader, None, |bytes| Some(bytes.into()))?,
                ));
            }
        }?;
        Ok(Self::of_numbers(numbers, column))
    }

    /// What the stored numbers stand for, by the column's logical type.
    fn of_numbers(numbers: Vec<f64>, column: &ColumnDescriptor) -> Self {
        let divided = |divisor: f64| numbers.iter().map(|value| value / divisor).collect();
        match (column.converted_type(), column.logical_type_ref()) {
            (ConvertedType::DECIMAL, _) => Self::Numbers(divided(10_f64.powi(column.type_scale()))),
            (ConvertedType::DATE, _) => {
                Self::Seconds(numbers.iter().map(|days| days * 86_400.0).collect())
            }
            (ConvertedType::TIME_MILLIS | ConvertedType::TIMESTAMP_MILLIS, _) => {
                Self::Seconds(divided(1e3))
            }
            (ConvertedType::TIME_MICROS | ConvertedType::TIMESTAMP_MICROS, _) => {
                Self::Seconds(divided(1e6))
            }
            // Only nanoseconds have no converted type.
            (_, Some(LogicalType::Time(_) | LogicalType::Timestamp(_))) => {
                Self::Seconds(divided(1e9))
            }
            _ => Self::Numbers(numbers),
        }
    }

    fn push(&self, row: usize, grid: &mut Grid) -> Result<()> {
        match self {
            Self::Numbers(numbers) => grid.push_number(numbers[row].into()),
            Self::Seconds(seconds) => grid.push_time(seconds[row]),
            Self::Booleans(booleans) => grid.push(match booleans[row] {
                Some(true) => "true",
                Some(false) => "false",
                None => "NaN",
            }),
            Self::Texts(texts) => match &texts[row] {
                Some(text) => grid.push(&String::from_utf8_lossy(text.data())),
                None => grid.push("NaN"),
            },
        }
    }
}

/// How many cells a chunk has, and the definition level of those that hold a value.
#[derive(Clone, Copy)]
struct Cells {
    rows: usize,
    level: i16,
}

impl Cells {
    fn read<T: DataType, V: Clone>(
        self,
        mut reader: ColumnReaderImpl<T>,
        missing: V,
        convert: impl Fn(T::T) -> V,
    ) -> Result<Vec<V>> {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        ensure!(rows == self.rows, "a column is shorter than the table");
        // A column without nulls stores no levels.
        levels.resize(rows, self.level);
        let mut values = values.into_iter().map(convert);
        let cell = |&level: &i16| {
            if level == self.level {
                values.next()
            } else {
                Some(missing.clone())
            }
        };
        levels
            .iter()
            .map(cell)
            .collect::<Option<_>>()
            .context("a column lacks values")
    }

    fn numbers<T: DataType>(
        self,
        reader: ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> f64,
    ) -> Result<Vec<f64>> {
        self.read(reader, f64::NAN, convert)
    }
}

/// A big-endian integer in two's complement.
fn integer(bytes: &[u8]) -> f64 {
    let sign = if bytes.first().is_some_and(|&first| first >= 0x80) {
        -1.0
    } else {
        0.0
    };
    bytes
        .iter()
        .fold(sign, |value, &byte| value * 256.0 + f64::from(byte))
}

/// A little-endian IEEE 754 binary16: a sign, 5 bits of exponent with the bias 15, and 10 of
/// fraction.
fn half(bytes: &[u8]) -> f64 {
    let &[low, high] = bytes else { return f64::NAN };
    let fraction = f64::from(u16::from_le_bytes([low, high & 3])) / 1024.0;
    let size = match high >> 2 & 31 {
        0 => fraction * 2_f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(i32::from(exponent) - 15),
    };
    if high >= 0x80 { -size } else { size }
}
