//! Decodes the values of one Parquet column, some rows at a time.

use anyhow::{Context, Result, ensure};
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{AsBytes, DataType};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::parquet_pages::Pages;
use crate::cell::Column;

/// A column within one group of rows.
pub(super) struct Decoder {
    column: ColumnDescPtr,
    reader: ColumnReader,
    booleans: Booleans,
}

/// How booleans are read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Booleans {
    /// As 0 and 1.
    Numbers,
    /// As `false` and `true`.
    Words,
}

impl Booleans {
    /// Booleans are the variables if they outnumber the columns of other numbers. Else they are flags
    /// beside the variables, and are words, as they would be in a text.
    pub(super) fn among<'a>(columns: impl Iterator<Item = &'a ColumnDescriptor>) -> Self {
        let mut booleans = 0;
        let mut numbers = 0;
        for column in columns {
            match (column.physical_type(), column.converted_type()) {
                (Type::BOOLEAN, _) => booleans += 1,
                (_, ConvertedType::DECIMAL) => numbers += 1,
                (Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE, _) => numbers += 1,
                _ => {}
            }
        }
        if booleans > numbers {
            Self::Numbers
        } else {
            Self::Words
        }
    }
}

impl Decoder {
    pub(super) fn new(column: ColumnDescPtr, pages: Pages, booleans: Booleans) -> Self {
        Self {
            reader: get_column_reader(column.clone(), Box::new(pages)),
            column,
            booleans,
        }
    }

    /// The cells of the next so many `rows`.
    pub(super) fn read(&mut self, rows: usize) -> Result<Column> {
        let column = &self.column;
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
        let numbers = match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) if self.booleans == Booleans::Numbers => {
                cells.numbers(reader, f64::from)
            }
            ColumnReader::BoolColumnReader(reader) => {
                let words =
                    cells.read(reader, None, |is| Some(if is { "true" } else { "false" }))?;
                return Ok(Column::of_texts(
                    words.into_iter().map(|word| word.map(Into::into)),
                ));
            }
            ColumnReader::Int96ColumnReader(reader) => {
                return Ok(Column::Seconds(
                    cells.numbers(reader, |time| time.to_seconds() as f64)?,
                ));
            }
            ColumnReader::Int32ColumnReader(reader) if is_unsigned => {
                cells.numbers(reader, |value| f64::from(value as u32))
            }
            ColumnReader::Int64ColumnReader(reader) if is_unsigned => {
                cells.numbers(reader, |value| value as u64 as f64)
            }
            ColumnReader::Int32ColumnReader(reader) => cells.numbers(reader, f64::from),
            ColumnReader::Int64ColumnReader(reader) => cells.numbers(reader, |value| value as f64),
            ColumnReader::FloatColumnReader(reader) => cells.numbers(reader, f64::from),
            ColumnReader::DoubleColumnReader(reader) => cells.numbers(reader, |value| value),
            ColumnReader::ByteArrayColumnReader(reader) if is_decimal => {
                cells.numbers(reader, |bytes| integer(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) if is_decimal => {
                cells.numbers(reader, |bytes| integer(bytes.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) if is_half => {
                cells.numbers(reader, |bytes| half(bytes.data()))
            }
            ColumnReader::ByteArrayColumnReader(reader) => return cells.texts(reader),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => return cells.texts(reader),
        }?;
        Ok(self.meaning(numbers))
    }

    /// What the stored numbers stand for, by the column's logical type.
    fn meaning(&self, numbers: Vec<f64>) -> Column {
        let column = &self.column;
        let divided = |divisor: f64| numbers.iter().map(|value| value / divisor).collect();
        match (column.converted_type(), column.logical_type_ref()) {
            (ConvertedType::DECIMAL, _) => {
                Column::Numbers(divided(10_f64.powi(column.type_scale())))
            }
            (ConvertedType::DATE, _) => {
                Column::Seconds(numbers.iter().map(|days| days * 86_400.0).collect())
            }
            (ConvertedType::TIME_MILLIS | ConvertedType::TIMESTAMP_MILLIS, _) => {
                Column::Seconds(divided(1e3))
            }
            (ConvertedType::TIME_MICROS | ConvertedType::TIMESTAMP_MICROS, _) => {
                Column::Seconds(divided(1e6))
            }
            // Only nanoseconds have no converted type.
            (_, Some(LogicalType::Time(_) | LogicalType::Timestamp(_))) => {
                Column::Seconds(divided(1e9))
            }
            _ => Column::Numbers(numbers),
        }
    }
}

/// How many cells to read, and the definition level of those that hold a value.
#[derive(Clone, Copy)]
struct Cells {
    rows: usize,
    level: i16,
}

impl Cells {
    fn read<T: DataType, V: Clone>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        missing: V,
        convert: impl Fn(T::T) -> V,
    ) -> Result<Vec<V>> {
        let mut levels = Vec::new();
        let mut values = Vec::new();
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        ensure!(rows == self.rows, "a column is shorter than the table");
        let mut values = values.into_iter().map(convert);
        if values.len() == rows {
            return Ok(values.collect());
        }
        let cell = |&level: &i16| {
            if level == self.level {
                values.next()
            } else {
                Some(missing.clone())
            }
        };
        let cells: Option<Vec<V>> = levels.iter().map(cell).collect();
        cells
            .filter(|cells| cells.len() == rows)
            .context("a column lacks values")
    }

    fn numbers<T: DataType>(
        self,
        reader: &mut ColumnReaderImpl<T>,
        convert: impl Fn(T::T) -> f64,
    ) -> Result<Vec<f64>> {
        self.read(reader, f64::NAN, convert)
    }

    fn texts<T: DataType>(self, reader: &mut ColumnReaderImpl<T>) -> Result<Column> {
        let cells = self.read(reader, None, Some)?;
        let texts = cells
            .iter()
            .map(|cell| Some(String::from_utf8_lossy(cell.as_ref()?.as_bytes())));
        Ok(Column::of_texts(texts))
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
