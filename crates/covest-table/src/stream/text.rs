//! Cuts text into pieces of whole records.

use std::io::{BufReader, Read};

use anyhow::{Context, Result, ensure};
use flate2::bufread::MultiGzDecoder;
use memchr::{memchr, memchr_iter, memmem, memrchr};

use crate::bytes::DAMAGED_GZIP;
use crate::settings::Delimiter;
use crate::stored::{Cursor, Stored};

/// No record is longer.
const MAX_RECORD: usize = 64 << 20;

/// The plain bytes of a file.
pub(super) enum Plain {
    AsStored(Stored, u64),
    Gzip(Box<MultiGzDecoder<BufReader<Cursor>>>),
}

impl Plain {
    pub(super) fn new(stored: &Stored, is_gzip: bool) -> Self {
        if is_gzip {
            let packed = BufReader::with_capacity(1 << 17, stored.reader(0));
            Self::Gzip(Box::new(MultiGzDecoder::new(packed)))
        } else {
            Self::AsStored(stored.clone(), 0)
        }
    }

    /// Appends so many more bytes, or as many as are left. Says whether any may still be.
    pub(super) fn read_into(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<bool> {
        let before = bytes.len();
        bytes.reserve_exact(length);
        match self {
            Self::AsStored(stored, offset) => {
                stored
                    .append(*offset, length as u64, bytes)
                    .context("cannot read it")?;
                *offset += (bytes.len() - before) as u64;
            }
            Self::Gzip(decoder) => drop(
                decoder
                    .take(length as u64)
                    .read_to_end(bytes)
                    .context(DAMAGED_GZIP)?,
            ),
        }
        Ok(bytes.len() - before == length)
    }

    /// How many of the stored bytes have been used.
    pub(super) fn used(&self) -> u64 {
        match self {
            Self::AsStored(_, offset) => *offset,
            Self::Gzip(decoder) => {
                decoder.get_ref().get_ref().offset - decoder.get_ref().buffer().len() as u64
            }
        }
    }
}

/// Hands out the text of a file in order.
pub(super) struct Cutter {
    pub(super) plain: Plain,
    delimiter: Delimiter,
    /// The length that a piece should have.
    length: usize,
    /// The start of a record that the last piece left.
    rest: Vec<u8>,
    /// The number of its line.
    line: usize,
}

impl Cutter {
    pub(super) fn new(plain: Plain, delimiter: Delimiter, length: usize) -> Self {
        Self {
            plain,
            delimiter,
            length,
            rest: Vec::new(),
            line: 1,
        }
    }

    /// The next piece, and the number of its first line.
    pub(super) fn next(&mut self) -> Result<Option<(Vec<u8>, usize)>> {
        let mut bytes = std::mem::take(&mut self.rest);
        loop {
            // Doubling keeps the search for the end of a long record linear.
            let length = self.length.max(bytes.len());
            if !self.plain.read_into(&mut bytes, length)? {
                break;
            }
            if let Some(end) = self.end_of_last_record(&bytes) {
                self.rest = bytes.split_off(end);
                break;
            }
            let line = self.line;
            ensure!(
                bytes.len() < MAX_RECORD,
                "line {line} has no end within 64 MiB; is a quote on it never closed?"
            );
        }
        let first_line = self.line;
        self.line += count_lines(&bytes);
        Ok((!bytes.is_empty()).then_some((bytes, first_line)))
    }

    /// Just past the last line break that is in no quoted cell. The `bytes` start with a record.
    fn end_of_last_record(&self, bytes: &[u8]) -> Option<usize> {
        let mut end = memrchr(b'\n', bytes)?;
        while let Some(opening) = self.open_quote(&bytes[..end]) {
            end = memrchr(b'\n', &bytes[..opening])?;
        }
        Some(end + 1)
    }

    /// Where the quoted cell opens that `bytes` end in, if they do. Only at the start of a cell does
    /// a quote open one, and two together stand for one within it.
    fn open_quote(&self, bytes: &[u8]) -> Option<usize> {
        if self.delimiter == Delimiter::Space {
            return None;
        }
        let starts_cell = |at: usize| match bytes[..at] {
            [] | [0xef, 0xbb, 0xbf] => true,
            [.., before] => [self.delimiter as u8, b'\n', b'\r'].contains(&before),
        };
        let mut opening = None;
        let mut quotes = memchr_iter(b'"', bytes);
        while let Some(at) = quotes.next() {
            match opening {
                None => opening = starts_cell(at).then_some(at),
                Some(_) if bytes.get(at + 1) == Some(&b'"') => drop(quotes.next()),
                Some(_) => opening = None,
            }
        }
        opening
    }
}

/// The number of line breaks. A carriage return is one too, unless a line feed follows it.
fn count_lines(bytes: &[u8]) -> usize {
    let feeds = memchr_iter(b'\n', bytes).count();
    if memchr(b'\r', bytes).is_none() {
        return feeds;
    }
    feeds + memchr_iter(b'\r', bytes).count() - memmem::find_iter(bytes, b"\r\n").count()
}
