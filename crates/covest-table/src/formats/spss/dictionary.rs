//! The header and the dictionary, which describe the variables.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::source::Source;

/// The codes of the print formats that show a date.
const DATE_FORMATS: [i32; 10] = [20, 22, 23, 24, 28, 29, 30, 38, 39, 41];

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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Compression {
    None,
    ByteCodes,
    /// Byte codes inside zlib streams.
    Zlib,
}

pub(super) struct Header {
    pub(super) compression: Compression,
    /// From 1, or 0 if the cases are not weighted.
    pub(super) weight_slot: usize,
    pub(super) cases: Option<u64>,
    pub(super) bias: f64,
}

impl Header {
    pub(super) fn read(source: &mut Source<'_>) -> Option<Self> {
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
        Some(Self {
            compression,
            weight_slot,
            cases,
            bias,
        })
    }
}

pub(super) struct Variable<'a> {
    short_name: &'a [u8],
    /// A case is a run of slots of eight bytes. A number takes one, and a text several.
    pub(super) first_slot: usize,
    pub(super) slots: usize,
    pub(super) is_text: bool,
    pub(super) is_date: bool,
    pub(super) missing: Vec<std::ops::RangeInclusive<f64>>,
}

#[derive(Default)]
pub(super) struct Dictionary<'a> {
    pub(super) variables: Vec<Variable<'a>>,
    /// Both are lists of `SHORT_NAME=value`, with tabs between.
    long_names: &'a [u8],
    long_texts: &'a [u8],
    encoding: Option<&'static Encoding>,
}

impl<'a> Dictionary<'a> {
    pub(super) fn read(source: &mut Source<'a>) -> Option<Self> {
        let mut dictionary = Self::default();
        loop {
            match source.integer()? {
                VARIABLE => dictionary.read_variable(source)?,
                VALUE_LABELS => {
                    for _ in 0..source.count()? {
                        // A value of 8 bytes, and a byte of length, which is padded to 8 with its
                        // label.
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
        // The width is 0 for a number, the length of a text, or −1 for a further slot of the last
        // text.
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
        let values: Vec<f64> = (0..missing_kind.unsigned_abs().min(3))
            .map(|_| source.number())
            .collect::<Option<_>>()?;
        let (range, singles) = values.split_at_checked(if missing_kind < 0 { 2 } else { 0 })?;
        let missing = range
            .chunks(2)
            .map(|ends| ends[0]..=ends[1])
            .chain(singles.iter().map(|&value| value..=value));
        if width == -1 {
            self.variables.last_mut().filter(|last| last.is_text)?.slots += 1;
        } else {
            self.variables.push(Variable {
                short_name: short_name.trim_ascii_end(),
                first_slot: self
                    .variables
                    .last()
                    .map_or(0, |last| last.first_slot + last.slots),
                slots: 1,
                is_text: width != 0,
                is_date: DATE_FORMATS.contains(&format),
                missing: missing.collect(),
            });
        }
        Some(())
    }

    /// Each variable's name, or `None` for one that only continues a text of over 255 bytes.
    pub(super) fn names(&self) -> Vec<Option<String>> {
        let pairs = |list: &'a [u8]| -> HashMap<&[u8], &[u8]> {
            let pair = |item: &'a [u8]| {
                item.iter()
                    .position(|&byte| byte == b'=')
                    .map(|at| (&item[..at], &item[at + 1..]))
            };
            list.split(|byte| b"\t\0".contains(byte))
                .filter_map(pair)
                .collect()
        };
        let long_names = pairs(self.long_names);
        let long_texts = pairs(self.long_texts);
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
            continuations =
                length.map_or(0, |length: usize| length.div_ceil(252).saturating_sub(1));
            let name = long_names
                .get(variable.short_name)
                .unwrap_or(&variable.short_name);
            names.push(Some(self.decode(name)));
        }
        names
    }

    pub(super) fn decode(&self, text: &[u8]) -> String {
        match (self.encoding, str::from_utf8(text)) {
            (None, Ok(text)) => text.to_owned(),
            (encoding, _) => encoding
                .unwrap_or(WINDOWS_1252)
                .decode_without_bom_handling(text)
                .0
                .into_owned(),
        }
    }
}
