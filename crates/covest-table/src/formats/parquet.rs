//! Reads Parquet's flat columns, some rows at a time. Only one page of each is held.

use std::io::BufReader;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use bytes::Bytes;
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use super::catching::catching;
use super::pandas;
use super::parquet_column::{Booleans, Decoder};
use super::parquet_pages::Pages;
use crate::cell::Column;
use crate::grid::{Grid, check_shape};
use crate::notes::Notes;
use crate::stored::Stored;

pub(super) const NAME: &str = "a Parquet file";
const DAMAGED: &str = "the Parquet file is damaged, encrypted or cut short";
/// A file that is held whole is decoded in pieces of about so many cells.
const PIECE_CELLS: usize = 1 << 16;

/// A text may start with `PAR1` too, but holds no 0.
pub(super) fn is_one(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PAR1") && bytes.contains(&0)
}

/// All the cells of a file.
pub(super) fn read(bytes: Vec<u8>, notes: &mut Notes) -> Result<Grid> {
    let file = Parquet::open(bytes.into(), notes)?;
    let columns = file.names.len();
    let mut grid = file.empty_grid()?;
    check_shape(
        (file.rows as u64).saturating_mul(columns as u64),
        columns as u64,
    )?;
    let mut reader = file.reader();
    while let Some(piece) = reader.next(1, PIECE_CELLS.div_ceil(columns))?.pop() {
        for row in piece.rows() {
            grid.push_row(row)?;
        }
    }
    Ok(grid)
}

/// A file whose footer has been read.
pub(crate) struct Parquet {
    stored: Arc<Stored>,
    metadata: ParquetMetaData,
    /// Those of its flat columns.
    pub(crate) names: Vec<String>,
    pub(crate) rows: usize,
    /// The positions among those of the columns that label the rows.
    label_columns: Vec<usize>,
    booleans: Booleans,
}

fn is_flat(column: &ColumnDescriptor) -> bool {
    column.max_rep_level() == 0
}

impl Parquet {
    pub(crate) fn open(stored: Stored, notes: &mut Notes) -> Result<Self> {
        let metadata = catching(NAME, || {
            ParquetMetaDataReader::new()
                .parse_and_finish(&stored)
                .context(DAMAGED)
        })?;
        let schema = metadata.file_metadata().schema_descr().columns();
        let names = |flat: bool| -> Vec<String> {
            schema
                .iter()
                .filter(|column| is_flat(column) == flat)
                .map(|column| column.path().string())
                .collect()
        };
        notes.warn_left_out(&names(false), "lists");
        let sizes = metadata
            .row_groups()
            .iter()
            .map(|group| usize::try_from(group.num_rows()).unwrap_or(usize::MAX));
        let rows = sizes.fold(0, usize::saturating_add);
        // Some writers leave the footer's own count at 0.
        let stated = metadata.file_metadata().num_rows();
        let is_sound = i64::try_from(rows).is_ok_and(|rows| stated == rows || stated == 0);
        ensure!(is_sound, DAMAGED);

        let names = names(true);
        let labels = pandas::label_columns(metadata.file_metadata());
        let label_columns = (0..names.len())
            .filter(|&column| labels.contains(&names[column]))
            .collect();
        let may_be_variable = |column: &&ColumnDescriptor| {
            is_flat(column) && !labels.contains(&column.path().string())
        };
        let booleans = Booleans::among(schema.iter().map(Arc::as_ref).filter(may_be_variable));
        Ok(Self {
            stored: Arc::new(stored),
            names,
            metadata,
            rows,
            label_columns,
            booleans,
        })
    }

    /// A grid of its names, to which its rows can be copied.
    pub(crate) fn empty_grid(&self) -> Result<Grid> {
        let mut grid = Grid::of_records(self.names.iter().map(String::as_str))?;
        grid.label_columns.clone_from(&self.label_columns);
        Ok(grid)
    }

    pub(crate) fn reader(&self) -> Reader<'_> {
        Reader {
            file: self,
            next_group: 0,
            decoders: Vec::new(),
            rows_left: 0,
            rows_read: 0,
        }
    }
}

/// Hands out the rows of a file in order.
pub(crate) struct Reader<'a> {
    file: &'a Parquet,
    next_group: usize,
    /// Those of the group of rows in hand, and the rows that it has left.
    decoders: Vec<Decoder>,
    rows_left: usize,
    pub(crate) rows_read: usize,
}

impl Reader<'_> {
    /// At most `count` more pieces, of at most so many rows each. There are none only at the end.
    /// The columns are decoded side by side.
    pub(crate) fn next(&mut self, count: usize, rows_each: usize) -> Result<Vec<Grid>> {
        while self.rows_left == 0 && self.next_group < self.file.metadata.num_row_groups() {
            catching(NAME, || self.open_next_group())?;
        }
        let rows = self.rows_left.min(count * rows_each);
        let lengths: Vec<usize> = (0..rows)
            .step_by(rows_each)
            .map(|first| rows_each.min(rows - first))
            .collect();
        let decode = |decoder: &mut Decoder| {
            let pieces = lengths
                .iter()
                .map(|&length| decoder.read(length).context(DAMAGED));
            catching(NAME, || {
                Ok(pieces.collect::<Result<Vec<Column>>>()?.into_iter())
            })
        };
        let mut columns: Vec<_> = self
            .decoders
            .par_iter_mut()
            .map(decode)
            .collect::<Result<_>>()?;

        let mut grids = Vec::new();
        for length in lengths {
            let piece = columns.iter_mut().filter_map(Iterator::next).collect();
            grids.push(Grid::of_columns(piece, length, self.rows_read + 1));
            self.rows_read += length;
            self.rows_left -= length;
        }
        Ok(grids)
    }

    fn open_next_group(&mut self) -> Result<()> {
        let group = self.file.metadata.row_group(self.next_group);
        self.next_group += 1;
        self.rows_left = group.num_rows() as usize;
        self.decoders.clear();
        let flat = group
            .columns()
            .iter()
            .filter(|chunk| is_flat(chunk.column_descr()));
        for chunk in flat.filter(|_| self.rows_left > 0) {
            let pages = Pages::new(&self.file.stored, chunk, self.rows_left)?;
            self.decoders.push(Decoder::new(
                chunk.column_descr_ptr(),
                pages,
                self.file.booleans,
            ));
        }
        Ok(())
    }
}

impl Length for Stored {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Stored {
    type T = Box<dyn std::io::Read>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        // It is for the header of a page, which is short.
        Ok(Box::new(BufReader::with_capacity(256, self.reader(start))))
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        match self.part(start, length as u64)? {
            bytes if bytes.len() == length => Ok(bytes.into()),
            _ => Err(ParquetError::EOF("a part lies beyond the end".to_owned())),
        }
    }
}
