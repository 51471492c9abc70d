//! The data, as slots of eight bytes that may be compressed.

use std::io::Read;

use anyhow::{Context, Result, ensure};
use flate2::bufread::ZlibDecoder;

use super::source::{DAMAGED, Source};
use crate::bytes;

/// The usual one. A file may name another as well.
pub(super) const SYSTEM_MISSING: f64 = f64::MIN;

// The byte codes of compressed data. Any other stands for itself less the bias.
const PADDING: u8 = 0;
const END_OF_DATA: u8 = 252;
const UNCOMPRESSED_SLOT: u8 = 253;
const BLANK_SLOT: u8 = 254;
const MISSING_SLOT: u8 = 255;

/// The data of a `.zsav`. Its zlib header of 24 bytes gives its own offset and that of the trailer,
/// and the zlib streams lie between the two.
pub(super) fn inflate(mut source: Source<'_>, file: &[u8]) -> Result<Vec<u8>> {
    let mut offset = || {
        source
            .number()
            .map(f64::to_bits)
            .and_then(|offset| usize::try_from(offset).ok())
    };
    let start = offset().context(DAMAGED)?;
    let end = offset().context(DAMAGED)?;
    let mut rest = file.get(start.saturating_add(24)..end).context(DAMAGED)?;
    let mut plain = Vec::new();
    while !rest.is_empty() {
        let before = rest.len();
        let room = bytes::MAX_BYTES + 1 - plain.len() as u64;
        ZlibDecoder::new(&mut rest)
            .take(room)
            .read_to_end(&mut plain)
            .context(DAMAGED)?;
        bytes::check_size(plain.len() as u64)?;
        ensure!(rest.len() < before, DAMAGED);
    }
    Ok(plain)
}

/// The slots of the cases. With a `bias`, each run of eight codes stands for small numbers, or for
/// slots that follow it.
pub(super) struct Slots<'a> {
    pub(super) source: Source<'a>,
    pub(super) codes: &'a [u8],
    pub(super) bias: Option<f64>,
}

impl Slots<'_> {
    /// The next code that is no padding.
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.codes {
                [] => self.codes = self.source.take(8)?,
                [PADDING, rest @ ..] => self.codes = rest,
                [code, ..] => return Some(*code),
            }
        }
    }

    pub(super) fn is_at_end(&mut self) -> bool {
        if self.bias.is_some() {
            matches!(self.peek(), None | Some(END_OF_DATA))
        } else {
            self.source.rest.is_empty()
        }
    }

    pub(super) fn next(&mut self) -> Option<[u8; 8]> {
        let Some(bias) = self.bias else {
            return self.source.slot();
        };
        let code = self.peek()?;
        self.codes = &self.codes[1..];
        match code {
            END_OF_DATA => None,
            UNCOMPRESSED_SLOT => self.source.slot(),
            BLANK_SLOT => Some([b' '; 8]),
            MISSING_SLOT => Some(self.source.slot_of(SYSTEM_MISSING)),
            _ => Some(self.source.slot_of(f64::from(code) - bias)),
        }
    }
}
