//! From bytes to text with plain line ends.

use anyhow::{Result, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memchr_iter};

use crate::notes::Notes;

pub(crate) fn decode(bytes: Vec<u8>, notes: &mut Notes) -> Result<String> {
    let mut text = match utf16(&bytes) {
        Some(encoding) => {
            let (text, _, is_damaged) = encoding.decode(&bytes);
            ensure!(!is_damaged, "it looks like UTF-16 text, but is damaged");
            text.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            notes.note(
                "the file is not UTF-8, so it was read as Windows-1252; only its names can be \
                 affected"
                    .to_owned(),
            );
            WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
        }),
    };
    // DOS ended its files with a control character.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    // Some programs write the byte-order mark more than once.
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    ensure!(
        memchr(0, text.as_bytes()).is_none(),
        "it holds binary data of an unknown kind; save the table as CSV"
    );
    Ok(match memchr(b'\r', text.as_bytes()) {
        Some(_) => with_line_feeds(&text),
        None => text,
    })
}

/// The `text` with a line feed for each carriage return, unless one follows it.
fn with_line_feeds(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut start = 0;
    for at in memchr_iter(b'\r', text.as_bytes()) {
        plain.push_str(&text[start..at]);
        start = at + 1;
        if !text[start..].starts_with('\n') {
            plain.push('\n');
        }
    }
    plain + &text[start..]
}

/// The kind of UTF-16 that `bytes` are in, if they are.
pub(super) fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    marked
        .or_else(|| guess_utf16(bytes))
        .filter(|&encoding| encoding != UTF_8)
}

/// Without a byte-order mark, UTF-16 shows in every second byte being 0.
fn guess_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let is_mostly_zero = |side: usize| {
        2 * pairs
            .iter()
            .filter(|pair| pair[side] == 0 && pair[1 - side] != 0)
            .count()
            > pairs.len()
    };
    if is_mostly_zero(1) {
        Some(UTF_16LE)
    } else if is_mostly_zero(0) {
        Some(UTF_16BE)
    } else {
        None
    }
}
