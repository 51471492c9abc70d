//! Cuts a file into pieces, and works on them side by side.

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;

use super::text::{Cutter, Plain};
use crate::formats::{self, Parquet, Streamable};
use crate::grid::{Grid, Origin};
use crate::notes::Notes;
use crate::reducer::{NotStreamed, Watch, batch_length};
use crate::settings::{Delimiter, Format};
use crate::stored::Stored;

/// The top of a file, by which its kind is told.
const TOP_BYTES: usize = 1 << 20;

/// How large a piece is.
#[derive(Clone, Copy)]
pub(crate) struct PieceSize {
    /// It has about so many cells, which keeps its numbers in the cache.
    pub(crate) cells: usize,
    /// But it has so many rows at least, so that making its sum costs more than merging it.
    pub(crate) rows: usize,
}

impl Default for PieceSize {
    fn default() -> Self {
        Self {
            cells: 80_000,
            rows: 1_024,
        }
    }
}

/// A file that can be read in pieces.
pub(super) struct Pieces {
    stored: Stored,
    kind: Kind,
    /// The number of rows in a piece, and in the file. For text both are estimates.
    rows_each: usize,
    pub(super) rows: usize,
    pub(super) columns: usize,
}

enum Kind {
    Text {
        is_gzip: bool,
        delimiter: Delimiter,
        row_length: usize,
    },
    Parquet(Parquet),
}

/// Some consecutive rows, as they come from the file.
enum Piece {
    Text {
        bytes: Vec<u8>,
        first_line: usize,
        delimiter: Delimiter,
    },
    Cells(Grid),
}

impl Piece {
    fn into_grid(self, notes: &mut Notes) -> Result<Grid> {
        match self {
            Self::Text {
                bytes,
                first_line,
                delimiter,
            } => formats::text_piece(bytes, first_line, delimiter, notes),
            Self::Cells(grid) => Ok(grid),
        }
    }
}

/// Gives so many more pieces, or none at the end, and the share of the file that has been used.
type Batches<'a> = Box<dyn FnMut(usize) -> Result<(Vec<Piece>, f64)> + Send + 'a>;

impl Pieces {
    pub(super) fn open(
        stored: &Stored,
        format: &Format,
        size: PieceSize,
        notes: &mut Notes,
    ) -> Result<Self> {
        let is_gzip = formats::is_gzip(&stored.part(0, 2)?);
        let mut plain = Plain::new(stored, is_gzip);
        let mut top = Vec::new();
        let has_more = plain.read_into(&mut top, TOP_BYTES)?;
        if is_gzip {
            notes.format.push("gzip".to_owned());
        }

        let lines = memchr::memchr_iter(b'\n', &top).count().max(1);
        let (kind, rows, columns) = match formats::streamable(&top, has_more, format, notes) {
            Some(Streamable::Parquet) if !is_gzip => {
                let parquet = Parquet::open(stored.clone(), notes)?;
                let shape = (parquet.rows, parquet.names.len());
                (Kind::Parquet(parquet), shape.0, shape.1)
            }
            Some(Streamable::Text { delimiter, columns }) => {
                let row_length = top.len().div_ceil(lines).max(1);
                let rows = lines as f64 * stored.length as f64 / plain.used().max(1) as f64;
                (
                    Kind::Text {
                        is_gzip,
                        delimiter,
                        row_length,
                    },
                    rows as usize,
                    columns,
                )
            }
            _ => bail!(NotStreamed(
                "only Parquet, and plain or gzipped text in UTF-8, can be read in blocks".into()
            )),
        };
        Ok(Self {
            stored: stored.clone(),
            kind,
            rows_each: (size.cells / columns.max(1)).max(size.rows),
            rows,
            columns,
        })
    }

    pub(super) fn origin(&self) -> Origin {
        match self.kind {
            Kind::Text { delimiter, .. } => Origin::Text(delimiter),
            Kind::Parquet(_) => Origin::Records,
        }
    }

    /// A grid without data, to which the file's rows can be copied.
    pub(super) fn empty_grid(&self) -> Result<Grid> {
        match &self.kind {
            Kind::Text { .. } => Ok(Grid::new(self.origin())),
            Kind::Parquet(parquet) => parquet.empty_grid(),
        }
    }

    pub(super) fn length(&self) -> u64 {
        self.stored.length
    }

    /// A grid of the first so many `rows`, or of all if they are fewer. Says whether they are.
    pub(super) fn top(&self, rows: usize) -> Result<(Grid, bool)> {
        let mut grid = self.empty_grid()?;
        let mut batches = self.batches();
        while grid.rows().len() < rows {
            let Some(piece) = batches(1)?.0.pop() else {
                return Ok((grid, true));
            };
            for row in piece.into_grid(&mut Notes::default())?.rows().take(rows) {
                grid.push_row(row)?;
            }
        }
        Ok((grid, false))
    }

    fn batches(&self) -> Batches<'_> {
        match &self.kind {
            &Kind::Text {
                is_gzip,
                delimiter,
                row_length,
            } => {
                let plain = Plain::new(&self.stored, is_gzip);
                let mut cutter = Cutter::new(plain, delimiter, self.rows_each * row_length);
                Box::new(move |count| {
                    let mut pieces = Vec::new();
                    while pieces.len() < count
                        && let Some((bytes, first_line)) = cutter.next()?
                    {
                        pieces.push(Piece::Text {
                            bytes,
                            first_line,
                            delimiter,
                        });
                    }
                    Ok((
                        pieces,
                        cutter.plain.used() as f64 / self.stored.length as f64,
                    ))
                })
            }
            Kind::Parquet(parquet) => {
                let mut reader = parquet.reader();
                Box::new(move |count| {
                    let grids = reader.next(count, self.rows_each)?;
                    let share = reader.rows_read as f64 / self.rows as f64;
                    Ok((grids.into_iter().map(Piece::Cells).collect(), share))
                })
            }
        }
    }

    /// Calls `work` with the number and the cells of each piece, side by side, and hands the results
    /// to `take` in order. Each takes about `size` bytes beside its piece.
    pub(super) fn scan<R: Send>(
        &self,
        size: usize,
        watch: Watch<'_>,
        work: impl Fn(usize, Grid, Notes) -> Result<R> + Sync,
        mut take: impl FnMut(R) -> Result<()> + Send,
    ) -> Result<()> {
        // A cell is held as text, with its place, and as a number.
        let bytes = size + 32 * self.rows_each * self.columns;
        let count = batch_length(bytes, rayon::current_num_threads());
        let mut batches = self.batches();
        let (mut pieces, mut share) = batches(count)?;
        let mut results: Vec<Result<R>> = Vec::new();
        let mut done = 0;
        while !pieces.is_empty() || !results.is_empty() {
            ensure!(watch(share), "the reading was stopped before its end");
            let numbers = done..done + pieces.len();
            done = numbers.end;
            let work_on = |(piece, number): (Piece, usize)| {
                let mut notes = Notes::default();
                work(number, piece.into_grid(&mut notes)?, notes)
            };
            // While this batch is worked on, the last is taken and the next is read.
            let (next, found) = rayon::join(
                || {
                    results.drain(..).try_for_each(|result| take(result?))?;
                    batches(count)
                },
                || {
                    pieces
                        .into_par_iter()
                        .zip(numbers)
                        .with_max_len(1)
                        .map(work_on)
                        .collect()
                },
            );
            (pieces, share) = next?;
            results = found;
        }
        Ok(())
    }
}
