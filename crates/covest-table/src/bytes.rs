//! The limit on the bytes that are held in memory, which also holds for what is compressed, and
//! their fingerprints.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;

pub(crate) const MAX_BYTES: u64 = 2 << 30;
pub(crate) const DAMAGED_GZIP: &str = "the gzip data are damaged or cut short";
/// A compressed stream that gives more than this is measured before it is kept.
pub(crate) const TRUSTED_BYTES: u64 = 128 << 20;

pub(crate) fn check_size(bytes: u64) -> Result<()> {
    ensure!(
        bytes <= MAX_BYTES,
        "the data are over 2 GiB once uncompressed, which is the limit in memory; a \
         tall table of any size can be read in blocks from Parquet or from plain or gzipped text"
    );
    Ok(())
}

/// The length and the CRC-32 of some bytes, by which to know them again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fingerprint {
    /// In bytes.
    pub length: u64,
    /// As in gzip.
    pub crc32: u32,
}

impl Fingerprint {
    /// The fingerprint of all that `reader` gives.
    pub fn of(reader: impl Read) -> io::Result<Self> {
        let mut summed = flate2::CrcReader::new(reader);
        let length = io::copy(
            &mut io::BufReader::with_capacity(1 << 18, &mut summed),
            &mut io::sink(),
        )?;
        Ok(Self {
            length,
            crc32: summed.crc().sum(),
        })
    }

    /// Whether the plain file at `path` holds these bytes.
    pub fn is_of(self, path: &Path) -> bool {
        path.metadata()
            .is_ok_and(|file| file.is_file() && file.len() == self.length)
            && File::open(path)
                .and_then(Self::of)
                .is_ok_and(|found| found == self)
    }
}

/// A writer that takes the [`Fingerprint`] of what passes through it.
pub struct Fingerprinting<W> {
    inner: W,
    length: u64,
    crc: flate2::Crc,
}

impl<W> Fingerprinting<W> {
    /// Passes everything on to `inner`.
    pub fn new(inner: W) -> Self {
        Self {
            inner,
            length: 0,
            crc: flate2::Crc::new(),
        }
    }

    /// The inner writer, and the fingerprint of all that it took.
    pub fn finish(self) -> (W, Fingerprint) {
        (
            self.inner,
            Fingerprint {
                length: self.length,
                crc32: self.crc.sum(),
            },
        )
    }
}

impl<W: Write> Write for Fingerprinting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        self.length += written as u64;
        self.crc.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// How many bytes `reader` gives, counting no further than just past the limit.
pub(crate) fn measure(reader: impl Read) -> io::Result<u64> {
    io::copy(
        &mut io::BufReader::with_capacity(1 << 18, reader.take(MAX_BYTES + 1)),
        &mut io::sink(),
    )
}

/// Undoes gzip.
pub(crate) fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    let open = || MultiGzDecoder::new(bytes);
    expand(open(), || Ok(open()), DAMAGED_GZIP)
}

/// All that `decoder` gives, within the limit. `reopen` starts another from the beginning, and
/// `damaged` is the message if either fails.
pub(crate) fn expand<R: Read>(
    mut decoder: impl Read,
    reopen: impl FnOnce() -> Result<R>,
    damaged: &'static str,
) -> Result<Vec<u8>> {
    let mut plain = Vec::new();
    decoder
        .by_ref()
        .take(TRUSTED_BYTES)
        .read_to_end(&mut plain)
        .context(damaged)?;
    if plain.len() as u64 == TRUSTED_BYTES {
        // A small file can expand without end, so a second decoder counts the bytes before any more
        // are kept.
        let size = measure(reopen()?).context(damaged)?;
        check_size(size)?;
        plain.reserve_exact((size - TRUSTED_BYTES) as usize);
        decoder.read_to_end(&mut plain).context(damaged)?;
    }
    Ok(plain)
}
