//! Reads SPSS's `.sav` and `.zsav`, as the GNU PSPP manual describes them. A labelled value is read as its number, and a
//! value that the file declares missing as missing.
//!
//! The crates that read them bring Arrow or a C library, and either would break the limits on the build.

use std::collections::HashMap;
use std::io::Read;

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, WINDOWS_1252};
use flate2::bufread::ZlibDecoder;

use crate::bytes;
use crate::grid::{Grid, check_shape};
use crate::notes::{Notes, counted, quoted};

const DAMAGED: &str = "the SPSS file is damaged or cut short";
/// SPSS counts seconds from 14 October 1582.
const EPOCH: f64 = -12_219_379_200.0;
/// The codes of the print formats that show a date.
const DATE_FORMATS: [i32; 10] = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];
const SYSTEM_MISSING: f64 = f64::MIN;

// The types of the dictionary's records.
const VARIABLE: i32 = 2;
const VALUE_LABELS: i32 = 3;
const LABELLED_VARIABLES: i32 = 4;
const DOCUMENT: i32 = 6;
const EXTENSION: i32 = 7;
const END_OF_DICTIONARY: i32 = 999;

// The subtypes of an extension record.
const LONG_NAMES: i32 = 13;
const LONG_TEXTS: i32 = 14;
const ENCODING: i32 = 20;

// The byte codes of compressed data. Any other stands for itself less the bias.
const PADDING: u8 = 0;
const END_OF_DATA: u8 = 252;
const UNCOMPRESSED_SLOT: u8 = 253;
const BLANK_SLOT: u8 = 254;
const MISSING_SLOT: u8 = 255;

pub(super) fn is_one(bytes: &[u8]) -> bool {
    matches!(bytes, [b'$', b'F', b'L', b'2' | b'3', ..])
}

pub(super) fn read(bytes: &[u8], notes: &mut Notes) -> Result<Grid> {
    // The layout code in bytes 64 to 67 is 2 or 3, and so shows the byte order.
    let is_big_endian = matches!(bytes.get(67), Some(2 | 3));
    let mut source = Source { rest: bytes, is_big_endian };
    let header = Header::read(&mut source).context(DAMAGED)?;
    let dictionary = Dictionary::read(&mut source).context(DAMAGED)?;
    let names = dictionary.names();
    check_shape(header.cases.unwrap_or(0) * names.len() as u64, names.len() as u64)?;
    let mut grid = Grid::of_records(names.iter().flatten().map(String::as_str))?;
    if let Some(at) =
        dictionary.variables.iter().position(|variable| variable.first_slot + 1 == header.weight_slot)
    {
        let name = quoted(names[at].as_deref().unwrap_or(""));
        notes.warn(format!(
            "the file weights its cases by {name}, but here they count equally; leave it out with --drop"
        ));
    }

    let inflated;
    if header.compression == Compression::Zlib {
        inflated = inflate(source, bytes)?;
        source.rest = &inflated;
    }
    let bias = (header.compression != Compression::None).then_some(header.bias);
    let mut slots = Slots { source, codes: &[], bias };
    let mut cases = 0;
    let mut declared = 0;
    while header.cases.map_or_else(|| !slots.is_at_end(), |count| cases < count) {
        for (variable, name) in dictionary.variables.iter().zip(&names) {
            if variable.is_text {
                let text: Option<Vec<[u8; 8]>> = (0..variable.slots).map(|_| slots.next()).collect();
                let text = text.context(DAMAGED)?;
                if name.is_some() {
                    grid.push(dictionary.decode(text.as_flattened()).trim_end_matches('\0'))?;
                }
                continue;
            }
            let value = source.number_of(slots.next().context(DAMAGED)?);
            let is_declared =
                value != SYSTEM_MISSING && variable.missing.iter().any(|range| range.contains(&value));
            declared += usize::from(is_declared);
            let value = if is_declared || value == SYSTEM_MISSING { f64::NAN } else { value };
            if variable.is_date {
                grid.push_time(value + EPOCH)?;
            } else {
                grid.push_number(value.into())?;
            }
        }
        cases += 1;
        grid.end_row(cases as u32, false);
    }
    if declared > 0 {
        notes.note(format!("the file declares {} missing", counted(declared, "value")));
    }
    Ok(grid)
}

