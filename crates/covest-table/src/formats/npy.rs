//! Reads NumPy's `.npy`: a matrix of integers, floats or complex numbers.
//!
//! Its header is a Python dictionary of three keys. The crates that read it bring a parser of
//! Python literals, which needs a C compiler and costs a tenth of the build.

use anyhow::{Context, Result, bail, ensure};
use num_complex::Complex64;

use crate::grid::{Grid, Origin, check_shape};
use crate::notes::quoted;

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const DAMAGED: &str = "the .npy file is damaged or cut short";

pub(crate) fn read(bytes: &[u8]) -> Result<Grid> {
    let (header, body) = split(bytes).context(DAMAGED)?;
    // The header's text from the value of a key onwards.
    let after = |key: &str| Some(header.split_once(key)?.1.split_once(':')?.1.trim_start());
    let (rows, columns) = match after("shape").and_then(dimensions).context(DAMAGED)?[..] {
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        ref shape => bail!(
            "the array has {} dimensions, and a table has 2",
            shape.len()
        ),
    };
    check_shape(rows.saturating_mul(columns), columns)?;
    ensure!(rows > 0 && columns > 0, "the array is empty");
    let rows = rows as usize;
    let columns = columns as usize;
    let is_by_columns = after("fortran_order").context(DAMAGED)?.starts_with("True");
    let descr = after("descr").context(DAMAGED)?;
    ensure!(
        !descr.starts_with('['),
        "the array has named fields; save a plain array of numbers"
    );
    let element = Element::new(descr.split(['\'', '"']).nth(1).context(DAMAGED)?)?;
    ensure!(body.len() / element.size >= rows * columns, DAMAGED);

    let mut grid = Grid::new(Origin::Array);
    for row in 0..rows {
        for column in 0..columns {
            let at = if is_by_columns {
                column * rows + row
            } else {
                row * columns + column
            };
            grid.push_number(element.value(&body[at * element.size..][..element.size]))?;
        }
        grid.end_row(row + 1, false);
    }
    Ok(grid)
}

/// The header and the data. After the magic come two bytes of version, and the header's length: in
/// two bytes for version 1, and else in four.
fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (header, body) = match bytes.get(MAGIC.len()..)? {
        [1, _, a, b, rest @ ..] | [2 | 3, _, a, b, 0, 0, rest @ ..] => {
            rest.split_at_checked(usize::from(u16::from_le_bytes([*a, *b])))?
        }
        _ => return None,
    };
    Some((str::from_utf8(header).ok()?, body))
}

/// From a Python tuple, such as `(178, 13)`.
fn dimensions(text: &str) -> Option<Vec<u64>> {
    let inside = text.strip_prefix('(')?.split_once(')')?.0;
    // Python 2 wrote long integers with an `L`.
    let lengths = inside
        .split(',')
        .map(|length| length.trim().trim_end_matches('L'));
    lengths
        .filter(|length| !length.is_empty())
        .map(|length| length.parse().ok())
        .collect()
}

/// The type of an array's entries, such as `<f8`.
struct Element {
    is_big_endian: bool,
    kind: u8,
    size: usize,
}

impl Element {
    fn new(descr: &str) -> Result<Self> {
        let (kind, size) = match descr.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
            &[kind @ (b'i' | b'u'), size @ (b'1' | b'2' | b'4' | b'8')] => (kind, size - b'0'),
            b"b1" => (b'u', 1),
            b"f4" => (b'f', 4),
            b"f8" => (b'f', 8),
            b"c8" => (b'c', 8),
            b"c16" => (b'c', 16),
            _ => bail!(
                "the array's type is {}; save it as float64 or complex128",
                quoted(descr)
            ),
        };
        Ok(Self {
            is_big_endian: descr.starts_with('>'),
            kind,
            size: usize::from(size),
        })
    }

    fn value(&self, bytes: &[u8]) -> Complex64 {
        match self.kind {
            b'u' => (self.bits(bytes) as f64).into(),
            b'i' => (self.signed(bytes) as f64).into(),
            b'f' => self.float(bytes).into(),
            _ => Complex64::new(
                self.float(&bytes[..self.size / 2]),
                self.float(&bytes[self.size / 2..]),
            ),
        }
    }

    /// Shifting up and back down extends the sign.
    fn signed(&self, bytes: &[u8]) -> i64 {
        let unused_bits = 64 - 8 * bytes.len();
        (self.bits(bytes) << unused_bits) as i64 >> unused_bits
    }

    fn float(&self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        if bytes.len() == 4 {
            f32::from_bits(bits as u32).into()
        } else {
            f64::from_bits(bits)
        }
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        }
    }
}
