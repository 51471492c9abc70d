//! From bytes to text with plain line ends.

use anyhow::{Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::notes::Notes;

/// Formats that people may take for a table, by their first bytes.
const OTHER_FORMATS: [(&[u8], &str); 9] = [
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Excel workbook"),
    (b"PAR1", "a Parquet file"),
    (b"BZh9", "compressed with bzip2"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\x89HDF", "an HDF5 file"),
    (b"%PDF", "a PDF document"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

pub(crate) fn decode(bytes: Vec<u8>, notes: &mut Notes) -> Result<String> {
    if let Some((_, format)) = OTHER_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        bail!("it is {format}, which cannot be read; save it as CSV in UTF-8, or as .xlsx");
    }
    let wide = Encoding::for_bom(&bytes)
        .map(|(encoding, _)| encoding)
        .or_else(|| guess_utf16(&bytes))
        .filter(|&encoding| encoding != UTF_8);
    let mut text = match wide {
        Some(encoding) => {
            let (text, _, is_damaged) = encoding.decode(&bytes);
            ensure!(!is_damaged, "it looks like UTF-16 text, but is damaged");
            text.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            notes.note(
                "the file is not UTF-8, so it was read as Windows-1252; only its names can be affected"
                    .to_owned(),
            );
            WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
        }),
    };
    // DOS ended its files with a control character.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    ensure!(
        !text.contains('\0'),
        "it holds binary data; expected delimited text, .xlsx, .npy, or one of them gzipped"
    );
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
    }
    Ok(if text.contains('\r') { text.replace('\r', "\n") } else { text })
}

/// Without a byte-order mark, UTF-16 shows in every second byte being 0.
fn guess_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let is_mostly_zero = |side: usize| {
        2 * pairs.iter().filter(|pair| pair[side] == 0 && pair[1 - side] != 0).count() > pairs.len()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(side, _)| is_mostly_zero(side))
        .map(|(_, encoding)| encoding)
}