/// The bytes that are still to be read. Each method gives `None` at their end.
#[derive(Clone, Copy)]
struct Source<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Source<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..length)
    }

    /// A count, and then so many items of this size.
    fn take_items(&mut self, item_size: usize) -> Option<&'a [u8]> {
        let count = self.count()?;
        self.take(count.checked_mul(item_size)?)
    }

    fn slot(&mut self) -> Option<[u8; 8]> {
        self.take(8)?.try_into().ok()
    }

    fn integer(&mut self) -> Option<i32> {
        let bytes = self.take(4)?.try_into().ok()?;
        Some(if self.is_big_endian { i32::from_be_bytes(bytes) } else { i32::from_le_bytes(bytes) })
    }

    fn count(&mut self) -> Option<usize> {
        self.integer()?.try_into().ok()
    }

    fn number(&mut self) -> Option<f64> {
        self.slot().map(|slot| self.number_of(slot))
    }

    fn number_of(self, slot: [u8; 8]) -> f64 {
        if self.is_big_endian { f64::from_be_bytes(slot) } else { f64::from_le_bytes(slot) }
    }

    fn slot_of(self, number: f64) -> [u8; 8] {
        if self.is_big_endian { number.to_be_bytes() } else { number.to_le_bytes() }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Compression {
    None,
    ByteCodes,
    /// Byte codes inside zlib streams.
    Zlib,
}

struct Header {
    compression: Compression,
    /// From 1, or 0 if the cases are not weighted.
    weight_slot: usize,
    cases: Option<u64>,
    bias: f64,
}

impl Header {
    fn read(source: &mut Source<'_>) -> Option<Self> {
        // The signature, the product's name, the layout code and the size of a case.
        source.take(72)?;
        let compression = match source.integer()? {
            0 => Compression::None,
            1 => Compression::ByteCodes,
            2 => Compression::Zlib,
            _ => return None,
        };
        let weight_slot = source.count()?;
        // It is −1 if the number is unknown.
        let cases = source.integer()?.try_into().ok();
        let bias = source.number()?;
        // The date, the time, the file's label and padding.
        source.take(84)?;
        Some(Self { compression, weight_slot, cases, bias })
    }
}

struct Variable<'a> {
    short_name: &'a [u8],
    /// A case is a run of slots of eight bytes. A number takes one, and a text several.
    first_slot: usize,
    slots: usize,
    is_text: bool,
    is_date: bool,
    missing: Vec<std::ops::RangeInclusive<f64>>,
}

#[derive(Default)]
struct Dictionary<'a> {
    variables: Vec<Variable<'a>>,
    /// Both are lists of `SHORT_NAME=value`, with tabs between.
    long_names: &'a [u8],
    long_texts: &'a [u8],
    encoding: Option<&'static Encoding>,
}

impl<'a> Dictionary<'a> {
    fn read(source: &mut Source<'a>) -> Option<Self> {
        let mut dictionary = Self::default();
        loop {
            match source.integer()? {
                VARIABLE => dictionary.read_variable(source)?,
                VALUE_LABELS => {
                    for _ in 0..source.count()? {
                        // A value of 8 bytes, and a byte of length, which is padded to 8 with its label.
                        let length = usize::from(source.take(9)?[8]);
                        source.take((length + 1).next_multiple_of(8) - 1)?;
                    }
                }
                LABELLED_VARIABLES => {
                    source.take_items(4)?;
                }
                DOCUMENT => {
                    source.take_items(80)?;
                }
                EXTENSION => {
                    let subtype = source.integer()?;
                    let item_size = source.count()?;
                    let content = source.take_items(item_size)?;
                    match subtype {
                        LONG_NAMES => dictionary.long_names = content,
                        LONG_TEXTS => dictionary.long_texts = content,
                        ENCODING => dictionary.encoding = Encoding::for_label(content),
                        _ => {}
                    }
                }
                END_OF_DICTIONARY => return source.take(4).map(|_| dictionary),
                _ => return None,
            }
        }
    }

