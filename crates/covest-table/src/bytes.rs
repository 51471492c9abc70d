//! Gets a file's bytes, within a limit that also holds for what is compressed.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use flate2::read::MultiGzDecoder;

pub(crate) const MAX_BYTES: u64 = 2 << 30;
/// Beyond this, a compressed stream is measured before it is kept.
const TRUSTED_BYTES: u64 = 128 << 20;

pub(crate) fn check_size(bytes: u64) -> Result<()> {
    ensure!(
        bytes <= MAX_BYTES,
        "the data are over 2 GiB once uncompressed, which is the limit; use fewer rows or columns, \
         or compute the covariance elsewhere and use --input covariance"
    );
    Ok(())
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path == Path::new("-") {
        io::stdin().take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path).context("cannot open it")?;
        let size = file.metadata()?.len();
        check_size(size)?;
        bytes.reserve_exact(size as usize + 1);
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).context("cannot read it")?;
    }
    check_size(bytes.len() as u64)?;
    Ok(bytes)
}

/// How many bytes `reader` gives, counting no further than just past the limit.
pub(crate) fn measure(reader: impl Read) -> io::Result<u64> {
    io::copy(&mut io::BufReader::with_capacity(1 << 18, reader.take(MAX_BYTES + 1)), &mut io::sink())
}

/// Undoes gzip, if that is what `bytes` are.
pub(crate) fn unzip(bytes: Vec<u8>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    const DAMAGED: &str = "the gzip data are damaged or cut short";
    let (mut decoder, mut plain) = (MultiGzDecoder::new(&bytes[..]), Vec::new());
    if decoder.by_ref().take(TRUSTED_BYTES).read_to_end(&mut plain).context(DAMAGED)? as u64 == TRUSTED_BYTES
    {
        let size = measure(MultiGzDecoder::new(&bytes[..])).context(DAMAGED)?;
        check_size(size)?;
        plain.reserve_exact((size - TRUSTED_BYTES) as usize);
        decoder.read_to_end(&mut plain).context(DAMAGED)?;
    }
    Ok(plain)
}