    fn read_variable(&mut self, source: &mut Source<'a>) -> Option<()> {
        // The width is 0 for a number, the length of a text, or −1 for a further slot of the last text.
        let width = source.integer()?;
        let has_label = source.integer()? == 1;
        let missing_kind = source.integer()?;
        // The type of the print format is its third byte.
        let format = (source.integer()? >> 16) & 0xff;
        let _write_format = source.integer()?;
        let short_name = source.take(8)?;
        if has_label {
            let length = source.count()?;
            source.take(length.next_multiple_of(4))?;
        }
        // Up to three single values; or, for a negative count, a range and perhaps one value.
        let values: Vec<f64> =
            (0..missing_kind.unsigned_abs().min(3)).map(|_| source.number()).collect::<Option<_>>()?;
        let (range, singles) = values.split_at_checked(if missing_kind < 0 { 2 } else { 0 })?;
        let missing =
            range.chunks(2).map(|ends| ends[0]..=ends[1]).chain(singles.iter().map(|&value| value..=value));
        if width == -1 {
            self.variables.last_mut().filter(|last| last.is_text)?.slots += 1;
        } else {
            self.variables.push(Variable {
                short_name: short_name.trim_ascii_end(),
                first_slot: self.variables.last().map_or(0, |last| last.first_slot + last.slots),
                slots: 1,
                is_text: width != 0,
                is_date: DATE_FORMATS.contains(&format),
                missing: missing.collect(),
            });
        }
        Some(())
    }

    /// Each variable's name, or `None` for one that only continues a text of over 255 bytes.
    fn names(&self) -> Vec<Option<String>> {
        let pairs = |list: &'a [u8]| -> HashMap<&[u8], &[u8]> {
            let pair = |item: &'a [u8]| {
                item.iter().position(|&byte| byte == b'=').map(|at| (&item[..at], &item[at + 1..]))
            };
            list.split(|byte| b"\t\0".contains(byte)).filter_map(pair).collect()
        };
        let (long_names, long_texts) = (pairs(self.long_names), pairs(self.long_texts));
        let mut names = Vec::new();
        let mut continuations = 0;
        for variable in &self.variables {
            if continuations > 0 && variable.is_text {
                continuations -= 1;
                names.push(None);
                continue;
            }
            // A long text is stored as one variable for each 252 bytes.
            let length = long_texts
                .get(variable.short_name)
                .and_then(|length| self.decode(length).trim().parse().ok());
            continuations = length.map_or(0, |length: usize| length.div_ceil(252).saturating_sub(1));
            let name = long_names.get(variable.short_name).unwrap_or(&variable.short_name);
            names.push(Some(self.decode(name)));
        }
        names
    }

    fn decode(&self, text: &[u8]) -> String {
        match (self.encoding, str::from_utf8(text)) {
            (None, Ok(text)) => text.to_owned(),
            (encoding, _) => {
                encoding.unwrap_or(WINDOWS_1252).decode_without_bom_handling(text).0.into_owned()
            }
        }
    }
}

/// The data of a `.zsav`. Its zlib header of 24 bytes gives its own offset and that of the trailer, and the zlib streams lie between the two.
fn inflate(mut source: Source<'_>, file: &[u8]) -> Result<Vec<u8>> {
    let mut offset = || source.number().map(f64::to_bits).and_then(|offset| usize::try_from(offset).ok());
    let (start, end) = (offset().context(DAMAGED)?, offset().context(DAMAGED)?);
    let mut rest = file.get(start.saturating_add(24)..end).context(DAMAGED)?;
    let mut plain = Vec::new();
    while !rest.is_empty() {
        let (before, room) = (rest.len(), bytes::MAX_BYTES + 1 - plain.len() as u64);
        ZlibDecoder::new(&mut rest).take(room).read_to_end(&mut plain).context(DAMAGED)?;
        bytes::check_size(plain.len() as u64)?;
        ensure!(rest.len() < before, DAMAGED);
    }
    Ok(plain)
}

/// The slots of the cases. With a `bias`, each run of eight codes stands for small numbers, or for slots that follow it.
struct Slots<'a> {
    source: Source<'a>,
    codes: &'a [u8],
    bias: Option<f64>,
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

    fn is_at_end(&mut self) -> bool {
        if self.bias.is_some() {
            matches!(self.peek(), None | Some(END_OF_DATA))
        } else {
            self.source.rest.is_empty()
        }
    }

    fn next(&mut self) -> Option<[u8; 8]> {
        let Some(bias) = self.bias else { return self.source.slot() };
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
